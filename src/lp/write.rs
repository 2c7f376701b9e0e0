//! Models as MPS and LP files. Numbers are written in full, so they read back exactly.

use std::fmt::{self, Write};

use super::model::{Model, Names};
use super::{Linear, Variable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FileFormat {
    /// Free-format MPS. It cannot hold bilinear rows.
    Mps,
    /// CPLEX's LP format.
    Lp,
}

/// A named model with an objective.
pub(crate) struct ModelFile {
    model: Model,
    names: Names,
    objective: Variable,
    maximise: bool,
}

/// One side of a row. Readers disagree about ranged rows, so those are written as two.
struct Side<'a> {
    name: String,
    terms: &'a [(Variable, f64)],
    /// In MPS and in LP.
    relation: (char, &'static str),
    value: f64,
}

impl ModelFile {
    /// `model` must come from [`Model::with_names`].
    pub fn new(mut model: Model, objective: &Linear, maximise: bool) -> Self {
        // Readers also disagree about constants in the objective, so it gets a variable.
        let unbounded = (f64::NEG_INFINITY, f64::INFINITY);
        let objective = model.define(format_args!("objective"), objective, unbounded);
        let objective = objective.as_variable().expect("it was just defined");
        let names = model.names.take().expect("the model keeps names");
        Self { model, names, objective, maximise }
    }

    pub fn text(&self, format: FileFormat) -> String {
        let mut text = String::new();
        let written = match format {
            FileFormat::Mps => self.write_mps(&mut text),
            FileFormat::Lp => self.write_lp(&mut text),
        };
        written.expect("writing to a string cannot fail");
        text
    }

    /// How many variables, binaries among them, and rows.
    pub fn size(&self) -> [usize; 3] {
        let binaries = self.model.choices.iter().flatten().count();
        [self.names.columns.len(), binaries, self.sides().len() + self.model.bilinear.len()]
    }

    fn sides(&self) -> Vec<Side<'_>> {
        let mut sides = Vec::new();
        for (row, name) in self.model.program.rows.iter().zip(&self.names.rows) {
            let mut add = |suffix, relation, value| {
                sides.push(Side {
                    name: format!("{name}{suffix}"),
                    terms: &row.terms,
                    relation,
                    value,
                });
            };
            match (row.lower.is_finite(), row.upper.is_finite()) {
                _ if row.lower == row.upper => add("", ('E', "="), row.lower),
                (true, true) => {
                    add("_least", ('G', ">="), row.lower);
                    add("_most", ('L', "<="), row.upper);
                }
                (true, false) => add("", ('G', ">="), row.lower),
                (false, _) => add("", ('L', "<="), row.upper),
            }
        }
        sides
    }

    fn write_mps(&self, out: &mut String) -> fmt::Result {
        debug_assert!(self.model.bilinear.is_empty());
        let sides = self.sides();
        let sense = if self.maximise { "MAX" } else { "MIN" };
        writeln!(out, "NAME molbranch\nOBJSENSE\n    {sense}\nROWS\n N goal")?;
        let mut entries = vec![Vec::new(); self.names.columns.len()];
        entries[self.objective.0].push(("goal", 1.0));
        for side in &sides {
            writeln!(out, " {} {}", side.relation.0, side.name)?;
            side.terms.iter().for_each(|term| entries[term.0.0].push((&side.name, term.1)));
        }
        writeln!(out, "COLUMNS")?;
        for (index, (name, entries)) in self.names.columns.iter().zip(&entries).enumerate() {
            let binary = self.model.choices[index].is_some();
            if binary {
                writeln!(out, "    begin_{index} 'MARKER' 'INTORG'")?;
            }
            // A variable exists only if it has an entry.
            for (row, weight) in entries.iter().chain(entries.is_empty().then_some(&("goal", 0.0)))
            {
                writeln!(out, "    {name} {row} {weight:?}")?;
            }
            if binary {
                writeln!(out, "    end_{index} 'MARKER' 'INTEND'")?;
            }
        }
        writeln!(out, "RHS")?;
        for side in sides.iter().filter(|side| side.value != 0.0) {
            writeln!(out, "    rhs {} {:?}", side.name, side.value)?;
        }
        writeln!(out, "BOUNDS")?;
        for (column, name) in self.model.program.columns.iter().zip(&self.names.columns) {
            match (column.lower, column.upper) {
                (f64::NEG_INFINITY, _) => writeln!(out, " FR bounds {name}"),
                (lower, upper) => {
                    writeln!(out, " LO bounds {name} {lower:?}\n UP bounds {name} {upper:?}")
                }
            }?;
        }
        writeln!(out, "ENDATA")
    }

    fn write_lp(&self, out: &mut String) -> fmt::Result {
        let name = |variable: Variable| &self.names.columns[variable.0];
        let term = |&(variable, weight): &(Variable, f64)| {
            format!("{} {}", signed(weight), name(variable))
        };
        let sense = if self.maximise { "Maximize" } else { "Minimize" };
        writeln!(out, "{sense}\n goal: {}\nSubject To", name(self.objective))?;
        for side in self.sides() {
            let terms = wrapped(side.terms.iter().map(term));
            writeln!(out, " {}:{terms} {} {:?}", side.name, side.relation.1, side.value + 0.0)?;
        }
        for row in &self.model.bilinear {
            write!(out, " {}:{}", row.name, wrapped(row.linear.terms.iter().map(term)))?;
            if !row.products.is_empty() {
                let products = row.products.iter();
                let products =
                    products.map(|&(weight, a, b)| format!("{} * {}", term(&(a, weight)), name(b)));
                write!(out, "\n    + [{} ]", wrapped(products))?;
            }
            writeln!(out, " = {:?}", 0.0 - row.linear.constant)?;
        }
        writeln!(out, "Bounds")?;
        for (column, name) in self.model.program.columns.iter().zip(&self.names.columns) {
            match (column.lower, column.upper) {
                (f64::NEG_INFINITY, _) => writeln!(out, " {name} free"),
                (lower, upper) => writeln!(out, " {lower:?} <= {name} <= {upper:?}"),
            }?;
        }
        // Under `Binaries`, some readers would reset the bounds of a fixed one.
        let columns = self.names.columns.iter().zip(&self.model.choices);
        let binaries = columns.filter(|column| column.1.is_some()).map(|column| column.0.clone());
        writeln!(out, "Generals\n{}\nEnd", wrapped(binaries))
    }
}

fn signed(weight: f64) -> String {
    format!("{} {:?}", if weight < 0.0 { '-' } else { '+' }, weight.abs())
}

/// A few to a line, because some readers limit a line's length.
fn wrapped(items: impl Iterator<Item = String>) -> String {
    let separator =
        |index: usize| if index > 0 && index.is_multiple_of(4) { "\n    " } else { " " };
    items.enumerate().map(|(index, item)| separator(index).to_owned() + &item).collect()
}

//! Running a network on many molecules, and writing out what it says.

use std::fmt::{Display, Write};
use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashSet;
use serde::Serialize;

use super::Table;
use super::grid::without_extension;
use super::number::is_number;
use crate::molecule::Molecule;
use crate::network::{Network, Output};
use crate::{Error, Result, files};

/// Longer SMILES push their values to the right, rather than widen every row.
const WIDEST_ALIGNED: usize = 60;

/// One entry per molecule given, in order, whether it was refused or not.
#[derive(Serialize)]
pub struct Predictions<'a> {
    #[serde(serialize_with = "names_and_units")]
    outputs: &'a [Output],
    predictions: Vec<Prediction<'a>>,
    #[serde(skip)]
    table: Option<&'a Table>,
}

/// What a network says about one molecule.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Prediction<'a> {
    /// Where the molecule starts in its file, if it came from one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub line: Option<usize>,
    /// The molecule as it was given.
    pub smiles: &'a str,
    /// One per output. `None` if the molecule was refused.
    pub values: Option<Vec<f64>>,
    /// Why it was refused.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// What had to be assumed to read it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warning: Option<String>,
}

fn names_and_units<S: serde::Serializer>(outputs: &[Output], to: S) -> Result<S::Ok, S::Error> {
    to.collect_seq(outputs.iter().map(|it| serde_json::json!({"name": it.name, "unit": it.unit})))
}

impl<'a> Prediction<'a> {
    fn new(line: Option<usize>, smiles: &'a str, outcome: Result<Outcome>) -> Self {
        match outcome {
            Ok((values, warning)) => {
                Self { line, smiles, values: Some(values), error: None, warning }
            }
            Err(cause) => {
                Self { line, smiles, values: None, error: Some(cause.to_string()), warning: None }
            }
        }
    }

    fn located(&self, remark: &str) -> String {
        self.line.map_or_else(|| remark.to_owned(), |line| format!("line {line}: {remark}"))
    }
}

/// The values, and any warning.
type Outcome = (Vec<f64>, Option<String>);

/// The molecule, with charges if the network takes them, and whether radicals had to be filled.
pub(super) fn read_for(network: &Network, smiles: &str, strict: bool) -> Result<(Molecule, bool)> {
    match (network.takes_charges(), strict) {
        (false, true) => Ok((Molecule::from_smiles(smiles)?, false)),
        (true, true) => Ok((Molecule::from_smiles_with_charges(smiles)?, false)),
        (false, false) => Molecule::from_smiles_filling_pairs(smiles),
        (true, false) => Molecule::from_smiles_with_charges_filling_pairs(smiles),
    }
}

fn predict(network: &Network, smiles: &str, strict: bool) -> Result<Outcome> {
    let about = |remark: &dyn Display| format!("`{}`: {remark}", files::excerpt(smiles));
    let (molecule, is_filled) = read_for(network, smiles, strict)?;
    let values = network.predict(&molecule).map_err(|cause| Error::input(about(&cause)))?;
    let warning = is_filled.then(|| {
        let filled = molecule.smiles();
        about(&format!(
            "neighbouring radicals are filled with hydrogens; the value is for {filled}"
        ))
    });
    Ok((values, warning))
}

impl<'a> Predictions<'a> {
    /// Predicts each SMILES. With `strict`, whatever would get a warning is refused.
    pub fn of_smiles(network: &'a Network, smiles: &'a [impl AsRef<str>], strict: bool) -> Self {
        let all = smiles.iter().map(AsRef::as_ref).map(|smiles| {
            Prediction::new(None, smiles, predict(network, without_extension(smiles), strict))
        });
        Self { outputs: network.outputs(), predictions: all.collect(), table: None }
    }

    /// Predicts each row, in parallel.
    pub fn of_table(network: &'a Network, table: &'a Table, strict: bool) -> Self {
        let all = Vec::from_iter(table.rows()).into_par_iter().map(|row| {
            let outcome = row.checked_smiles().and_then(|smiles| predict(network, smiles, strict));
            Prediction::new(Some(row.line), row.smiles(), outcome)
        });
        Self { outputs: network.outputs(), predictions: all.collect(), table: Some(table) }
    }

    /// The predictions, in the order of the input.
    pub fn entries(&self) -> &[Prediction<'a>] {
        &self.predictions
    }

    /// The place and the reason, for each molecule that has no prediction.
    pub fn refusals(&self) -> Vec<String> {
        self.predictions.iter().filter_map(|it| Some(it.located(it.error.as_ref()?))).collect()
    }

    /// The place and the text of each warning.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.predictions.iter().filter_map(|it| Some(it.located(it.warning.as_ref()?)))
    }

    /// What `predict --json` prints.
    pub fn json(&self) -> String {
        serde_json::to_string(self).expect("predictions are plain data") + "\n"
    }

    /// An aligned table for a terminal.
    pub fn text(&self) -> String {
        let lengths = self.predictions.iter().map(|it| it.smiles.len());
        let width = lengths.max().unwrap_or(0).clamp("smiles".len(), WIDEST_ALIGNED);
        let headings = Vec::from_iter(self.outputs.iter().map(|it| format!("{:>12}", heading(it))));
        let mut text = format!("{:width$}  {}\n", "smiles", headings.join("  "));
        for Prediction { smiles, values, .. } in &self.predictions {
            let Some(values) = values else {
                _ = writeln!(text, "{:width$}  {:>12}", files::excerpt(smiles), "refused");
                continue;
            };
            _ = write!(text, "{smiles:width$}");
            for ((value, output), heading) in values.iter().zip(self.outputs).zip(&headings) {
                let decimals = (3.0 - output.std.log10().floor()).max(4.0) as usize;
                _ = write!(text, "  {value:0$.decimals$}", heading.chars().count());
            }
            text.push('\n');
        }
        text
    }

    /// The line, the SMILES, the values and any remark, and then the input's other columns. No
    /// cell starts with text that a spreadsheet would run as a formula.
    pub fn csv(&self) -> Vec<u8> {
        let mut writer = csv::WriterBuilder::new()
            .quote_style(csv::QuoteStyle::NonNumeric)
            .from_writer(Vec::new());
        let mut write = |cells: Vec<String>| {
            let safe = |cell: String| match files::inert(&cell) {
                inert if inert == cell || is_number(&cell) => cell,
                inert => inert,
            };
            writer.write_record(cells.into_iter().map(safe)).expect("rows are equally long");
        };
        let others = self.table.map(Table::other_columns).unwrap_or_default();
        write(self.csv_header(&others));
        let mut rows = self.table.into_iter().flat_map(Table::rows);
        for (number, it) in (1..).zip(&self.predictions) {
            let row = rows.next();
            let smiles = row.map_or(it.smiles.trim(), |row| row.smiles_cell());
            let mut cells = vec![it.line.unwrap_or(number).to_string(), smiles.to_owned()];
            cells.extend(it.values.iter().flatten().map(f64::to_string));
            cells.resize(2 + self.outputs.len(), String::new());
            cells.push(it.error.clone().or_else(|| it.warning.clone()).unwrap_or_default());
            cells.extend(row.iter().flat_map(|row| others.iter().map(|span| row.text(span))));
            write(cells);
        }
        writer.into_inner().expect("memory can be written")
    }

    fn csv_header(&self, others: &[Range<usize>]) -> Vec<String> {
        let mut names = Vec::from(["line", "smiles"].map(String::from));
        names.extend(self.outputs.iter().map(|output| format!("predicted {}", heading(output))));
        names.push("remark".into());
        let Some(table) = self.table else { return names };
        let mut taken = FxHashSet::from_iter(names.iter().map(|name| name.to_lowercase()));
        for span in others {
            let mut name = table.name(span.start);
            if taken.contains(&name.to_lowercase()) {
                name = format!("{name} (column {})", span.start + 1);
            }
            taken.insert(name.to_lowercase());
            names.push(name);
        }
        names
    }
}

fn heading(Output { name, unit, .. }: &Output) -> String {
    unit.as_ref().map_or_else(|| name.clone(), |unit| format!("{name} ({unit})"))
}

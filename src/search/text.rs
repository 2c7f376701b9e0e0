//! A solution as text for people.

use std::fmt;

use super::log::number;
use super::{Property, Solution, Status};
use crate::files;
use crate::problem::Goal;

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let property = &self.outputs[self.output];
        let amount = |value| property.amount(value);
        match self.goal {
            Goal::Maximize => writeln!(f, "goal       highest {}", property.name),
            Goal::Minimize => writeln!(f, "goal       lowest {}", property.name),
            Goal::Target(to) => {
                writeln!(f, "goal       {} nearest {}", property.name, amount(Some(to)))
            }
        }?;
        if let Some(part) = &self.part {
            let (index, count) = (part.index, part.count);
            writeln!(f, "part       {index}/{count}: what follows holds for this part alone")?;
        }
        writeln!(f, "status     {}: {}", self.status, self.meaning())?;
        if !self.missing_parts.is_empty() {
            writeln!(f, "missing    parts {}", listed(&self.missing_parts))?;
        }
        if !self.conflicts.is_empty() {
            writeln!(f, "conflict   {}", self.conflicts.join(" "))?;
        }
        if self.status != Status::Infeasible {
            let label = if matches!(self.goal, Goal::Target(_)) { "distance" } else { "objective" };
            writeln!(f, "{label:<10} {}", amount(self.objective))?;
            writeln!(f, "bound      {}", amount(self.bound))?;
            writeln!(f, "gap        {}", amount(self.gap))?;
        }
        if self.top > 1 && self.list_gap.is_some() {
            writeln!(f, "list gap   {}", amount(self.list_gap))?;
        }
        if let Some(method) = self.method {
            writeln!(f, "method     {method}")?;
        }
        let Self { nodes, lp_solves, seconds, .. } = self;
        writeln!(f, "effort     {nodes} nodes, {lp_solves} LP solves, {seconds:.2} s")?;
        if self.molecules.is_empty() { Ok(()) } else { write!(f, "\n{}", aligned(&self.table())) }
    }
}

impl Solution {
    fn meaning(&self) -> String {
        match (self.status, self.molecules.len()) {
            (Status::Optimal, found) if found < self.top => {
                format!("the constraints allow only {found} of the {} asked for", self.top)
            }
            (Status::Optimal, 1) => "no molecule is better".into(),
            (Status::Optimal, found) => format!("these are the {found} best molecules"),
            (Status::Infeasible, _) => "no molecule meets the constraints".into(),
            (_, 0) => "stopped before a molecule was found".into(),
            _ => "stopped early, so better molecules may exist, up to the bound".into(),
        }
    }

    fn table(&self) -> Vec<Vec<String>> {
        let mut header = vec!["rank".to_owned()];
        header.extend(self.outputs.iter().map(Property::heading));
        header.extend(["formula".into(), "SMILES".into()]);
        let unit = self.outputs[self.output].unit.as_deref();
        let rows = self.molecules.iter().enumerate().map(|(place, ranked)| {
            let mut row = vec![(place + 1).to_string()];
            row.extend(ranked.values.iter().map(|&value| number(Some(value))));
            row.extend([ranked.formula.clone(), ranked.smiles.clone()]);
            row.extend(
                ranked.trust.as_ref().map(|trust| trust.all_marks(self.output, unit).join("; ")),
            );
            row
        });
        std::iter::once(header).chain(rows).collect()
    }
}

impl Property {
    pub(super) fn amount(&self, value: Option<f64>) -> String {
        match (value, &self.unit) {
            (Some(_), Some(unit)) => format!("{} {unit}", number(value)),
            _ => number(value),
        }
    }

    fn heading(&self) -> String {
        self.unit.as_ref().map_or(self.name.clone(), |unit| format!("{} ({unit})", self.name))
    }
}

pub(super) fn listed(parts: &[usize]) -> String {
    files::excerpt(&Vec::from_iter(parts.iter().map(usize::to_string)).join(", "))
}

/// The rows as lines, with each column as wide as its widest cell.
pub(super) fn aligned(rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max()
    };
    let widths: Vec<_> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:<width$}  "));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}

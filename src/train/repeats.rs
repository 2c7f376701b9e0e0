//! Merging the rows of one compound, and noticing where they disagree.

use std::fmt;

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::dataset::{mean, mean_and_deviation};
use super::{Compound, Property};
use crate::order::Order;

/// Repeats conflict if they lie further apart than this many standard deviations of their column.
const TOLERANCE: f64 = 0.5;

/// Two rows of one compound whose values lie too far apart for both to be right.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Conflict {
    /// The compound.
    pub smiles: String,
    /// The name of the output.
    pub output: String,
    /// The rows with its least and its greatest value, the earlier first.
    pub lines: [usize; 2],
    /// Their values.
    pub values: [f64; 2],
}

impl fmt::Display for Conflict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { smiles, output, lines: [first, second], values: [a, b] } = self;
        write!(
            f,
            "lines {first} and {second} are both {smiles}, but give `{output}` as {a} and {b}; \
             repeats are averaged"
        )
    }
}

/// A compound with the line that gave it.
type Row = (usize, Compound);

/// Rows of one compound, however its SMILES is written, become one with their mean values.
pub(super) fn merge(properties: &[Property], rows: Vec<Row>) -> (Vec<Compound>, Vec<Conflict>) {
    let mut places = FxHashMap::default();
    let mut groups: Vec<Vec<Row>> = Vec::new();
    for row in rows {
        let place = *places.entry(row.1.molecule.identity()).or_insert_with(|| {
            groups.push(Vec::new());
            groups.len() - 1
        });
        groups[place].push(row);
    }
    let compounds = Vec::from_iter(groups.iter().map(|group| {
        let average = |column| mean(measurements(group, column).map(|(_, value)| value));
        let values = (0..properties.len()).map(average).collect();
        // A compound that any row holds out is never trained on.
        let stated_splits = group.iter().filter_map(|(_, row)| row.stated_split);
        let stated_split = stated_splits.max_by_key(|&split| split as usize);
        Compound { molecule: group[0].1.molecule.clone(), values, stated_split }
    }));
    let mut conflicts = Vec::new();
    for (column, property) in properties.iter().enumerate() {
        let values = compounds.iter().filter_map(|compound| compound.values[column]);
        let tolerance = TOLERANCE * mean_and_deviation(values).map_or(0.0, |(_, spread)| spread);
        conflicts.extend(groups.iter().filter_map(|it| conflict(it, column, property, tolerance)));
    }
    conflicts.order_by_key(|conflict| conflict.lines);
    (compounds, conflicts)
}

fn measurements(group: &[Row], column: usize) -> impl Iterator<Item = (usize, f64)> {
    group.iter().filter_map(move |(line, row)| Some((*line, row.values[column]?)))
}

fn conflict(group: &[Row], column: usize, property: &Property, tolerance: f64) -> Option<Conflict> {
    let least = measurements(group, column).min_by(|a, b| a.1.total_cmp(&b.1))?;
    let greatest = measurements(group, column).max_by(|a, b| a.1.total_cmp(&b.1))?;
    let ends = if least.0 < greatest.0 { [least, greatest] } else { [greatest, least] };
    (greatest.1 - least.1 > tolerance).then(|| Conflict {
        smiles: group[0].1.molecule.smiles(),
        output: property.name.clone(),
        lines: ends.map(|(line, _)| line),
        values: ends.map(|(_, value)| value),
    })
}

//! How far a prediction for one molecule rests on the training data.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::Network;
use super::record::{
    Measured, Split, TrainingRecord, describe_environment, describe_known_environment,
};
use crate::molecule::{Molecule, Neighbourhood};

/// What a network's training record says about a molecule.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Trust {
    /// Whether the weights were fitted to this compound.
    pub in_training_set: bool,
    /// Its measured value for each output. Empty unless the data set held the compound; it may
    /// have been kept out of training, for validation or testing.
    pub measured: Vec<Option<f64>>,
    /// Its atom environments that no training molecule has: an atom, then its bonded neighbours.
    pub unseen_environments: Vec<String>,
    /// For each output whose prediction lies outside the values that the weights were fitted to,
    /// the least and the greatest of those.
    #[serde(default)]
    pub outside_range: Vec<Option<[f64; 2]>>,
    /// For each output, the most similar training compound that has a value for it.
    #[serde(default)]
    pub nearest: Vec<Option<Nearest>>,
}

/// A training compound that resembles a molecule.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Nearest {
    /// The compound.
    pub smiles: String,
    /// Tanimoto's coefficient on counted fragments of up to two bonds around each atom, from 0 to 1.
    pub similarity: f64,
    /// Its measured value.
    pub measured: f64,
}

impl Trust {
    /// The measured value of one output, if the data set has it.
    pub fn measured(&self, output: usize) -> Option<f64> {
        *self.measured.get(output)?
    }

    /// Short remarks on the prediction of one output, whose unit is `unit`.
    pub fn marks(&self, output: usize, unit: Option<&str>) -> Vec<String> {
        self.data_mark(output, unit).into_iter().chain(self.warning()).collect()
    }

    /// [`Self::marks`], and then remarks on the training range and the nearest training compound.
    pub fn all_marks(&self, output: usize, unit: Option<&str>) -> Vec<String> {
        let more = [self.range_mark(output, unit), self.nearest_mark(output, unit)];
        self.marks(output, unit).into_iter().chain(more.into_iter().flatten()).collect()
    }

    /// The most similar training compound with a value for this output. It may be the molecule.
    pub fn nearest(&self, output: usize) -> Option<&Nearest> {
        self.nearest.get(output)?.as_ref()
    }

    /// The range of the output's training values, if the prediction lies outside it.
    pub fn outside_range(&self, output: usize) -> Option<[f64; 2]> {
        *self.outside_range.get(output)?
    }

    pub(crate) fn data_mark(&self, output: usize, unit: Option<&str>) -> Option<String> {
        let place =
            if self.in_training_set { "in the training set" } else { "held out of training" };
        match self.measured(output) {
            Some(value) => Some(format!("{place}, measured {}", with_unit(value, unit))),
            None => self.in_training_set.then(|| place.to_owned()),
        }
    }

    pub(crate) fn range_mark(&self, output: usize, unit: Option<&str>) -> Option<String> {
        let [least, greatest] = self.outside_range(output)?;
        let (least, greatest) = (with_unit(least, None), with_unit(greatest, unit));
        Some(format!("outside the training range of {least} to {greatest}"))
    }

    /// A training compound's own value says more.
    pub(crate) fn nearest_mark(&self, output: usize, unit: Option<&str>) -> Option<String> {
        let Nearest { smiles, measured, .. } = self.nearest(output)?;
        (!self.in_training_set || self.measured(output).is_none()).then(|| {
            format!("nearest in training: {smiles}, measured {}", with_unit(*measured, unit))
        })
    }

    pub(crate) fn warning(&self) -> Option<String> {
        match self.unseen_environments.len() {
            0 => None,
            1 => Some("has 1 environment never seen in training".into()),
            count => Some(format!("has {count} environments never seen in training")),
        }
    }
}

/// Single precision hides the rounding noise in a mean of repeats.
fn with_unit(value: f64, unit: Option<&str>) -> String {
    unit.iter().fold((value as f32).to_string(), |value, unit| format!("{value} {unit}"))
}

impl Network {
    /// Compares a molecule with the training data. `None` if the card has no training record.
    pub fn trust(&self, molecule: &Molecule) -> Option<Trust> {
        let record = self.training()?;
        let known = record.find(molecule);
        let in_training_set = known.is_some_and(|known| known.split == Split::Training);
        let (predicted, similarities) =
            (self.predict(molecule).ok(), record.similarities(molecule));
        let outside_range = |output: usize| {
            let ([least, greatest], value) = (range(record, output)?, predicted.as_ref()?[output]);
            (value < least || value > greatest).then_some([least, greatest])
        };
        let nearest = |output| {
            let itself = known.filter(|_| in_training_set).map(|compound| (compound, 1.0));
            let others = record.fitted().zip(similarities.iter().copied());
            most_similar(itself.into_iter().chain(others), output)
        };
        Some(Trust {
            in_training_set,
            measured: known.map(|known| known.values.clone()).unwrap_or_default(),
            // Another Kekulé form of a training molecule is nothing new.
            unseen_environments: if in_training_set {
                vec![]
            } else {
                self.unseen(record, molecule)
            },
            outside_range: (0..self.outputs.len()).map(outside_range).collect(),
            nearest: (0..self.outputs.len()).map(nearest).collect(),
        })
    }

    /// In the types that the network can tell apart.
    fn unseen(&self, record: &TrainingRecord, molecule: &Molecule) -> Vec<String> {
        let atoms = 0..molecule.atom_count();
        if self.takes_charges() || !molecule.is_plain() {
            let (perception, seen) = (molecule.perceive(), record.seen_in_known_chemistry());
            let own = BTreeSet::from_iter(atoms.map(|atom| perception.environment(atom)));
            return own
                .iter()
                .filter(|it| !seen.contains(it))
                .map(describe_known_environment)
                .collect();
        }
        let own = BTreeSet::from_iter(atoms.map(|atom| Neighbourhood::of(molecule, atom)));
        own.difference(record.seen()).map(describe_environment).collect()
    }
}

fn range(record: &TrainingRecord, output: usize) -> Option<[f64; 2]> {
    let values = record.fitted().filter_map(|compound| compound.value(output));
    values.map(|value| [value; 2]).reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

/// Of equally similar compounds, the first.
fn most_similar<'a>(
    compounds: impl Iterator<Item = (&'a Measured, f64)>,
    output: usize,
) -> Option<Nearest> {
    let measured = compounds.filter(|(compound, _)| compound.value(output).is_some());
    let (compound, similarity) = measured.min_by(|a, b| b.1.total_cmp(&a.1))?;
    Some(Nearest { smiles: compound.smiles.clone(), similarity, measured: compound.value(output)? })
}

//! How far a prediction for one molecule rests on the training data.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::Network;
use super::record::{Split, describe_environment};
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

    pub(crate) fn data_mark(&self, output: usize, unit: Option<&str>) -> Option<String> {
        let place =
            if self.in_training_set { "in the training set" } else { "held out of training" };
        let unit = unit.map(|unit| format!(" {unit}")).unwrap_or_default();
        match self.measured(output) {
            // Single precision hides the rounding noise in a mean of repeats.
            Some(value) => Some(format!("{place}, measured {}{unit}", value as f32)),
            None => self.in_training_set.then(|| place.to_owned()),
        }
    }

    pub(crate) fn warning(&self) -> Option<String> {
        match self.unseen_environments.len() {
            0 => None,
            1 => Some("has 1 environment never seen in training".into()),
            count => Some(format!("has {count} environments never seen in training")),
        }
    }
}

impl Network {
    /// Compares a molecule with the training data. `None` if the card has no training record.
    pub fn trust(&self, molecule: &Molecule) -> Option<Trust> {
        let record = self.training()?;
        let known = record.find(molecule);
        let in_training_set = known.is_some_and(|known| known.split == Split::Training);
        // Another Kekulé form of a training molecule is nothing new.
        let unseen: BTreeSet<_> = (0..molecule.atom_count())
            .map(|atom| Neighbourhood::of(molecule, atom))
            .filter(|environment| !in_training_set && !record.seen().contains(environment))
            .collect();
        Some(Trust {
            in_training_set,
            measured: known.map(|known| known.values.clone()).unwrap_or_default(),
            unseen_environments: unseen.iter().map(describe_environment).collect(),
        })
    }
}

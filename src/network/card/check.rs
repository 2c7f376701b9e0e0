//! Checking a card against predictions made in PyTorch, and looking for the slip if they differ.

use std::fmt::Write;
use std::iter::zip;
use std::path::Path;

use serde::Serialize;

use super::load::read_parts;
use super::lower::lower;
use super::ops::{Aggregate, Layer};
use super::schema::Card;
use crate::files::excerpt;
use crate::molecule::Molecule;
use crate::network::{FeatureBlock, Network, Output};
use crate::order::Order;
use crate::{Error, Result};

/// In units of an output's `std`: well above single-precision noise, and well below a wrong card.
const TOLERANCE: f64 = 1e-3;
/// A longer list has too many orders to try.
const LONGEST_REORDERED: usize = 5;
const ROWS_SHOWN: usize = 10;

/// A molecule with the user's own prediction, one value per output.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Example {
    /// The molecule as the user wrote it.
    pub smiles: String,
    /// The molecule.
    pub molecule: Molecule,
    /// What the network should give, in the outputs' units.
    pub expected: Vec<f64>,
}

impl Example {
    /// An example from its SMILES.
    ///
    /// # Errors
    ///
    /// Refuses what [`Molecule::from_smiles_with_charges`] refuses.
    pub fn new(smiles: &str, expected: impl Into<Vec<f64>>) -> Result<Self> {
        let molecule = Molecule::from_smiles_with_charges(smiles)?;
        Ok(Self { smiles: smiles.to_owned(), molecule, expected: expected.into() })
    }

    fn check_fits(&self, network: &Network) -> Result<()> {
        let fault = |cause| Error::input(format!("`{}`: {cause}", excerpt(&self.smiles)));
        let outputs = network.predict(&self.molecule).map_err(|it| fault(it.to_string()))?.len();
        if self.expected.len() == outputs && self.expected.iter().all(|value| value.is_finite()) {
            return Ok(());
        }
        Err(fault(format!("give one finite value for each of the {outputs} outputs")))
    }
}

/// How a card's predictions compare with the user's own.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// Whether every value is within the tolerance.
    pub matches: bool,
    /// How many molecules were compared.
    pub molecules: usize,
    /// The largest differences first, measured in tolerances.
    pub comparisons: Vec<Comparison>,
    /// Changes to the card, any one of which makes every prediction match.
    pub remedies: Vec<String>,
    /// The parts of a whole pickled model that a draft cannot express, in words.
    pub inexpressible: Vec<String>,
}

/// One output for one molecule. Values are in the output's unit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The molecule as the user wrote it.
    pub smiles: String,
    /// The output's name.
    pub output: String,
    /// The user's value.
    pub expected: f64,
    /// The card's value.
    pub predicted: f64,
    /// The largest difference that is accepted.
    pub tolerance: f64,
}

impl Comparison {
    fn excess(&self) -> f64 {
        (self.predicted - self.expected).abs() / self.tolerance
    }

    fn passes(&self) -> bool {
        self.excess() <= 1.0
    }
}

impl Check {
    /// Compares the card at `path` with the examples. `tolerance` is in the outputs' units, and
    /// defaults to 0.001 of each output's `std`.
    ///
    /// # Errors
    ///
    /// Refuses a card that does not load, no examples, an example that does not fit the network,
    /// and a tolerance that is not positive. Predictions that differ are no error.
    pub fn run(
        path: impl AsRef<Path>,
        examples: &[Example],
        tolerance: Option<f64>,
    ) -> Result<Self> {
        if examples.is_empty() {
            return Err(Error::input("a check needs at least one molecule"));
        } else if tolerance.is_some_and(|it| !(it.is_finite() && it > 0.0)) {
            return Err(Error::input("the tolerance must be a positive number"));
        }
        let path = path.as_ref();
        let (card, weights) = read_parts(path)?;
        let network = &lower(&card, weights.clone()).map_err(|cause| Error::file(path, cause))?;
        examples.iter().try_for_each(|example| example.check_fits(network))?;
        let mut comparisons = Vec::from_iter(compare(network, examples, tolerance));
        comparisons.order_by(|a, b| b.excess().total_cmp(&a.excess()));
        let matches = comparisons.iter().all(Comparison::passes);
        let mut remedies = Vec::new();
        if !matches {
            for (remedy, card) in slips(&card) {
                let fits = |network| compare(&network, examples, tolerance).all(|it| it.passes());
                remedies.extend(lower(&card, weights.clone()).is_ok_and(fits).then_some(remedy));
            }
        }
        let inexpressible = weights.inexpressible;
        Ok(Self { matches, molecules: examples.len(), comparisons, remedies, inexpressible })
    }

    /// One line of JSON.
    pub fn json(&self) -> String {
        serde_json::to_string(self).expect("a check is plain data") + "\n"
    }

    /// The largest differences, the verdict and any remedies.
    pub fn text(&self) -> String {
        let mut text =
            format!("{:>14}{:>14}{:>12}  output, smiles\n", "yours", "the card's", "difference");
        for it in self.comparisons.iter().take(ROWS_SHOWN) {
            let Comparison { smiles, output, expected, predicted, .. } = it;
            let difference = predicted - expected;
            _ = writeln!(
                text,
                "{expected:14.5}{predicted:14.5}{difference:12.1e}  {output}, {smiles}"
            );
        }
        let wrong = self.comparisons.iter().filter(|it| !it.passes()).count();
        _ = match wrong {
            0 => writeln!(text, "The card matches on all {} molecules.", self.molecules),
            _ => writeln!(text, "{wrong} of {} values differ.", self.comparisons.len()),
        };
        for remedy in &self.remedies {
            _ = writeln!(text, "They all match if you {remedy}.");
        }
        for part in &self.inexpressible {
            _ = writeln!(text, "In the saved model, {part}, which a draft leaves out.");
        }
        text
    }
}

fn compare(
    network: &Network,
    examples: &[Example],
    tolerance: Option<f64>,
) -> impl Iterator<Item = Comparison> {
    examples.iter().flat_map(move |example| {
        let values = zip(network.values(&example.molecule), &example.expected);
        zip(network.outputs(), values).map(move |(output, (predicted, &expected))| Comparison {
            smiles: example.smiles.clone(),
            output: output.name.clone(),
            expected,
            predicted,
            tolerance: tolerance.unwrap_or(TOLERANCE * output.std),
        })
    })
}

/// The cards that differ from this one by one usual mistake, each with the change in words.
fn slips(card: &Card) -> Vec<(String, Card)> {
    let mut slips = Vec::new();
    let mut add = |change: String, edit: &dyn Fn(&mut Card)| {
        let mut card = card.clone();
        edit(&mut card);
        slips.push((change, card));
    };
    for aggr in [Aggregate::Sum, Aggregate::Mean] {
        add(format!("set aggr = {aggr} on every convolution"), &|card| {
            for layer in &mut card.layers {
                if let Layer::Sage { aggr: old, .. } | Layer::GraphConv { aggr: old, .. } = layer {
                    *old = aggr;
                }
            }
        });
        if let Some(pool) = card.layers.iter().position(|it| matches!(it, Layer::Pool { .. })) {
            add(format!("set aggr = {aggr} on the pool"), &|card| {
                card.layers[pool] = Layer::pool(aggr)
            });
        }
    }
    for (index, layer) in card.layers.iter().enumerate() {
        let number = index + 1;
        if *layer == (Layer::Relu {}) {
            add(format!("remove layer {number}, a relu"), &|card| drop(card.layers.remove(index)));
        } else {
            let change = format!("add a relu after layer {number}, {layer}");
            add(change, &|card| card.layers.insert(number, Layer::Relu {}));
        }
    }
    for order in orders(&card.features) {
        let names = Vec::from_iter(order.iter().map(FeatureBlock::name));
        let is_custom = order.iter().any(|block| block.formula().is_some());
        let change = if is_custom { "order the features as" } else { "set features =" };
        add(format!("{change} {names:?}"), &|card| card.features.clone_from(&order));
    }
    for order in orders(&card.elements) {
        add(format!("set elements = {order:?}"), &|card| card.elements.clone_from(&order));
    }
    add("set mean = 0 and std = 1 (or give your values as mean + std * raw)".into(), &|card| {
        for Output { mean, std, .. } in &mut card.outputs {
            (*mean, *std) = (0.0, 1.0);
        }
    });
    slips
}

fn orders<T: Clone>(items: &[T]) -> Vec<Vec<T>> {
    match items.split_first() {
        Some((first, rest)) if items.len() <= LONGEST_REORDERED => {
            let insert = |order: &[T], at| {
                [&order[..at], std::slice::from_ref(first), &order[at..]].concat()
            };
            let shorter = orders(rest);
            shorter
                .iter()
                .flat_map(|order| (0..items.len()).map(move |at| insert(order, at)))
                .collect()
        }
        _ => vec![items.to_vec()],
    }
}

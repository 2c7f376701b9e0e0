//! Checking a card against predictions made in PyTorch, and looking for the slip if they differ.

use std::fmt::Write;
use std::iter::zip;
use std::path::Path;

use serde::Serialize;

use super::load::read_parts;
use super::lower::lower;
use super::schema::{Aggr, Card, Layer};
use crate::Result;
use crate::molecule::Molecule;
use crate::network::{Network, Output};

/// In units of an output's `std`: well above single-precision noise, and well below a wrong card.
const TOLERANCE: f64 = 1e-3;
/// A longer list has too many orders to try.
const LONGEST_REORDERED: usize = 5;
const ROWS_SHOWN: usize = 10;

/// A molecule with the user's own prediction, one value per output.
pub(crate) struct Example {
    pub smiles: String,
    pub molecule: Molecule,
    pub expected: Vec<f64>,
}

#[derive(Serialize)]
pub(crate) struct Check {
    pub matches: bool,
    molecules: usize,
    /// The largest differences first, measured in tolerances.
    comparisons: Vec<Comparison>,
    /// Changes to the card, any one of which makes every prediction match.
    remedies: Vec<String>,
}

#[derive(Serialize)]
struct Comparison {
    smiles: String,
    output: String,
    expected: f64,
    predicted: f64,
    tolerance: f64,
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
    /// `network` is what the card at `path` loads as. `tolerance` is in the outputs' units.
    pub fn run(
        path: &Path,
        network: &Network,
        examples: &[Example],
        tolerance: Option<f64>,
    ) -> Result<Self> {
        let mut comparisons = Vec::from_iter(compare(network, examples, tolerance));
        comparisons.sort_by(|a, b| b.excess().total_cmp(&a.excess()));
        let matches = comparisons.iter().all(Comparison::passes);
        let mut remedies = Vec::new();
        if !matches {
            let (card, weights) = read_parts(path)?;
            for (remedy, card) in slips(&card) {
                let fits = |network| compare(&network, examples, tolerance).all(|it| it.passes());
                remedies.extend(lower(&card, weights.clone()).is_ok_and(fits).then_some(remedy));
            }
        }
        Ok(Self { matches, molecules: examples.len(), comparisons, remedies })
    }

    pub fn json(&self) -> String {
        serde_json::to_string(self).expect("a check is plain data") + "\n"
    }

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
    for aggr in [Aggr::Sum, Aggr::Mean] {
        add(format!("set aggr = {aggr} on every convolution"), &|card| {
            for layer in &mut card.layers {
                if let Layer::Sage { aggr: old, .. } | Layer::GraphConv { aggr: old, .. } = layer {
                    *old = aggr;
                }
            }
        });
        if let Some(pool) = card.layers.iter().position(|it| matches!(it, Layer::Pool { .. })) {
            add(format!("set aggr = {aggr} on the pool"), &|card| {
                card.layers[pool] = Layer::Pool { aggr }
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
        let names = Vec::from_iter(order.iter().map(|block| block.name()));
        add(format!("set features = {names:?}"), &|card| card.features.clone_from(&order));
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

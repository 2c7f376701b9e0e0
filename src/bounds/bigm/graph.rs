//! A graph whose atoms and bonds are expressions of a model.

use super::partial::{pair_index, pairs};
use crate::lp::{Linear, Range, hull};
use crate::molecule::Molecule;
use crate::order::Order;

/// Values that something may take, each with an expression that is 1 if it does and else 0.
pub(super) type Cases<T> = Vec<(T, Linear)>;

/// All that the network needs to know of a molecule, besides its features.
pub(super) struct Graph {
    pub sizes: Cases<usize>,
    /// For each atom: 1 if it exists.
    pub present: Vec<Linear>,
    /// For each atom. An absent one has degree 0.
    pub degrees: Vec<Cases<usize>>,
    /// For each pair: 1 if it is bonded.
    pub adjacency: Vec<Linear>,
}

impl Graph {
    pub fn fixed(molecule: &Molecule) -> Self {
        let atoms = molecule.atom_count();
        let certain = |value| vec![(value, Linear::from(1.0))];
        let bonded = |(a, b)| f64::from(molecule.bond_between(a, b).is_some()).into();
        Self {
            sizes: certain(atoms),
            present: vec![1.0.into(); atoms],
            degrees: (0..atoms).map(|atom| certain(molecule.degree(atom))).collect(),
            adjacency: pairs(atoms).map(bonded).collect(),
        }
    }

    pub fn slots(&self) -> usize {
        self.present.len()
    }

    pub fn bonded(&self, a: usize, b: usize) -> &Linear {
        &self.adjacency[pair_index(a, b)]
    }

    /// The atoms that may be bonded to this one.
    pub fn neighbours(&self, atom: usize) -> impl Iterator<Item = usize> {
        (0..self.slots()).filter(move |&other| {
            other != atom && self.bonded(atom, other).as_constant() != Some(0.0)
        })
    }
}

/// The sum of the cases' indicators, each weighted by a function of its value.
pub(super) fn expectation<T: Copy>(cases: &Cases<T>, weight: impl Fn(T) -> f64) -> Linear {
    Linear::weighted_sum(cases.iter().map(|(value, is)| (weight(*value), is)))
}

/// The range of `factor(degree) · Σ term(neighbour)`. An atom of degree d has its certain
/// neighbours, and at worst the most extreme of the possible ones to make up d.
pub(super) fn neighbour_sum(
    graph: &Graph,
    atom: usize,
    term: impl Fn(usize) -> Range,
    factor: impl Fn(usize) -> f64,
) -> Range {
    let (certain, possible): (Vec<_>, Vec<_>) = graph
        .neighbours(atom)
        .partition(|&other| graph.bonded(atom, other).as_constant().is_some());
    let most = |value: &dyn Fn(usize) -> f64| {
        let base: f64 = certain.iter().map(|&other| value(other)).sum();
        let mut extra: Vec<_> = possible.iter().map(|&other| value(other)).collect();
        extra.order_by(|a, b| b.total_cmp(a));
        let sums = graph.degrees[atom].iter().map(|&(degree, _)| {
            factor(degree)
                * (base + extra.iter().take(degree.saturating_sub(certain.len())).sum::<f64>())
        });
        hull(sums).1
    };
    (-most(&|other| -term(other).0), most(&|other| term(other).1))
}

//! Many molecules as one graph, in which equal environments are a single node.
//!
//! After `k` convolutions an atom's state depends only on its environment to depth `k`. A data set
//! has far fewer of those than atoms, so each is computed, and differentiated, once.

use std::hash::Hash;

use ndarray::{Array1, Array2, Axis};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;

use crate::molecule::{MAX_DEGREE, Molecule};
use crate::network::Features;
use crate::order::Order;

/// An environment, in terms of those one level down.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Environment {
    pub centre: usize,
    /// Each neighbour's environment and degree.
    pub neighbours: SmallVec<[(usize, usize); MAX_DEGREE]>,
}

pub(super) struct Graph {
    /// One row per atom type.
    pub inputs: Array2<f64>,
    /// One list per convolution. The first refers to the rows of `inputs`.
    pub levels: Vec<Vec<Environment>>,
    /// The environment of each atom, on the last level.
    pub molecules: Vec<Vec<usize>>,
}

impl Graph {
    pub fn new(molecules: &[&Molecule], features: &Features, depth: usize) -> Self {
        let (inputs, mut atoms) = if features.is_custom() {
            number_types(molecules, |it| it.perceive().types, |atom| features.encode_known(atom))
        } else {
            let types =
                |it: &Molecule| (0..it.atom_count()).map(|atom| it.atom_type(atom)).collect();
            number_types(molecules, types, |atom| features.encode(atom))
        };
        let levels = (0..depth).map(|_| deepen(molecules, &mut atoms)).collect();
        Self { inputs, levels, molecules: atoms }
    }

    /// The part of the graph that the chosen molecules need.
    pub fn select(&self, chosen: &[usize]) -> Self {
        let atoms = chosen.iter().map(|&index| self.molecules[index].len()).sum();
        let mut needed = Numbering::with_capacity(atoms);
        let molecules = chosen
            .iter()
            .map(|&index| self.molecules[index].iter().map(|&atom| needed.number(atom)).collect())
            .collect();
        let mut levels = Vec::new();
        for level in self.levels.iter().rev() {
            let below = Numbering::with_capacity(needed.items.len());
            let above = std::mem::replace(&mut needed, below);
            let renumbered = above.items.iter().map(|&index| {
                let Environment { centre, neighbours } = &level[index];
                let (centre, mut neighbours) =
                    (needed.number(*centre), SmallVec::from_slice(neighbours));
                neighbours.iter_mut().for_each(|(below, _)| *below = needed.number(*below));
                Environment { centre, neighbours }
            });
            levels.insert(0, renumbered.collect());
        }
        Self { inputs: self.inputs.select(Axis(0), &needed.items), levels, molecules }
    }
}

/// A row of inputs for each distinct type, and the row of each atom.
fn number_types<T: Copy + Eq + Hash>(
    molecules: &[&Molecule],
    types_of: impl Fn(&Molecule) -> Vec<T>,
    encode: impl Fn(T) -> Array1<f64>,
) -> (Array2<f64>, Vec<Vec<usize>>) {
    let mut types = Numbering::with_capacity(0);
    let atoms = (molecules.iter())
        .map(|molecule| types_of(molecule).into_iter().map(|atom| types.number(atom)).collect())
        .collect();
    let rows = Vec::from_iter(types.items.into_iter().map(encode));
    let inputs = ndarray::stack(Axis(0), &Vec::from_iter(rows.iter().map(|row| row.view())));
    (inputs.expect("there are atoms, and their rows are equally long"), atoms)
}

/// Moves each atom from its environment to the one a bond deeper, and lists those.
fn deepen(molecules: &[&Molecule], atoms: &mut [Vec<usize>]) -> Vec<Environment> {
    let mut level = Numbering::with_capacity(molecules.len());
    for (molecule, below) in molecules.iter().zip(atoms) {
        let deeper = (0..below.len()).map(|atom| {
            let mut neighbours: SmallVec<_> =
                molecule.neighbours(atom).map(|(to, _)| (below[to], molecule.degree(to))).collect();
            neighbours.order();
            level.number(Environment { centre: below[atom], neighbours })
        });
        *below = deeper.collect();
    }
    level.items
}

/// Numbers distinct items in order of first appearance.
struct Numbering<T> {
    items: Vec<T>,
    numbers: FxHashMap<T, usize>,
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    fn with_capacity(items: usize) -> Self {
        let numbers = FxHashMap::with_capacity_and_hasher(items, FxBuildHasher);
        Self { items: Vec::with_capacity(items), numbers }
    }

    fn number(&mut self, item: T) -> usize {
        *self.numbers.entry(item).or_insert_with_key(|item| {
            self.items.push(item.clone());
            self.items.len() - 1
        })
    }
}

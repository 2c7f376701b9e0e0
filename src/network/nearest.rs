//! Finding the training compounds that are most like a molecule.
//!
//! Likeness is Tanimoto's coefficient on counted circular fragments of radius 0 to 2.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::molecule::Molecule;

const RADIUS: usize = 2;

/// An inverted index, so that a query costs little more than the fragments that it shares.
#[derive(Clone, Debug, Default)]
pub(super) struct FragmentIndex {
    /// The molecules that hold each fragment, by their place in `sizes`.
    holders: FxHashMap<u64, Vec<u32>>,
    sizes: Vec<u32>,
}

impl FragmentIndex {
    pub fn push(&mut self, molecule: &Molecule) {
        let fragments = fragments(molecule);
        for &fragment in &fragments {
            self.holders.entry(fragment).or_default().push(self.sizes.len() as u32);
        }
        self.sizes.push(fragments.len() as u32);
    }

    /// From 0 to 1, for each molecule in the order that they were pushed.
    pub fn similarities(&self, molecule: &Molecule) -> Vec<f64> {
        let (fragments, mut shared) = (fragments(molecule), vec![0_u32; self.sizes.len()]);
        for &holder in fragments.iter().filter_map(|it| self.holders.get(it)).flatten() {
            shared[holder as usize] += 1;
        }
        let tanimoto = |(&shared, &size): (&u32, &u32)| {
            f64::from(shared) / f64::from(fragments.len() as u32 + size - shared)
        };
        shared.iter().zip(&self.sizes).map(tanimoto).collect()
    }
}

/// Hydrogens and degree stand in for bond orders, so that all Kekulé forms are alike. Each copy of
/// a fragment is numbered, which turns counts into a set.
fn fragments(molecule: &Molecule) -> Vec<u64> {
    let (atoms, rings) = (0..molecule.atom_count(), molecule.ring_neighbours());
    let mut labels = Vec::from_iter(atoms.clone().map(|atom| {
        let bonding = (molecule.degree(atom), molecule.hydrogens(atom), rings[atom].is_empty());
        hash((molecule.element(atom), molecule.charge(atom), bonding))
    }));
    let mut all = labels.clone();
    for _ in 0..RADIUS {
        let around = |atom| molecule.neighbours(atom).map(|(to, _)| labels[to]);
        let deeper = |atom| hash((labels[atom], around(atom).fold(0, u64::wrapping_add)));
        labels = atoms.clone().map(deeper).collect();
        all.extend(&labels);
    }
    all.sort_unstable();
    let copies = all.chunk_by(|a, b| a == b).flat_map(|copies| copies.iter().enumerate());
    copies.map(hash).collect()
}

/// Fx is nearly linear, and sums of its hashes would collide.
fn hash(item: impl std::hash::Hash) -> u64 {
    let linear = FxBuildHasher.hash_one(item);
    FxBuildHasher.hash_one(linear ^ (linear >> 29))
}

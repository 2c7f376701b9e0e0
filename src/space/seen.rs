//! The neighbourhoods that a network met in training.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::bits::members;
use crate::molecule::{AtomType, Molecule, Neighbourhood};

/// Holds each neighbourhood, and each part of one, so that unfinished atoms can be looked up too.
#[derive(Debug)]
pub(super) struct Seen(FxHashSet<Neighbourhood>);

impl Seen {
    pub fn new(neighbourhoods: &BTreeSet<Neighbourhood>) -> Self {
        let parts = neighbourhoods.iter().flat_map(|whole| {
            (0..1 << whole.neighbours.len()).map(|kept| Neighbourhood {
                centre: whole.centre,
                neighbours: members(kept).map(|index| whole.neighbours[index]).collect(),
            })
        });
        Self(parts.collect())
    }

    /// How many atoms have neighbours that no seen neighbourhood has.
    pub fn strangers(&self, fragment: &Molecule, type_of: impl Fn(usize) -> AtomType) -> usize {
        let is_strange = |&atom: &usize| {
            let neighbours = fragment.neighbours(atom).map(|(to, order)| (order, type_of(to)));
            let mut part =
                Neighbourhood { centre: type_of(atom), neighbours: neighbours.collect() };
            part.neighbours.sort_unstable();
            !self.0.contains(&part)
        };
        (0..fragment.atom_count()).filter(is_strange).count()
    }
}

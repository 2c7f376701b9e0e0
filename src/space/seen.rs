//! The neighbourhoods that a network met in training.

use rustc_hash::FxHashSet;

use super::bits::members;
use crate::molecule::{AtomType, KnownEnvironment, Molecule, Neighbourhood};
use crate::network::TrainingRecord;
use crate::order::Order;

/// Holds each neighbourhood, and each part of one, so that unfinished atoms can be looked up too.
#[derive(Debug)]
pub(super) struct Seen {
    parts: FxHashSet<Neighbourhood>,
    /// In known chemistry, these take the place of the neighbourhoods.
    pub environments: FxHashSet<KnownEnvironment>,
}

impl Seen {
    pub fn in_known_chemistry(record: &TrainingRecord) -> Self {
        Self { parts: FxHashSet::default(), environments: record.seen_in_known_chemistry().clone() }
    }

    pub fn in_free_space(record: &TrainingRecord) -> Self {
        let parts = record.seen().iter().flat_map(|whole| {
            (0..1 << whole.neighbours.len()).map(|kept| Neighbourhood {
                centre: whole.centre,
                neighbours: members(kept).map(|index| whole.neighbours[index]).collect(),
            })
        });
        Self { parts: parts.collect(), environments: FxHashSet::default() }
    }

    /// How many atoms have neighbours that no seen neighbourhood has.
    pub fn strangers(&self, fragment: &Molecule, type_of: impl Fn(usize) -> AtomType) -> usize {
        let is_strange = |&atom: &usize| {
            let neighbours = fragment.neighbours(atom).map(|(to, order)| (order, type_of(to)));
            let mut part =
                Neighbourhood { centre: type_of(atom), neighbours: neighbours.collect() };
            part.neighbours.order();
            !self.parts.contains(&part)
        };
        (0..fragment.atom_count()).filter(is_strange).count()
    }
}

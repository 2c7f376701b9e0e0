//! Molecules as graphs of heavy atoms, with implicit hydrogens.

mod aromaticity;
mod atom_type;
mod canonical;
mod chematic;
mod element;
mod formula;
mod graph;
mod kekule;
mod known_type;
mod perception;
mod read;
mod ring_system;
mod rings;
#[cfg(test)]
mod tests;
mod typed_graph;
mod valence;
mod write;

pub(crate) use atom_type::{AtomType, Neighbourhood};
pub use element::Element;
pub(crate) use graph::{Adjacency, MAX_DEGREE};
pub use graph::{BondOrder, Molecule};
pub(crate) use known_type::{BondKind, Hybridization, KnownEnvironment, KnownType};
pub(crate) use perception::Perception;
pub(crate) use ring_system::{RingAtom, RingSystem};
pub(crate) use typed_graph::{Arms, BondType, TypedGraph};

//! Molecules as graphs of heavy atoms, with implicit hydrogens.

mod atom_type;
mod canonical;
mod chematic;
mod element;
mod formula;
mod graph;
mod read;
#[cfg(test)]
mod tests;
mod write;

pub(crate) use atom_type::{AtomType, Neighbourhood};
pub use element::Element;
pub(crate) use graph::MAX_DEGREE;
pub use graph::{BondOrder, Molecule};

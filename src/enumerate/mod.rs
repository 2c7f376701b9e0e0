//! Visits each molecule of a space once: skeletons first, then their bond orders and elements.

mod census;
mod estimate;
mod evaluator;
mod generator;
mod graph;
mod known;
mod labelling;
mod lex_leader;
mod plan;
mod region;
mod relaxation;
mod rules;
mod scorer;
mod screen;
mod skeleton;
mod substructure;
mod symmetry;
#[cfg(test)]
pub(crate) mod tests;
mod visitor;

pub use census::Molecules;
#[cfg(test)]
pub(crate) use census::all_molecules;
pub(crate) use census::is_empty;
pub(crate) use estimate::estimate_size;
pub(crate) use evaluator::{Estimate, TABLE_BYTES};
pub(crate) use relaxation::Enumeration;
pub(crate) use scorer::Scorer;

//! Generates known chemistry: skeletons that are trees of atoms and of the catalogue's ring systems,
//! and then an environment for each atom.

mod domains;
mod growth;
mod labelling;
mod layout;
mod outlook;
mod plan;
mod prospects;
mod rules;
mod tables;
#[cfg(test)]
mod tests;

pub(super) use growth::grow;
pub(super) use labelling::{Cache, Labelling};
pub(super) use prospects::Prospects;
pub(super) use rules::Rules;

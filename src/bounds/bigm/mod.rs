//! The paper's big-M formulation. One builder serves the search, `verify` and `export`.

mod bilinear;
mod design;
mod export;
mod formulation;
mod graph;
mod input;
mod layers;
mod neurons;
mod partial;
mod perturbation;
mod probing;
mod products;
mod propagation;
mod scope;
mod structure;
mod symmetry;
#[cfg(test)]
mod tests;
mod verdict;

pub(crate) use design::BigM;
pub use export::{Export, ModelSize};
pub(crate) use perturbation::{Extreme, Perturbation};
pub(crate) use scope::check_problem;

//! Ways to find good molecules without proof.

mod annealing;
mod climate;
mod editor;
mod genetic;
mod genome;
mod moves;
mod surgery;

pub(crate) use annealing::local_search;
pub(crate) use genetic::{Evolution, GeneticSettings, evolve};

//! Ways to find good molecules without proof.

mod annealing;
mod genetic;
mod genome;
mod moves;

pub(crate) use annealing::local_search;
pub(crate) use genetic::{Evolution, GeneticSettings, evolve};

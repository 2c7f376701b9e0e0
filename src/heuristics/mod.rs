//! Ways to find good molecules without proof.

mod annealing;
mod editor;
mod edits;
mod genetic;
mod genome;
mod moves;
mod schedule;

pub(crate) use annealing::local_search;
pub(crate) use genetic::{Evolution, GeneticSettings, evolve};

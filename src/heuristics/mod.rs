//! Ways to find good molecules without proof.

mod annealing;
mod editor;
mod edits;
mod genetic;
mod genome;
mod moves;
mod neighbours;
mod schedule;

pub(crate) use annealing::{
    SOURCE as LOCAL_SEARCH, local_search, local_search_while, polish, survey,
};
pub(crate) use genetic::{Evolution, GeneticSettings, evolve};

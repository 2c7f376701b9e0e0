//! Ways to find good molecules without proof.

mod annealing;
mod moves;

pub(crate) use annealing::local_search;

//! Finds the molecule that a graph neural network scores best, and proves that none is better.

// Each module uses only those listed before it.
mod error;

mod files;

mod simd;

pub mod molecule;

pub mod network;

pub mod space;

pub mod problem;

mod lp;

mod bounds;

mod enumerate;

mod heuristics;

pub mod search;

mod table;

mod train;

mod report;

pub mod cli;

#[cfg(test)]
mod testing;

pub use error::{Error, Result};

//! Finds the molecule that a graph neural network scores best, and proves that none is better.
//!
//! | To | See |
//! |---|---|
//! | Solve, with progress events and cancellation | [`search`], which has a worked example |
//! | State the question | [`network`], [`space`], [`problem`] |
//! | Read a table, predict, fit a network | [`table`], [`train`] |
//! | Write pages and lists of molecules | [`report`] |
//! | Write the formulation for another solver | [`export`] |
//!
//! The default feature `cli` adds the `molbranch` command, which is a client of these modules.

// Printing, and a few helpers, serve only the command line.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]
#![warn(missing_docs)]

// Each module uses only those listed before it.
mod error;

mod files;

mod order;

mod simd;

pub mod molecule;

pub mod network;

pub mod table;

pub mod space;

pub mod problem;

mod lp;

mod bounds;

mod enumerate;

mod heuristics;

pub mod search;

pub mod train;

pub mod report;

pub mod export {
    //! The paper's formulation, as files for other solvers.

    pub use crate::bounds::bigm::{Export, ModelSize};
}

#[cfg(feature = "cli")]
pub mod cli;

#[cfg(test)]
mod testing;

pub use error::{Error, Result};

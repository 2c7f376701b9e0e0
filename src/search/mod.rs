//! The parallel branch-and-bound.
//!
//! # Quick start
//!
//! The three stable, acyclic molecules of five atoms with the highest predicted boiling points:
//!
//! ```
//! use molbranch::network::Network;
//! use molbranch::problem::{Goal, Objective, Problem};
//! use molbranch::search::{Settings, Status, solve};
//! use molbranch::space::Space;
//!
//! let network = Network::bundled(); // or Network::load("model.toml")?
//! let space = Space::builder(&network).atoms(5..=5).stable().build()?;
//! let problem = Problem::new(network, space, Objective::new(Goal::Maximize))?;
//!
//! let mut settings = Settings::default();
//! settings.top = 3;
//! let solution = solve(&problem, &settings)?;
//!
//! assert_eq!(solution.status, Status::Optimal);
//! assert_eq!(solution.molecules.len(), 3);
//! for found in &solution.molecules {
//!     println!("{} boils at {:.1} K", found.smiles, found.value);
//! }
//! # Ok::<(), molbranch::Error>(())
//! ```

pub mod branching;
mod checkpoint;
pub mod compare;
mod conflict;
mod context;
mod cut;
mod dispatch;
mod engine;
mod event;
mod fingerprint;
mod frontier;
mod genetic;
mod journal;
mod lock;
mod log;
mod merge;
mod method;
mod part;
mod plan;
mod primal;
mod progress;
pub mod selection;
mod settings;
mod solution;
mod solve;
mod status;
mod step;
#[cfg(test)]
mod tests;
mod text;
mod trace;
mod tree;
mod verify;
mod watch;

pub use event::{Event, EventSink};
pub use genetic::{Evolution, GeneticSettings, evolve};
pub use merge::{Missing, merge};
pub use method::{Method, RelaxationKind};
pub use part::Part;
pub(crate) use progress::resident_bytes;
pub use settings::{LineSink, Settings};
pub use solution::{Property, Ranked, Solution};
pub use solve::solve;
pub use status::{Snapshot, Status};
pub use verify::{Verification, verify};

pub use crate::lp::LpEngine;

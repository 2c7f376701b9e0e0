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
pub(crate) mod compare;
mod conflict;
mod context;
mod cut;
mod dispatch;
mod engine;
mod fingerprint;
mod frontier;
mod lock;
mod log;
mod merge;
mod part;
mod primal;
mod progress;
pub mod selection;
mod settings;
mod solution;
mod status;
mod step;
#[cfg(test)]
mod tests;
mod text;
mod trace;
mod tree;
mod verify;
mod watch;

use std::sync::atomic::Ordering;

pub use crate::lp::LpEngine;
pub use merge::{Missing, merge};
pub use part::Part;
pub use settings::{LineSink, RelaxationKind, Settings};
pub use solution::{Property, Ranked, Solution};
pub use status::{Snapshot, Status};
pub use verify::{Verification, verify};

use crate::Result;
use crate::bounds::{Run, score_ceiling};
use crate::problem::{Problem, Stop};
use engine::Engine;

/// Finds the best molecules of a problem, and proves it unless a limit comes first.
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution> {
    settings.check(problem)?;
    // An empty part says nothing about the constraints.
    search(problem, settings, settings.part.is_none())
}

fn search(problem: &Problem, settings: &Settings, explain: bool) -> Result<Solution> {
    let stop = Stop::default();
    let gap = settings.gap_for(problem.output());
    let run = Run {
        lp_engine: settings.lp_engine,
        seed: settings.seed,
        memory_limit: settings.memory_limit,
        ..Run::new(problem, &stop, settings.top, gap)
    };
    let sign = problem.objective.goal.sign();
    let ceiling = score_ceiling(problem);
    let engine = Engine::new(settings, &stop, &run, sign, ceiling);
    primal::find_first(&run, &settings.starts);
    let (mut conflicts, mut verdict) = (Vec::new(), Ok(()));
    let outcome = engine.supervise(|| {
        if ceiling > f64::NEG_INFINITY {
            if settings.debug_molecule.is_none() {
                primal::warm_up(&run, settings.part.is_some());
            }
            verdict = dispatch::search(&engine, &run);
        }
        if explain && engine.status().is_ok_and(|status| status == Status::Infeasible) {
            conflicts = conflict::explain(problem, settings, &stop, |relaxed, brief| {
                search(relaxed, brief, false).is_ok_and(|found| found.status == Status::Infeasible)
            });
        }
    })?;
    verdict?;
    let lp_solves = run.lp_solves.load(Ordering::Relaxed);
    let found = run.incumbents.ranked();
    Ok(Solution { conflicts, ..Solution::new(problem, settings, &found, outcome, lp_solves) })
}

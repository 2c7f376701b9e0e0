//! The parallel branch-and-bound.
//!
//! # Quick start
//!
//! The three acyclic molecules of five atoms with the highest predicted boiling points:
//!
//! ```
//! # fn main() -> molbranch::Result<()> {
//! # Ok(())
//! # }
//! ```

pub mod branching;
pub(crate) mod compare;
mod dispatch;
mod engine;
mod frontier;
mod log;
mod merge;
mod parts;
mod primal;
mod progress;
pub mod selection;
mod settings;
mod solution;
mod text;
mod trace;
mod tree;
mod verify;
mod watch;

use std::sync::atomic::{AtomicU64, Ordering};

pub use crate::lp::LpEngine;
pub use merge::{Missing, merge};
pub use parts::Part;
pub use settings::{LineSink, RelaxationKind, Settings};
pub use solution::{Property, Ranked, Snapshot, Solution, Status};
pub use verify::{Verification, verify};

use crate::Result;
use crate::bounds::{Run, score_ceiling};
use crate::problem::{Incumbents, Problem, Stop};
use engine::Engine;

/// Finds the best molecules of a problem, and proves it unless a limit comes first.
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution> {
    settings.check(problem)?;
    let stop = Stop::default();
    let gap = settings.gap_for(problem.output());
    let run = Run {
        problem,
        incumbents: Incumbents::new(problem, settings.top, gap),
        stop: &stop,
        lp_engine: settings.lp_engine,
        lp_solves: AtomicU64::new(0),
        seed: settings.seed,
        memory_limit: settings.memory_limit,
    };
    let sign = problem.objective.goal.sign();
    let engine = Engine::new(settings, &stop, &run, sign, score_ceiling(problem));
    primal::find_first(&run, &settings.starts);
    let outcome = engine.supervise(|| {
        primal::warm_up(&run);
        dispatch::search(&engine, &run, settings.relaxation);
    })?;
    let lp_solves = run.lp_solves.load(Ordering::Relaxed);
    Ok(Solution::new(problem, settings, &run.incumbents.ranked(), outcome, lp_solves))
}

//! A solve from start to end.

use std::sync::atomic::Ordering::Relaxed;

use super::context::Context;
use super::engine::Engine;
use super::journal::Journal;
use super::{Settings, Solution, Status, conflict, dispatch, primal};
use crate::Result;
use crate::bounds::{Run, score_ceiling};
use crate::problem::{Incumbents, Pace, Problem, Stop};

/// Finds the best molecules of a problem, and proves it unless a limit comes first.
pub fn solve(problem: &Problem, settings: &Settings) -> Result<Solution> {
    settings.check(problem)?;
    // An empty part says nothing about the constraints.
    search(problem, settings, settings.part.is_none())
}

fn search(problem: &Problem, settings: &Settings, explain: bool) -> Result<Solution> {
    let stop = Stop::default();
    let run = new_run(problem, settings, &stop);
    let journal = Journal::open(&run, settings)?;
    let journal = journal.as_ref();
    let ceiling = score_ceiling(problem).min(journal.map_or(f64::INFINITY, Journal::bound));
    let engine = Engine::new(Context { journal, ..Context::of(&run, settings, ceiling) });
    let progress = &engine.context.progress;
    progress.seeking_first.store(true, Relaxed);
    let mut conflicts = Vec::new();
    let (method, outcome) = engine.supervise(|| {
        primal::find_first(&run, &settings.starts);
        progress.seeking_first.store(false, Relaxed);
        engine.context.enforce_limits();
        let searches_locally = !engine.is_over() && settings.debug_molecule.is_none();
        let prove = || {
            if searches_locally {
                primal::warm_up(&run, journal.map_or(0.0, |journal| journal.seconds_before));
            }
            dispatch::search(&engine, &run)
        };
        let has_spare_time =
            searches_locally && primal::has_spare_time(&run) && settings.part.is_none();
        let method = if has_spare_time { primal::with_spare_time(&run, prove) } else { prove() };
        if explain && engine.status().is_ok_and(|status| status == Status::Infeasible) {
            conflicts = conflict::explain(problem, settings, &stop, is_infeasible);
        }
        method
    })?;
    let method = journal.and_then(Journal::proven_by).map_or(method, Ok)?;
    let proven_by = engine.is_proven().then_some(method);
    let failure = journal.and_then(|journal| journal.save(outcome.unexplored, proven_by).err());
    Ok(Solution {
        conflicts,
        checkpoint_failure: failure.map(|failure| failure.to_string()),
        ..Solution::new(&run, settings, method, outcome)
    })
}

fn new_run<'a>(problem: &'a Problem, settings: &Settings, stop: &'a Stop) -> Run<'a> {
    let pace = if settings.thread_count() == 1 { Pace::default() } else { Pace::by_the_clock() };
    // All parts must reach their cut alike, and a debug molecule is for the tree to find.
    pace.hold_local_search(settings.part.is_some() || settings.debug_molecule.is_some());
    let gap = settings.gap_for(problem.output());
    Run {
        incumbents: Incumbents::new(problem, settings.top, gap).obeying(stop),
        lp_engine: settings.lp_engine,
        seed: settings.seed,
        memory_limit: settings.memory_limit,
        pace,
        is_saved: settings.checkpoint_path().is_some(),
        on_breath: primal::share_time,
        ..Run::new(problem, stop, settings.top, gap)
    }
}

fn is_infeasible(problem: &Problem, settings: &Settings) -> bool {
    search(problem, settings, false).is_ok_and(|solution| solution.status == Status::Infeasible)
}

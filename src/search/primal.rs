//! The side of a search that finds solutions.

use std::cell::Cell;
use std::sync::{Arc, mpsc};
use std::time::Instant;

use rayon::Yield;

use crate::bounds::Run;
use crate::heuristics::{LOCAL_SEARCH, local_search, local_search_while, polish, survey};
use crate::molecule::Molecule;

/// About what one move of the local search takes, for each atom and convolution.
const MOVE_NANOSECONDS: usize = 150;
const OPENING_MOVES: usize = 12_000;
const MOST_MOVES: usize = 60_000;
/// After this long, idle threads are left idle.
const SPARE_SECONDS: f64 = 10.0;
const SPARE_FROM_ATOMS: usize = 10;
const POLISHING_MOVES: usize = 8000;
/// The moves of a survey for each of a round of annealing, and the most in one turn.
const SURVEY_SHARE: usize = 2;
const MOST_SURVEYED: usize = 20_000;

/// What the engine needs to know about the solutions found so far.
pub(super) trait Primal: Sync {
    /// The best score, and what found it.
    fn best(&self) -> Option<(f64, &'static str)>;

    /// Nodes whose bound does not exceed this are dropped.
    fn cutoff(&self) -> f64;

    /// The highest score that was offered but neither ranked nor refused.
    fn undecided(&self) -> f64 {
        f64::NEG_INFINITY
    }

    /// See [`Run::breathe`].
    fn breathe(&self, _nanoseconds: usize) {}
}

impl Primal for Run<'_> {
    fn best(&self) -> Option<(f64, &'static str)> {
        self.incumbents.best()
    }

    fn cutoff(&self) -> f64 {
        self.incumbents.cutoff()
    }

    fn undecided(&self) -> f64 {
        self.incumbents.undecided()
    }

    fn breathe(&self, nanoseconds: usize) {
        self.breathe(nanoseconds);
    }
}

/// Runs before the search, so that even a run that stops at once has a molecule.
pub(super) fn find_first(run: &Run, starts: &[Molecule]) {
    for start in starts {
        run.incumbents.offer(start, "start");
    }
    // Patterns and conditions can make the first molecule hard to find.
    for moves in [4, 500, 4000] {
        if run.incumbents.best().is_none() {
            local_search(run, moves, run.seed);
        }
    }
}

/// A short first round, since most proofs take less time than a whole one. A resumed run has had it
/// in the seconds `before`.
pub(super) fn warm_up(run: &Run, before: f64) {
    if before > 0.0 {
        run.pace.resume_local_search(before, run.incumbents.best().map(|(score, _)| score));
    } else {
        take_turn(run, local_search, moves(run).min(OPENING_MOVES), 0);
    }
}

fn take_turn(run: &Run, search: fn(&Run, usize, u64), moves: usize, round: u64) {
    search(run, moves, run.seed.wrapping_add(1 + round));
    count(run, moves);
}

fn count(run: &Run, moves: usize) {
    let (atoms, layers) = (*run.problem.space.atoms.end(), run.problem.network.convolutions.len());
    run.pace.count(moves * atoms * layers.max(1) * MOVE_NANOSECONDS);
}

/// A round is short while the whole space can be swept in milliseconds.
fn moves(run: &Run) -> usize {
    (200 + 8 * run.problem.space.atoms.end().saturating_sub(6).pow(3)).min(MOST_MOVES)
}

/// A run that repeats exactly has no idle time, and a small space soon keeps every thread busy.
pub(super) fn has_spare_time(run: &Run) -> bool {
    !run.pace.repeats() && *run.problem.space.atoms.end() >= SPARE_FROM_ATOMS
}

/// Does the work while one other thread gives its idle time to the local search. That thread drops
/// it whenever the pool has a task, so the first nodes, which are long and few, lose nothing.
pub(super) fn with_spare_time<T: Send>(run: &Run, work: impl FnOnce() -> T + Send) -> T {
    let (started, is_started) = mpsc::channel();
    let working = Arc::new(());
    let is_working = Arc::downgrade(&working);
    rayon::scope(move |scope| {
        let _working = working;
        scope.spawn(move |_| {
            _ = started.send(());
            let resumed = Cell::new(Instant::now());
            let proceed = || {
                run.pace.count_spare(resumed.get().elapsed());
                while rayon::yield_now() == Some(Yield::Executed) {}
                resumed.set(Instant::now());
                is_working.strong_count() > 0 && run.pace.seconds() < SPARE_SECONDS
            };
            for round in (0..u64::MAX).take_while(|_| proceed()) {
                let moves = (moves(run) << round.min(6)).min(MOST_MOVES);
                let seed = run.seed.wrapping_sub(1 + round);
                if !local_search_while(run, moves, seed, &proceed) {
                    break;
                }
                survey(run, SURVEY_SHARE * moves, seed, &proceed);
            }
        });
        // If this thread took the task itself while it waited inside a node, that node would hang.
        _ = is_started.recv();
        work()
    })
}

/// What a solve does at each [`Run::breathe`].
pub(super) fn share_time(run: &Run) {
    run.pace.end_turn_if_due(run.stop);
    if !run.stop.requested() {
        let leader = run.incumbents.best().filter(|(_, source)| *source != LOCAL_SEARCH);
        let round = |round, is_new| match is_new {
            true => take_turn(run, polish, moves(run).min(POLISHING_MOVES), round),
            false => {
                let most = (SURVEY_SHARE * moves(run)).min(MOST_SURVEYED);
                count(run, survey(run, most, run.seed.wrapping_add(round), &|| true));
                take_turn(run, local_search, moves(run), round);
            }
        };
        run.pace.local_search_if_due(leader.map(|(score, _)| score), round);
    }
}

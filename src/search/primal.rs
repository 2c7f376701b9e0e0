//! The side of a search that finds solutions.

use crate::bounds::Run;
use crate::heuristics::local_search;
use crate::molecule::Molecule;

/// About what one move of the local search takes, for each atom and convolution.
const MOVE_NANOSECONDS: usize = 150;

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

/// One round of the local search. It is short while the whole space can be swept in milliseconds.
pub(super) fn improve(run: &Run, round: u64) {
    let (atoms, layers) = (*run.problem.space.atoms.end(), run.problem.network.convolutions.len());
    let moves = (200 + 8 * atoms.saturating_sub(6).pow(3)).min(60_000);
    local_search(run, moves, run.seed.wrapping_add(1 + round));
    run.pace.count(moves * atoms * layers.max(1) * MOVE_NANOSECONDS);
}

/// What a solve does at each [`Run::breathe`].
pub(super) fn share_time(run: &Run) {
    run.pace.end_turn_if_due(run.stop);
    if !run.stop.requested() {
        run.pace.local_search_if_due(|round| improve(run, round));
    }
}

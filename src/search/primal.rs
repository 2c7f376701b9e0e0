//! The side of a search that finds solutions.

use rayon::prelude::*;

use crate::bounds::Run;
use crate::heuristics::local_search;
use crate::molecule::Molecule;

/// What the engine needs to know about the solutions found so far.
pub(super) trait Primal: Sync {
    /// The best score, and what found it.
    fn best(&self) -> Option<(f64, &'static str)>;

    /// Nodes whose bound does not exceed this are dropped.
    fn cutoff(&self) -> f64;

    /// Spends a little time on looking for better solutions. Rounds count from 1.
    fn improve(&self, round: u64);
}

impl Primal for Run<'_> {
    fn best(&self) -> Option<(f64, &'static str)> {
        self.incumbents.best()
    }

    fn cutoff(&self) -> f64 {
        self.incumbents.cutoff()
    }

    fn improve(&self, round: u64) {
        local_search(self, moves_per_round(self), self.seed.wrapping_add(1 + round));
    }
}

/// Runs before any limit applies, so that even a run that stops at once has a molecule.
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

pub(super) fn warm_up(run: &Run, in_order: bool) {
    run.improve(0);
    // With three convolutions the first nodes take seconds, and no round can run meanwhile.
    if run.problem.network.convolutions.len() > 2 && *run.problem.space.atoms.end() >= 18 {
        // The parts of a problem must start alike, so for them the rounds take turns.
        let rounds = (0..24).into_par_iter().with_min_len(if in_order { 24 } else { 1 });
        rounds.for_each(|round| {
            local_search(run, moves_per_round(run) / 3, !run.seed.wrapping_add(round as u64))
        });
    }
}

/// Few while the whole space can be swept in milliseconds.
fn moves_per_round(run: &Run) -> usize {
    let atoms = *run.problem.space.atoms.end();
    (200 + 8 * atoms.saturating_sub(6).pow(3)).min(60_000)
}

//! From a finished model to a node's verdict.

use super::neurons::Encoder;
use crate::bounds::{Candidate, Settlement, Verdict};
use crate::lp::{Guard, Linear};

impl Encoder<'_> {
    /// A proven bound on the score, and the LP's point if there is one. The LP is spared when the
    /// interval bound already reaches the cutoff. If the LP fails, the interval bound stands.
    pub fn bound(
        &self,
        score: &Linear,
        interval_bound: f64,
        cutoff: f64,
        guard: Guard,
    ) -> (f64, Option<Vec<f64>>) {
        if self.model.is_contradictory() {
            return (f64::NEG_INFINITY, None);
        }
        // A library cannot be stopped from allocating, so an LP that would not fit is not begun.
        let needed = || rayon::current_num_threads() * self.model.bytes_to_solve();
        if interval_bound <= cutoff || self.memory_limit.is_some_and(|limit| needed() > limit) {
            return (interval_bound, None);
        }
        let (bound, point) = self.model.maximise(score, guard);
        (bound.min(interval_bound), point)
    }

    pub fn candidates(&self, point: Option<&[f64]>) -> impl Iterator<Item = Candidate> {
        self.unstable.iter().map(move |relu| relu.candidate(point))
    }

    pub fn verdict(
        &self,
        bound: f64,
        cutoff: f64,
        candidates: impl FnOnce() -> Vec<Candidate>,
    ) -> Verdict {
        if bound == f64::NEG_INFINITY {
            Verdict::Settled { bound, by: Settlement::Infeasible }
        } else if bound <= cutoff {
            Verdict::Settled { bound, by: Settlement::Bound }
        } else if self.stop.requested() {
            Verdict::Stopped { bound }
        } else {
            Verdict::Open { bound, candidates: candidates() }
        }
    }
}

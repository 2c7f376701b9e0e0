//! What the engine lends to the workers and the watcher.

use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::primal::Primal;
use super::progress::Progress;
use super::{Settings, Snapshot};
use crate::problem::Stop;

pub(super) struct Context<'a> {
    pub settings: &'a Settings,
    pub stop: &'a Stop,
    pub primal: &'a dyn Primal,
    pub progress: Progress,
    /// Turns a score into the objective that users see.
    pub sign: f64,
    /// When the watcher must pause the current attempt.
    pub attempt_deadline: Mutex<Option<Instant>>,
    /// The next node's number in the saved tree.
    pub next_id: AtomicU64,
}

impl Context<'_> {
    pub fn snapshot(&self) -> Snapshot {
        // The bound is read first: it leaves out only solutions that were offered before then.
        let unexplored = self.progress.bound();
        let best = self.primal.best().map(|(score, _)| score);
        let bound = unexplored.max(best.unwrap_or(f64::NEG_INFINITY));
        Snapshot {
            seconds: self.progress.seconds(),
            nodes: self.progress.nodes.load(Relaxed),
            objective: best.and_then(|score| self.shown(score)),
            bound: self.shown(bound),
        }
    }

    /// A score as users see it.
    pub fn shown(&self, score: f64) -> Option<f64> {
        // Adding zero turns -0 into 0.
        score.is_finite().then_some(self.sign * score + 0.0)
    }
}

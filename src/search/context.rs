//! What the engine lends to the workers and the watcher.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::journal::Journal;
use super::primal::Primal;
use super::progress::Progress;
use super::{Event, Settings, Snapshot};
use crate::bounds::Run;
use crate::problem::{Pace, Stop};

pub(super) struct Context<'a> {
    pub settings: &'a Settings,
    pub stop: &'a Stop,
    pub pace: &'a Pace,
    pub primal: &'a dyn Primal,
    pub progress: Progress,
    /// Turns a score into the objective that users see.
    pub sign: f64,
    /// The next node's number in the saved tree.
    pub next_id: AtomicU64,
    pub journal: Option<&'a Journal<'a>>,
}

impl<'a> Context<'a> {
    /// `ceiling` bounds every score. If it is minus infinity, nothing is left to prove.
    pub fn of(run: &'a Run<'a>, settings: &'a Settings, ceiling: f64) -> Self {
        Self {
            settings,
            stop: run.stop,
            pace: &run.pace,
            primal: run,
            progress: Progress::new(ceiling, settings),
            sign: run.problem.objective.goal.sign(),
            next_id: AtomicU64::new(0),
            journal: None,
        }
    }

    /// Covers every score that was neither ranked nor refused.
    pub fn unexplored(&self) -> f64 {
        self.progress.bound().max(self.primal.undecided())
    }

    pub fn snapshot(&self) -> Snapshot {
        // The bound is read first: it leaves out only solutions that were offered before then.
        let unexplored = self.unexplored();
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

    pub fn emit(&self, event: Event) {
        self.settings.events.iter().for_each(|sink| sink(&event));
    }

    /// Adds a line to the log.
    pub fn note(&self, line: &str) {
        self.settings.log.iter().for_each(|log| log(line));
    }

    /// Raises the stop if a limit has been reached.
    pub fn enforce_limits(&self) {
        if let Some(reason) = self.progress.limit_reached(self.settings) {
            self.stop.request(reason);
        }
    }
}

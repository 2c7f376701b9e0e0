//! One run of the branch-and-bound, which may try several relaxations in turn.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Mutex, OnceLock, mpsc};
use std::time::{Duration, Instant};

use super::context::Context;
use super::cut::{self, Cut};
use super::frontier::Frontier;
use super::lock::lock;
use super::primal::Primal;
use super::progress::Progress;
use super::trace::{self, Fate};
use super::tree::{Mode, Tree};
use super::{Settings, Snapshot, Status, watch};
use crate::bounds::Relaxation;
use crate::problem::{Stop, StopReason};
use crate::{Error, Result};

pub(super) struct Engine<'a> {
    pub context: Context<'a>,
    cut: OnceLock<Cut>,
    proven: AtomicBool,
}

/// How a run ended.
pub(super) struct Outcome {
    pub status: Status,
    pub last: Snapshot,
    pub history: Vec<Snapshot>,
    pub cut: Cut,
}

impl<'a> Engine<'a> {
    /// `ceiling` bounds every score. If it is minus infinity, nothing is left to prove.
    pub fn new(
        settings: &'a Settings,
        stop: &'a Stop,
        primal: &'a dyn Primal,
        sign: f64,
        ceiling: f64,
    ) -> Self {
        let context = Context {
            settings,
            stop,
            primal,
            progress: Progress::new(ceiling),
            sign,
            attempt_deadline: Mutex::new(None),
            next_id: AtomicU64::new(0),
        };
        Self {
            context,
            cut: OnceLock::new(),
            proven: AtomicBool::new(ceiling == f64::NEG_INFINITY),
        }
    }

    /// Runs `search` on the thread pool, while this thread watches the limits and writes the log.
    pub fn supervise(&self, search: impl FnOnce() + Send) -> Result<Outcome> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.context.settings.threads.unwrap_or(0))
            .stack_size(16 << 20)
            .build()
            .map_err(|cause| Error::Internal(format!("cannot start threads: {cause}")))?;
        let (running, done) = mpsc::channel::<()>();
        let mut watcher = watch::Watcher::new(&self.context);
        let supervised = AssertUnwindSafe(|| {
            pool.in_place_scope(|scope| {
                scope.spawn(move |_| {
                    let _running = running;
                    search();
                });
                watcher.watch_until(&done);
            });
        });
        catch_unwind(supervised).map_err(|_| Error::Internal("the search panicked".into()))?;
        let history = watcher.finish();
        let last = self.context.snapshot();
        let uncut = Cut { frontier: None, bound: self.context.progress.bound() };
        let cut = self.cut.get().copied().unwrap_or(uncut);
        Ok(Outcome { status: self.status()?, last, history, cut })
    }

    /// Searches until the proof is complete, which it returns, or until the run is stopped.
    pub fn run<R: Relaxation>(&self, relaxation: &R) -> bool {
        if !self.proven.load(Relaxed) {
            let mut frontier = Frontier::new(relaxation.root(), &self.context);
            if let Some(part) = self.context.settings.part {
                frontier = cut::share(&self.context, relaxation, frontier, part, &self.cut);
            }
            let left = Tree::grow(&self.context, relaxation, frontier, Mode::Solve);
            self.proven.store(self.close(&left, relaxation), Relaxed);
        }
        self.proven.load(Relaxed)
    }

    /// Like [`Self::run`], but gives up after `budget`, even inside a node. The incumbents and the
    /// bound are kept for the next relaxation. All parts of a problem must cut it alike, so with
    /// [`Settings::part`] nothing is attempted.
    pub fn attempt<R: Relaxation>(&self, relaxation: &R, budget: Duration) -> bool {
        if self.context.settings.part.is_some() {
            return false;
        }
        *lock(&self.context.attempt_deadline) = Instant::now().checked_add(budget);
        let proven = self.run(relaxation);
        let mut deadline = lock(&self.context.attempt_deadline);
        *deadline = None;
        self.context.stop.set_paused(false);
        proven
    }

    /// Ends a search. Returns whether nothing that is left can beat the cutoff.
    fn close<R: Relaxation>(&self, left: &Frontier<R::Node>, relaxation: &R) -> bool {
        for waiting in left.waiting() {
            trace::record(&self.context, relaxation, waiting, waiting.place.bound, Fate::Open);
        }
        self.context.progress.tighten(left.bound());
        left.live_bound() <= self.context.primal.cutoff()
    }

    pub fn status(&self) -> Result<Status> {
        Ok(match (self.proven.load(Relaxed), self.context.stop.reason()) {
            (true, _) if self.context.primal.best().is_some() => Status::Optimal,
            (true, _) => Status::Infeasible,
            (false, Some(StopReason::Time)) => Status::TimeLimit,
            (false, Some(StopReason::Nodes)) => Status::NodeLimit,
            (false, Some(StopReason::Memory)) => Status::MemoryLimit,
            (false, Some(StopReason::Interrupt)) => Status::Interrupted,
            (false, None) => {
                return Err(Error::Internal("the search ended without a proof".into()));
            }
        })
    }
}

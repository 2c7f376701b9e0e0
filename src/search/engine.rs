//! One run of the branch-and-bound, in which several relaxations may take turns.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{OnceLock, mpsc};

use super::branching::Histories;
use super::context::Context;
use super::cut::{self, Cut};
use super::frontier::Frontier;
use super::journal::Journal;
use super::trace::{self, Fate};
use super::tree::{Mode, Tree};
use super::watch::Watcher;
use super::{Snapshot, Status};
use crate::bounds::Relaxation;
use crate::problem::StopReason;
use crate::{Error, Result};

pub(super) struct Engine<'a> {
    pub context: Context<'a>,
    cut: OnceLock<Cut>,
    proven: AtomicBool,
}

/// What one relaxation has done so far.
pub(super) struct Search<'r, R: Relaxation> {
    relaxation: &'r R,
    frontier: Frontier<R::Node>,
    histories: Histories,
}

/// How a run ended.
pub(super) struct Outcome {
    pub status: Status,
    pub last: Snapshot,
    pub history: Vec<Snapshot>,
    /// See [`Context::unexplored`].
    pub unexplored: f64,
    pub cut: Cut,
}

impl<'a> Engine<'a> {
    pub fn new(context: Context<'a>) -> Self {
        let was_proven = context.journal.and_then(Journal::proven_by).is_some();
        let proven = AtomicBool::new(was_proven || context.progress.bound() == f64::NEG_INFINITY);
        let cut = context.journal.and_then(Journal::cut).map_or_else(OnceLock::new, OnceLock::from);
        Self { context, cut, proven }
    }

    /// Runs `search` on the thread pool, while this thread watches the limits and writes the log.
    pub fn supervise<T: Send>(&self, search: impl FnOnce() -> T + Send) -> Result<(T, Outcome)> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.context.settings.thread_count())
            .stack_size(16 << 20)
            .build()
            .map_err(|cause| Error::Internal(format!("cannot start threads: {cause}")))?;
        let (running, done) = mpsc::channel::<()>();
        let (mut watcher, mut result) = (Watcher::new(&self.context), None);
        let supervised = AssertUnwindSafe(|| {
            pool.in_place_scope(|scope| {
                scope.spawn(|_| {
                    let _running = running;
                    result = Some(search());
                });
                watcher.watch_until(&done);
            });
        });
        let result = catch_unwind(supervised).ok().and(result);
        let result = result.ok_or_else(|| Error::Internal("the search panicked".into()))?;
        let history = watcher.finish();
        let (last, unexplored) = (self.context.snapshot(), self.context.unexplored());
        let cut = self.cut.get().copied().unwrap_or(Cut { frontier: None, bound: unexplored });
        Ok((result, Outcome { status: self.status()?, last, history, unexplored, cut }))
    }

    /// Searches until the proof is complete or the run is stopped.
    pub fn run<R: Relaxation>(&self, relaxation: &R) {
        if !self.is_proven() {
            let mut search = self.begin(relaxation);
            self.advance(&mut search);
            self.close(search);
        }
    }

    /// A search of the whole space, or of this run's part of it, less what a checkpoint has done.
    pub fn begin<'r, R: Relaxation>(&self, relaxation: &'r R) -> Search<'r, R> {
        let context = &self.context;
        let mut frontier = match context.journal.and_then(|journal| journal.nodes(relaxation)) {
            Some(Some(open)) => Frontier::resumed(open, context),
            unfit => {
                unfit.inspect(|_| context.note("The checkpoint's nodes are those of another version, so only its molecules and its bound are used."));
                Frontier::new(relaxation.root(), context)
            }
        };
        if let Some(part) = context.settings.part.filter(|_| self.cut.get().is_none())
            && let Some(cut) = cut::keep_share(context, relaxation, &mut frontier, part)
        {
            self.cut.get_or_init(|| cut);
            context.journal.inspect(|journal| journal.record_cut(cut));
        }
        if self.cut.get().is_some() {
            context.pace.hold_local_search(false);
        }
        Search { relaxation, frontier, histories: Histories::default() }
    }

    /// Goes on until the proof is complete, the run is stopped, or the turn is over.
    pub fn advance<R: Relaxation>(&self, search: &mut Search<R>) {
        let Search { relaxation, frontier, histories } = search;
        Tree::grow(&self.context, *relaxation, frontier, histories, Mode::Solve);
        self.context.progress.tighten(frontier.bound());
        // A part that was stopped before its cut must make it afresh.
        if self.context.settings.part.is_none() || self.cut.get().is_some() {
            self.context.journal.inspect(|journal| journal.record(*relaxation, &frontier.open()));
        }
        self.proven.fetch_or(frontier.live_bound() <= self.context.primal.cutoff(), Relaxed);
    }

    /// Records the nodes that are left open, and returns the search's own bound.
    pub fn close<R: Relaxation>(&self, search: Search<R>) -> f64 {
        let Search { relaxation, frontier, .. } = search;
        for waiting in frontier.waiting() {
            trace::record(&self.context, relaxation, waiting, waiting.place.bound, Fate::Open);
        }
        frontier.bound()
    }

    pub fn is_proven(&self) -> bool {
        let primal = self.context.primal;
        self.proven.load(Relaxed) && primal.undecided() <= primal.cutoff()
    }

    pub fn is_over(&self) -> bool {
        self.is_proven() || self.context.stop.reason().is_some()
    }

    pub fn status(&self) -> Result<Status> {
        Ok(match (self.is_proven(), self.context.stop.reason()) {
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

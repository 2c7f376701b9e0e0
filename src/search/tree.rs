//! The workers that grow the tree.
//!
//! A worker is a rayon task that ends when it finds the queue empty, and more are spawned when
//! there are nodes for them. So an idle thread is never blocked: it is free to help with the
//! parallel work inside another worker's node.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;

use rayon::Scope;

use super::branching::Histories;
use super::context::Context;
use super::frontier::{Frontier, Waiting};
use super::lock::lock;
use super::selection::{DepthFirst, NodeSelection, OpenNode};
use super::step::{Processor, Step};
use crate::bounds::{Effort, Open, Relaxation};
use crate::problem::StopReason;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Solve,
    /// Only bound and split, breadth-first, until this many nodes are open.
    Widen(usize),
}

pub(super) struct Tree<'a, R: Relaxation> {
    context: &'a Context<'a>,
    processor: Processor<'a, R>,
    mode: Mode,
    shared: Mutex<Shared<'a, R::Node>>,
}

struct Shared<'a, N> {
    frontier: &'a mut Frontier<N>,
    /// Workers that are running or spawned.
    workers: usize,
    /// Which of the pool's threads are inside a worker.
    busy: Vec<bool>,
    /// By thread, if there is a checkpoint: the node in progress, as it was taken.
    in_hand: Vec<Option<Open<N>>>,
    depth_first: bool,
}

impl<'a, R: Relaxation> Tree<'a, R> {
    /// Works on the frontier with every thread of the current pool.
    pub fn grow(
        context: &'a Context<'a>,
        relaxation: &'a R,
        frontier: &'a mut Frontier<R::Node>,
        histories: &'a Histories,
        mode: Mode,
    ) {
        let shared = Mutex::new(Shared {
            frontier,
            workers: 1,
            busy: vec![false; rayon::current_num_threads()],
            in_hand: vec![None; rayon::current_num_threads()],
            depth_first: false,
        });
        let effort = if mode == Mode::Solve { Effort::Full } else { Effort::BoundOnly };
        let processor = Processor { context, relaxation, effort, histories };
        let tree = Self { context, processor, mode, shared };
        rayon::scope(|scope| tree.work(scope));
    }

    fn work<'s>(&'s self, scope: &Scope<'s>) {
        let _alarm = StopOnPanic(self.context);
        let thread = rayon::current_thread_index().expect("workers run in the pool");
        let mut shared = lock(&self.shared);
        // A thread that waits inside a node may steal this task. Starting a second worker there
        // would leave that node suspended for as long as the queue lasts.
        if !std::mem::replace(&mut shared.busy[thread], true) {
            let mut plunge = None;
            while let Some(mut waiting) = self.next(&mut shared, plunge) {
                self.recruit(&mut shared, scope);
                self.keep_journal(&mut shared, thread, &waiting);
                drop(shared);
                let live = Mutex::new(waiting.place.bound);
                let step = self.processor.process(&mut waiting, &|bound| self.report(&live, bound));
                let step = step.unwrap_or_else(|| Step::Split(vec![waiting]));
                shared = lock(&self.shared);
                shared.in_hand[thread] = None;
                plunge = self.apply(&mut shared, *lock(&live), step);
            }
            shared.busy[thread] = false;
        }
        shared.workers -= 1;
    }

    fn keep_journal(&self, shared: &mut Shared<R::Node>, thread: usize, taken: &Waiting<R::Node>) {
        let Some(journal) = self.context.journal.filter(|_| self.mode == Mode::Solve) else {
            return;
        };
        shared.in_hand[thread] = Some((taken.place.bound, taken.node.clone()));
        let record = || {
            let mut open = shared.frontier.open();
            open.extend(shared.in_hand.iter().flatten().map(|(bound, node)| (*bound, node)));
            journal.record(self.processor.relaxation, &open);
        };
        if let Err(failure) = journal.save_if_due(self.context.unexplored(), record) {
            self.context.note(&format!("warning: {failure}"));
        }
    }

    /// Lowers the bound under which a node in progress is live.
    fn report(&self, live: &Mutex<f64>, bound: f64) {
        let (mut shared, mut live) = (lock(&self.shared), lock(live));
        if bound < *live {
            shared.frontier.admit(bound);
            shared.frontier.retire(std::mem::replace(&mut live, bound));
            self.context.progress.tighten(shared.frontier.bound());
        }
    }

    fn recruit<'s>(&'s self, shared: &mut Shared<R::Node>, scope: &Scope<'s>) {
        for _ in 0..shared.frontier.len().min(shared.busy.len() - shared.workers) {
            shared.workers += 1;
            scope.spawn(|scope| self.work(scope));
        }
    }

    fn next(
        &self,
        shared: &mut Shared<R::Node>,
        plunge: Option<Waiting<R::Node>>,
    ) -> Option<Waiting<R::Node>> {
        if !shared.depth_first && self.context.progress.short_of_memory.load(Relaxed) {
            shared.depth_first = true;
            shared.frontier.reorder(|node| self.priority(true, node));
        }
        let wide_enough = matches!(self.mode, Mode::Widen(nodes) if shared.frontier.len() >= nodes);
        if self.context.stop.requested() || wide_enough {
            plunge.into_iter().for_each(|waiting| self.queue(shared, waiting));
            return None;
        }
        plunge.or_else(|| shared.frontier.pop())
    }

    /// Replaces a node by what it left behind. Returns a child to go on with at once, if any.
    fn apply(
        &self,
        shared: &mut Shared<R::Node>,
        live_bound: f64,
        step: Step<R::Node>,
    ) -> Option<Waiting<R::Node>> {
        shared.frontier.retire(live_bound);
        let mut plunge = None;
        match step {
            Step::Settled(bound) => shared.frontier.settle(bound),
            Step::Split(children) => {
                for child in children {
                    shared.frontier.admit(child.place.bound);
                    if child.place.rank == 0 && self.plunges(shared, &child.place) {
                        plunge = Some(child);
                    } else {
                        self.queue(shared, child);
                    }
                }
            }
        }
        self.context.progress.tighten(shared.frontier.bound());
        self.context.progress.open.store(shared.frontier.len(), Relaxed);
        plunge
    }

    fn plunges(&self, shared: &Shared<R::Node>, child: &OpenNode) -> bool {
        let (best, cutoff) = (shared.frontier.live_bound(), self.context.primal.cutoff());
        self.mode == Mode::Solve && self.context.settings.node_selection.plunge(child, best, cutoff)
    }

    fn queue(&self, shared: &mut Shared<R::Node>, waiting: Waiting<R::Node>) {
        let priority = self.priority(shared.depth_first, &waiting.place);
        shared.frontier.push(waiting, priority);
    }

    fn priority(&self, depth_first: bool, node: &OpenNode) -> f64 {
        match self.mode {
            Mode::Widen(_) => -(node.depth as f64),
            Mode::Solve if depth_first => DepthFirst.priority(node),
            Mode::Solve => self.context.settings.node_selection.priority(node),
        }
    }
}

/// Without this, the other workers would search on long after the run was lost.
struct StopOnPanic<'a>(&'a Context<'a>);

impl Drop for StopOnPanic<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.stop.request(StopReason::Interrupt);
        }
    }
}

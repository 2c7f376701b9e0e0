//! The workers that grow the tree.
//!
//! A worker is a rayon task that ends when it finds the queue empty, and more are spawned when
//! there are nodes for them. So an idle thread is never blocked: it is free to help with the
//! parallel work inside another worker's node.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, MutexGuard};

use rayon::Scope;

use super::context::Context;
use super::frontier::{Frontier, Waiting};
use super::lock::lock;
use super::selection::{DepthFirst, NodeSelection, OpenNode};
use super::step::{Processor, Step};
use crate::bounds::{Effort, Relaxation};
use crate::problem::StopReason;

/// The seconds that may have gone to looking for better solutions by this time. A run that is not
/// over in a few seconds may well be stopped early, so then they get a larger share for a while.
fn primal_allowance(seconds: f64) -> f64 {
    0.04 * (seconds - 0.25) + 0.4 * (seconds - 4.0).clamp(0.0, 6.0)
}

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
    shared: Mutex<Shared<R::Node>>,
}

struct Shared<N> {
    frontier: Frontier<N>,
    /// Workers that are running or spawned.
    workers: usize,
    /// Which of the pool's threads are inside a worker.
    busy: Vec<bool>,
    depth_first: bool,
    primal_rounds: u64,
    primal_seconds: f64,
}

impl<'a, R: Relaxation> Tree<'a, R> {
    /// Works on the frontier with every thread of the current pool, and returns what is left.
    pub fn grow(
        context: &'a Context<'a>,
        relaxation: &'a R,
        frontier: Frontier<R::Node>,
        mode: Mode,
    ) -> Frontier<R::Node> {
        let shared = Mutex::new(Shared {
            frontier,
            workers: 1,
            busy: vec![false; rayon::current_num_threads()],
            depth_first: false,
            primal_rounds: 0,
            primal_seconds: 0.0,
        });
        let effort = if mode == Mode::Solve { Effort::Full } else { Effort::BoundOnly };
        let processor = Processor { context, relaxation, effort, histories: Default::default() };
        let tree = Self { context, processor, mode, shared };
        rayon::scope(|scope| tree.work(scope));
        tree.shared.into_inner().expect("a panic would have left the scope").frontier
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
                drop(shared);
                let inherited = waiting.place.bound;
                let step = self
                    .processor
                    .process(&mut waiting)
                    .unwrap_or_else(|| Step::Split(vec![waiting]));
                shared = lock(&self.shared);
                plunge = self.apply(&mut shared, inherited, step);
                shared = self.improve_if_due(shared, scope);
            }
            shared.busy[thread] = false;
        }
        shared.workers -= 1;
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
        inherited: f64,
        step: Step<R::Node>,
    ) -> Option<Waiting<R::Node>> {
        shared.frontier.retire(inherited);
        let mut plunge = None;
        match step {
            Step::Settled(bound) => shared.frontier.settle(bound),
            Step::Split(children) => {
                for child in children {
                    shared.frontier.admit(child.place.bound, 1);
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

    /// Gives the primal side its turn. A lone thread goes by the node count, not by the clock,
    /// so that its runs repeat exactly.
    fn improve_if_due<'s>(
        &'s self,
        mut shared: MutexGuard<'s, Shared<R::Node>>,
        scope: &Scope<'s>,
    ) -> MutexGuard<'s, Shared<R::Node>> {
        let progress = &self.context.progress;
        let (round, began) = (shared.primal_rounds + 1, progress.seconds());
        let due = if shared.busy.len() == 1 {
            progress.nodes.load(Relaxed) >= 32 * round.pow(3)
        } else {
            shared.primal_seconds < primal_allowance(began)
        };
        if !due || self.mode != Mode::Solve || self.context.settings.debug_molecule.is_some() {
            return shared;
        }
        shared.primal_rounds = round;
        // The cost is not known yet; until it is, no other worker's turn comes.
        let spent = std::mem::replace(&mut shared.primal_seconds, f64::INFINITY);
        self.recruit(&mut shared, scope);
        drop(shared);
        self.context.primal.improve(round);
        let mut shared = lock(&self.shared);
        shared.primal_seconds = spent + (progress.seconds() - began).max(1e-3);
        shared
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

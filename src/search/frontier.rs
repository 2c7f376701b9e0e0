//! The open nodes, and the bound that they imply.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BinaryHeap};
use std::sync::atomic::Ordering::Relaxed;

use super::branching::Decision;
use super::engine::Engine;
use super::selection::OpenNode;
use super::trace::{self, Fate};
use crate::bounds::Relaxation;

/// A node that waits to be evaluated.
pub(super) struct Waiting<N> {
    pub node: N,
    pub id: u64,
    /// The parent's number, and the decision that it was split on.
    pub parent: Option<(u64, Decision)>,
    pub place: OpenNode,
}

/// Totally ordered.
#[derive(Clone, Copy)]
struct Score(f64);

impl Ord for Score {
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.total_cmp(&other.0)
    }
}

struct Queued<N> {
    priority: Score,
    waiting: Waiting<N>,
}

impl<N> Ord for Queued<N> {
    /// Ties go to the deeper node, then to the older.
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |queued: &Self| (queued.priority, queued.waiting.place.depth, !queued.waiting.id);
        key(self).cmp(&key(other))
    }
}

/// The comparisons that follow from `Ord`.
macro_rules! ordered_by_cmp {
    ($type:ty $(, $parameter:ident)?) => {
        impl<$($parameter)?> PartialOrd for $type {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                Some(self.cmp(other))
            }
        }
        impl<$($parameter)?> PartialEq for $type {
            fn eq(&self, other: &Self) -> bool {
                self.cmp(other).is_eq()
            }
        }
        impl<$($parameter)?> Eq for $type {}
    };
}
ordered_by_cmp!(Score);
ordered_by_cmp!(Queued<N>, N);

/// A node is *live* from when it is admitted until it is retired: while it is queued, and also
/// while a worker holds it. So the bound never forgets a node in progress.
pub(super) struct Frontier<N> {
    queue: BinaryHeap<Queued<N>>,
    /// How many live nodes have each bound.
    live: BTreeMap<Score, usize>,
    /// The largest bound of a node that needed no children.
    settled: f64,
}

impl<N> Frontier<N> {
    pub fn new(root: N, engine: &Engine) -> Self {
        let mut frontier =
            Self { queue: BinaryHeap::new(), live: BTreeMap::new(), settled: f64::NEG_INFINITY };
        let place = OpenNode { bound: engine.progress.bound(), depth: 0, rank: 0 };
        let id = engine.next_id.fetch_add(1, Relaxed);
        frontier.admit(place.bound, 1);
        frontier.push(Waiting { node: root, id, parent: None, place }, 0.0);
        frontier
    }

    pub fn len(&self) -> usize {
        self.queue.len()
    }

    /// The largest bound of a live node.
    pub fn live_bound(&self) -> f64 {
        self.live.last_key_value().map_or(f64::NEG_INFINITY, |(bound, _)| bound.0)
    }

    /// Covers everything in the tree that was not offered as a solution.
    pub fn bound(&self) -> f64 {
        self.live_bound().max(self.settled)
    }

    pub fn admit(&mut self, bound: f64, nodes: usize) {
        if nodes > 0 {
            *self.live.entry(Score(bound)).or_default() += nodes;
        }
    }

    pub fn retire(&mut self, bound: f64) {
        let count = self.live.get_mut(&Score(bound)).expect("only live nodes are retired");
        *count -= 1;
        if *count == 0 {
            self.live.remove(&Score(bound));
        }
    }

    pub fn settle(&mut self, bound: f64) {
        self.settled = self.settled.max(bound);
    }

    /// Queues a live node.
    pub fn push(&mut self, waiting: Waiting<N>, priority: f64) {
        self.queue.push(Queued { priority: Score(priority), waiting });
    }

    /// The node stays live.
    pub fn pop(&mut self) -> Option<Waiting<N>> {
        self.queue.pop().map(|queued| queued.waiting)
    }

    pub fn reorder(&mut self, priority: impl Fn(&OpenNode) -> f64) {
        let mut queue = std::mem::take(&mut self.queue).into_vec();
        for queued in &mut queue {
            queued.priority = Score(priority(&queued.waiting.place));
        }
        self.queue = queue.into();
    }

    /// Ends a search. Returns whether nothing that is left can beat the cutoff.
    pub fn close<R: Relaxation<Node = N>>(self, engine: &Engine, relaxation: &R) -> bool {
        for Queued { waiting, .. } in &self.queue {
            trace::record(engine, relaxation, waiting, waiting.place.bound, Fate::Open);
        }
        engine.progress.tighten(self.bound());
        self.live_bound() <= engine.primal.cutoff()
    }
}

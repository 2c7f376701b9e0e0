//! The open nodes, and the bound that they imply.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BinaryHeap};
use std::sync::atomic::Ordering::Relaxed;

use super::branching::Decision;
use super::context::Context;
use super::selection::OpenNode;
use crate::bounds::Open;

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
    pub fn new(root: N, context: &Context) -> Self {
        Self::of(vec![(f64::INFINITY, root)], f64::NEG_INFINITY, context)
    }

    /// No molecule outside a checkpoint's nodes beats the cutoff.
    pub fn resumed(open: Vec<Open<N>>, context: &Context) -> Self {
        Self::of(open, context.primal.cutoff(), context)
    }

    fn of(open: Vec<Open<N>>, settled: f64, context: &Context) -> Self {
        let mut frontier = Self { queue: BinaryHeap::new(), live: BTreeMap::new(), settled };
        for (bound, node) in open {
            let place = OpenNode { bound: bound.min(context.progress.bound()), depth: 0, rank: 0 };
            let id = context.next_id.fetch_add(1, Relaxed);
            let priority = context.settings.node_selection.priority(&place);
            frontier.admit(place.bound);
            frontier.push(Waiting { node, id, parent: None, place }, priority);
        }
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

    pub fn admit(&mut self, bound: f64) {
        *self.live.entry(Score(bound)).or_default() += 1;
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

    /// The nodes that wait.
    pub fn open(&self) -> Vec<Open<&N>> {
        self.waiting().map(|waiting| (waiting.place.bound, &waiting.node)).collect()
    }

    pub fn waiting(&self) -> impl Iterator<Item = &Waiting<N>> {
        self.queue.iter().map(|queued| &queued.waiting)
    }
}

//! What happens to one node: it is evaluated, and then settled or split.

use std::sync::atomic::Ordering::Relaxed;

use super::branching::{self, Decision, Histories, NodeView};
use super::context::Context;
use super::frontier::Waiting;
use super::selection::OpenNode;
use super::trace::{self, Fate};
use crate::bounds::{Candidate, Effort, Relaxation, Report, Verdict};
use crate::problem::StopReason;

/// What a node costs at the least. A relaxation counts its own work beyond that.
const NODE_NANOSECONDS: usize = 20_000;

/// What processing a node leaves behind.
pub(super) enum Step<N> {
    Settled(f64),
    Split(Vec<Waiting<N>>),
}

pub(super) struct Processor<'a, R> {
    pub context: &'a Context<'a>,
    pub relaxation: &'a R,
    pub effort: Effort,
    pub histories: &'a Histories,
}

impl<R: Relaxation> Processor<'_, R> {
    /// `None` if the run was stopped first; the node then keeps the best bound known for it.
    pub fn process(&self, waiting: &mut Waiting<R::Node>, report: Report) -> Option<Step<R::Node>> {
        let Context { settings, stop, primal, progress, .. } = self.context;
        let inherited = waiting.place.bound;
        if inherited <= primal.cutoff() {
            return Some(self.settle(waiting, inherited, Fate::ParentBound));
        }
        primal.breathe(NODE_NANOSECONDS);
        if stop.requested() {
            return None;
        }
        if !progress.count_node(settings.node_limit) {
            stop.request(StopReason::Nodes);
            return None;
        }
        let verdict = self.relaxation.evaluate_reporting(&mut waiting.node, self.effort, report);
        let bound = self.bound_of(&verdict, inherited);
        if let Some((_, decision)) = waiting.parent {
            self.histories.record(decision, branching::gain(inherited, bound, primal.cutoff()));
        }
        match verdict {
            Verdict::Settled { by, .. } => Some(self.settle(waiting, bound, by.into())),
            _ if bound <= primal.cutoff() => Some(self.settle(waiting, bound, Fate::Bound)),
            Verdict::Open { candidates, .. } => Some(self.branch(waiting, bound, &candidates)),
            Verdict::Stopped { .. } => {
                waiting.place.bound = bound;
                None
            }
        }
    }

    fn bound_of(&self, verdict: &Verdict, inherited: f64) -> f64 {
        match *verdict {
            Verdict::Settled { bound, .. } => {
                bound.min(self.context.primal.cutoff()).min(inherited)
            }
            Verdict::Open { bound, .. } | Verdict::Stopped { bound } => bound.min(inherited),
        }
    }

    fn settle(&self, waiting: &Waiting<R::Node>, bound: f64, fate: Fate) -> Step<R::Node> {
        trace::record(self.context, self.relaxation, waiting, bound, fate);
        Step::Settled(bound)
    }

    fn branch(
        &self,
        parent: &Waiting<R::Node>,
        bound: f64,
        candidates: &[Candidate],
    ) -> Step<R::Node> {
        let probe = |candidate: &Candidate| {
            let children = self.relaxation.split(&parent.node, candidate).into_iter();
            let verdicts =
                children.map(|mut child| self.relaxation.evaluate(&mut child, Effort::BoundOnly));
            verdicts.map(|verdict| self.bound_of(&verdict, bound)).collect()
        };
        let view = NodeView {
            candidates,
            depth: parent.place.depth,
            bound,
            cutoff: self.context.primal.cutoff(),
            seed: [self.context.settings.seed, parent.id],
            histories: self.histories,
            child_bounds: &probe,
        };
        let candidate = branching::choose(&*self.context.settings.branching, &view);
        let decision = Decision::of(candidate);
        trace::record(self.context, self.relaxation, parent, bound, Fate::Branched(decision));
        let children = self.relaxation.split(&parent.node, candidate);
        let first_id = self.context.next_id.fetch_add(children.len() as u64, Relaxed);
        let waiting = children.into_iter().enumerate().map(|(rank, node)| Waiting {
            node,
            id: first_id + rank as u64,
            parent: Some((parent.id, decision)),
            place: OpenNode { bound, depth: parent.place.depth + 1, rank },
        });
        Step::Split(waiting.collect())
    }
}

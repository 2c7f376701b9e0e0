//! Nodes of the environment relaxation, and the ways to split them.

use std::hash::BuildHasher;
use std::ops::RangeInclusive;
use std::sync::Arc;

use rustc_hash::FxBuildHasher;

use super::region::{Outline, Region};
use crate::bounds::environment::dfs::{Plan, Task};
use crate::bounds::environment::groups::Count;
use crate::bounds::environment::master::Neuron;
use crate::bounds::interval::Interval;
use crate::bounds::{Candidate, CandidateKind};

#[derive(Clone)]
pub struct Node {
    pub stage: Stage,
    /// Covers every molecule still in the node.
    pub bound: f64,
    /// Covers every molecule that was dropped from the node or its ancestors.
    pub dropped: f64,
    /// What the last evaluation offered.
    pub splits: Vec<Branching>,
    pub decision: String,
}

/// From coarse to fine.
#[derive(Clone)]
pub enum Stage {
    Sizes(RangeInclusive<usize>),
    Region(Box<Region>),
    /// The completions of some partial molecules.
    Fragments {
        plan: Arc<Plan>,
        tasks: Vec<Task>,
        origin: Arc<Outline>,
    },
}

#[derive(Clone)]
pub enum Branching {
    Size,
    /// Below or above a point of a neuron's range: a ReLU's kink, or anywhere on a curve.
    Relu {
        neuron: Neuron,
        range: Interval,
        at: f64,
        input: f64,
        /// How far the LP's output lies above the activation's, and what that adds to its value.
        surplus: f64,
        error: f64,
    },
    /// Below or above a fractional count; below, at or above a whole one.
    Count {
        count: Count,
        value: f64,
    },
    /// One child per partial molecule.
    Fragments {
        plan: Arc<Plan>,
        tasks: Vec<Task>,
    },
}

impl Branching {
    /// Into up to `most`, which comes first, and more.
    pub fn up_to(count: Count, most: f64) -> Self {
        Self::Count { count, value: most + 0.49 }
    }

    pub fn candidate(&self) -> Candidate {
        let plain = |kind, id| Candidate {
            kind,
            id,
            lp_value: None,
            neuron_bounds: None,
            relaxation_error: 0.0,
        };
        match *self {
            Self::Size => plain(CandidateKind::Size, 0),
            Self::Fragments { .. } => plain(CandidateKind::Adjacency, 0),
            Self::Count { ref count, value } => Candidate {
                lp_value: Some(value),
                ..plain(count.kind(), FxBuildHasher.hash_one(count))
            },
            Self::Relu { neuron: (layer, index), range, input, error, .. } => Candidate {
                lp_value: Some(((input - range.low) / range.width()).clamp(0.0, 1.0)),
                neuron_bounds: Some(range.low..=range.high),
                relaxation_error: error,
                ..plain(CandidateKind::Relu, ((layer as u64) << 32) + index as u64)
            },
        }
    }
}

impl Node {
    pub fn new(stage: Stage, bound: f64, dropped: f64, decision: String) -> Self {
        Self { stage, bound, dropped, splits: Vec::new(), decision }
    }

    /// Partial molecules that are to be searched `in_order` all keep this node's bound.
    pub fn children(&self, split: &Branching, in_order: bool) -> Vec<Self> {
        match (split, &self.stage) {
            (Branching::Size, Stage::Sizes(sizes)) => sizes
                .clone()
                .rev()
                .map(|size| self.child(Stage::Sizes(size..=size), format!("atoms = {size}")))
                .collect(),
            (&Branching::Relu { neuron, range, at, input, .. }, Stage::Region(region)) => {
                let [above, below] = match at {
                    0.0 => ["on".into(), "off".into()],
                    _ => [format!("above {at}"), format!("below {at}")],
                };
                let mut sides = [
                    (above, Interval { low: at, ..range }),
                    (below, Interval { high: at, ..range }),
                ];
                sides.rotate_left(usize::from(input < at));
                let child = |(side, range)| {
                    let mut region = region.clone();
                    let state = &mut region.head[neuron.0][neuron.1];
                    (state.range, state.imposed) = (range, true);
                    // The prices change with the head.
                    region.forget_setbacks();
                    self.child(
                        Stage::Region(region),
                        format!("head layer {} neuron {} {side}", neuron.0, neuron.1),
                    )
                };
                sides.map(child).into()
            }
            (Branching::Count { count, value }, Stage::Region(region)) => {
                let child = |range: Interval| {
                    let mut region = region.clone();
                    region.limits.restrict(count.clone(), range);
                    region.unfoldings.take();
                    let range = region.limits.range(count);
                    let decision = format!("{count} in {}..{}", range.low, range.high);
                    (!range.is_empty()).then(|| self.child(Stage::Region(region), decision))
                };
                around(*value).into_iter().filter_map(child).collect()
            }
            (Branching::Fragments { plan, tasks }, Stage::Region(region)) => {
                self.fragments(plan, tasks, &Arc::new(region.outline()), in_order)
            }
            (Branching::Fragments { plan, tasks }, Stage::Fragments { origin, .. }) => {
                self.fragments(plan, tasks, origin, in_order)
            }
            _ => unreachable!("a stage offers only its own kinds of split"),
        }
    }

    fn fragments(
        &self,
        plan: &Arc<Plan>,
        tasks: &[Task],
        origin: &Arc<Outline>,
        in_order: bool,
    ) -> Vec<Self> {
        let child = |task: &Task| {
            let (plan, tasks, origin) = (plan.clone(), vec![task.clone()], origin.clone());
            let decision = task.path.last().map(|step| plan.describe(*step)).unwrap_or_default();
            let bound = if in_order { self.bound } else { self.bound.min(task.bound) };
            Self::new(Stage::Fragments { plan, tasks, origin }, bound, self.dropped, decision)
        };
        tasks.iter().map(child).collect()
    }

    fn child(&self, stage: Stage, decision: String) -> Self {
        Self::new(stage, self.bound, self.dropped, decision)
    }
}

/// Ranges that cover the whole numbers, the nearest to the value first.
fn around(value: f64) -> Vec<Interval> {
    let up_to = |high| Interval { high, ..Interval::ALL };
    let from = |low| Interval { low, ..Interval::ALL };
    match value.fract() {
        0.0 => vec![Interval::point(value), from(value + 1.0), up_to(value - 1.0)],
        ..0.5 => vec![up_to(value.floor()), from(value.ceil())],
        _ => vec![from(value.ceil()), up_to(value.floor())],
    }
}

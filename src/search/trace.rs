//! The saved tree: one JSON object for each node.

use serde_json::json;

use super::branching::Decision;
use super::context::Context;
use super::frontier::Waiting;
use crate::bounds::{Relaxation, Settlement};

/// What became of a node.
#[derive(Clone, Copy)]
pub(super) enum Fate {
    Branched(Decision),
    Infeasible,
    Bound,
    /// A better incumbent arrived while it waited, so it was never evaluated.
    ParentBound,
    Sweep,
    /// It belongs to another part of the problem.
    OtherPart,
    Open,
}

impl From<Settlement> for Fate {
    fn from(settlement: Settlement) -> Self {
        match settlement {
            Settlement::Infeasible => Self::Infeasible,
            Settlement::Bound => Self::Bound,
            Settlement::Sweep => Self::Sweep,
        }
    }
}

pub(super) fn record<R: Relaxation>(
    context: &Context,
    relaxation: &R,
    waiting: &Waiting<R::Node>,
    bound: f64,
    fate: Fate,
) {
    let Some(sink) = &context.settings.tree else { return };
    let (outcome, split) = match fate {
        Fate::Branched(decision) => ("branched", Some(decision)),
        Fate::Infeasible => ("infeasible", None),
        Fate::Bound => ("bound", None),
        Fate::ParentBound => ("parent_bound", None),
        Fate::Sweep => ("sweep", None),
        Fate::OtherPart => ("other_part", None),
        Fate::Open => ("open", None),
    };
    let record = json!({
        "id": waiting.id,
        "parent": waiting.parent.map(|(id, _)| id),
        "depth": waiting.place.depth,
        "decision": relaxation.describe(&waiting.node),
        "bound": context.shown(bound),
        "incumbent": context.primal.best().and_then(|(score, _)| context.shown(score)),
        "outcome": outcome,
        "branched_on": split.map(|decision| format!("{:?} {}", decision.kind, decision.id)),
    });
    sink(&record.to_string());
}

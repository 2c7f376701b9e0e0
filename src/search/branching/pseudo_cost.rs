//! Learns from the splits that the search has made anyway.

use super::{BranchingRule, Candidate, NodeView, highest};

/// The decision that has lowered the bound most so far, weighted by fractionality.
#[derive(Clone, Copy, Debug, Default)]
pub struct PseudoCost;

impl BranchingRule for PseudoCost {
    fn name(&self) -> &str {
        "pseudo-cost"
    }

    fn description(&self) -> &str {
        "The decision that has lowered the bound most so far, weighted by fractionality"
    }

    fn choose<'a>(&self, node: &NodeView<'a>) -> Option<&'a Candidate> {
        let overall = node.overall_history().mean_gain;
        if overall == 0.0 {
            return None;
        }
        highest(node.candidates(), |candidate| {
            let history = node.history(candidate);
            let gain = if history.children > 0 { history.mean_gain } else { overall };
            // A whole LP value survives in one child, so that split is worth little, but not nothing.
            gain * (candidate.fractionality() + 0.01)
        })
    }
}

//! Strong branching near the root, pseudo-costs further down.

use super::{BranchingRule, Candidate, NodeView, highest, strong};

/// Probes a decision until its history can be trusted, then goes by that.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reliability;

impl BranchingRule for Reliability {
    fn name(&self) -> &str {
        "reliability"
    }

    fn description(&self) -> &str {
        "Probes a decision until its history can be trusted, then goes by that"
    }

    fn choose<'a>(&self, node: &NodeView<'a>) -> Option<&'a Candidate> {
        /// How many bounded children make a history reliable.
        const ENOUGH: u64 = 4;
        highest(strong::shortlist(node), |candidate| {
            if node.history(candidate).children < ENOUGH {
                node.probe(candidate);
            }
            node.history(candidate).mean_gain
        })
    }
}

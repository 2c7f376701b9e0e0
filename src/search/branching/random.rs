//! A rule that knows nothing.

use super::{BranchingRule, Candidate, NodeView, highest};

/// Any decision, drawn from the seed: a baseline for the others.
#[derive(Clone, Copy, Debug, Default)]
pub struct Random;

impl BranchingRule for Random {
    fn name(&self) -> &str {
        "random"
    }

    fn description(&self) -> &str {
        "Any decision, drawn from the seed: a baseline for the others"
    }

    fn choose<'a>(&self, node: &NodeView<'a>) -> Option<&'a Candidate> {
        highest(node.candidates(), |candidate| node.random(candidate))
    }
}

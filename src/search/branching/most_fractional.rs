//! The textbook rule.

use super::{BranchingRule, Candidate, NodeView, highest};

/// The decision of any kind whose LP value is furthest from a whole number.
#[derive(Clone, Copy, Debug, Default)]
pub struct MostFractional;

impl BranchingRule for MostFractional {
    fn name(&self) -> &str {
        "most-fractional"
    }

    fn description(&self) -> &str {
        "The decision of any kind whose LP value is furthest from a whole number"
    }

    fn choose<'a>(&self, node: &NodeView<'a>) -> Option<&'a Candidate> {
        highest(node.candidates(), Candidate::fractionality)
            .filter(|best| best.fractionality() > 0.0)
    }
}

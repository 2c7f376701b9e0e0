//! The order that network verifiers use.

use super::{BranchingRule, Candidate, CandidateKind, NodeView, highest};

/// The ReLU that the LP solution gets most wrong; structure when none is.
#[derive(Clone, Copy, Debug, Default)]
pub struct ReluFirst;

impl BranchingRule for ReluFirst {
    fn name(&self) -> &str {
        "relu-first"
    }

    fn description(&self) -> &str {
        "The ReLU that the LP solution gets most wrong; structure when none is"
    }

    fn choose<'a>(&self, node: &NodeView<'a>) -> Option<&'a Candidate> {
        let wrong = node.candidates().iter().filter(|candidate| {
            candidate.kind == CandidateKind::Relu && candidate.relaxation_error > 1e-6
        });
        highest(wrong, |candidate| candidate.relaxation_error)
    }
}

//! Once the molecule is fixed, so is every ReLU.

use super::{BranchingRule, Candidate, NodeView, highest};

/// Counts, atom types and bonds before ReLUs; within a kind, the most fractional.
#[derive(Clone, Copy, Debug, Default)]
pub struct StructureFirst;

impl BranchingRule for StructureFirst {
    fn name(&self) -> &str {
        "structure-first"
    }

    fn description(&self) -> &str {
        "Counts, atom types and bonds before ReLUs; within a kind, the most fractional"
    }

    fn choose<'a>(&self, node: &NodeView<'a>) -> Option<&'a Candidate> {
        let kind = node.candidates().iter().map(|candidate| candidate.kind).min()?;
        let earliest = node.candidates().iter().filter(|candidate| candidate.kind == kind);
        highest(earliest, Candidate::fractionality)
    }
}

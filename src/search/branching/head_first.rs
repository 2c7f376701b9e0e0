//! The default rule. A head ReLU acts on the whole molecule, so a few splits make the objective
//! linear, and that is what counts can bound.

use super::{BranchingRule, Candidate, CandidateKind, NodeView, ReluFirst};

/// [`ReluFirst`] where the relaxation counts atoms, and structure first where it places them.
#[derive(Clone, Copy, Debug, Default)]
pub struct HeadFirst;

impl BranchingRule for HeadFirst {
    fn name(&self) -> &str {
        "head-first"
    }

    fn description(&self) -> &str {
        "The head's ReLUs before counts; atom types and bonds before any ReLU"
    }

    fn choose<'a>(&self, node: &NodeView<'a>) -> Option<&'a Candidate> {
        let places_atoms = |candidate: &Candidate| {
            matches!(
                candidate.kind,
                CandidateKind::Size | CandidateKind::AtomType | CandidateKind::Adjacency
            )
        };
        if node.candidates().iter().any(places_atoms) { None } else { ReluFirst.choose(node) }
    }
}

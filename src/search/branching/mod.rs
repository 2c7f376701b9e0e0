//! Branching rules: which decision splits a node.
//!
//! A rule only proposes. The engine makes the children, so no rule can change the answer, only
//! the time that it takes.

mod head_first;
mod history;
mod most_fractional;
mod pseudo_cost;
mod random;
mod reliability;
mod relu_first;
mod strong;
mod structure_first;
mod view;

use std::sync::Arc;

pub use head_first::HeadFirst;
pub use history::History;
pub(super) use history::{Decision, Histories, gain};
pub use most_fractional::MostFractional;
pub use pseudo_cost::PseudoCost;
pub use random::Random;
pub use reliability::Reliability;
pub use relu_first::ReluFirst;
pub use strong::Strong;
pub use structure_first::StructureFirst;
pub use view::NodeView;

pub use crate::bounds::{Candidate, CandidateKind};

/// Chooses the decision that splits a node. Several threads may call one rule at once.
pub trait BranchingRule: Send + Sync {
    /// The rule's name on the command line.
    fn name(&self) -> &str;

    /// One line for `--help`.
    fn description(&self) -> &str;

    /// One of the node's candidates, or `None` to leave the choice to [`StructureFirst`].
    fn choose<'a>(&self, node: &NodeView<'a>) -> Option<&'a Candidate>;
}

/// The built-in rules, the default first.
pub fn rules() -> Vec<Arc<dyn BranchingRule>> {
    vec![
        Arc::new(HeadFirst),
        Arc::new(StructureFirst),
        Arc::new(MostFractional),
        Arc::new(PseudoCost),
        Arc::new(Strong),
        Arc::new(Reliability),
        Arc::new(ReluFirst),
        Arc::new(Random),
    ]
}

pub(super) fn choose<'a>(rule: &dyn BranchingRule, node: &NodeView<'a>) -> &'a Candidate {
    let choice = match node.candidates {
        [only] => Some(only),
        _ => rule.choose(node).and_then(|choice| node.own(choice)),
    };
    choice.or_else(|| StructureFirst.choose(node)).expect("an open node has a candidate")
}

/// The first of the candidates with the highest score.
pub fn highest<'a>(
    candidates: impl IntoIterator<Item = &'a Candidate>,
    mut score: impl FnMut(&Candidate) -> f64,
) -> Option<&'a Candidate> {
    let scored = candidates.into_iter().map(|candidate| (score(candidate), candidate));
    scored.reduce(|best, next| if next.0 > best.0 { next } else { best }).map(|best| best.1)
}

impl Candidate {
    /// How far the LP value is from a whole number: 0 to 0.5, and 0 if no LP was solved.
    pub fn fractionality(&self) -> f64 {
        let distance = self.lp_value.map_or(0.0, |value| (value - value.round()).abs());
        if distance > 1e-6 { distance } else { 0.0 }
    }
}

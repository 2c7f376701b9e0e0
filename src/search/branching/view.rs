//! What a branching rule can see.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{Candidate, Decision, Histories, History, gain};

/// A node that must be split.
///
/// Bounds here are on the *score*, which is always maximised: the output, its negative when
/// minimising, or the negative of its distance from the target.
pub struct NodeView<'a> {
    pub(in crate::search) candidates: &'a [Candidate],
    pub(in crate::search) depth: usize,
    pub(in crate::search) bound: f64,
    pub(in crate::search) cutoff: f64,
    /// The run's seed and the node's number.
    pub(in crate::search) seed: [u64; 2],
    pub(in crate::search) histories: &'a Histories,
    pub(in crate::search) child_bounds: &'a dyn Fn(&Candidate) -> Vec<f64>,
}

impl<'a> NodeView<'a> {
    /// The decisions that could split the node. There is at least one.
    pub fn candidates(&self) -> &'a [Candidate] {
        self.candidates
    }

    /// How many splits lie between the root and the node.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// No molecule of the node scores more.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    /// A child whose bound falls to this is pruned. Minus infinity until there are incumbents.
    pub fn cutoff(&self) -> f64 {
        self.cutoff
    }

    /// What splitting on this decision has gained so far, anywhere in the tree.
    pub fn history(&self, candidate: &Candidate) -> History {
        self.histories.of(Decision::of(candidate))
    }

    /// The same, over all decisions together.
    pub fn overall_history(&self) -> History {
        self.histories.overall()
    }

    /// Tries a split. Returns how far the bound falls in each child, at most to the cutoff, and
    /// adds that to the history. This costs about as much as evaluating the children.
    pub fn probe(&self, candidate: &Candidate) -> Vec<f64> {
        let bounds = self.own(candidate).map(self.child_bounds).unwrap_or_default();
        let gains: Vec<_> =
            bounds.into_iter().map(|to| gain(self.bound, to, self.cutoff)).collect();
        gains.iter().for_each(|&gain| self.histories.record(Decision::of(candidate), gain));
        gains
    }

    /// A number in `0.0..1.0` that depends only on the seed, the node and the candidate.
    pub fn random(&self, candidate: &Candidate) -> f64 {
        let words = [self.seed[0], self.seed[1], candidate.kind as u64, candidate.id];
        let key = std::array::from_fn(|byte| words[byte / 8].to_le_bytes()[byte % 8]);
        ChaCha8Rng::from_seed(key).random()
    }

    /// The node's own record of a candidate, which a rule may have copied or kept.
    pub(super) fn own(&self, candidate: &Candidate) -> Option<&'a Candidate> {
        self.candidates.iter().find(|own| Decision::of(own) == Decision::of(candidate))
    }
}

//! Looks before it splits: few nodes, but each is dear.

use super::{BranchingRule, Candidate, NodeView, highest};
use crate::order::Order;

/// Bounds the children of a few fractional decisions, and takes the best.
#[derive(Clone, Copy, Debug, Default)]
pub struct Strong;

impl BranchingRule for Strong {
    fn name(&self) -> &str {
        "strong"
    }

    fn description(&self) -> &str {
        "Bounds the children of a few fractional decisions, and takes the best"
    }

    fn choose<'a>(&self, node: &NodeView<'a>) -> Option<&'a Candidate> {
        highest(shortlist(node), |candidate| merit(&node.probe(candidate)))
    }
}

/// The most fractional candidates of each kind in turn, so that no kind crowds out the others.
pub(super) fn shortlist<'a>(node: &NodeView<'a>) -> Vec<&'a Candidate> {
    const LENGTH: usize = 6;
    let mut sorted: Vec<_> = node.candidates().iter().filter(|c| c.fractionality() > 0.0).collect();
    sorted
        .order_by(|a, b| a.kind.cmp(&b.kind).then(b.fractionality().total_cmp(&a.fractionality())));
    let kinds = sorted.chunk_by(|a, b| a.kind == b.kind);
    let mut ranked: Vec<_> = kinds.flat_map(|kind| kind.iter().copied().enumerate()).collect();
    ranked.order_by_key(|&(rank, _)| rank);
    ranked.into_iter().take(LENGTH).map(|(_, candidate)| candidate).collect()
}

/// The geometric mean of the gains, which favours splits that help in every child.
fn merit(gains: &[f64]) -> f64 {
    let logs: f64 = gains.iter().map(|gain| gain.max(1e-9).ln()).sum();
    if gains.is_empty() { f64::INFINITY } else { (logs / gains.len() as f64).exp() }
}

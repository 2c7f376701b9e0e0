//! The default: best-first search with dives, which reach molecules early.

use super::{NodeSelection, OpenNode};

/// The best bound, then down through first children while they stay promising.
#[derive(Clone, Copy, Debug, Default)]
pub struct Plunge;

impl NodeSelection for Plunge {
    fn name(&self) -> &str {
        "plunge"
    }

    fn description(&self) -> &str {
        "The best bound, then down through first children while they stay promising"
    }

    fn priority(&self, node: &OpenNode) -> f64 {
        node.bound
    }

    fn plunge(&self, child: &OpenNode, best_bound: f64, cutoff: f64) -> bool {
        // In the upper half of the gap, a node will very likely have to be evaluated anyway.
        child.bound >= cutoff.midpoint(best_bound)
    }
}

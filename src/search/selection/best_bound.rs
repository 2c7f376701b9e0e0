//! Best-first search.

use super::{NodeSelection, OpenNode};

/// The node with the best bound: the fewest nodes, and the most memory.
#[derive(Clone, Copy, Debug, Default)]
pub struct BestBound;

impl NodeSelection for BestBound {
    fn name(&self) -> &str {
        "best-bound"
    }

    fn description(&self) -> &str {
        "The node with the best bound: the fewest nodes, and the most memory"
    }

    fn priority(&self, node: &OpenNode) -> f64 {
        node.bound
    }
}

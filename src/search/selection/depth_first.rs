//! Depth-first search.

use super::{NodeSelection, OpenNode};

/// The deepest node: the least memory, but the bound moves late.
#[derive(Clone, Copy, Debug, Default)]
pub struct DepthFirst;

impl NodeSelection for DepthFirst {
    fn name(&self) -> &str {
        "depth-first"
    }

    fn description(&self) -> &str {
        "The deepest node: the least memory, but the bound moves late"
    }

    fn priority(&self, node: &OpenNode) -> f64 {
        node.depth as f64
    }
}

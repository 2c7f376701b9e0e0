//! Node selection: which open node is evaluated next.
//!
//! The engine keeps the bound itself, so no selector can change the answer.

mod best_bound;
mod depth_first;
mod plunge;

use std::sync::Arc;

pub use best_bound::BestBound;
pub use depth_first::DepthFirst;
pub use plunge::Plunge;

/// A node that waits to be evaluated.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct OpenNode {
    /// Its parent's bound on the score, which is always maximised.
    pub bound: f64,
    /// How many splits lie between the root and the node.
    pub depth: usize,
    /// Its place among its siblings. The most promising is 0.
    pub rank: usize,
}

/// Orders the open nodes. Near the memory limit, the engine goes depth-first instead.
pub trait NodeSelection: Send + Sync {
    /// The selector's name on the command line.
    fn name(&self) -> &str;

    /// One line for `--help`.
    fn description(&self) -> &str;

    /// Asked once, when the node is queued. The highest goes first, and then the deepest.
    fn priority(&self, node: &OpenNode) -> f64;

    /// Whether the first child of a node that was just split skips the queue. `best_bound` is the
    /// highest bound of any open node, and nodes are pruned at `cutoff`.
    fn plunge(&self, child: &OpenNode, best_bound: f64, cutoff: f64) -> bool {
        let _ = (child, best_bound, cutoff);
        false
    }

    /// Without a memory limit: the bytes past which the engine goes depth-first all the same.
    fn memory_budget(&self, threads: usize) -> Option<usize> {
        let _ = threads;
        None
    }
}

/// The built-in selectors, the default first.
pub fn selectors() -> Vec<Arc<dyn NodeSelection>> {
    vec![Arc::new(Plunge), Arc::new(BestBound), Arc::new(DepthFirst)]
}

//! The default: best-first search with dives, which reach molecules early.

use super::{NodeSelection, OpenNode};

/// What the tables and the open nodes may hold together, and each thread's own node besides.
const SHARED_BYTES: usize = 2_000_000_000;
const BYTES_PER_THREAD: usize = 500_000_000;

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

    fn memory_budget(&self, threads: usize) -> Option<usize> {
        Some(SHARED_BYTES.saturating_add(threads.saturating_mul(BYTES_PER_THREAD)))
    }
}

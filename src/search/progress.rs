//! The figures that workers write and the watcher reads.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::time::Instant;

pub(super) struct Progress {
    pub started: Instant,
    /// Nodes whose evaluation has begun.
    pub nodes: AtomicU64,
    pub open: AtomicUsize,
    pub short_of_memory: AtomicBool,
    bound_bits: AtomicU64,
}

impl Progress {
    pub fn new(bound: f64) -> Self {
        Self {
            started: Instant::now(),
            nodes: AtomicU64::new(0),
            open: AtomicUsize::new(0),
            short_of_memory: AtomicBool::new(false),
            bound_bits: AtomicU64::new(bound.to_bits()),
        }
    }

    pub fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// Covers the score of everything that has not been offered as a solution.
    pub fn bound(&self) -> f64 {
        f64::from_bits(self.bound_bits.load(Relaxed))
    }

    /// Only one thread at a time may call this.
    pub fn tighten(&self, bound: f64) {
        self.bound_bits.store(bound.min(self.bound()).to_bits(), Relaxed);
    }

    /// Counts one more node, unless that would pass the limit.
    pub fn count_node(&self, limit: Option<u64>) -> bool {
        let next = |nodes: u64| limit.is_none_or(|limit| nodes < limit).then_some(nodes + 1);
        self.nodes.fetch_update(Relaxed, Relaxed, next).is_ok()
    }
}

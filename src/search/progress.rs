//! The figures that workers write and the watcher reads, and the limits on them.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::time::{Duration, Instant};

use super::Settings;
use crate::problem::StopReason;

/// The shares of the memory limit at which the search goes depth-first, and at which it stops.
const MEMORY_LOW: f64 = 0.7;
const MEMORY_OUT: f64 = 0.9;
/// How long the search for a first molecule may go on in spite of a limit.
const GRACE: Duration = Duration::from_millis(250);

/// What the whole process holds; 0 where the system does not say.
pub(crate) fn resident_bytes() -> usize {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem)
}

pub(super) struct Progress {
    pub started: Instant,
    bytes_at_start: usize,
    /// How many more the search may hold before it goes depth-first.
    memory_budget: Option<usize>,
    /// Set while a first molecule is sought, which the limits wait for briefly.
    pub seeking_first: AtomicBool,
    /// Nodes whose evaluation has begun.
    pub nodes: AtomicU64,
    pub open: AtomicUsize,
    pub short_of_memory: AtomicBool,
    bound_bits: AtomicU64,
}

impl Progress {
    pub fn new(bound: f64, settings: &Settings) -> Self {
        let memory_budget = match settings.memory_limit {
            Some(limit) => Some((MEMORY_LOW * limit as f64) as usize),
            None => settings.node_selection.memory_budget(settings.thread_count()),
        };
        Self {
            started: Instant::now(),
            bytes_at_start: memory_budget.map_or(0, |_| resident_bytes()),
            memory_budget,
            seeking_first: AtomicBool::new(false),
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

    pub fn limit_reached(&self, settings: &Settings) -> Option<StopReason> {
        let elapsed = self.started.elapsed();
        if self.seeking_first.load(Relaxed) && elapsed < GRACE {
            return None;
        }
        if settings.is_interrupted() {
            return Some(StopReason::Interrupt);
        }
        if settings.time_limit.is_some_and(|limit| elapsed >= limit) {
            return Some(StopReason::Time);
        }
        let budget = self.memory_budget?;
        let used = resident_bytes().saturating_sub(self.bytes_at_start);
        self.short_of_memory.fetch_or(used >= budget, Relaxed);
        (used as f64 >= MEMORY_OUT * settings.memory_limit? as f64).then_some(StopReason::Memory)
    }

    /// Counts one more node, unless that would pass the limit.
    pub fn count_node(&self, limit: Option<u64>) -> bool {
        let next = |nodes: u64| limit.is_none_or(|limit| nodes < limit).then_some(nodes + 1);
        self.nodes.fetch_update(Relaxed, Relaxed, next).is_ok()
    }
}

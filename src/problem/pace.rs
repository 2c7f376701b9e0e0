//! The clock by which the parts of a run share their time.

use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

/// Tells the time by the wall clock, or, in a run that must repeat exactly, by the work that has
/// been reported to it.
#[derive(Debug, Default)]
pub(crate) struct Pace {
    /// `None` if work is counted instead.
    started: Option<Instant>,
    nanoseconds: AtomicU64,
    /// Held by the one thread that runs the local search.
    pub local_search: Mutex<Spent>,
}

/// What the local search has had so far.
#[derive(Debug, Default)]
pub(crate) struct Spent {
    pub rounds: u64,
    pub seconds: f64,
}

impl Pace {
    pub fn new(repeatable: bool) -> Self {
        Self { started: (!repeatable).then(Instant::now), ..Self::default() }
    }

    pub fn count(&self, nanoseconds: usize) {
        if self.started.is_none() {
            self.nanoseconds.fetch_add(nanoseconds as u64, Relaxed);
        }
    }

    pub fn seconds(&self) -> f64 {
        match self.started {
            Some(started) => started.elapsed().as_secs_f64(),
            None => 1e-9 * self.nanoseconds.load(Relaxed) as f64,
        }
    }
}

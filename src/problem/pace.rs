//! How the methods of a run and its local search share the time.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Instant;

use super::Stop;

/// Tells the time by the wall clock, or, in a run that must repeat exactly, by the work that has
/// been counted.
#[derive(Debug, Default)]
pub(crate) struct Pace {
    /// `None` if work is counted instead.
    started: Option<Instant>,
    nanoseconds: AtomicU64,
    /// When the current method must give way to another.
    turn_ends: Mutex<Option<f64>>,
    /// Locked by the one thread that runs the local search.
    local_search: Mutex<Spent>,
    local_search_held: AtomicBool,
}

#[derive(Debug, Default)]
struct Spent {
    rounds: u64,
    seconds: f64,
}

/// The seconds that may have gone to the local search by this time. A run that is not over in a
/// few seconds may well be stopped early, so then it gets a larger share for a while.
fn allowance(seconds: f64) -> f64 {
    0.04 * (seconds - 0.25) + 0.4 * (seconds - 4.0).clamp(0.0, 6.0)
}

impl Pace {
    pub fn by_the_clock() -> Self {
        Self { started: Some(Instant::now()), ..Self::default() }
    }

    pub fn repeats(&self) -> bool {
        self.started.is_none()
    }

    pub fn count(&self, nanoseconds: usize) {
        if self.repeats() {
            self.nanoseconds.fetch_add(nanoseconds as u64, Relaxed);
        }
    }

    pub fn seconds(&self) -> f64 {
        match self.started {
            Some(started) => started.elapsed().as_secs_f64(),
            None => 1e-9 * self.nanoseconds.load(Relaxed) as f64,
        }
    }

    /// Does work that polls `stop`, which [`Self::end_turn_if_due`] pauses after this long.
    pub fn turn<T>(&self, seconds: f64, stop: &Stop, work: impl FnOnce() -> T) -> T {
        let turn_ends = || self.turn_ends.lock().expect("nothing panics while it is held");
        *turn_ends() = Some(self.seconds() + seconds);
        let result = work();
        *turn_ends() = None;
        stop.set_paused(false);
        result
    }

    pub fn end_turn_if_due(&self, stop: &Stop) {
        // The lock is held while pausing, so that the next turn cannot be hit instead.
        if let Ok(end) = self.turn_ends.try_lock()
            && end.is_some_and(|end| self.seconds() >= end)
        {
            stop.set_paused(true);
        }
    }

    /// Keeps the local search from taking turns, or lets it again.
    pub fn hold_local_search(&self, held: bool) {
        self.local_search_held.store(held, Relaxed);
    }

    /// Runs one round, counted from 1, if the local search has had less than its share.
    pub fn local_search_if_due(&self, round: impl FnOnce(u64)) {
        let began = self.seconds();
        if !self.local_search_held.load(Relaxed)
            && let Ok(mut spent) = self.local_search.try_lock()
            && spent.seconds < allowance(began)
        {
            spent.rounds += 1;
            round(spent.rounds);
            spent.seconds += (self.seconds() - began).max(1e-3);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MILLISECOND: usize = 1_000_000;

    #[test]
    fn a_turn_ends_when_its_work_is_done_and_the_next_starts_afresh() {
        let (pace, stop) = (Pace::default(), Stop::default());
        let steps = || {
            let step = || {
                pace.count(2 * MILLISECOND);
                pace.end_turn_if_due(&stop);
            };
            std::iter::from_fn(|| (!stop.requested()).then(step)).count()
        };
        assert_eq!([0.009, 0.003].map(|seconds| pace.turn(seconds, &stop, steps)), [5, 2]);
        assert!(!stop.requested());
    }

    #[test]
    fn the_local_search_gets_its_share_unless_it_is_held() {
        let rounds = |held| {
            let (pace, mut rounds) = (Pace::default(), 0);
            pace.hold_local_search(held);
            while pace.seconds() < 3.0 {
                pace.count(MILLISECOND);
                pace.local_search_if_due(|round| {
                    rounds = round;
                    pace.count(25 * MILLISECOND);
                });
            }
            rounds
        };
        assert_eq!([false, true].map(rounds), [5, 0]);
    }
}

//! How the methods of a run and its local search share the time.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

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
    early_share_waived: AtomicBool,
    /// The idle time of other threads that has gone to the local search.
    spare_nanoseconds: AtomicU64,
}

#[derive(Debug, Default)]
struct Spent {
    rounds: u64,
    seconds: f64,
    /// The time of the runs that this one resumes.
    before: f64,
    /// The best score when it was last polished.
    polished: Option<f64>,
    /// When a turn was last on offer or in progress, and the time that long steps have kept from it.
    offered: f64,
    withheld: f64,
}

/// The further share for polishing.
const POLISHING_SHARE: f64 = 0.15;
/// The share of one thread that the local search has early on, even if no thread is idle.
const EARLY_SHARE: f64 = 0.4;
/// Most proofs are over before the first of these times, and most lists are found by the second.
const EARLY_SECONDS: [f64; 2] = [0.3, 1.5];
/// A step that offers no turn counts as no longer than this, towards the early share. Such a step
/// is often all that a proof needs, and turns that were owed for it would only delay the end.
const LONGEST_STEP: f64 = 0.25;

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

    pub fn has_early_share(&self) -> bool {
        !self.repeats() && !self.early_share_waived.load(Relaxed)
    }

    /// For a sweep that ends soon: a better molecule makes it no shorter, so turns only delay it.
    pub fn waive_early_share(&self) {
        self.early_share_waived.store(true, Relaxed);
    }

    /// After runs of so many seconds. The local search has had its share of them, and has seen their `leader`.
    pub fn resume_local_search(&self, before: f64, leader: Option<f64>) {
        // Rounds are seeds, and each takes a millisecond or more.
        let (rounds, seconds) = ((1e3 * before) as u64, self.allowance(before, 0.0).max(0.0));
        *self.local_search.lock().expect("nothing panics while it is held") =
            Spent { rounds, seconds, before, polished: leader, ..Spent::default() };
    }

    /// Notes that an idle thread has run the local search for this long.
    pub fn count_spare(&self, time: Duration) {
        self.spare_nanoseconds.fetch_add(time.as_nanos() as u64, Relaxed);
    }

    /// The seconds that may have gone to the local search's turns by this time. Several threads leave
    /// it their idle time at first, and turns only make up for a lack of that. A long run may well be
    /// stopped early, so then it gets more for a while.
    fn allowance(&self, seconds: f64, withheld: f64) -> f64 {
        let late = 0.2 * (seconds - 10.0).clamp(0.0, 10.0);
        if self.repeats() {
            return 0.04 * (seconds - 0.25) + late;
        }
        let [from, until] = EARLY_SECONDS;
        let share = if self.has_early_share() { EARLY_SHARE } else { 0.0 };
        let early = share * ((seconds - withheld).min(until) - from);
        let spare = 1e-9 * self.spare_nanoseconds.load(Relaxed) as f64;
        (early - spare).max(0.0) + 0.04 * (seconds - 5.0).max(0.0) + late
    }

    /// Runs one round, counted from 1, if the local search has had less than its share. It gets a
    /// larger one to polish a `leader` that it has not seen, and is told which it is to do.
    pub fn local_search_if_due(&self, leader: Option<f64>, round: impl FnOnce(u64, bool)) {
        let began = self.seconds();
        let Ok(mut spent) = self.local_search.try_lock() else { return };
        spent.withheld += (began - spent.offered - LONGEST_STEP).max(0.0);
        let is_new = leader.is_some() && leader != spent.polished;
        let bonus = if is_new { POLISHING_SHARE * (began - 0.1) } else { 0.0 };
        let allowance = self.allowance(spent.before + began, spent.withheld) + bonus;
        if !self.local_search_held.load(Relaxed) && spent.seconds < allowance {
            (spent.rounds, spent.polished) = (spent.rounds + 1, leader);
            round(spent.rounds, is_new);
            spent.seconds += (self.seconds() - began).max(1e-3);
        }
        spent.offered = self.seconds();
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
        let rounds = |(held, before)| {
            let (pace, mut rounds) = (Pace::default(), 0);
            pace.hold_local_search(held);
            pace.resume_local_search(before, None);
            while pace.seconds() < 3.0 {
                pace.count(MILLISECOND);
                pace.local_search_if_due(None, |_, _| {
                    rounds += 1;
                    pace.count(25 * MILLISECOND);
                });
            }
            rounds
        };
        assert_eq!([(false, 0.0), (true, 0.0)].map(rounds), [5, 0]);
        // From 10 to 20 s the share is six times as large.
        assert_eq!([(false, 12.0), (false, 30.0)].map(rounds), [29, 5]);
    }

    #[test]
    fn early_turns_only_make_up_for_a_lack_of_idle_time() {
        let pace = Pace::by_the_clock();
        assert!(pace.allowance(0.1, 0.0) == 0.0 && pace.allowance(1.0, 0.0) > 0.1);
        pace.count_spare(Duration::from_millis(500));
        assert_eq!(pace.allowance(1.0, 0.0), 0.0);
    }

    #[test]
    fn waiving_the_early_share_leaves_the_later_one() {
        let pace = Pace::by_the_clock();
        pace.waive_early_share();
        assert!(pace.allowance(1.0, 0.0) == 0.0 && pace.allowance(6.0, 0.0) > 0.0);
    }

    #[test]
    fn a_long_step_only_postpones_the_early_turns() {
        let started = Instant::now().checked_sub(Duration::from_secs(3));
        let pace = Pace { started, ..Pace::default() };
        pace.local_search_if_due(None, |_, _| ());
        let withheld = pace.local_search.lock().unwrap().withheld;
        assert_eq!(pace.allowance(3.0, withheld), 0.0);
        assert!(pace.allowance(3.0, 0.0) > 0.0);
        assert_eq!(pace.allowance(4.5, 2.75), pace.allowance(4.5, 0.0));
    }
}

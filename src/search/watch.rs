//! Watches a run from outside the thread pool: enforces the limits and records the progress.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::Snapshot;
use super::context::Context;
use super::lock::lock;
use super::log::Log;
use crate::problem::StopReason;

/// The shares of the memory limit at which the search goes depth-first, and at which it stops.
const MEMORY_LOW: f64 = 0.7;
const MEMORY_OUT: f64 = 0.9;

pub(super) struct Watcher<'a> {
    context: &'a Context<'a>,
    log: Log<'a>,
    history: Vec<Snapshot>,
}

impl<'a> Watcher<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        let mut watcher = Self { context, log: Log::new(context), history: Vec::new() };
        watcher.look();
        watcher
    }

    /// Returns as soon as the channel's sender is dropped.
    pub fn watch_until(&mut self, done: &Receiver<()>) {
        loop {
            let elapsed = self.context.progress.started.elapsed();
            let longest = if self.context.progress.short_of_memory.load(Relaxed) { 2 } else { 10 };
            let nap = (elapsed / 8).clamp(Duration::from_millis(1), Duration::from_millis(longest));
            if done.recv_timeout(nap) == Err(RecvTimeoutError::Disconnected) {
                return;
            }
            self.look();
        }
    }

    pub fn finish(mut self) -> Vec<Snapshot> {
        let last = self.context.snapshot();
        self.log.write(&last, ' ');
        self.history.push(last);
        self.history
    }

    fn look(&mut self) {
        if let Some(reason) = self.limit_reached() {
            self.context.stop.request(reason);
        }
        // The lock is held while pausing, so that the next attempt cannot be hit instead.
        if let Some(deadline) = &*lock(&self.context.attempt_deadline) {
            self.context.stop.set_paused(Instant::now() >= *deadline);
        }
        let now = self.context.snapshot();
        self.log.offer(&now);
        // Steps in the bound are kept at times 2% apart, so a long history stays short.
        let is_news = |last: &Snapshot| {
            now.objective != last.objective
                || (now.bound != last.bound && now.seconds > 1.02 * last.seconds)
        };
        if self.history.last().is_none_or(is_news) {
            self.history.push(now);
        }
    }

    fn limit_reached(&self) -> Option<StopReason> {
        let Context { settings, progress, .. } = self.context;
        if settings.is_interrupted() {
            return Some(StopReason::Interrupt);
        }
        if settings.time_limit.is_some_and(|limit| progress.started.elapsed() >= limit) {
            return Some(StopReason::Time);
        }
        let limit = settings.memory_limit? as f64;
        let used = memory_stats::memory_stats()?.physical_mem as f64 / limit;
        progress.short_of_memory.fetch_or(used >= MEMORY_LOW, Relaxed);
        (used >= MEMORY_OUT).then_some(StopReason::Memory)
    }
}

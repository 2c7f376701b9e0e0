//! Watches a run from outside the thread pool: enforces the limits and records the progress.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::Duration;

use super::context::Context;
use super::log::Log;
use super::{Event, Snapshot};

const SECONDS_BETWEEN_EVENTS: f64 = 0.1;

pub(super) struct Watcher<'a> {
    context: &'a Context<'a>,
    log: Log<'a>,
    history: Vec<Snapshot>,
    next_event: f64,
}

impl<'a> Watcher<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        let log = Log::new(context);
        let mut watcher = Self { context, log, history: Vec::new(), next_event: 0.0 };
        watcher.look();
        watcher
    }

    /// Returns as soon as the channel's sender is dropped.
    pub fn watch_until(&mut self, done: &Receiver<()>) {
        loop {
            let progress = &self.context.progress;
            let longest = if progress.short_of_memory.load(Relaxed) { 2 } else { 10 };
            let nap = progress.started.elapsed() / 8;
            let nap = nap.clamp(Duration::from_millis(1), Duration::from_millis(longest));
            if done.recv_timeout(nap) == Err(RecvTimeoutError::Disconnected) {
                return;
            }
            self.look();
        }
    }

    pub fn finish(mut self) -> Vec<Snapshot> {
        let last = self.context.snapshot();
        self.log.write(&last, ' ');
        self.next_event = 0.0;
        self.announce(last);
        self.history.push(last);
        self.history
    }

    fn look(&mut self) {
        let Context { stop, pace, .. } = self.context;
        self.context.enforce_limits();
        if !pace.repeats() {
            pace.end_turn_if_due(stop);
        }
        let now = self.context.snapshot();
        self.log.offer(&now);
        self.announce(now);
        // Steps in the bound are kept at times 2% apart, so a long history stays short.
        let is_news = |last: &Snapshot| {
            now.objective != last.objective
                || (now.bound != last.bound && now.seconds > 1.02 * last.seconds)
        };
        if self.history.last().is_none_or(is_news) {
            self.history.push(now);
        }
    }

    fn announce(&mut self, now: Snapshot) {
        let Context { primal, progress, .. } = self.context;
        if now.objective != self.history.last().and_then(|last| last.objective)
            && let Some((_, found_by)) = primal.best()
        {
            self.context.emit(Event::Incumbent { now, found_by });
        }
        if now.seconds >= self.next_event {
            self.next_event = now.seconds + SECONDS_BETWEEN_EVENTS;
            self.context.emit(Event::Progress { now, open_nodes: progress.open.load(Relaxed) });
        }
    }
}

//! The signal that ends a run early.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

/// Why a run must end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StopReason {
    Time,
    Nodes,
    Memory,
    Interrupt,
}

/// Raised by whoever watches the limits. Reading it is cheap, so hot loops poll it.
#[derive(Debug, Default)]
pub(crate) struct Stop {
    reason: OnceLock<StopReason>,
    paused: AtomicBool,
}

impl Stop {
    /// Ends the run. The first reason given stands.
    pub fn request(&self, reason: StopReason) {
        self.reason.get_or_init(|| reason);
    }

    /// While paused, work in progress ends as it does on a request, but the run may go on later.
    pub fn set_paused(&self, paused: bool) {
        self.paused.store(paused, Ordering::Relaxed);
    }

    pub fn reason(&self) -> Option<StopReason> {
        self.reason.get().copied()
    }

    pub fn requested(&self) -> bool {
        self.reason.get().is_some() || self.paused.load(Ordering::Relaxed)
    }
}

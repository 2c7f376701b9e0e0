//! The signal that ends a run early.

use std::sync::OnceLock;

/// Why a run must end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum StopReason {
    Time,
    Nodes,
    Memory,
    Interrupt,
}

/// Set once, by whoever watches the limits. Reading it is one atomic load, so hot loops poll it.
#[derive(Debug, Default)]
pub(crate) struct Stop(OnceLock<StopReason>);

impl Stop {
    /// The first reason given stands.
    pub fn request(&self, reason: StopReason) {
        self.0.get_or_init(|| reason);
    }

    pub fn reason(&self) -> Option<StopReason> {
        self.0.get().copied()
    }

    pub fn requested(&self) -> bool {
        self.0.get().is_some()
    }
}

//! What a running search tells its host.

use std::sync::Arc;

use super::{Method, Snapshot};

/// Receives events, from any thread. The search waits for it, so it should return quickly.
pub type EventSink = Arc<dyn Fn(&Event) + Send + Sync>;

/// Something that happened during a search.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event {
    /// A method starts, or takes over from another.
    Method(Method),
    /// The best molecule is better than at the last event.
    #[non_exhaustive]
    Incumbent {
        /// The state of the search.
        now: Snapshot,
        /// What found the molecule, as in the log.
        found_by: &'static str,
    },
    /// Sent at the start, about ten times a second, and at the end.
    #[non_exhaustive]
    Progress {
        /// The state of the search.
        now: Snapshot,
        /// How many nodes wait to be evaluated.
        open_nodes: usize,
    },
}

//! Where a run stands, during it and at its end.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// Nothing beats the result by more than the gap.
    Optimal,
    /// No molecule meets the constraints.
    Infeasible,
    /// Stopped by the time limit.
    TimeLimit,
    /// Stopped by the node limit.
    NodeLimit,
    /// Stopped by the memory limit.
    MemoryLimit,
    /// Stopped by the user.
    Interrupted,
}

impl Status {
    /// Whether the search ran to its end.
    pub fn is_proven(self) -> bool {
        matches!(self, Self::Optimal | Self::Infeasible)
    }
}

/// As in the JSON.
impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// The state of a search at one moment.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Snapshot {
    /// Time since the start.
    pub seconds: f64,
    /// Nodes so far.
    pub nodes: u64,
    /// As [`Solution::objective`](super::Solution::objective).
    pub objective: Option<f64>,
    /// As [`Solution::bound`](super::Solution::bound).
    pub bound: Option<f64>,
}

impl Snapshot {
    pub(crate) fn gap(&self) -> Option<f64> {
        Some((self.bound? - self.objective?).abs())
    }
}

//! What each decision has gained so far.

use std::sync::Mutex;

use rustc_hash::FxHashMap;

use super::{Candidate, CandidateKind};
use crate::search::lock::lock;

/// Names the same decision at every node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::search) struct Decision {
    pub kind: CandidateKind,
    pub id: u64,
}

impl Decision {
    pub fn of(candidate: &Candidate) -> Self {
        Self { kind: candidate.kind, id: candidate.id }
    }
}

/// The record of a decision.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct History {
    /// How many of the children that it made have been bounded.
    pub children: u64,
    /// How far, on average, their bounds lay below their parents'.
    pub mean_gain: f64,
}

impl History {
    fn add(&mut self, gain: f64) {
        self.children += 1;
        self.mean_gain += (gain - self.mean_gain) / self.children as f64;
    }
}

#[derive(Default)]
pub(in crate::search) struct Histories(Mutex<Records>);

#[derive(Default)]
struct Records {
    each: FxHashMap<Decision, History>,
    overall: History,
}

impl Histories {
    pub fn record(&self, decision: Decision, gain: f64) {
        let mut records = lock(&self.0);
        records.each.entry(decision).or_default().add(gain);
        records.overall.add(gain);
    }

    pub fn of(&self, decision: Decision) -> History {
        lock(&self.0).each.get(&decision).copied().unwrap_or_default()
    }

    pub fn overall(&self) -> History {
        lock(&self.0).overall
    }
}

/// The useful fall from a parent's bound to a child's. It is finite even for an empty child.
pub(in crate::search) fn gain(parent: f64, child: f64, cutoff: f64) -> f64 {
    let floor = if cutoff.is_finite() { cutoff } else { parent - 1.0 - parent.abs() };
    (parent - child.max(floor)).clamp(0.0, f64::MAX.sqrt())
}

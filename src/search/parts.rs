//! Cutting a problem into parts that separate processes solve.
//!
//! Every part grows the same small tree, on one thread, and keeps its share of the open nodes.
//! Nothing is communicated, so each records a fingerprint of that tree for `merge` to compare.

use std::fmt::{self, Write};
use std::str::FromStr;

use super::engine::Engine;
use super::frontier::Frontier;
use super::trace::{self, Fate};
use super::tree::{Mode, Tree};
use crate::bounds::Relaxation;
use crate::{Error, Result};

const MOST_PARTS: usize = 4096;

/// One of several disjoint shares of a problem. Written `I/N`, with `I` counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    pub(super) index: usize,
    pub(super) count: usize,
}

impl Part {
    /// Part `index` of `count`.
    pub fn new(index: usize, count: usize) -> Result<Self> {
        if !(1..=MOST_PARTS).contains(&count) {
            Err(Error::input(format!("the number of parts must be from 1 to {MOST_PARTS}")))
        } else if index >= count {
            Err(Error::input(format!("parts count from 0, so the last is {}/{count}", count - 1)))
        } else {
            Ok(Self { index, count })
        }
    }
}

impl FromStr for Part {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let numbers = text.split_once('/').and_then(|(i, n)| i.parse().ok().zip(n.parse().ok()));
        let (index, count) =
            numbers.ok_or_else(|| Error::input("write a part as I/N, like 0/8"))?;
        Self::new(index, count)
    }
}

impl fmt::Display for Part {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

/// The state of the whole problem at the moment when it was cut up.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    /// Identifies the open nodes. `None` if the run stopped before the cut.
    pub frontier: Option<Fingerprint>,
    /// Bounds the score over all the parts.
    pub bound: f64,
}

/// FNV-1a of whatever is written to it: the same on every machine and compiler.
#[derive(Clone, Copy)]
pub(super) struct Fingerprint(u64);

impl Fingerprint {
    pub fn new() -> Self {
        Self(0xcbf2_9ce4_8422_2325)
    }

    pub fn add(&mut self, item: impl fmt::Debug) {
        write!(self, "{item:?};").expect("hashing cannot fail");
    }
}

impl Write for Fingerprint {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes() {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        }
        Ok(())
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

/// Widens the frontier, and keeps the nodes that belong to `part`.
pub(super) fn share<R: Relaxation>(
    engine: &Engine,
    relaxation: &R,
    frontier: Frontier<R::Node>,
    part: Part,
) -> Frontier<R::Node> {
    let mode = Mode::Widen(if part.count == 1 { 1 } else { R::NODES_PER_PART * part.count });
    let lone = rayon::ThreadPoolBuilder::new().num_threads(1).stack_size(16 << 20).build();
    let lone = lone.expect("a pool of several threads was started already");
    let mut frontier = lone.install(|| Tree::grow(engine, relaxation, frontier, mode));
    if engine.stop.requested() {
        return frontier;
    }
    let bound = frontier.bound().min(engine.progress.bound());
    let mut fingerprint = Fingerprint::new();
    let open = Vec::from_iter(std::iter::from_fn(|| frontier.pop()));
    for (position, waiting) in open.into_iter().enumerate() {
        fingerprint.add((waiting.id, waiting.parent, relaxation.describe(&waiting.node)));
        if owner(position, part.count) == part.index {
            let priority = engine.settings.node_selection.priority(&waiting.place);
            frontier.push(waiting, priority);
        } else {
            frontier.retire(waiting.place.bound);
            trace::record(engine, relaxation, &waiting, waiting.place.bound, Fate::OtherPart);
        }
    }
    engine.cut.get_or_init(|| Cut { frontier: Some(fingerprint), bound });
    frontier
}

/// Neighbours in the tree cost about the same, so nodes are dealt out like cards. Each round
/// starts at an unrelated part, or one part could get every first child.
fn owner(position: usize, parts: usize) -> usize {
    let first = ((position / parts) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40;
    (first as usize + position) % parts
}

//! Cutting a problem into parts that separate processes solve.
//!
//! Every part grows the same small tree, on one thread, and keeps its share of the open nodes.
//! Nothing is communicated, so each records a fingerprint of that tree for `merge` to compare.

use super::Part;
use super::branching::Histories;
use super::context::Context;
use super::fingerprint::Fingerprint;
use super::frontier::Frontier;
use super::trace::{self, Fate};
use super::tree::{Mode, Tree};
use crate::bounds::Relaxation;

/// The state of the whole problem at the moment when it was cut up.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    /// Identifies the open nodes. `None` if the run stopped before the cut.
    pub frontier: Option<Fingerprint>,
    /// Bounds the score over all the parts.
    pub bound: f64,
}

/// Widens the frontier, and keeps the nodes that belong to `part`. `None` if the run is stopped
/// first.
pub(super) fn keep_share<R: Relaxation>(
    context: &Context,
    relaxation: &R,
    frontier: &mut Frontier<R::Node>,
    part: Part,
) -> Option<Cut> {
    let mode = Mode::Widen(if part.count == 1 { 1 } else { R::NODES_PER_PART * part.count });
    let lone = rayon::ThreadPoolBuilder::new().num_threads(1).stack_size(16 << 20).build();
    let lone = lone.expect("a pool of several threads was started already");
    lone.install(|| Tree::grow(context, relaxation, frontier, &Histories::default(), mode));
    if context.stop.requested() {
        return None;
    }
    let bound = frontier.bound().min(context.progress.bound());
    let mut fingerprint = Fingerprint::new();
    let open = Vec::from_iter(std::iter::from_fn(|| frontier.pop()));
    for (position, waiting) in open.into_iter().enumerate() {
        fingerprint.add((waiting.id, waiting.parent, relaxation.describe(&waiting.node)));
        if owner(position, part.count) == part.index {
            let priority = context.settings.node_selection.priority(&waiting.place);
            frontier.push(waiting, priority);
        } else {
            frontier.retire(waiting.place.bound);
            trace::record(context, relaxation, &waiting, waiting.place.bound, Fate::OtherPart);
        }
    }
    Some(Cut { frontier: Some(fingerprint), bound })
}

/// Neighbours in the tree cost about the same, so nodes are dealt out like cards. Each round
/// starts at an unrelated part, or one part could get every first child.
fn owner(position: usize, parts: usize) -> usize {
    let first = ((position / parts) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40;
    (first as usize + position) % parts
}

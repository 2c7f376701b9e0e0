//! Keeping one of the labellings that a skeleton's symmetries turn into each other: the
//! lexicographically greatest. The comparison runs as labels are chosen, so a losing branch is left
//! at once.

use std::ops::ControlFlow::{Break, Continue};

use super::skeleton::Skeleton;
use super::symmetry::{Mapping, for_each_automorphism};
use crate::space::bits::members;

/// Any subset of the symmetries prunes soundly, and more would cost more than they save.
const MOST_SYMMETRIES: usize = 2048;

/// A label's place, and its image under a symmetry.
#[derive(Clone, Copy, Debug)]
struct Pair {
    place: u8,
    image: u8,
}

/// Closes the pairs of one symmetry.
const END: Pair = Pair { place: u8::MAX, image: u8::MAX };

/// A stack with, for each depth of a walk, the next pair of each symmetry that is still tied.
pub(super) type Ties = Vec<u32>;

/// A skeleton's symmetries, as they move the places of its labels.
#[derive(Debug, Default)]
pub(super) struct Symmetries {
    /// For each symmetry, the places that it moves, in order.
    pairs: Vec<Pair>,
    /// Where each symmetry's pairs begin.
    pub starts: Ties,
    /// Whether a finished labelling must still be compared with its other images.
    are_some_left_out: bool,
}

impl Symmetries {
    /// Swaps of twins, and the automorphisms that keep twins in order, together stand for the group.
    pub fn list(
        &mut self,
        skeleton: &Skeleton,
        places: usize,
        image: impl Fn(usize, &Mapping) -> u8,
    ) {
        let Skeleton { graph, colours, .. } = skeleton;
        self.pairs.clear();
        self.starts.clear();
        let mut add = |mapping: &Mapping| {
            self.add((0..places.min(END.place.into())).map(|place| image(place, mapping)));
            if self.starts.len() < MOST_SYMMETRIES { Continue(()) } else { Break(()) }
        };
        for atom in members(graph.with_degree(|degree| degree == 1)) {
            if let Some(twin) = graph.earlier_twin(atom) {
                let mut swap: Mapping = std::array::from_fn(|atom| atom as u8);
                swap.swap(atom, twin);
                _ = add(&swap);
            }
        }
        let is_cut_short =
            !colours.rigid && for_each_automorphism((graph, colours), add).is_break();
        self.are_some_left_out = is_cut_short || places > END.place.into();
    }

    fn add(&mut self, images: impl Iterator<Item = u8>) {
        let start = self.pairs.len();
        let pairs = images.enumerate().map(|(place, image)| Pair { place: place as u8, image });
        self.pairs.extend(pairs.filter(|pair| pair.place != pair.image));
        if self.pairs.len() > start {
            self.starts.push(start as u32);
            self.pairs.push(END);
        }
    }

    /// Compares the labels up to `last` with their image under each symmetry that is tied from
    /// `first` on, and pushes those that still are.
    #[inline(always)]
    pub fn allow<L: Copy + Ord>(
        &self,
        labels: &[L; 256],
        last: usize,
        ties: &mut Ties,
        first: usize,
    ) -> bool {
        let last = last.min(usize::from(END.place) - 1);
        for index in first..ties.len() {
            let mut cursor = ties[index];
            loop {
                let pair = self.pairs[cursor as usize];
                if usize::from(pair.place.max(pair.image)) > last {
                    if pair.place != END.place {
                        ties.push(cursor);
                    }
                    break;
                }
                let [own, image] = [pair.place, pair.image].map(|at| labels[usize::from(at)]);
                if own < image {
                    return false;
                } else if own > image {
                    break;
                }
                cursor += 1;
            }
        }
        true
    }

    /// Whether a finished labelling is the greatest under the symmetries that were left out too.
    pub fn confirm<L: Ord>(
        &self,
        skeleton: &Skeleton,
        labels: &[L],
        image: impl Fn(usize, &Mapping) -> u8,
    ) -> bool {
        !self.are_some_left_out
            || for_each_automorphism((&skeleton.graph, &skeleton.colours), |mapping| {
                let moved =
                    (0..labels.len()).map(|place| &labels[usize::from(image(place, mapping))]);
                if moved.gt(labels) { Break(()) } else { Continue(()) }
            })
            .is_continue()
    }
}

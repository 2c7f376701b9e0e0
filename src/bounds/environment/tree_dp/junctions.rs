//! Shares atoms and budget between two arms, for many junctions at once.

use super::budget::Budget;
use crate::bounds::environment::kernels::{NONE, larger};
use crate::bounds::environment::rows::Rows;
use crate::simd::vectorized;

/// Junctions come in blocks of this many, none of which joins another of its block.
pub const BLOCK: usize = 16;

type Lanes = [f64; BLOCK];

/// Some junctions, and the table whose rows they join and fill.
#[derive(Clone, Copy)]
pub struct Layout<'a> {
    pub junctions: &'a [[usize; 2]],
    pub first_row: usize,
    pub budget: &'a Budget,
    pub atoms: usize,
}

/// The rows that junctions join, copied side by side so that one vector spans many junctions.
pub struct Junctions<'a> {
    pub layout: Layout<'a>,
    /// By block, then cell, side and lane.
    operands: Rows,
    /// By block, state and side: the least size that has a value.
    smallest: Vec<[usize; 2]>,
}

impl<'a> Junctions<'a> {
    pub fn new(layout: Layout<'a>) -> Self {
        let blocks = layout.junctions.len() / BLOCK;
        let operands =
            Rows::filled(blocks, (layout.atoms + 1) * layout.budget.states() * 2 * BLOCK, NONE);
        let smallest = vec![[layout.atoms + 1; 2]; blocks * layout.budget.states()];
        Self { layout, operands, smallest }
    }

    /// Fills the junctions' rows for one size. The rows before them must be filled up to it.
    pub fn join(&mut self, beyond: &mut Rows, size: usize) {
        let layout = self.layout;
        let states = layout.budget.states();
        let cell_of = |state: usize, size: usize| size * states + state;
        let blocks = layout.junctions.as_chunks::<BLOCK>().0.iter();
        let operands = self
            .operands
            .all_mut()
            .as_chunks_mut::<BLOCK>()
            .0
            .as_chunks_mut::<2>()
            .0
            .chunks_mut((layout.atoms + 1) * layout.budget.states());
        let smallest = self.smallest.chunks_mut(layout.budget.states());
        vectorized(
            #[inline(always)]
            || {
                for (index, ((block, operands), smallest)) in
                    blocks.zip(operands).zip(smallest).enumerate()
                {
                    for state in 0..layout.budget.states() {
                        let cell = cell_of(state, size);
                        let rows = &beyond[cell];
                        for side in 0..2 {
                            let lanes: Lanes = std::array::from_fn(|lane| rows[block[lane][side]]);
                            if size < smallest[state][side]
                                && lanes.iter().any(|&value| value > NONE)
                            {
                                smallest[state][side] = size;
                            }
                            if size >= smallest[state][side] {
                                operands[cell][side] = lanes;
                            }
                        }
                        let mut best = [NONE; BLOCK];
                        for &(first, second) in layout.budget.shares(state) {
                            for taken in
                                smallest[first][0]..(size + 1).saturating_sub(smallest[second][1])
                            {
                                let a = &operands[cell_of(first, taken)][0];
                                let b = &operands[cell_of(second, size - taken)][1];
                                for lane in 0..BLOCK {
                                    best[lane] = larger(best[lane], a[lane] + b[lane]);
                                }
                            }
                        }
                        beyond[cell][layout.first_row + index * BLOCK..][..BLOCK]
                            .copy_from_slice(&best);
                    }
                }
            },
        );
    }
}

//! The convolutions of a network whose messages depend on their bonds.
//!
//! Conjugation reaches further than an atom's type does, so no schedule says which atoms have
//! changed. Every atom is looked up, and keeps its final state while its surroundings stay the same.

use fearless_simd::prelude::*;

use super::stage::Stage;
use super::surroundings::{Rows, Surroundings};
use super::{Estimate, Evaluator, Last};
use crate::enumerate::visitor::Types;
use crate::molecule::Arms;
use crate::simd::{Line, vectorised};

impl<L: Line> Evaluator<'_, L> {
    pub(in crate::enumerate) fn with_bonds(&mut self, arms: &[Arms], types: &Types) -> Estimate {
        // A message along a new bond takes a row too.
        self.has_grown = true;
        self.make_room();
        for (atom, &number) in types[..arms.len()].iter().enumerate() {
            self.rows[0][atom] = self.first_row(number);
        }
        for stage in 0..self.inner.len() {
            for (atom, bonds) in arms.iter().enumerate() {
                let around = surroundings(&mut self.inner[stage], &self.rows[stage], atom, bonds);
                let recent = self.known[stage].recent(around);
                self.rows[stage + 1][atom] = recent.unwrap_or_else(|| self.look_up(stage, around));
            }
        }
        vectorised!(self.level, simd => {
            self.pool_with_bonds(simd, arms);
            self.read_out(simd, arms.len())
        })
    }

    #[inline(always)]
    fn pool_with_bonds<S: Simd>(&mut self, simd: S, arms: &[Arms]) {
        let (rows, lines) = (&self.rows[self.inner.len()], self.pooled_lines);
        let stage = match &mut self.last {
            Last::Convolution(stage) => stage,
            Last::Lookup(states) => {
                return states.pool(simd, rows[..arms.len()].iter().copied(), &mut self.pooled);
            }
        };
        let total = &mut self.pooled[arms.len() * lines..][..lines];
        total.fill(L::default());
        for (atom, bonds) in arms.iter().enumerate() {
            let around = surroundings(stage, rows, atom, bonds);
            let (before, state) = &mut self.final_states[atom];
            if before.replace(around) != Some(around) {
                state.clear();
                state.extend_from_slice(stage.state(simd, around));
            }
            for (total, state) in total.iter_mut().zip(&*state) {
                total.store::<S>(total.load(simd) + state.load(simd));
            }
        }
    }
}

#[inline(always)]
fn surroundings<L: Line>(
    stage: &mut Stage<L>,
    rows: &Rows,
    atom: usize,
    bonds: &Arms,
) -> Surroundings {
    Surroundings::new(rows[atom], bonds.iter().map(|&(to, bond)| stage.row_along(rows[to], bond)))
}

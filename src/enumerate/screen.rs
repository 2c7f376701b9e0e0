//! Sifts a sweep's molecules for the few that may rank.

use std::ops::ControlFlow::{self, Break, Continue};

use super::evaluator::{Estimate, Schedule};
use super::scorer::Scorer;
use super::visitor::{Labelled, Unfinished, Visitor};
use crate::bounds::Run;
use crate::simd::{Double, Single};

/// Three sieves, each slower and sharper: single precision, double precision, the plain pass.
pub(super) struct Screen<'a> {
    run: &'a Run<'a>,
    schedule: Schedule,
    coarse: Scorer<'a, Single>,
    fine: Scorer<'a, Double>,
    /// Covers the score of each molecule that was not offered to the incumbents.
    pub bound: f64,
    skeletons: usize,
    molecules: usize,
}

impl<'a> Screen<'a> {
    pub fn new(run: &'a Run<'a>, table_bytes: usize) -> Self {
        Self {
            run,
            schedule: Schedule::default(),
            coarse: Scorer::new(run.problem, table_bytes),
            fine: Scorer::new(run.problem, table_bytes / 4),
            bound: f64::NEG_INFINITY,
            skeletons: 0,
            molecules: 0,
        }
    }

    pub fn reset(&mut self) {
        (self.bound, self.skeletons, self.molecules) = (f64::NEG_INFINITY, 0, 0);
    }

    /// A guess, from counts alone, at the time that the work since the reset took.
    pub fn nanoseconds(&self) -> usize {
        let per_skeleton = if self.run.problem.space.is_known() { 60_000 } else { 1500 };
        self.molecules * self.coarse.nanoseconds() + (self.skeletons + 1) * per_skeleton
    }

    /// Drops a molecule that misses a condition, or that neither surely beats the list nor may beat
    /// it by more than the gap. An estimate that overflowed drops nothing.
    #[inline(always)]
    fn drops(&mut self, Estimate { score, margin, shortfall }: Estimate) -> bool {
        let incumbents = &self.run.incumbents;
        let outranked =
            score + margin <= incumbents.cutoff() && score - margin <= incumbents.threshold();
        if outranked && shortfall == 0.0 && score + margin > self.bound {
            self.bound = score + margin;
        }
        outranked || shortfall > 0.0
    }

    #[cold]
    fn look_closer(&mut self, labelling: &impl Labelled) {
        let estimate = self.fine.labelling(labelling, None);
        if !self.drops(estimate) {
            self.run.incumbents.offer(&labelling.molecule(), "enumeration");
        }
    }
}

impl Visitor for Screen<'_> {
    fn begin(&mut self, labelling: &impl Labelled) {
        let convolutions = self.run.problem.network.convolutions.len().max(1);
        self.schedule.prepare(labelling.graph(), labelling.steps(), convolutions);
        self.skeletons += 1;
    }

    fn proceed(&mut self) -> ControlFlow<()> {
        if self.run.stop.requested() { Break(()) } else { Continue(()) }
    }

    #[inline(always)]
    fn enters(&mut self, labelling: &impl Unfinished) -> bool {
        let Scorer::Vectorised(evaluator) = &mut self.coarse else { return true };
        let ceiling = evaluator.ceiling(labelling, &self.schedule);
        self.molecules += 1;
        let is_outranked = ceiling.is_finite() && ceiling <= self.run.incumbents.threshold();
        if is_outranked {
            self.bound = self.bound.max(ceiling);
        }
        !is_outranked
    }

    #[inline(always)]
    fn visit(&mut self, labelling: &impl Labelled) -> ControlFlow<()> {
        let estimate = self.coarse.labelling(labelling, Some(&self.schedule));
        self.molecules += 1;
        if !self.drops(estimate) {
            self.look_closer(labelling);
        }
        Continue(())
    }
}

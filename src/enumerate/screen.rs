//! Sifts a sweep's molecules for the few that may rank.

use std::ops::ControlFlow::{self, Break, Continue};

use super::evaluator::{Estimate, Evaluator, Schedule};
use super::labelling::{Labelling, Visitor};
use crate::bounds::Run;
use crate::simd::{Double, Single};

/// Three sieves, each slower and sharper: single precision, double precision, the plain pass.
pub(super) struct Screen<'a> {
    run: &'a Run<'a>,
    schedule: Schedule,
    pub coarse: Evaluator<'a, Single>,
    fine: Evaluator<'a, Double>,
    /// Covers the score of each molecule that was not offered to the incumbents.
    pub bound: f64,
}

impl<'a> Screen<'a> {
    pub fn new(run: &'a Run<'a>, table_bytes: usize) -> Self {
        Self {
            run,
            schedule: Schedule::default(),
            coarse: Evaluator::new(run.problem, table_bytes),
            fine: Evaluator::new(run.problem, table_bytes / 4),
            bound: f64::NEG_INFINITY,
        }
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
    fn look_closer(&mut self, labelling: &Labelling) {
        let estimate = self.fine.afresh(&labelling.skeleton.graph, &labelling.types);
        if !self.drops(estimate) {
            self.run.incumbents.offer(&labelling.molecule(), "enumeration");
        }
    }
}

impl Visitor for Screen<'_> {
    fn begin(&mut self, labelling: &Labelling) {
        let convolutions = self.coarse.convolutions();
        self.schedule.prepare(&labelling.skeleton.graph, &labelling.plan.steps, convolutions);
    }

    fn proceed(&mut self) -> ControlFlow<()> {
        if self.run.stop.requested() { Break(()) } else { Continue(()) }
    }

    #[inline(always)]
    fn visit(&mut self, labelling: &Labelling) -> ControlFlow<()> {
        let Labelling { skeleton, types, first_changed, .. } = labelling;
        let estimate = self.coarse.update(&skeleton.graph, types, &self.schedule, *first_changed);
        if !self.drops(estimate) {
            self.look_closer(labelling);
        }
        Continue(())
    }
}

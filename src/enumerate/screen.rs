//! Sifts a sweep's molecules for the few that may rank.

use std::ops::ControlFlow::{self, Break, Continue};

use super::evaluator::{Estimate, Evaluator, Schedule};
use super::visitor::{Labelled, Visitor};
use crate::bounds::Run;
use crate::simd::{Double, Single};

/// Three sieves, each slower and sharper: single precision, double precision, the plain pass.
pub(super) struct Screen<'a> {
    run: &'a Run<'a>,
    /// Whether the network reads more of an atom than the free space's labels say.
    must_perceive: bool,
    schedule: Schedule,
    pub coarse: Evaluator<'a, Single>,
    fine: Evaluator<'a, Double>,
    /// Covers the score of each molecule that was not offered to the incumbents.
    pub bound: f64,
    skeletons: usize,
    molecules: usize,
}

impl<'a> Screen<'a> {
    pub fn new(run: &'a Run<'a>, table_bytes: usize) -> Self {
        Self {
            run,
            must_perceive: !run.problem.space.is_known() && run.problem.network.reads_known_types(),
            schedule: Schedule::default(),
            coarse: Evaluator::new(run.problem, table_bytes),
            fine: Evaluator::new(run.problem, table_bytes / 4),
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
        let per_molecule = if self.coarse.convolutions() < 3 { 120 } else { 1000 };
        let per_molecule = per_molecule + if self.must_perceive { 3000 } else { 0 };
        let per_skeleton = if self.run.problem.space.is_known() { 60_000 } else { 1500 };
        self.molecules * per_molecule + (self.skeletons + 1) * per_skeleton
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
        let estimate = if self.must_perceive {
            self.fine.molecule(&labelling.molecule())
        } else {
            self.fine.afresh(labelling.graph(), labelling.types())
        };
        if !self.drops(estimate) {
            self.run.incumbents.offer(&labelling.molecule(), "enumeration");
        }
    }
}

impl Visitor for Screen<'_> {
    fn begin(&mut self, labelling: &impl Labelled) {
        let convolutions = self.coarse.convolutions();
        self.schedule.prepare(labelling.graph(), labelling.steps(), convolutions);
        self.skeletons += 1;
    }

    fn proceed(&mut self) -> ControlFlow<()> {
        if self.run.stop.requested() { Break(()) } else { Continue(()) }
    }

    #[inline(always)]
    fn visit(&mut self, labelling: &impl Labelled) -> ControlFlow<()> {
        let (graph, types) = (labelling.graph(), labelling.types());
        let estimate = if self.must_perceive {
            self.coarse.molecule(&labelling.molecule())
        } else {
            self.coarse.update(graph, types, &self.schedule, labelling.first_changed())
        };
        self.molecules += 1;
        if !self.drops(estimate) {
            self.look_closer(labelling);
        }
        Continue(())
    }
}

//! Bounds a region by a pass over its depth-2 environments. That is slow, so with three convolutions
//! one pass lifts all of the head's first-layer weights at once, and serves a whole subtree. A region
//! lifts its own direction, which is tighter, only when its other prices stop making progress.

use std::sync::Arc;

use ndarray::Array2;

use super::by_dfs::Unsearched;
use super::by_tree_dp::Proposal;
use super::region::{Region, Structure};
use super::round::Round;
use super::solver::{End, NodeSolver, Progress};
use crate::bounds::Effort;
use crate::bounds::environment::lifting::{
    Anchor, Coverage, Lifted, Lifter, Room, Slacks, can_be_lifted,
};
use crate::bounds::environment::master::Lagrangian;
use crate::bounds::environment::prices::{Split, can_be_ranked, has_hidden_layers};
use crate::bounds::environment::tree_dp::{DualBound, Tree};
use crate::bounds::environment::tuning::{
    ANCHOR_SHRINKAGE, FITS_AVERAGED, LIFT_PROGRESS, LIFT_SHARE, LIFT_SUCCESS, MOST_IDLE_LIFTS,
    PRICES_SUFFICE, REFIT_SUCCESS, ROUNDING_SHARE, STEPS_PER_PAIR,
};

impl NodeSolver<'_> {
    /// Then a region has no prices but shared ones, unless it lifts its own.
    pub fn has_third_step(&self) -> bool {
        self.embedding.depth() == 3
    }

    /// Makes sure that the region has shared prices, tight around the best molecules along `aim`.
    pub fn refresh_shared_prices(&mut self, aim: &[f64]) -> Progress {
        let slacks = self.slacks();
        if self.is_worth_sharing(&slacks) { self.share_prices(aim, slacks) } else { Ok(()) }
    }

    fn share_prices(&mut self, aim: &[f64], slacks: Slacks) -> Progress {
        let slacks = self.screened(slacks);
        if self.keeps_split() {
            // A blend with prices under the old split would leave the search without its tally.
            (self.region.split, self.region.anchor, self.region.tariff) = (None, None, None);
        }
        self.region.shared =
            Some(Arc::new(self.lift(Some(self.head.first_weights()), aim, &slacks)?));
        self.region.retry_tightening();
        Ok(())
    }

    /// A kept split is loose far from the trees that it was fitted to, and no branching mends that.
    /// So a long search waits for a new fit, for as long as each one shortens it.
    pub fn is_worth_refitting(&self, steps: f64) -> bool {
        let is_long = steps >= self.tuning.long_dfs && self.effort == Effort::Full;
        self.keeps_split() && is_long && steps < REFIT_SUCCESS * self.refitted_at
    }

    /// Fits the split to the trees that now hold up the bound.
    pub fn refit(&mut self, left: &Unsearched) -> Progress {
        let best = self.offer(Tree::best(&self.embedding.groups, &left.plan.dual));
        self.share_prices(&self.head.gradient(&best.pooled), self.slacks())?;
        self.region.forget_setbacks();
        self.refitted_at = left.steps;
        Ok(())
    }

    /// Hidden layers leave the separable bound loose and make each lift dear. So with two
    /// convolutions too, one pass at the top of the tree lifts all of the head's rows.
    pub fn share_prices_of_hidden_layers(&mut self) -> Progress {
        let (network, region) = (self.embedding.network, &*self.region);
        let suits = has_hidden_layers(network) && can_be_ranked(network) && can_be_lifted(network);
        let is_top = region.shared.is_none() && region.structure == Structure::Plain;
        let is_affordable = region.scope.environments < self.tuning.most_lifted;
        if suits && is_top && is_affordable && network.head.len() > 1 {
            self.refresh_shared_prices(&self.first_aim())?;
        }
        Ok(())
    }

    /// With three convolutions the first pass is tight around the best molecule that a climb finds.
    pub fn share_prices_of_third_convolution(&mut self) -> Progress {
        if self.has_third_step() && self.region.shared.is_none() {
            let aim = self.first_aim();
            self.climb(aim.clone())?;
            self.refresh_shared_prices(&aim)?;
        }
        Ok(())
    }

    /// The gradient at the best molecule that the master LP started with. On a plateau that would
    /// rank no partner above another, so the chords stand in for it.
    fn first_aim(&self) -> Vec<f64> {
        let (zeros, best) =
            (vec![0.0; self.embedding.pooled_width()], self.region.master_columns.first());
        let gradient = self.head.gradient(best.map_or(&zeros, |best| &best.pooled));
        if gradient == zeros { self.chords().direction } else { gradient }
    }

    fn chords(&self) -> Lagrangian {
        let circuit = self.head.circuit(&self.region.head);
        self.master(&circuit, &circuit.objective, &self.region.limits.on_groups()).chords()
    }

    /// Lifts again and again, since a blend of many lifts is sharper than any. It stops once those
    /// that gained nothing cost a part of a depth-first search of `steps`, or the prices are not to blame.
    pub fn bound_by_lifting(
        &mut self,
        Proposal { lagrangian, value, .. }: &Proposal,
        slacks: &Slacks,
        steps: f64,
    ) -> Progress<DualBound> {
        let first_gap = self.gap();
        let mut dual = self.tighten_by_lifting(lagrangian, slacks)?;
        let cost = |extent: usize| slacks.work() + STEPS_PER_PAIR * extent as f64;
        let mut idle: usize = 0;
        while self.has_third_step()
            && value - self.pruner.cutoff() < PRICES_SUFFICE * self.gap()
            && idle < MOST_IDLE_LIFTS
            && cost(self.region.scope.extent) * (idle.max(2) - 1) as f64 <= LIFT_SHARE * steps
        {
            let gap = self.gap();
            let chords = (idle % 2 == 1 && lagrangian.caps.is_empty()).then(|| self.chords());
            let slacks = self.screened(self.slacks());
            dual = self.tighten_by_lifting(chords.as_ref().unwrap_or(lagrangian), &slacks)?;
            idle = if self.gap() < LIFT_PROGRESS * gap { 0 } else { idle + 1 };
        }
        self.region.barren_lift =
            if self.gap() < LIFT_SUCCESS * first_gap { f64::INFINITY } else { slacks.environments };
        Ok(dual)
    }

    /// Lifts the Lagrangian's direction for all groups but the hubs, which keep their shared prices.
    pub fn bound_by_sparing_hubs(
        &mut self,
        lagrangian: &Lagrangian,
        slacks: &Slacks,
    ) -> Progress<DualBound> {
        let Lagrangian { direction, rows, .. } = lagrangian;
        let merit = &self.merit(direction, slacks)?;
        self.allow_for_uncovered();
        let (shared, domain) = (self.region.shared.as_ref(), &self.region.scope.domain);
        let shared = shared.expect("three convolutions have shared prices");
        let (room, charges) = (&self.room(slacks), shared.charges(rows, self.embedding, domain));
        let coverage = Coverage::All { merit, room, start: None, spared: Some(&charges) };
        self.tighten_by_lift(self.lifter(None, direction, coverage)?, lagrangian)
    }

    /// Whether a lift does more for its time than further rounds. Hidden layers make it too dear.
    pub fn lifts_readily(&self) -> bool {
        self.has_third_step() && self.region.structure == Structure::Seats && !self.keeps_split()
    }

    /// Under seats a wide head takes many splits. An anchor sharpens the prices of all regions below them.
    pub fn has_stale_anchor(&self) -> bool {
        let Region { anchor, scope, .. } = &*self.region;
        let is_stale =
            |it: &Arc<Anchor>| it.lifted.scope.environments > ANCHOR_SHRINKAGE * scope.environments;
        self.lifts_readily() && anchor.as_ref().is_none_or(is_stale)
    }

    /// Repeats a round with a lift of its direction.
    pub fn renew_anchor(&mut self, lagrangian: Lagrangian) -> Progress<Round> {
        let dual = self.tighten_by_lifting(&lagrangian, &self.slacks())?;
        Ok(Round { unblended: dual.bound(), dual, lagrangian })
    }

    fn tighten_by_lifting(
        &mut self,
        lagrangian: &Lagrangian,
        slacks: &Slacks,
    ) -> Progress<DualBound> {
        let lifted = self.lift_by_merit(None, &lagrangian.direction, slacks)?;
        self.tighten_by_lift(lifted, lagrangian)
    }

    /// Takes a lift of the Lagrangian's direction, and blends that with the best prices so far.
    fn tighten_by_lift(&mut self, lifted: Lifted, lagrangian: &Lagrangian) -> Progress<DualBound> {
        let (earlier, sharpest) = (self.region.tariff.clone(), self.region.sharpest.clone());
        let prices = lifted.along(&[1.0], self.embedding, &self.region.scope.domain);
        if self.has_third_step() && !self.seeks_cages() {
            self.region.anchor = Some(Arc::new(Anchor { lifted, rows: lagrangian.rows.clone() }));
        }
        let lifted = self.tighten_with(prices, lagrangian)?;
        self.look_for_cages(&lifted);
        match sharpest.filter(|_| self.seeks_cages()) {
            Some(sharpest) => self.tighten_by_blending_prices(sharpest, lifted),
            None => self.tighten_by_blending(earlier.as_deref(), lifted),
        }
    }

    pub fn lift(
        &mut self,
        shared: Option<&Array2<f64>>,
        aim: &[f64],
        slacks: &Slacks,
    ) -> Progress<Lifted> {
        if self.fits_split(slacks) && self.region.split.is_none() {
            for fits in 1..FITS_AVERAGED + usize::from(self.keeps_split()) {
                let merit = self.estimated_merit(aim)?;
                self.refit_split(&merit, fits);
            }
        }
        let merit = self.merit(aim, slacks)?;
        self.lift_in_order(shared, aim, &merit, slacks)
    }

    /// By pair. An estimate along `aim` comes first, to move the focus. Partners are ranked by their
    /// slack, so that the prices are tight where the last ones were highest; the estimate breaks ties.
    fn merit(&mut self, aim: &[f64], slacks: &Slacks) -> Progress<Vec<f64>> {
        let mut merit = self.estimated_merit(aim)?;
        if self.region.sharpest.is_some() && self.pruner.cutoff().is_finite() {
            merit
                .iter_mut()
                .zip(&slacks.shares)
                .for_each(|(merit, share)| *merit = 1e-9 * *merit - self.gap() * share);
        }
        Ok(merit)
    }

    /// The molecules that a lift's prices need not cover may score up to the cutoff.
    fn allow_for_uncovered(&mut self) {
        if self.region.sharpest.is_some() && self.pruner.cutoff().is_finite() {
            self.pruner.keeps(self.pruner.cutoff());
        }
    }

    fn lift_in_order(
        &mut self,
        shared: Option<&Array2<f64>>,
        aim: &[f64],
        merit: &[f64],
        slacks: &Slacks,
    ) -> Progress<Lifted> {
        self.allow_for_uncovered();
        match self.fits_split(slacks) {
            true if self.keeps_split() => (),
            true => self.refit_split(merit, FITS_AVERAGED),
            false => self.region.split = None,
        }
        let room = &self.room(slacks);
        self.lifter(shared, aim, Coverage::All { merit, room, start: None, spared: None })
    }

    pub fn room<'r>(&'r self, slacks: &'r Slacks) -> Room<'r> {
        let (Region { scope, limits, .. }, least) = (&*self.region, self.motifs.least_rings.lone);
        Room::new(&self.embedding.groups, &scope.domain, (limits, least), slacks)
    }

    /// Lifts with the partners in order of their merits in the last rounds.
    pub fn lift_by_merit(
        &mut self,
        shared: Option<&Array2<f64>>,
        aim: &[f64],
        slacks: &Slacks,
    ) -> Progress<Lifted> {
        let Region { scope, merits, structure, .. } = &*self.region;
        let Some(merits) = merits.as_ref().filter(|_| *structure == Structure::Seats) else {
            return self.lift(shared, aim, slacks);
        };
        let (domain, ranking) = (&scope.domain, merits.on(&scope.domain));
        let pairs = domain
            .ports
            .iter()
            .enumerate()
            .flat_map(|(port, it)| it.mates.clone().map(move |mate| (port, mate)));
        let merit = Vec::from_iter(pairs.map(|(port, mate)| f64::from(ranking.pair(port, mate))));
        self.lift_in_order(shared, aim, &merit, slacks)
    }

    pub fn lifter(
        &self,
        shared: Option<&Array2<f64>>,
        aim: &[f64],
        coverage: Coverage,
    ) -> Progress<Lifted> {
        let row = as_row(aim);
        let (directions, opposites) = (shared.unwrap_or(&row), shared.is_some());
        let (scope, focus) = (&self.region.scope, &*self.region.focus);
        let tolerance = match coverage {
            _ if coverage.environments(scope) <= self.tuning.single_precision_from => None,
            Coverage::Estimate => Some(f64::INFINITY),
            Coverage::All { .. } => {
                Some(ROUNDING_SHARE * self.likely_gap() / self.region.atoms as f64)
            }
        };
        let at_focus = || Arc::new(Split::at_focus(self.embedding, &scope.domain, focus));
        let split = coverage.spared().map_or(&self.region.split, |spared| &spared.split).clone();
        let lifter = Lifter {
            split: self.has_third_step().then(|| split.unwrap_or_else(at_focus)),
            embedding: self.embedding,
            scope,
            focus,
            directions,
            opposites,
            mirrors: coverage.work(scope) > self.tuning.mirrored_per_pair * scope.extent as f64,
            coverage,
            tolerance,
            aim,
            stop: self.run.stop,
        };
        self.run.breathe(lifter.work());
        lifter.lift().ok_or(End::Stopped)
    }

    /// At the root the gap is that of intervals, and says nothing of what a lift will leave.
    fn likely_gap(&self) -> f64 {
        self.gap().min(self.pruner.cutoff().abs().max(self.run.problem.output().std))
    }
}

fn as_row(direction: &[f64]) -> Array2<f64> {
    ndarray::aview1(direction).insert_axis(ndarray::Axis(0)).to_owned()
}

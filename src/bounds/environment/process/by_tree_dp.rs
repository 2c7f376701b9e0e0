//! Bounds a region by environment generation: the master LP proposes multipliers for the head and the
//! counts, and the best spanning tree under them is both a bound and the master's next column.

use super::node::Branching;
use super::region::Region;
use super::round::{Round, Step};
use super::solver::{End, NodeSolver, Progress};
use super::splitting::{Counts, relu_error};
use crate::bounds::environment::groups::Count;
use crate::bounds::environment::master::{Lagrangian, Optimum};
use crate::bounds::environment::prices::has_hidden_layers;
use crate::bounds::environment::tree_dp::DualBound;
use crate::bounds::environment::tuning::{
    BARREN_SHARE, BLEND_BELOW, CONVERGING_ROUNDS, DOMINANT_ERROR, INHERITED_RADIUS, LARGE_ERROR,
    LOOSE_BELOW, MOST_ROUNDS, MOST_TIGHTENINGS, NULL_STEP, PATIENCE, RADIUS_GROWTH,
    RADIUS_SHRINKAGE, ROUND_PROGRESS, SHARPEN_BELOW, SPLIT_BEFORE_LAYERED_LIFTING,
    SPLIT_BEFORE_LIFTING, SPLIT_BEFORE_LONG_LIFTING, WORTH_SPLITTING, WORTH_SPLITTING_SHARED,
};

/// How much of the gap is due to the relaxation of the head's ReLUs.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Blame {
    Little,
    /// Enough to tighten their ranges.
    Much,
    /// Enough to split one before anything else is tried.
    Most,
}

/// Where the master LP stands once the rounds have ended.
pub struct Proposal {
    /// That of the best dual bound.
    pub lagrangian: Lagrangian,
    /// The LP's value, which no prices can bring the bound below.
    pub value: f64,
    pub splits: Vec<Branching>,
}

impl NodeSolver<'_> {
    /// Returns the best dual bound found.
    pub fn bound_by_trees(&mut self) -> Progress<(DualBound, Proposal)> {
        let limits = self.region.limits.on_groups();
        let is_cautious = self.has_loose_prices();
        let has_centre = is_cautious && self.bound.is_finite();
        match has_centre {
            true => self.region.stabiliser.resize(INHERITED_RADIUS),
            false => self.region.stabiliser.restart(),
        }
        let (mut tightenings, mut is_stuck) = (0, false);
        let mut best: Option<Round> = None;
        let (mut round, mut idle, mut last_excess) = (0, 0, f64::NEG_INFINITY);
        self.share_prices_of_third_convolution()?;
        loop {
            if idle > 0 {
                self.drop_dead_columns();
            }
            let circuit = self.head.circuit(&self.region.head);
            self.prepare_caps(&circuit)?;
            let counted = self.region.unfoldings(&self.embedding.groups).full.counted.clone();
            let mut master = self.master(&circuit, &circuit.objective, &limits);
            master.capped = self.capped(&circuit);
            let centre = self.region.stabiliser.centre(&master, &limits, &counted);
            let per_count = self.gap().min(self.run.problem.output().std);
            let scales = limits
                .iter()
                .map(|(count, _)| if counted.contains(count) { 0.0 } else { per_count });
            master.trust_region = self.region.stabiliser.trust_region(&master, &centre, scales);
            let optimum = self.solve(&master, &self.lp_columns(&limits));
            let mut splits = optimum
                .as_ref()
                .map(|optimum| self.relu_splits(&circuit, optimum))
                .unwrap_or_default();
            let value = optimum.as_ref().map_or(f64::NEG_INFINITY, |optimum| optimum.value);
            let excess = optimum.as_ref().map_or(value, |_| value - self.pruner.cutoff());
            let blame = self.blame_on_head(relu_error(&splits), excess);
            if (blame >= Blame::Much || self.pruner.threshold() == f64::NEG_INFINITY)
                && tightenings < MOST_TIGHTENINGS
                && self.tighten_ranges(&circuit, &splits, &limits)?
            {
                tightenings += 1;
                continue;
            }
            let is_ending = blame == Blame::Most || idle >= PATIENCE || round >= MOST_ROUNDS;
            if let Some(renewal) =
                best.as_ref().filter(|_| is_ending).and_then(|it| self.renewal(it))
                && let Some(stale) = best.take()
            {
                best = Some(self.renew_caps(&circuit, stale.lagrangian, renewal)?);
                idle = idle.saturating_sub(1);
                continue;
            }
            if blame == Blame::Most
                && self.has_stale_anchor()
                && let Some(stale) = best.take()
            {
                best = Some(self.renew_anchor(stale.lagrangian)?);
                continue;
            }
            // A curve can be split without end, so a bound and the depth-first search come first.
            let splits_at_once =
                blame == Blame::Most && circuit.gates.iter().all(|gate| gate.curve.is_none());
            // A bound that can neither settle the region nor shrink it is not worth its time.
            if splits_at_once
                && best.is_none()
                && excess > BARREN_SHARE * self.region.barren_gap
                && self.region.barren_gap > 0.0
            {
                return Err(End::Branching(splits));
            }
            if let Some(Round { dual, lagrangian, .. }) = best.take_if(|_| is_ending) {
                if blame < Blame::Most {
                    self.region.blames_prices = excess < LOOSE_BELOW * self.gap();
                }
                let counts = optimum.map(|optimum| self.mixed_counts(&optimum)).unwrap_or_default();
                if blame < Blame::Most
                    && !self.relus_are_worth_splitting(relu_error(&splits), excess)
                {
                    splits.clear();
                }
                splits.extend(self.coarse_splits(&counts, &dual, excess));
                return if splits_at_once {
                    Err(End::Branching(splits))
                } else {
                    Ok((dual, Proposal { lagrangian, value, splits }))
                };
            }

            let (gap, extent) = (self.gap(), self.region.scope.extent);
            let converging = excess < 0.0
                && round < CONVERGING_ROUNDS
                && (round < 2 || excess > last_excess + NULL_STEP * gap);
            let from_centre = has_centre && best.is_none();
            let lagrangian =
                optimum.filter(|_| !from_centre).map_or(centre, |optimum| optimum.lagrangian);
            if self.has_third_step() {
                self.refresh_shared_prices(&lagrangian.direction)?;
            }
            is_stuck |= idle > 0 && relu_error(&splits) < SHARPEN_BELOW * gap;
            let rebalances = is_stuck && self.is_quick_to_rebalance();
            // Under hidden layers, the separable bound is too loose a start.
            let lifts = is_stuck && (!rebalances || has_hidden_layers(self.embedding.network));
            let mut latest = self.round(lagrangian, lifts, is_cautious)?;
            if rebalances && self.gap() >= ROUND_PROGRESS * gap {
                latest.dual = self.rebalance(latest.dual, value)?;
            }
            let progress =
                self.gap() < ROUND_PROGRESS * gap || self.region.scope.extent * 5 < extent * 4;
            // A split does more than further rounds where the head's ReLUs could explain the whole
            // gap, and so does a lift under seats.
            let is_hasty = match self.has_third_step() {
                true => self.lifts_readily(),
                false => relu_error(&splits) > DOMINANT_ERROR * self.gap(),
            };
            let haste = if is_hasty { 2 } else { usize::from(!converging) };
            idle = if progress || from_centre { 0 } else { idle + haste };
            (round, last_excess) = (round + 1, excess);
            let step = best.as_ref().map_or(Step::Forward, |best| latest.step(best, self.gap()));
            if !from_centre {
                let stabiliser = &mut self.region.stabiliser;
                if step != Step::Back {
                    stabiliser.accept(&master, &limits, &counted, &latest.lagrangian);
                }
                stabiliser.resize(match step {
                    Step::Null if is_cautious => 1.0,
                    Step::Forward | Step::Null => RADIUS_GROWTH,
                    Step::Back => RADIUS_SHRINKAGE,
                });
            }
            best = Some(latest.after(best, step));
        }
    }

    /// Columns with groups that have left the domain steady the first rounds. But the LP can go on
    /// mixing them, and so propose multipliers that suit no molecule of the region.
    /// With three convolutions the same goes for trees that their stand-ins flatter.
    fn drop_dead_columns(&mut self) {
        let keeps_flattered = !self.has_third_step();
        let Region { scope, master_columns, .. } = &mut *self.region;
        master_columns.retain(|column| {
            column.lies_in(&scope.domain) && (keeps_flattered || column.discount <= 0.0)
        });
    }

    /// Loose prices magnify a poor direction. A region then starts from its parent's multipliers,
    /// leaves them with caution, and blends the rounds that gain little.
    fn has_loose_prices(&self) -> bool {
        let Region { blames_prices, balanced, .. } = &*self.region;
        self.run.problem.space.is_known()
            || match self.embedding.depth() {
                2 => *blames_prices && balanced.is_none(),
                depth => depth > 2 && !self.seeks_cages(),
            }
    }

    pub fn round(
        &mut self,
        mut lagrangian: Lagrangian,
        lifts: bool,
        blends: bool,
    ) -> Progress<Round> {
        let prices = match &self.region.balanced {
            Some(balanced) => self.prices_from(balanced, &mut lagrangian)?,
            None if lifts => self.sharp_prices(&lagrangian)?,
            None => self.prices(&lagrangian)?,
        };
        let earlier = self.region.tariff.clone().filter(|_| blends);
        let worthwhile = BLEND_BELOW * self.gap();
        let dual = self.tighten_with(prices, &lagrangian)?;
        let unblended = dual.bound();
        let earlier = earlier.filter(|earlier| unblended > earlier.bound - worthwhile);
        let dual = self.tighten_by_blending(earlier.as_deref(), dual)?;
        Ok(Round { dual, lagrangian, unblended })
    }

    /// `excess` is how far the master LP lies above the cutoff. More columns can only raise it.
    /// A lift costs as much as hundreds of regions that share prices, so they are split sooner.
    fn blame_on_head(&self, error: f64, excess: f64) -> Blame {
        // Until there is a bound, the LP is the best guess at it.
        let gap = if self.bound.is_finite() { self.gap() } else { excess };
        // The prices' own error reaches down to the LP, and no split removes it.
        let at_stake = self.gap() - if excess.is_finite() { excess.min(0.0) } else { 0.0 };
        let is_long = self.region.scope.environments > self.tuning.most_lifted;
        let share = if is_long { SPLIT_BEFORE_LONG_LIFTING } else { SPLIT_BEFORE_LIFTING };
        let spares_a_lift = match self.keeps_split() {
            true => error > SPLIT_BEFORE_LAYERED_LIFTING * self.gap(),
            false => self.has_third_step() && error > share * at_stake,
        };
        if (excess > 0.0 && error > LARGE_ERROR * gap) || spares_a_lift {
            Blame::Most
        } else if error > LARGE_ERROR * self.gap() {
            Blame::Much
        } else {
            Blame::Little
        }
    }

    /// With shared prices each side of a split pays for its own lifts, so more must be at stake.
    fn relus_are_worth_splitting(&self, error: f64, excess: f64) -> bool {
        match self.has_third_step() {
            false => error >= WORTH_SPLITTING * self.gap(),
            true => excess > 0.0 && error >= WORTH_SPLITTING_SHARED * self.gap(),
        }
    }

    fn mixed_counts(&self, optimum: &Optimum) -> Counts {
        let mut counts = Counts::new();
        for (master_column, &copies) in self
            .region
            .master_columns
            .iter()
            .zip(&optimum.copies)
            .filter(|(_, copies)| **copies > 1e-7)
        {
            for &(group, repeats) in master_column.groups.iter() {
                let add =
                    |count, share| *counts.entry(count).or_default() += share * repeats * copies;
                Count::shares(&self.embedding.groups, group, &[], add);
            }
        }
        counts
    }
}

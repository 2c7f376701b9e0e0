//! Prices that are exact near the focus and bound nothing. They cost far less than a lift, and
//! prepare one: they find molecules, rank partners, and place the split of a third convolution.

use std::sync::Arc;

use super::region::Region;
use super::solver::{NodeSolver, Progress};
use crate::bounds::environment::kernels::dot;
use crate::bounds::environment::lifting::{Coverage, Slacks};
use crate::bounds::environment::prices::{Prices, Split};
use crate::bounds::environment::tree_dp::{DualBound, Terms, Tree};
use crate::bounds::environment::tuning::{FITTED_FROM, PATIENCE};

impl NodeSolver<'_> {
    /// Looks for a good acyclic molecule before the first lift: each round takes the best tree under
    /// prices that are exact near the last one. `aim` is the first direction.
    pub fn climb(&mut self, mut aim: Vec<f64>) -> Progress {
        let (scope, focus) = (self.region.scope.clone(), self.region.focus.clone());
        let mut idle = 0;
        for _ in 0..self.region.climbs {
            let threshold = self.pruner.threshold();
            let prices = self.estimate(&aim)?;
            let unfolding = self.region.unfoldings(&self.embedding.groups).full;
            let chart = self.chart(&unfolding, Terms::of(&prices, &[]))?;
            if chart.best() == f64::NEG_INFINITY {
                break;
            }
            let guess = DualBound {
                scope: scope.clone(),
                prices: Arc::new(prices),
                chart: Arc::new(chart),
                offset: 0.0,
            };
            guess.steer(Arc::make_mut(&mut self.region.focus));
            aim =
                self.head.gradient(&self.offer(Tree::best(&self.embedding.groups, &guess)).pooled);
            let is_filling = threshold == f64::NEG_INFINITY;
            idle = if is_filling || self.pruner.threshold() > threshold { 0 } else { idle + 1 };
            if idle == PATIENCE {
                break;
            }
        }
        self.region.focus = focus;
        Ok(())
    }

    /// By pair: the best tree through it, under an estimate. The focus moves to those trees.
    pub fn estimated_merit(&mut self, aim: &[f64]) -> Progress<Vec<f64>> {
        let columns = self.region.master_columns.iter();
        let expected = columns.map(|column| dot(aim, &column.pooled)).reduce(f64::max);
        let guess = self.dual_bound_from(self.estimate(aim)?, 0.0, expected.unwrap_or(0.0))?;
        guess.steer(Arc::make_mut(&mut self.region.focus));
        Ok(guess.with_pair())
    }

    /// Cheap lifts are repeated, and then a split that is exact at the best trees converges further.
    /// Cages come in such numbers that nothing less will do.
    pub fn fits_split(&self, slacks: &Slacks) -> bool {
        self.keeps_split()
            || (self.has_third_step() && slacks.environments > FITTED_FROM && !self.seeks_cages())
    }

    /// Whether all lifts use the split of the shared prices. Under hidden layers, a search could not
    /// correct a blend of two splits.
    pub fn keeps_split(&self) -> bool {
        self.has_third_step() && self.embedding.third().is_layered
    }

    /// The new fit counts as one of so many. A split that jumps would undo what blends have gained.
    pub fn refit_split(&mut self, merit: &[f64], fits: usize) {
        let Region { scope, split, .. } = &mut *self.region;
        let fit = Split::by_merit(self.embedding, &scope.domain, merit);
        *split = Some(Arc::new(match split {
            Some(earlier) => earlier.blended(&fit, 1.0 / fits as f64, &scope.domain),
            None => fit,
        }));
    }

    fn estimate(&self, aim: &[f64]) -> Progress<Prices> {
        let lifted = self.lifter(None, aim, Coverage::Estimate)?;
        let prices = lifted.along(&[1.0], self.embedding, &self.region.scope.domain);
        // An estimate covers nothing, so no search may correct it as if it did.
        Ok(Prices { local: None, ..prices })
    }
}

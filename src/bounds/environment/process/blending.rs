//! Two sets of prices flatter different molecules, so a mean of them is often sharper than both.
//! It costs one chart, and takes in the errors of the prices, which the master LP cannot see.

use std::sync::Arc;

use super::region::Structure;
use super::solver::{NodeSolver, Progress};
use crate::bounds::environment::tree_dp::{DualBound, Tariff, Terms};
use crate::bounds::environment::tuning::{
    BLEND_SHRINKAGE, BLEND_TRIES, BLEND_WEIGHTS, CAGE_BLENDS,
};

impl NodeSolver<'_> {
    /// Prices the loose arms of each blend afresh, and returns the sharpest bound.
    pub fn tighten_by_blending_prices(
        &mut self,
        earlier: DualBound,
        latest: DualBound,
    ) -> Progress<DualBound> {
        let (better, worse) =
            if latest.bound() < earlier.bound() { (latest, earlier) } else { (earlier, latest) };
        let [first, second] = [&better, &worse]
            .map(|dual| dual.prices.within(&dual.scope.domain, &self.region.scope.domain));
        for weight in CAGE_BLENDS {
            let offset = (1.0 - weight) * better.offset + weight * worse.offset;
            let blend = self.dual_bound_from(
                first.blended(&second, weight, &self.region.scope.domain),
                offset,
                better.bound() - offset,
            )?;
            if blend.bound() < better.bound() {
                return self.tighten_by(blend);
            }
        }
        Ok(better)
    }

    /// Returns `latest` unless a blend is sharper than both.
    pub fn tighten_by_blending(
        &mut self,
        earlier: Option<&Tariff>,
        latest: DualBound,
    ) -> Progress<DualBound> {
        // A chart of environments corrects the prices, and that of a tariff does not.
        let Some(earlier) = earlier.filter(|_| self.region.structure != Structure::Environments)
        else {
            return Ok(latest);
        };
        let [first, second] =
            [earlier, &Tariff::of(&latest)].map(|it| it.within(&self.region.scope));
        let gaps = [&first, &second].map(|it| it.bound - self.pruner.cutoff());
        let ratio = if gaps[1].is_finite() && gaps[1] > 0.0 { gaps[0] / gaps[1] } else { 1.0 };
        let mut weight = (0.5 * ratio).clamp(BLEND_WEIGHTS.low, BLEND_WEIGHTS.high);
        for _ in 0..BLEND_TRIES {
            let blend = self.dual_bound_of(first.blended(&second, weight))?;
            if blend.bound() < first.bound.min(second.bound) {
                return self.tighten_by(blend);
            }
            weight *= BLEND_SHRINKAGE;
        }
        Ok(latest)
    }

    /// The tariff must be for the current scope.
    pub fn dual_bound_of(&self, tariff: Tariff) -> Progress<DualBound> {
        let Tariff { scope, prices, loose, offset, .. } = tariff;
        let unfolding = self.region.unfoldings(&self.embedding.groups).full;
        let chart = Arc::new(self.feasible_chart(&unfolding, Terms::of(&prices, &loose))?);
        let offset = offset + prices.rounding(&loose, self.region.atoms);
        Ok(DualBound { scope, prices, chart, offset })
    }
}

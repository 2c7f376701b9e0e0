//! How many environments a region would have to lift, and which kind of lift is worth that.

use super::region::{Region, Structure};
use super::solver::NodeSolver;
use crate::bounds::environment::groups::Count;
use crate::bounds::environment::lifting::{Outlook, Slacks, can_be_lifted};
use crate::bounds::environment::tuning::{
    ANCHOR_SUFFICES, LIFTED_PER_LONG_STEP, LIFTED_PER_STEP, REFIT_SHRINKAGE, RELIFT_SHRINKAGE,
    Tuning,
};

impl NodeSolver<'_> {
    /// The environments that the sharpest dual bound allows.
    pub fn slacks(&self) -> Slacks {
        let Region { scope, sharpest, .. } = &*self.region;
        match sharpest.as_ref().filter(|_| self.pruner.cutoff().is_finite()) {
            Some(dual) => Slacks::under(dual, &scope.domain, self.pruner.cutoff()),
            None => Slacks::none(&scope.domain, scope.environments),
        }
    }

    /// Those slacks with screens, if their lift is long enough to repay them.
    pub fn screened(&self, slacks: Slacks) -> Slacks {
        let (Region { scope, sharpest, .. }, cutoff) = (&*self.region, self.pruner.cutoff());
        let is_long = self.has_third_step() && slacks.environments > self.tuning.screened_from;
        let dual = sharpest.as_ref().filter(|_| is_long && cutoff.is_finite());
        match dual.and_then(|dual| Outlook::new(dual, &scope.domain, cutoff)) {
            Some(outlook) => slacks.screened(outlook, &scope.domain, self.tuning.screen_costs),
            None => slacks,
        }
    }

    /// Whether to lift all of the head's rows. Where that takes long, the region's own direction
    /// takes less than half as long, and mostly settles it.
    pub fn is_worth_sharing(&self, slacks: &Slacks) -> bool {
        self.region.shared.as_ref().is_none_or(|shared| match self.keeps_split() {
            true => shared.environments > REFIT_SHRINKAGE * slacks.environments,
            false => {
                let before = shared.environments.min(self.tuning.most_lifted);
                before > RELIFT_SHRINKAGE * slacks.environments
            }
        })
    }

    /// Whether to lift the region's own direction rather than search for this many steps. The
    /// environments must be far fewer than those of the last lift that gained little.
    pub fn is_worth_lifting(&self, slacks: &Slacks, steps: f64) -> bool {
        let per_step = LIFTED_PER_STEP[usize::from(self.embedding.depth() > 2)];
        let Tuning { long_dfs, most_lifted, .. } = self.tuning;
        let has_hubs = self.region.limits.range(&Count::Hubs).low > 0.0;
        let affordable = if steps < long_dfs {
            most_lifted.min(per_step * steps)
        } else if self.has_third_step() && (has_hubs || steps < self.longest_dfs()) {
            // No split will come, or none that helps with the hubs' prices. A lift often shortens
            // such a search tenfold.
            most_lifted.max(LIFTED_PER_LONG_STEP * steps)
        } else {
            most_lifted
        };
        can_be_lifted(self.embedding.network)
            && self.region.structure != Structure::Environments
            && slacks.work() < affordable
            && slacks.environments < self.region.barren_lift / 2.0
    }

    /// Whether to lift all groups but the hubs first, for a direction that combines these `rows`.
    /// Those have few of the environments, yet most of a molecule's error.
    pub fn is_worth_sparing_hubs(&self, rows: &[f64], slacks: &Slacks, steps: f64) -> bool {
        let (Region { shared, anchor, .. }, work) = (&*self.region, slacks.work_without_hubs());
        let is_anchored =
            |shared| anchor.as_ref().is_some_and(|it| it.error(shared, rows) < ANCHOR_SUFFICES);
        self.has_third_step()
            && !self.seeks_cages()
            && shared.as_deref().is_some_and(|shared| !is_anchored(shared))
            && slacks.work() > self.tuning.spared_from
            && work < self.tuning.worth_sparing * slacks.work()
            && work < self.tuning.most_lifted.min(LIFTED_PER_STEP[1] * steps)
    }
}

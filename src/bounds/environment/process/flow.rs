//! Which bounds a region tries, in which order, and when it branches.

use std::sync::Arc;

use super::by_dfs::Unsearched;
use super::node::Branching;
use super::region::Structure;
use super::solver::{End, NodeSolver, Progress};
use super::splitting::relu_error;
use crate::bounds::environment::lifting::Slacks;
use crate::bounds::environment::tuning::{LARGE_ERROR, LIFT_SUCCESS, SHARPER_BY};

impl NodeSolver<'_> {
    /// Tries ever dearer means, and starts again from the cheapest whenever the scope has shrunk.
    pub fn work(&mut self) -> Progress<std::convert::Infallible> {
        self.check_progress()?;
        self.apply_limits()?;
        self.refine_first();
        let mut last_lifted = f64::INFINITY;
        loop {
            if self.region.structure == Structure::Seats {
                self.work_with_seats()?;
            } else if self.region.environments.is_some() {
                self.work_with_environments()?;
            } else {
                self.work_with_trees(&mut last_lifted)?;
            }
        }
    }

    /// Returns once the region has a grammar that can build molecules.
    fn work_with_seats(&mut self) -> Progress {
        let (_, _, splits) = self.bound_by_trees()?;
        if relu_error(&splits) <= LARGE_ERROR * self.gap() && self.refine() {
            return Ok(());
        }
        // With nothing to split on, only a search over bonds is left, and any grammar must do.
        if splits.is_empty() {
            self.region.forget_grammar(&self.embedding.groups);
            return Ok(());
        }
        Err(End::Branching(splits))
    }

    /// Returns if it is worth starting again. `last_lifted` is as in [`Self::is_worth_lifting`].
    fn work_with_trees(&mut self, last_lifted: &mut f64) -> Progress {
        let (dual, lagrangian, splits) = self.bound_by_trees()?;
        let sharper = self
            .region
            .sharpest
            .as_ref()
            .filter(|sharpest| sharpest.bound() < dual.bound() - SHARPER_BY * self.gap());
        let Some(mut left) = self.try_dfs(sharper.cloned().unwrap_or(dual))? else {
            return Ok(());
        };
        if !self.shares_prices() && relu_error(&splits) > LARGE_ERROR * self.gap() {
            return Err(End::Branching(splits));
        }
        if self.refine() {
            return Ok(());
        }
        if self.embedding.is_blank() {
            return Err(self.branch(splits, left));
        }
        let mut slacks = self.slacks();
        while !self.take_environments(&left.plan.dual, &slacks) {
            if !self.is_worth_lifting(&slacks, *last_lifted, left.steps) {
                return self.finish_or_branch(left, &slacks, splits);
            }
            let (extent, gap) = (self.region.scope.extent, self.gap());
            let dual = self.bound_by_lifting(&lagrangian, &slacks, left.steps)?;
            *last_lifted =
                if self.gap() < LIFT_SUCCESS * gap { f64::INFINITY } else { slacks.environments };
            if self.region.scope.extent * 2 <= extent {
                return Ok(());
            }
            let Some(sharper) = self.try_dfs(dual)? else { return Ok(()) };
            left = if sharper.steps < left.steps { sharper } else { left };
            slacks = self.slacks();
        }
        Ok(())
    }

    /// Returns if it is worth starting again.
    fn finish_or_branch(
        &mut self,
        mut left: Unsearched,
        slacks: &Slacks,
        splits: Vec<Branching>,
    ) -> Progress {
        if self.take_count_lp(&left.plan.dual, slacks) {
            return Ok(());
        }
        if left.steps < self.tuning.long_dfs {
            left.tasks = self.dfs_for(&left.plan, left.tasks, 4 * left.steps as usize)?;
        }
        Err(self.branch(splits, left))
    }

    /// Returns if it is worth starting again.
    fn work_with_environments(&mut self) -> Progress {
        let (before, rows) = (self.region.scope.extent, self.tuning.most_rows);
        let (dual, splits) = self.bound_by_count_lp(rows / 2)?;
        if before > rows && self.region.scope.extent * 2 <= before {
            return Ok(());
        }
        self.try_dfs(dual)?.map_or(Ok(()), |left| Err(self.branch(splits, left)))
    }

    /// Branching on bonds is the last resort: what follows is only swept, never bounded afresh. But
    /// no other split helps without prices, or closes a gap that is only the allowance for rounding.
    fn branch(&self, splits: Vec<Branching>, Unsearched { plan, tasks, .. }: Unsearched) -> End {
        let hopeless = self.embedding.is_blank()
            || self.gap() < 1e-9 * self.bound.abs() + 4.0 * self.head.score_noise();
        End::Branching(if splits.is_empty() || hopeless {
            vec![Branching::Fragments { plan: Arc::new(plan), tasks }]
        } else {
            splits
        })
    }
}

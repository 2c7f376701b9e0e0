//! Which bounds a region tries, in which order, and when it branches.

use std::sync::Arc;

use super::by_dfs::Unsearched;
use super::node::Branching;
use super::region::Structure;
use super::solver::{End, NodeSolver, Progress};
use super::splitting::relu_error;
use crate::bounds::Effort;
use crate::bounds::environment::grammar::Label;
use crate::bounds::environment::lifting::Slacks;
use crate::bounds::environment::prices::can_be_ranked;
use crate::bounds::environment::tuning::{
    DFS_GROWTH, DFS_PATIENCE, FALSE_RINGS_DFS, LARGE_ERROR, LAYERED_DFS, LIFTED_PER_STEP,
    MOST_STALLS, SHARPER_BY, STALLED, STALLS_UNDER_SEATS, STEPS_PER_LISTED,
};

impl NodeSolver<'_> {
    /// Tries ever dearer means, and starts again from the cheapest whenever the scope has shrunk.
    pub fn work(&mut self) -> Progress<std::convert::Infallible> {
        self.check_progress()?;
        self.apply_limits()?;
        self.share_prices_of_hidden_layers()?;
        self.refine_first();
        // Where no round lifts, a region cannot do without lifts, however little its parent's gained.
        if !can_be_ranked(self.embedding.network) {
            self.region.forget_setbacks();
        }
        loop {
            if self.region.structure == Structure::Seats {
                self.work_with_seats()?;
            } else if self.region.environments.is_some() {
                self.work_with_environments()?;
            } else {
                self.work_with_trees()?;
            }
        }
    }

    /// Returns once the region has a grammar that can build molecules.
    fn work_with_seats(&mut self) -> Progress {
        let (_, proposal) = self.bound_by_trees()?;
        let slacks = self.has_third_step().then(|| self.slacks());
        if let Some(slacks) = slacks.filter(|it| self.is_worth_lifting(it, f64::INFINITY)) {
            self.bound_by_lifting(&proposal, &slacks, 0.0)?;
            return Ok(());
        }
        let splits = proposal.splits;
        if relu_error(&splits) <= LARGE_ERROR * self.gap() && self.refine() {
            return Ok(());
        }
        // Seats flatter some trees, which a split only hands on to one side.
        let stalls = self.note_idle_split();
        if stalls >= STALLS_UNDER_SEATS && stalls.is_power_of_two() && self.take_templates() {
            return Ok(());
        }
        // With nothing to split on, only a search over bonds is left, and any grammar must do.
        if splits.is_empty() {
            self.region.forget_grammar(&self.embedding.groups);
            return Ok(());
        }
        Err(End::Branching(splits))
    }

    /// Returns if it is worth starting again.
    fn work_with_trees(&mut self) -> Progress {
        let (dual, proposal) = self.bound_by_trees()?;
        let sharper = self
            .region
            .sharpest
            .as_ref()
            .filter(|sharpest| sharpest.bound() < dual.bound() - SHARPER_BY * self.gap());
        let Some(mut left) = self.try_dfs(sharper.cloned().unwrap_or(dual))? else {
            return Ok(());
        };
        if !self.has_third_step() && relu_error(&proposal.splits) > LARGE_ERROR * self.gap() {
            return Err(End::Branching(proposal.splits));
        }
        if self.refine() {
            return Ok(());
        }
        if self.embedding.is_blank() {
            return Err(self.branch(proposal.splits, left));
        }
        if self.see_three_rings(&left) {
            return Ok(());
        }
        let (mut slacks, mut may_spare) = (self.screened(self.slacks()), true);
        while !self.take_environments(&left.plan.dual, &slacks) {
            let (extent, lagrangian) = (self.region.scope.extent, &proposal.lagrangian);
            let dual = if std::mem::take(&mut may_spare)
                && self.is_worth_sparing_hubs(&lagrangian.rows, &slacks, left.steps)
            {
                self.bound_by_sparing_hubs(lagrangian, &slacks)?
            } else if self.is_worth_lifting(&slacks, left.steps) {
                self.bound_by_lifting(&proposal, &slacks, left.steps)?
            } else {
                return self.finish_or_branch(left, &slacks, proposal.splits);
            };
            if self.region.scope.extent * 2 <= extent {
                return Ok(());
            }
            let Some(sharper) = self.try_dfs(dual)? else { return Ok(()) };
            left = if sharper.steps < left.steps { sharper } else { left };
            slacks = self.screened(self.slacks());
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
        let patience = DFS_PATIENCE * left.steps;
        let is_cheaper_than_lp =
            patience < self.tuning.long_dfs.min(STEPS_PER_LISTED * slacks.environments);
        if is_cheaper_than_lp {
            left.tasks = self.dfs_for(&left.plan, left.tasks, patience as usize)?;
        }
        // The LP over counts closes any rings, which loses more than it gains once templates shape them.
        let has_templates = self.region.grammar.labels().any(Label::is_in_template);
        if !has_templates && self.take_count_lp(&left.plan.dual, slacks) {
            return Ok(());
        }
        if self.is_worth_refitting(left.steps) {
            return self.refit(&left);
        }
        if left.steps >= self.tuning.long_dfs {
            if left.steps < self.longest_dfs() && self.effort == Effort::Full {
                return Err(self.branch(Vec::new(), left));
            }
        } else if !is_cheaper_than_lp {
            left.tasks = self.dfs_for(&left.plan, left.tasks, patience as usize)?;
        }
        // With nothing to split on, only the LP or the whole search is left.
        let idle = if splits.is_empty() { usize::MAX } else { self.note_idle_split() };
        if !has_templates && self.take_generation(&left, slacks, idle) {
            return Ok(());
        }
        self.region.stalls = self.stalls();
        self.region.split_at = self.bound;
        Err(self.branch(splits, left))
    }

    /// Returns if it is worth starting again.
    fn work_with_environments(&mut self) -> Progress {
        let (before, rows) = (self.region.scope.extent, self.tuning.most_rows);
        let generated = if self.generates_columns() { self.bound_by_generation()? } else { None };
        let (dual, splits) = generated.map_or_else(|| self.bound_by_count_lp(rows / 2), Ok)?;
        if before > rows && self.region.scope.extent * 2 <= before {
            return Ok(());
        }
        self.try_dfs(dual)?.map_or(Ok(()), |left| Err(self.branch(splits, left)))
    }

    /// How many splits on structure in a row, up to this region, have gained little.
    fn stalls(&self) -> i32 {
        let has_stalled = self.gap() > STALLED * (self.region.split_at - self.pruner.cutoff());
        if has_stalled { self.region.stalls + 1 } else { 0 }
    }

    /// How many splits of any kind in a row, up to this region, have gained little.
    fn note_idle_split(&mut self) -> usize {
        let (stalls, bound) = self.region.idle_splits;
        let has_stalled = self.gap() > STALLED * (bound - self.pruner.cutoff());
        self.region.idle_splits = if has_stalled { (stalls + 1, bound) } else { (0, self.bound) };
        self.region.idle_splits.0
    }

    /// The steps of a depth-first search that is quicker than more splits, going by the last ones.
    pub fn longest_dfs(&self) -> f64 {
        // With three convolutions the sides of a split must lift again.
        let lifted = if self.has_third_step() { self.region.scope.environments } else { 0.0 };
        let split = self.tuning.long_dfs + lifted / LIFTED_PER_STEP[1];
        // What the master LP explains is then mostly rings that cannot close. A search refutes those,
        // whereas a split on a count keeps them, and its multiplier makes more molecules tie.
        let has_false_rings = self.has_third_step()
            && !self.keeps_split()
            && self.region.limits.rings().high > 0.0
            && !self.region.blames_prices
            && !self.seeks_cages();
        let split =
            split + if has_false_rings { FALSE_RINGS_DFS * self.tuning.long_dfs } else { 0.0 };
        let factor = if self.keeps_split() { LAYERED_DFS } else { 1.0 };
        factor * split * DFS_GROWTH.powi(self.stalls().min(MOST_STALLS))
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

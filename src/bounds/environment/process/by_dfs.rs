//! Settles a region, or part of it, by building the molecules that its dual bound cannot rule out.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::solver::{End, NodeSolver, Progress};
use crate::bounds::environment::dfs::{Dfs, Plan, Start, Task};
use crate::bounds::environment::tree_dp::DualBound;
use crate::bounds::environment::tuning::Tuning;
use crate::bounds::{Effort, Settlement};

/// What a depth-first search has left.
pub struct Unsearched {
    pub plan: Plan,
    pub tasks: Vec<Task>,
    /// An estimate, which stops counting once the depth-first search is known to be long.
    pub steps: f64,
}

impl NodeSolver<'_> {
    /// Sweeps for as long as that is cheap. `None` if it shrank the scope.
    pub fn try_dfs(&mut self, dual: DualBound) -> Progress<Option<Unsearched>> {
        let Tuning { quick_dfs, short_dfs, .. } = self.tuning;
        let (extent, listed) = (self.region.scope.extent, self.region.environments.is_some());
        let start = if self.has_third_step() { Start::MostArms } else { Start::Rarest };
        let plan = self.plan(dual, start);
        let dfs = Dfs { run: self.run, embedding: self.embedding, head: self.head, plan: &plan };
        let roots = dfs.roots(self.bound, &mut self.pruner);
        let mut tasks =
            self.dfs_for(&plan, roots, if listed { quick_dfs / 5 } else { quick_dfs })?;
        if self.region.scope.extent * 4 <= extent * 3 {
            return Ok(None);
        }
        let steps =
            self.estimate_dfs(&plan, &tasks, if listed { short_dfs } else { self.longest_dfs() });
        if steps < short_dfs {
            tasks = self.dfs_for(&plan, tasks, short_dfs.min(3.0 * steps) as usize)?;
        }
        Ok(Some(Unsearched { plan, tasks, steps }))
    }

    /// The steps that the tasks take, counted no further than `most`.
    pub fn estimate_dfs(&self, plan: &Plan, tasks: &[Task], most: f64) -> f64 {
        let rng = &mut ChaCha8Rng::seed_from_u64(self.run.seed);
        self.dfs(plan).estimate(tasks, self.pruner.cutoff(), most, rng)
    }

    /// Sweeps for a while, drops the first groups that it finishes, and returns what is left.
    pub fn dfs_for(&mut self, plan: &Plan, tasks: Vec<Task>, steps: usize) -> Progress<Vec<Task>> {
        let dfs = Dfs { run: self.run, embedding: self.embedding, head: self.head, plan };
        let left = dfs.search_all(
            tasks,
            if self.effort == Effort::Full { steps } else { 0 },
            &mut self.pruner,
        );
        if left.is_empty() {
            return Err(End::Settled(Settlement::Sweep));
        }
        self.tighten_bound(
            left.iter().map(|task| task.bound).fold(f64::NEG_INFINITY, f64::max),
            "the depth-first search",
        )?;

        let lowest = left.iter().map(|task| plan.rank_of(task)).min().unwrap_or(0);
        if let Some(unfinished) = plan.unfinished(&self.region.scope.domain, lowest) {
            self.adopt(unfinished, "the depth-first search")?;
        }
        Ok(left)
    }
}

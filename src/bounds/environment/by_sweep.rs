//! Settles a region, or part of it, by building the molecules that its guide cannot rule out.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::builder::Step;
use super::guide::{Guide, Plan};
use super::sweep::{Sweep, Task};
use super::tuning::Tuning;
use super::visit::{End, Progress, Visit};
use crate::bounds::{Effort, Settlement};

/// What a sweep has left.
pub struct Unswept {
    pub plan: Plan,
    pub tasks: Vec<Task>,
    /// An estimate, which stops counting once the sweep is known to be long.
    pub steps: f64,
}

impl Visit<'_> {
    /// Sweeps for as long as that is cheap. `None` if it shrank the scope.
    pub fn try_sweep(&mut self, guide: Guide) -> Progress<Option<Unswept>> {
        let Tuning { quick_sweep, short_sweep, long_sweep, .. } = self.tuning;
        let (extent, listed) = (self.region.scope.extent, self.region.columns.is_some());
        let plan = Plan::new(guide, &self.embedding.groups, &self.region.limits, self.region.atoms);
        let mut tasks = self.sweep_for(
            &plan,
            plan.roots(self.bound),
            if listed { quick_sweep / 5 } else { quick_sweep },
        )?;
        if self.region.scope.extent * 4 <= extent * 3 {
            return Ok(None);
        }
        let mut rng = ChaCha8Rng::seed_from_u64(self.run.seed);
        let steps = self.sweep(&plan).estimate(
            &tasks,
            self.sieve.cutoff(),
            if listed { short_sweep } else { long_sweep },
            &mut rng,
        );
        if steps < short_sweep {
            tasks = self.sweep_for(&plan, tasks, short_sweep.min(3.0 * steps) as usize)?;
        }
        Ok(Some(Unswept { plan, tasks, steps }))
    }

    fn sweep<'p>(&'p self, plan: &'p Plan) -> Sweep<'p> {
        Sweep { run: self.run, embedding: self.embedding, head: self.head, plan }
    }

    /// Sweeps for a while, drops the first groups that it finishes, and returns what is left.
    pub fn sweep_for(
        &mut self,
        plan: &Plan,
        tasks: Vec<Task>,
        steps: usize,
    ) -> Progress<Vec<Task>> {
        let sweep = Sweep { run: self.run, embedding: self.embedding, head: self.head, plan };
        let left = sweep.search_all(
            tasks,
            if self.effort == Effort::Full { steps } else { 0 },
            &mut self.sieve,
        );
        if left.is_empty() {
            return Err(End::Settled(Settlement::Sweep));
        }
        self.lower_bound_to(
            left.iter().map(|task| task.bound).fold(f64::NEG_INFINITY, f64::max),
            "the sweep",
        )?;

        let rank = |task: &Task| {
            if let Step::Root { member } = task.path[0] { plan.rank[member] } else { 0 }
        };
        let lowest = left.iter().map(rank).min().unwrap_or(0);
        let (swept, domain) = (&plan.guide.scope.domain, &self.region.scope.domain);
        let unfinished = |index: usize| {
            swept.member_of(domain.members[index].group).is_some_and(|old| plan.rank[old] >= lowest)
        };
        if !(0..domain.members.len()).all(unfinished) {
            self.adopt(
                domain.narrowed(&self.embedding.groups, unfinished, |_, _| true),
                "the sweep",
            )?;
        }
        Ok(left)
    }
}

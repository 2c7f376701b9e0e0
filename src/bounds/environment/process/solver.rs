//! The work on one region: which bounds to try, in which order, and when to branch.

use std::sync::Arc;

use super::by_dfs::Unsearched;
use super::debug_solution::DebugSolution;
use super::node::{Branching, Region};
use super::splitting::relu_error;
use crate::bounds::environment::EnvironmentRelaxation;
use crate::bounds::environment::groups::count::Count;
use crate::bounds::environment::groups::domain::Domain;
use crate::bounds::environment::groups::embedding::Embedding;
use crate::bounds::environment::groups::scope::Scope;
use crate::bounds::environment::master::head::{Circuit, Form, Head};
use crate::bounds::environment::master::lp::{Column, Master, Optimum};
use crate::bounds::environment::pruner::Pruner;
use crate::bounds::environment::tree_dp::dual_bound::DualBound;
use crate::bounds::environment::tuning::Tuning;
use crate::bounds::interval::Interval;
use crate::bounds::{Effort, Run, Settlement};

/// Why work on a region ended.
pub enum End {
    Settled(Settlement),
    Branching(Vec<Branching>),
    Stopped,
}

/// `Err` leaves the region at once.
pub type Progress<T = ()> = Result<T, End>;

pub struct NodeSolver<'a> {
    pub run: &'a Run<'a>,
    pub embedding: &'a Embedding<'a>,
    pub head: &'a Head<'a>,
    pub region: &'a mut Region,
    pub pruner: Pruner<'a>,
    pub bound: f64,
    pub effort: Effort,
    pub tuning: Tuning,
    /// A known molecule, if it lies in this region.
    pub debug_solution: Option<&'a DebugSolution>,
}

impl NodeSolver<'_> {
    /// Tries ever dearer means, and starts again from the cheapest whenever the scope has shrunk.
    pub fn work(&mut self) -> Progress<std::convert::Infallible> {
        self.check_progress()?;
        self.apply_limits()?;
        let mut last_lifted = f64::INFINITY;
        loop {
            if self.region.environments.is_some() {
                self.work_with_environments()?;
            } else {
                self.work_with_trees(&mut last_lifted)?;
            }
        }
    }

    /// Returns if it is worth starting again. `last_lifted` is as in [`Self::worth_lifting`].
    fn work_with_trees(&mut self, last_lifted: &mut f64) -> Progress {
        let (dual, lagrangian, splits) = self.bound_by_trees()?;
        let sharper = self
            .region
            .sharpest
            .as_deref()
            .filter(|sharpest| sharpest.bound() < dual.bound() - 0.1 * self.gap());
        let Some(mut left) = self.try_dfs(sharper.cloned().unwrap_or(dual))? else {
            return Ok(());
        };
        if !self.shares_prices() && relu_error(&splits) > 0.15 * self.gap() {
            return Err(End::Branching(splits));
        }
        while let Some(slacks) = self.worth_lifting(*last_lifted, left.steps) {
            let (extent, gap) = (self.region.scope.extent, self.gap());
            let dual = self.bound_by_lifting(&lagrangian, &slacks, left.steps)?;
            *last_lifted =
                if self.gap() < 0.85 * gap { f64::INFINITY } else { slacks.environments };
            if self.region.scope.extent * 2 <= extent {
                return Ok(());
            }
            let Some(sharper) = self.try_dfs(dual)? else { return Ok(()) };
            left = if sharper.steps < left.steps { sharper } else { left };
        }
        if self.list_environments(&left.plan.dual) {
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
    /// no other split helps intervals, or closes a gap that is only the allowance for rounding.
    fn branch(&self, splits: Vec<Branching>, Unsearched { plan, tasks, .. }: Unsearched) -> End {
        let hopeless = !EnvironmentRelaxation::suits(self.embedding.network)
            || self.gap() < 1e-9 * self.bound.abs();
        End::Branching(if splits.is_empty() || hopeless {
            vec![Branching::Fragments { plan: Arc::new(plan), tasks }]
        } else {
            splits
        })
    }

    pub fn apply_limits(&mut self) -> Progress {
        let Region { scope, limits, .. } = &*self.region;
        if limits.contradict() {
            return Err(End::Settled(Settlement::Infeasible));
        }
        let admit = |member: usize| {
            limits.admit(&self.embedding.groups, scope.domain.members[member].group, &[])
        };
        if !(0..scope.domain.members.len()).all(admit) {
            return self.adopt(
                scope.domain.narrowed(&self.embedding.groups, admit, |_, _| true),
                "the count limits",
            );
        }
        self.propagate_head()
    }

    pub fn propagate_head(&mut self) -> Progress {
        let per_atom = self.region.scope.per_atom(self.embedding);
        let pooled: Vec<_> =
            per_atom.iter().map(|interval| interval.times(self.region.atoms as f64)).collect();
        if self.region.scope.domain.members.is_empty()
            || !self.head.propagate(&pooled, &mut self.region.head)
        {
            return self.tighten_bound(f64::NEG_INFINITY, "interval propagation");
        }
        self.audit("interval propagation");
        Ok(())
    }

    pub fn tighten_bound(&mut self, bound: f64, step: &str) -> Progress {
        self.bound = self.bound.min(bound);
        self.audit(step);
        self.check_progress()
    }

    /// Blames the step if the region has lost a debug solution that it should have kept.
    pub fn audit(&self, step: &str) {
        let Some(debug_solution) = self
            .debug_solution
            .filter(|debug_solution| debug_solution.is_wanted(&self.run.incumbents))
        else {
            return;
        };
        if debug_solution.beats(self.bound) {
            debug_solution.blame(&format!("{step}, whose bound is {}", self.bound));
        } else if let Some(barrier) = debug_solution.barrier(self.region, self.embedding, self.head)
        {
            debug_solution.blame(&format!("{step}, which rules out {barrier}"));
        }
    }

    /// Leaves if the bound settles the region, or the run is over.
    pub fn check_progress(&mut self) -> Progress {
        if self.bound == f64::NEG_INFINITY {
            Err(End::Settled(Settlement::Infeasible))
        } else if !self.pruner.keeps(self.bound) {
            Err(End::Settled(Settlement::Bound))
        } else if self.run.stop.requested() {
            Err(End::Stopped)
        } else {
            Ok(())
        }
    }

    pub fn gap(&self) -> f64 {
        self.bound - self.pruner.cutoff()
    }

    pub fn adopt(&mut self, domain: Domain, step: &str) -> Progress {
        self.region.scope = Arc::new(Scope::new(domain, self.embedding));
        self.audit(step);
        self.propagate_head()
    }

    /// Drops the groups and pairs that no molecule above the cutoff holds, if they are enough to
    /// pay for rebuilding the scope. The dual bound must be for the current scope.
    pub fn eliminate(&mut self, dual: &DualBound) -> Progress {
        let domain = &dual.scope.domain;
        let with_pair = dual.trees.with_pair(domain, &dual.prices);
        let floor = self.pruner.cutoff() - dual.offset;
        let left =
            with_pair.iter().chain(&dual.trees.with_member).filter(|&&value| value > floor).count();
        if left * 10 > dual.scope.extent * 9 {
            return Ok(());
        }
        let members: Vec<bool> = dual
            .trees
            .with_member
            .iter()
            .map(|value| self.pruner.keeps(dual.offset + value))
            .collect();
        // The two orders of a pair may round differently, so both read the same entry.
        let keep_pair = |a: usize, b: usize| {
            self.pruner.keeps(dual.offset + with_pair[domain.pair(a.min(b), a.max(b))])
        };
        let narrowed = domain.narrowed(&self.embedding.groups, |member| members[member], keep_pair);
        self.adopt(narrowed, "elimination by reduced cost")
    }

    pub fn master<'m>(
        &self,
        circuit: &'m Circuit,
        objective: &'m Form,
        limits: &[(Count, Interval)],
    ) -> Master<'m> {
        let limits = limits.iter().map(|(_, range)| *range).collect();
        Master { circuit, objective, limits, balances: 0, atoms: self.region.atoms }
    }

    pub fn solve(&self, master: &Master, columns: &[Column]) -> Option<Optimum> {
        if columns.is_empty() {
            None
        } else {
            master.solve(columns, |program| self.run.lp().solve_elastic(program))
        }
    }
}

//! The state of the work on one region, and the few moves that every step makes.

use std::sync::{Arc, OnceLock};

use super::debug_solution::DebugSolution;
use super::node::Branching;
use super::region::Region;
use crate::bounds::environment::grammar::CatalogueRings;
use crate::bounds::environment::groups::{Count, Domain, Embedding, Motifs, Scope, dissect};
use crate::bounds::environment::master::{
    Circuit, Column, Form, Head, Master, MasterColumn, Optimum,
};
use crate::bounds::environment::pruner::Pruner;
use crate::bounds::environment::tuning::{SEED_COLUMNS, Tuning};
use crate::bounds::interval::Interval;
use crate::bounds::{Effort, Report, Run, Settlement};

/// Why work on a region ended.
pub enum End {
    Settled(Settlement),
    Branching(Vec<Branching>),
    Stopped,
}

pub type CountLimits = [(Count, Interval)];

/// `Err` leaves the region at once.
pub type Progress<T = ()> = Result<T, End>;

pub struct NodeSolver<'a> {
    pub run: &'a Run<'a>,
    pub embedding: &'a Embedding<'a>,
    pub motifs: &'a Motifs<'a>,
    pub catalogue: &'a OnceLock<CatalogueRings>,
    pub head: &'a Head<'a>,
    pub region: &'a mut Region,
    pub pruner: Pruner<'a>,
    pub bound: f64,
    /// The steps of the depth-first search when a kept split was last fitted to shorten it.
    pub refitted_at: f64,
    pub effort: Effort,
    pub tuning: Tuning,
    pub report: Report<'a>,
    /// A known molecule, if it lies in this region.
    pub debug_solution: Option<&'a DebugSolution>,
}

impl NodeSolver<'_> {
    pub fn apply_limits(&mut self) -> Progress {
        let Region { scope, limits, .. } = &*self.region;
        if limits.contradict() {
            return Err(End::Settled(Settlement::Infeasible));
        }
        let admit = |member: usize| {
            limits.admit(&self.embedding.groups, scope.domain.members[member].group, &[])
        };
        let has_one_hub = limits.range(&Count::Hubs).high == 1.0;
        let is_hub = |port: usize| self.embedding.groups[scope.domain.group_at(port)].is_hub();
        let may_bond = |a: usize, b: usize| !(has_one_hub && is_hub(a) && is_hub(b));
        let has_misfit = |port: usize| !scope.domain.partners(port).all(|it| may_bond(port, it));
        let has_misfits = has_one_hub && (0..scope.domain.ports.len()).any(has_misfit);
        if has_misfits || !(0..scope.domain.members.len()).all(admit) {
            return self.adopt(scope.domain.narrowed(admit, may_bond), "the count limits");
        }
        self.propagate_head()
    }

    pub fn propagate_head(&mut self) -> Progress {
        let Scope { per_atom, products_per_atom, .. } = &*self.region.scope;
        self.head.meet_products(products_per_atom, self.region.atoms, &mut self.region.head);
        let pooled: Vec<_> =
            per_atom.iter().map(|interval| interval.times(self.region.atoms as f64)).collect();
        if self.region.scope.domain.members.is_empty()
            || !self.head.propagate(&pooled, &mut self.region.head)
        {
            return self.tighten_bound(f64::NEG_INFINITY, "interval propagation");
        }
        self.pruner.assume_above(self.head.floor(&self.region.head));
        self.audit("interval propagation");
        Ok(())
    }

    pub fn tighten_bound(&mut self, bound: f64, step: &str) -> Progress {
        self.bound = self.bound.min(bound);
        (self.report)(self.bound.max(self.pruner.highest_dropped));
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

    /// A new molecule can raise the cutoff past the bound at any time.
    pub fn gap(&self) -> f64 {
        (self.bound - self.pruner.cutoff()).max(0.0)
    }

    pub fn adopt(&mut self, domain: Domain, step: &str) -> Progress {
        self.region.narrow(Arc::new(Scope::new(domain.into(), self.embedding)));
        self.run.breathe(40 * self.region.scope.extent + 1000 * self.region.grammar.rules.len());
        self.audit(step);
        self.propagate_head()
    }

    /// Starts the master LP afresh, from the best molecules known.
    pub fn seed_columns(&mut self) {
        let ranked = self.run.incumbents.ranked();
        let fitting =
            ranked.iter().filter(|found| found.molecule.atom_count() == self.region.atoms);
        let sites =
            fitting.take(SEED_COLUMNS).filter_map(|found| dissect(self.embedding, &found.molecule));
        self.region.master_columns =
            sites.map(|sites| MasterColumn::of(self.embedding, &sites, sites.len())).collect();
    }

    pub fn master<'m>(
        &self,
        circuit: &'m Circuit,
        objective: &'m Form,
        limits: &[(Count, Interval)],
    ) -> Master<'m> {
        let limits = limits.iter().map(|(_, range)| *range).collect();
        Master {
            circuit,
            objective,
            limits,
            balances: 0,
            atoms: self.region.atoms,
            capped: Vec::new(),
            trust_region: Vec::new(),
        }
    }

    pub fn solve(&self, master: &Master, columns: &[Column]) -> Option<Optimum> {
        if columns.is_empty() {
            None
        } else {
            master.solve(columns, |program| self.run.lp().solve_elastic(program))
        }
    }
}

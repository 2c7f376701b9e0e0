//! Bounds a region by environment generation: the master LP proposes multipliers for the head and the
//! counts, and the best spanning tree under them is both a bound and the master's next column.

use std::sync::Arc;

use super::node::{Branching, Region};
use super::solver::{End, NodeSolver, Progress};
use super::splitting::{Counts, relu_error};
use crate::bounds::Settlement;
use crate::bounds::environment::groups::count::Count;
use crate::bounds::environment::master::head::{Circuit, Neuron};
use crate::bounds::environment::master::lp::{Column, Lagrangian, Optimum};
use crate::bounds::environment::prices::table::Prices;
use crate::bounds::environment::tree_dp::best_tree::{MasterColumn, Tree, assemble};
use crate::bounds::environment::tree_dp::circulation::best_mixture;
use crate::bounds::environment::tree_dp::dual_bound::DualBound;
use crate::bounds::environment::tree_dp::loose_arms::price_loose_arms;
use crate::bounds::environment::tree_dp::trees::Trees;
use crate::bounds::interval::Interval;

const MOST_ROUNDS: usize = 60;
/// Rounds without real progress before the region moves on to its depth-first search.
const PATIENCE: usize = 3;
const MOST_COLUMNS: usize = 80;

type CountLimits = [(Count, Interval)];

/// How much of the gap is due to the relaxation of the head's ReLUs.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Blame {
    Little,
    /// Enough to tighten their ranges.
    Much,
    /// Enough to split one before anything else is tried.
    Most,
}

impl NodeSolver<'_> {
    /// Returns the best dual bound found, its multipliers, and the splits that the master LP suggests.
    pub fn bound_by_trees(&mut self) -> Progress<(DualBound, Lagrangian, Vec<Branching>)> {
        let limits = self.region.limits.on_groups();
        let mut best: Option<(DualBound, Lagrangian)> = None;
        let (mut round, mut idle, mut last_excess) = (0, 0, f64::NEG_INFINITY);
        if self.shares_prices() && self.region.shared.is_none() {
            let best = self
                .region
                .master_columns
                .first()
                .map_or(vec![0.0; self.embedding.pooled_width()], |best| best.pooled.to_vec());
            self.climb(&best)?;
            self.refresh_shared_prices(&self.head.gradient(&best))?;
        }
        loop {
            let circuit = self.head.circuit(&self.region.head);
            let master = self.master(&circuit, &circuit.objective, &limits);
            let optimum = self.solve(&master, &self.lp_columns(&limits));
            let mut splits = optimum
                .as_ref()
                .map(|optimum| self.relu_splits(&circuit, optimum))
                .unwrap_or_default();
            let excess = optimum
                .as_ref()
                .map_or(f64::NEG_INFINITY, |optimum| optimum.value - self.pruner.cutoff());
            let blame = self.blame_on_head(relu_error(&splits), excess);
            if (blame >= Blame::Much || self.pruner.cutoff() == f64::NEG_INFINITY)
                && self.tighten_stale(&circuit, &splits, &limits)?
            {
                continue;
            }
            if let Some((dual, lagrangian)) =
                best.take_if(|_| blame == Blame::Most || idle >= PATIENCE || round >= MOST_ROUNDS)
            {
                let counts = optimum.map(|optimum| self.mixed_counts(&optimum)).unwrap_or_default();
                if self.shares_prices() && excess < -self.gap() {
                    // The LP finds the region empty, and its multipliers are too large to price well.
                    let chords = master.chords();
                    self.tighten_with(self.prices(&chords), &chords)?;
                }
                if blame < Blame::Most
                    && !self.relus_are_worth_splitting(relu_error(&splits), excess)
                {
                    splits.clear();
                }
                splits.extend(self.coarse_splits(&counts, &dual, excess));
                return if blame == Blame::Most {
                    Err(End::Branching(splits))
                } else {
                    Ok((dual, lagrangian, splits))
                };
            }

            let (gap, extent) = (self.gap(), self.region.scope.extent);
            let converging =
                excess < 0.0 && round < 25 && (round < 2 || excess > last_excess + 0.02 * gap);
            let lagrangian = optimum.map_or_else(|| master.chords(), |optimum| optimum.lagrangian);
            if self.shares_prices() {
                self.refresh_shared_prices(&lagrangian.direction)?;
            }
            let dual = self.tighten_with(self.prices(&lagrangian), &lagrangian)?;
            let progress = self.gap() < 0.9 * gap || self.region.scope.extent * 5 < extent * 4;
            idle = if progress { 0 } else { idle + usize::from(!converging) };
            (round, last_excess) = (round + 1, excess);
            if best
                .as_ref()
                .is_none_or(|(best, _)| dual.bound() <= best.bound() + 0.02 * self.gap())
            {
                best = Some((dual, lagrangian));
            }
        }
    }

    /// `excess` is how far the master LP lies above the cutoff. More columns can only raise it.
    /// Shared prices are loose, so with them a lift is tried before the head is split.
    fn blame_on_head(&self, error: f64, excess: f64) -> Blame {
        let decisive = if self.shares_prices() { 0.5 } else { 0.15 };
        if excess > 0.0 && error > decisive * self.gap() {
            Blame::Most
        } else if self.shares_prices() && error > 0.15 * self.gap() {
            Blame::Much
        } else {
            Blame::Little
        }
    }

    /// With shared prices each side of a split pays for its own lifts, so more must be at stake.
    fn relus_are_worth_splitting(&self, error: f64, excess: f64) -> bool {
        match self.shares_prices() {
            false => error >= 0.05 * self.gap(),
            true if excess > 0.0 => error >= 0.1 * self.gap(),
            true => error >= 0.3 * self.gap(),
        }
    }

    /// Bounds the region by prices for the Lagrangian's direction, and drops what they rule out.
    pub fn tighten_with(&mut self, prices: Prices, lagrangian: &Lagrangian) -> Progress<DualBound> {
        let limits = self.region.limits.on_groups();
        let dual = self.dual(prices, lagrangian, &limits)?;
        self.discount_columns(lagrangian, &limits, dual.bound());
        self.tighten_by(dual)
    }

    /// The dual bound must be for the current scope.
    pub fn tighten_by(&mut self, dual: DualBound) -> Progress<DualBound> {
        self.tighten_bound(
            dual.bound_within(&self.embedding.groups, &self.region.limits),
            "the best spanning tree",
        )?;
        if self.embedding.depth() >= 2 {
            Arc::make_mut(&mut self.region.focus).follow(
                &dual.scope.domain,
                &dual.prices,
                &dual.trees,
            );
            if self.region.sharpest.as_ref().is_none_or(|sharpest| dual.bound() < sharpest.bound())
            {
                self.region.sharpest = Some(Arc::new(dual.clone()));
            }
        }
        self.eliminate(&dual)?;
        Ok(dual)
    }

    fn lp_columns(&self, limits: &CountLimits) -> Vec<Column<'_>> {
        let count = |master_column: &MasterColumn, tally: &Count| {
            master_column
                .groups
                .iter()
                .map(|&(group, copies)| copies * tally.share(&self.embedding.groups, group, &[]))
                .sum()
        };
        (self.region.master_columns.iter())
            .map(|master_column| Column {
                atoms: self.region.atoms,
                pooled: &master_column.pooled,
                discount: master_column.discount,
                counts: limits.iter().map(|(tally, _)| count(master_column, tally)).collect(),
                balances: &[],
            })
            .collect()
    }

    fn discount_columns(&mut self, lagrangian: &Lagrangian, limits: &CountLimits, bound: f64) {
        let columns = self.lp_columns(limits);
        let excess: Vec<f64> = columns
            .into_iter()
            .map(|column| lagrangian.constant + lagrangian.price(&column) - bound)
            .collect();
        for (master_column, excess) in self.region.master_columns.iter_mut().zip(excess) {
            master_column.discount = master_column.discount.max(excess);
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
                    |tally, share| *counts.entry(tally).or_default() += share * repeats * copies;
                Count::shares(&self.embedding.groups, group, &[], add);
            }
        }
        counts
    }

    fn prices(&self, lagrangian: &Lagrangian) -> Prices {
        let Region { scope, focus, shared, .. } = &*self.region;
        match shared {
            Some(shared) => shared.along(&lagrangian.rows, &scope.domain),
            None => Prices::along(&lagrangian.direction, self.embedding, scope, focus),
        }
    }

    /// Bounds the region under the multipliers, and keeps the best tree as a column.
    fn dual(
        &mut self,
        mut prices: Prices,
        lagrangian: &Lagrangian,
        limits: &CountLimits,
    ) -> Progress<DualBound> {
        let (scope, groups) = (self.region.scope.clone(), &self.embedding.groups);
        for ((tally, _), &multiplier) in
            limits.iter().zip(&lagrangian.counts).filter(|(_, value)| **value != 0.0)
        {
            for (price, member) in prices.member.iter_mut().zip(&scope.domain.members) {
                *price += multiplier * tally.share(groups, member.group, &[]);
            }
        }
        let expected = self
            .lp_columns(limits)
            .iter()
            .map(|column| lagrangian.price(column) - column.discount)
            .reduce(f64::max);
        let dual = self.dual_bound_from(prices, lagrangian.constant, expected.unwrap_or(0.0))?;
        let tree = Tree::best(groups, &scope.domain, &dual.prices, &dual.trees);
        if tree.loose_arms() > 1 {
            self.region.master_columns.extend(best_mixture(&dual, self.embedding, self.run.lp()));
        }
        let master_column = self.offer(tree);
        self.region
            .master_columns
            .drain(..self.region.master_columns.len().saturating_sub(MOST_COLUMNS));
        self.region.master_columns.push(master_column);
        Ok(dual)
    }

    /// Offers the tree to the incumbents if its loose arms can be joined up.
    pub fn offer(&self, tree: Tree) -> MasterColumn {
        let (sites, counted) = tree.closed(self.embedding).into_sites(&self.embedding.groups);
        let master_column = MasterColumn::of(self.embedding, &sites, counted);
        if sites.len() == counted
            && self.head.score(&master_column.pooled) > self.pruner.threshold()
        {
            self.run.incumbents.offer(&assemble(&self.embedding.groups, &sites).0, "tree");
        }
        master_column
    }

    /// Completes prices for the current scope to a dual bound. `expected` is a guess at their best total.
    pub fn dual_bound_from(
        &self,
        prices: Prices,
        constant: f64,
        expected: f64,
    ) -> Progress<DualBound> {
        let (scope, atoms) = (self.region.scope.clone(), self.region.atoms);
        let per_atom = prices
            .member
            .iter()
            .zip(&scope.domain.members)
            .map(|(price, member)| price / member.size as f64);
        let spread = per_atom
            .filter(|price| price.is_finite())
            .map(Interval::point)
            .fold(Interval::EMPTY, Interval::hull)
            .width();
        let tolerance = (0.002 * spread).min(0.01 * self.gap() / atoms as f64);
        let mut trees = Trees::grow(&scope.domain, &prices, &[], atoms);
        if self.region.limits.rings().high > 0.0 {
            let loose = price_loose_arms(
                &scope.domain,
                &prices,
                &trees,
                expected / atoms as f64,
                tolerance,
            );
            trees = Trees::grow(&scope.domain, &prices, &loose, atoms);
        }
        if trees.best() == f64::NEG_INFINITY {
            return Err(End::Settled(Settlement::Infeasible));
        }
        Ok(DualBound { offset: constant + prices.rounding(atoms), scope, prices, trees })
    }

    /// Optimisation-based bound tightening, for the worst ReLU whose range is from a much larger
    /// scope. False if there is none.
    fn tighten_stale(
        &mut self,
        circuit: &Circuit,
        relus: &[Branching],
        limits: &CountLimits,
    ) -> Progress<bool> {
        let extent = self.region.scope.extent;
        let is_stale =
            |&(layer, index): &Neuron| self.region.head[layer][index].tightened_at / 3 >= extent;
        let mut neurons = relus.iter().filter_map(|split| match split {
            Branching::Relu { neuron, error, .. } if *error > 0.03 * relu_error(relus) => {
                Some(*neuron)
            }
            _ => None,
        });
        let Some(gate) = neurons
            .find(is_stale)
            .and_then(|stale| circuit.gates.iter().find(|gate| gate.neuron == stale))
        else {
            return Ok(false);
        };
        let mut extreme = |sign: f64| {
            let lagrangian = self.master(circuit, &gate.input.times(sign), limits).chords();
            self.check_progress()?;
            self.dual(self.prices(&lagrangian), &lagrangian, limits).map(|dual| sign * dual.bound())
        };
        let range = Interval { low: extreme(-1.0)?, high: extreme(1.0)? };
        let state = &mut self.region.head[gate.neuron.0][gate.neuron.1];
        (state.range, state.tightened_at) = (state.range.meet(range), extent);
        self.audit("optimisation-based bound tightening");
        self.propagate_head().map(|()| true)
    }
}

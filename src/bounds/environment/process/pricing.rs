//! One round of bounding: from multipliers to prices, to a bound, and to a smaller domain.

use std::sync::Arc;

use super::region::{Region, Structure};
use super::solver::{CountLimits, End, NodeSolver, Progress};
use crate::bounds::environment::dfs::{Dfs, Plan};
use crate::bounds::environment::groups::{Count, assemble};
use crate::bounds::environment::kernels::NONE;
use crate::bounds::environment::master::{Column, Lagrangian, MasterColumn};
use crate::bounds::environment::prices::Prices;
use crate::bounds::environment::tree_dp::{
    Chart, DualBound, Terms, Tree, Unfolding, best_mixture, fit_loose_arms, price_loose_arms,
    reprice_seats,
};
use crate::bounds::environment::tuning::{
    DIVE_SHARE, FIRST_DIVE, FIRST_DIVE_REACH, LEAST_DIVE, MOST_COLUMNS, NANOSECONDS_PER_STEP,
    QUICK_WORK, SEAT_TEMPERATURE,
};
use crate::bounds::interval::Interval;
use crate::bounds::{Effort, Settlement};

/// Whether a bound may leave out a costly grammar.
#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    Quick,
    Full,
}

impl NodeSolver<'_> {
    pub fn prices(&self, lagrangian: &Lagrangian) -> Progress<Prices> {
        let Region { scope, focus, shared, .. } = &*self.region;
        self.run.breathe(scope.extent * (4 + self.embedding.base.width() / 4));
        match shared {
            Some(shared) => Ok(shared.along(&lagrangian.rows, &scope.domain)),
            None => {
                Prices::along(&lagrangian.direction, self.embedding, scope, focus, self.run.stop)
                    .ok_or(End::Stopped)
            }
        }
    }

    /// Bounds the region by prices for the Lagrangian's direction, and drops what they rule out.
    pub fn tighten_with(&mut self, prices: Prices, lagrangian: &Lagrangian) -> Progress<DualBound> {
        let limits = self.region.limits.on_groups();
        let dual = self.dual_bound(prices, lagrangian, &limits)?;
        self.discount_columns(lagrangian, &limits, dual.bound());
        self.tighten_by(dual)
    }

    /// The dual bound must be for the current scope.
    pub fn tighten_by(&mut self, dual: DualBound) -> Progress<DualBound> {
        let bound = dual.bound_within(&self.embedding.groups, &self.region.limits);
        self.tighten_bound(bound, self.region.structure.step())?;
        self.dive(&dual)?;
        if self.embedding.depth() >= 2 {
            dual.steer(Arc::make_mut(&mut self.region.focus));
            if self.region.structure != Structure::Seats
                && self
                    .region
                    .sharpest
                    .as_ref()
                    .is_none_or(|sharpest| dual.bound() < sharpest.bound())
            {
                self.region.sharpest = Some(dual.clone());
            }
        }
        self.eliminate(&dual)?;
        Ok(dual)
    }

    /// Looks for better molecules for a share of the time that the chart took.
    fn dive(&mut self, dual: &DualBound) -> Progress {
        let share = dual.chart.unfolding.work() / NANOSECONDS_PER_STEP / DIVE_SHARE;
        let steps = if self.pruner.threshold() == NONE { share + FIRST_DIVE } else { share };
        if steps >= LEAST_DIVE && self.tuning.dives && self.effort == Effort::Full {
            let reach = FIRST_DIVE_REACH * self.gap().min(self.run.problem.output().std);
            let buildable = if dual.chart.unfolding.grammar.is_seated() {
                self.restricted(dual)
            } else {
                Some(dual.clone())
            };
            buildable.inspect(|dual| {
                self.dfs(&self.plan(dual.clone())).dive(reach, steps, &self.pruner)
            });
        }
        self.check_progress()
    }

    pub fn plan(&self, dual: DualBound) -> Plan {
        Plan::new(
            dual,
            &self.embedding.groups,
            &self.region.limits,
            self.run.problem.space.min_ring_size,
        )
    }

    pub fn dfs<'p>(&'p self, plan: &'p Plan) -> Dfs<'p> {
        Dfs { run: self.run, embedding: self.embedding, head: self.head, plan }
    }

    pub fn lp_columns(&self, limits: &CountLimits) -> Vec<Column<'_>> {
        let total = |column: &MasterColumn, count: &Count| {
            let shares = column
                .groups
                .iter()
                .map(|&(group, copies)| copies * count.share(&self.embedding.groups, group, &[]));
            shares.sum()
        };
        (self.region.master_columns.iter())
            .map(|column| Column {
                atoms: self.region.atoms,
                pooled: &column.pooled,
                discount: column.discount,
                counts: limits.iter().map(|(count, _)| total(column, count)).collect(),
                balances: &[],
            })
            .collect()
    }

    fn discount_columns(&mut self, lagrangian: &Lagrangian, limits: &CountLimits, bound: f64) {
        let columns = self.lp_columns(limits).into_iter();
        let excess = Vec::from_iter(
            columns.map(|column| lagrangian.constant + lagrangian.price(&column) - bound),
        );
        for (column, excess) in self.region.master_columns.iter_mut().zip(excess) {
            column.discount = column.discount.max(excess);
        }
    }

    /// Bounds the region under the multipliers, and keeps the best tree as a column.
    fn dual_bound(
        &mut self,
        prices: Prices,
        lagrangian: &Lagrangian,
        limits: &CountLimits,
    ) -> Progress<DualBound> {
        let dual = self.dual_bound_under(prices, lagrangian, limits, Detail::Full)?;
        if self.region.structure != Structure::Seats
            && !dual.chart.unfolding.counted.contains(&Count::Bonds)
            && Tree::best(&self.embedding.groups, &dual).loose_arms() > 1
        {
            self.region.master_columns.extend(best_mixture(&dual, self.embedding, self.run.lp()));
        }
        self.add_column(self.offer(Tree::best(&self.embedding.groups, &dual)));
        Ok(dual)
    }

    pub fn add_column(&mut self, column: MasterColumn) {
        let columns = &mut self.region.master_columns;
        columns.drain(..columns.len().saturating_sub(MOST_COLUMNS));
        columns.push(column);
    }

    pub fn dual_bound_under(
        &self,
        mut prices: Prices,
        lagrangian: &Lagrangian,
        limits: &CountLimits,
        detail: Detail,
    ) -> Progress<DualBound> {
        for ((count, _), &multiplier) in limits.iter().zip(&lagrangian.counts) {
            self.charge(&mut prices.member, count, multiplier);
        }
        let columns = self.lp_columns(limits).into_iter();
        let expected =
            columns.map(|column| lagrangian.price(&column) - column.discount).reduce(f64::max);
        self.dual_bound_in(prices, lagrangian.constant, expected.unwrap_or(0.0), detail)
    }

    fn charge(&self, member_prices: &mut [f64], count: &Count, multiplier: f64) {
        let members = self.region.scope.domain.members.iter().take_while(|_| multiplier != 0.0);
        for (price, member) in member_prices.iter_mut().zip(members) {
            *price += multiplier * count.share(&self.embedding.groups, member.group, &[]);
        }
    }

    /// Offers the tree to the incumbents if its loose arms can be joined up.
    pub fn offer(&self, tree: Tree) -> MasterColumn {
        // Seats do not say which of their loose arms belong together.
        let tree = if self.region.structure == Structure::Seats {
            tree
        } else {
            tree.closed(self.embedding)
        };
        let (sites, counted) = tree.into_sites(&self.embedding.groups);
        let column = MasterColumn::of(self.embedding, &sites, counted);
        if sites.len() == counted && self.head.may_beat(&column.pooled, self.pruner.threshold()) {
            assemble(&self.embedding.groups, &sites).offer(&self.run.incumbents, "tree");
        }
        column
    }

    /// Completes prices for the current scope to a dual bound. `expected` is a guess at their best total.
    pub fn dual_bound_from(
        &self,
        prices: Prices,
        constant: f64,
        expected: f64,
    ) -> Progress<DualBound> {
        self.dual_bound_in(prices, constant, expected, Detail::Full)
    }

    fn dual_bound_in(
        &self,
        prices: Prices,
        constant: f64,
        expected: f64,
        detail: Detail,
    ) -> Progress<DualBound> {
        let (scope, mut unfoldings) =
            (self.region.scope.clone(), self.region.unfoldings(&self.embedding.groups));
        if detail == Detail::Quick
            && self.region.structure != Structure::Seats
            && unfoldings.full.work() > QUICK_WORK * unfoldings.plain.work()
        {
            unfoldings.full = unfoldings.plain.clone();
        }
        let mut loose = Vec::new();
        if unfoldings.full.grammar.is_seated() {
            loose = fit_loose_arms(&scope.domain, &prices.pair, |port| port.may_close_ring);
            let rough = self.chart(
                &unfoldings.full,
                Terms { member: &prices.member, pair: &prices.pair, loose: &loose },
            )?;
            let temperature = SEAT_TEMPERATURE * self.gap().min(self.run.problem.output().std);
            // Without a gap the region is about to be settled, and any prices will do.
            if temperature > 0.0 && rough.best() > NONE {
                loose = reprice_seats(&scope.domain, &prices.pair, &rough, temperature);
            }
        } else if self.region.limits.rings().high > 0.0 {
            // The counts that the chart meets have no multipliers, but loose arms should feel them.
            let mut member = prices.member.clone();
            for count in &unfoldings.full.counted {
                self.charge(&mut member, count, self.region.stabiliser.on_count(count));
            }
            let side_chains = self.chart(
                &unfoldings.plain,
                Terms { member: &member, pair: &prices.pair, loose: &[] },
            )?;
            loose = self.loose_arms(&prices, &side_chains, expected);
        }
        let chart = self.chart(
            &unfoldings.full,
            Terms { member: &prices.member, pair: &prices.pair, loose: &loose },
        )?;
        if chart.best() == NONE {
            return Err(End::Settled(Settlement::Infeasible));
        }
        let offset = constant + prices.rounding(&loose, self.region.atoms);
        Ok(DualBound { scope, prices: Arc::new(prices), chart: Arc::new(chart), offset })
    }

    pub fn chart(&self, unfolding: &Arc<Unfolding>, terms: Terms) -> Progress<Chart> {
        self.run.breathe(unfolding.work());
        Chart::fill(unfolding.clone(), &self.region.scope.domain, terms, || {
            self.run.stop.requested()
        })
        .ok_or(End::Stopped)
    }

    fn loose_arms(&self, prices: &Prices, side_chains: &Chart, expected: f64) -> Vec<f64> {
        let (domain, atoms) = (&self.region.scope.domain, self.region.atoms as f64);
        let per_atom = side_chains
            .member_prices
            .iter()
            .zip(&domain.members)
            .map(|(price, member)| price / member.size as f64);
        let spread = per_atom
            .filter(|price| price.is_finite())
            .map(Interval::point)
            .fold(Interval::EMPTY, Interval::hull)
            .width();
        let tolerance = (0.002 * spread).min(0.01 * self.gap() / atoms);
        let simple_rings =
            matches!(self.region.structure, Structure::RingSystems | Structure::Pattern(_))
                && !self.run.problem.space.is_known();
        price_loose_arms(domain, prices, side_chains, expected / atoms, tolerance, simple_rings)
    }
}

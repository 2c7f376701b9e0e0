//! Sharpens the prices of two convolutions where they decide the bound, by message passing.
//!
//! A lift starts afresh, and knows only an order of partners. Rebalancing starts from the best prices
//! so far, and lets each pair take a part of its slack. That frees the charges in good molecules from
//! covering environments with poor partners, so they can fall.

use std::sync::Arc;

use super::charting::Detail;
use super::region::Structure;
use super::solver::{NodeSolver, Progress};
use crate::bounds::environment::kernels::{NONE, add_scaled};
use crate::bounds::environment::lifting::{Coverage, can_be_lifted};
use crate::bounds::environment::master::Lagrangian;
use crate::bounds::environment::prices::{Local, Prices, has_hidden_layers};
use crate::bounds::environment::tree_dp::{DualBound, Tariff, Tree, nearest_valid};
use crate::bounds::environment::tuning::{
    BALANCE_PROGRESS, CHARGES_PER_MOLECULE, FRESH_BALANCE, WORTH_BALANCING,
};
use crate::order::Order;

impl NodeSolver<'_> {
    /// Whether a step takes no longer than a few charts.
    pub fn is_quick_to_rebalance(&self) -> bool {
        self.embedding.depth() == 2
            && can_be_lifted(self.embedding.network)
            && self.region.structure != Structure::Environments
            && self.pruner.cutoff().is_finite()
            && self.slacks().environments < self.most_quickly_lifted()
    }

    /// Returns the sharpest bound. No prices can bring it below `lp_value`, that of the master LP.
    pub fn rebalance(&mut self, mut best: DualBound, lp_value: f64) -> Progress<DualBound> {
        let lower = self.region.tariff.clone().filter(|tariff| tariff.bound < best.bound());
        let mut tariff = lower.unwrap_or_else(|| Arc::new(Tariff::of(&best)));
        let (barren_bound, barren_extent) = self.region.barren_balance;
        let mut goes_on = (barren_bound - tariff.bound).abs() >= FRESH_BALANCE * self.gap()
            || 2 * self.region.scope.extent <= barren_extent;
        while goes_on && tariff.prices.local.is_some() {
            let gap = tariff.bound - self.pruner.cutoff();
            if tariff.bound - lp_value < WORTH_BALANCING * gap {
                break;
            }
            let start = match Arc::ptr_eq(&best.prices, &tariff.prices)
                && Arc::ptr_eq(&best.scope, &self.region.scope)
            {
                true => best.clone(),
                false => self.dual_bound_of(tariff.within(&self.region.scope))?,
            };
            let next = self.rebalanced(&start)?;
            self.offer(Tree::best(&self.embedding.groups, &next))
                .join(&mut self.region.master_columns);
            let next = self.tighten_by(next)?;
            goes_on = next.bound() - self.pruner.cutoff() < BALANCE_PROGRESS * gap;
            if !goes_on {
                self.region.barren_balance =
                    (next.bound().min(tariff.bound), self.region.scope.extent);
            }
            if next.bound() < best.bound() {
                tariff = Arc::new(Tariff::of(&next));
                (best, self.region.balanced) = (next, Some(tariff.clone()));
            }
        }
        Ok(best)
    }

    /// One step. The dual bound must be for the current scope, and its prices local.
    pub fn rebalanced(&mut self, dual: &DualBound) -> Progress<DualBound> {
        let cutoff = self.pruner.cutoff();
        let prices = Arc::new(self.rebalanced_charges(dual, cutoff)?);
        // The molecules that the prices need not cover may score up to the cutoff.
        self.pruner.keeps(self.pruner.cutoff());
        let loose = rebalanced_arms(dual, &prices, cutoff);
        let next = self.dual_bound_of(Tariff { prices, loose, ..Tariff::of(dual) })?;
        if next.bound() < dual.bound() || next.chart.loose.is_empty() {
            return Ok(next);
        }
        // The slack of a bond in the tree can flatter the loose arms that must cover it.
        let loose = rebalanced_arms(&next, &next.prices, cutoff);
        self.dual_bound_of(Tariff { loose, ..Tariff::of(&next) })
    }

    fn rebalanced_charges(&self, dual: &DualBound, cutoff: f64) -> Progress<Prices> {
        let domain = &dual.scope.domain;
        let old = dual.prices.local.as_ref().expect("only local prices are rebalanced");
        let Local { direction, member: constants, .. } = old;
        let (merit, floor, mut slacks) = (dual.with_pair(), cutoff - dual.offset, self.slacks());
        let mut start = raised_charges(dual, &old.one_way, &merit);
        for pair in (0..merit.len()).filter(|&pair| merit[pair] <= floor) {
            start[pair] = 0.0;
            slacks.exclude(pair);
        }
        let room = &self.room(&slacks);
        let coverage = Coverage::All { merit: &merit, room, start: Some(&start), spared: None };
        let lifted = self.lifter(None, &direction.pooled, coverage)?;
        let mut local = lifted.charges(&[1.0], self.embedding, domain);
        let Local { member, one_way, .. } = &mut local;
        // Each member keeps its price, so that the old loose arms still fit the new bonds.
        for (index, it) in domain.members.iter().enumerate().filter(|it| !it.1.ports.is_empty()) {
            let shift = (member[index] - constants[index]) / it.ports.len() as f64;
            member[index] = constants[index];
            for pair in it.ports.chunk_by(|a, b| a == b).flat_map(|equal| domain.row(equal[0])) {
                one_way[pair] = if merit[pair] > floor { one_way[pair] + shift } else { NONE };
            }
        }
        let mut prices = Prices::of(local, domain);
        // What counts, rings and caps are charged stays as it was.
        let before = Prices::joined(domain, Vec::new(), &old.one_way).pair;
        for (price, (whole, before)) in
            prices.pair.iter_mut().zip(dual.prices.pair.iter().zip(before))
        {
            *price += if whole > &before { whole - before } else { 0.0 };
        }
        for (price, (whole, constant)) in
            prices.member.iter_mut().zip(dual.prices.member.iter().zip(constants))
        {
            *price += whole - constant;
        }
        Ok(prices)
    }

    /// Balanced prices, plus plain ones for the change of direction. So their error is only that of
    /// the change. The Lagrangian's constant takes on the rounding of both.
    pub fn prices_from(&self, balanced: &Tariff, lagrangian: &mut Lagrangian) -> Progress<Prices> {
        let scope = &self.region.scope;
        self.run.breathe(scope.extent * (8 + self.embedding.base.width() / 4));
        let balanced = balanced.within(scope);
        let base = balanced.prices.local.as_ref().expect("rebalancing leaves local prices");
        let mut change = lagrangian.direction.clone();
        add_scaled(&mut change, -1.0, &base.direction.pooled);
        let ranking = self.ranking().filter(|_| has_hidden_layers(self.embedding.network));
        let rest = self.prices_along(&change, ranking)?;
        lagrangian.constant += 2.0 * self.head.noise_along(&base.direction.pooled)
            + 2.0 * balanced.prices.rounding(&balanced.loose, self.region.atoms);

        let pricer = self.seat_pricer(Detail::Full).filter(|_| !balanced.loose.is_empty());
        let mut loose = pricer.map(|pricer| pricer.loose_arms(&rest));
        loose.iter_mut().for_each(|loose| add_scaled(loose, 1.0, &balanced.loose));
        let rest = rest.local.expect("there are two convolutions");
        let sum = base.combined(&rest, [1.0; 2], &scope.domain);
        Ok(Prices { loose, ..Prices::of(sum, &scope.domain) })
    }
}

/// Each charge, plus its part of the slack that the `merit` of its pair leaves.
fn raised_charges(dual: &DualBound, charges: &[f64], merit: &[f64]) -> Vec<f64> {
    let DualBound { scope, chart, prices, .. } = dual;
    let (domain, best, mut raised) = (&scope.domain, chart.best(), charges.to_vec());
    for port in 0..domain.ports.len() {
        // Between seats a ring bond costs its two loose arms, so it may rise that far for nothing.
        let is_cut = chart.unfolding.grammar.is_seated() && chart.loose[port] > NONE;
        for mate in domain.partners(port) {
            let pair = domain.pair(port, mate);
            let free = if is_cut {
                chart.loose[port] + chart.loose[mate] - prices.pair[pair]
            } else {
                0.0
            };
            raised[pair] =
                charges[pair] + 0.5 * free + (best - merit[pair] - free) / CHARGES_PER_MOLECULE;
        }
    }
    raised
}

/// Loose arms for new prices, from those of a dual bound and their slacks.
fn rebalanced_arms(dual: &DualBound, prices: &Prices, cutoff: f64) -> Vec<f64> {
    let (domain, chart, best) = (&dual.scope.domain, &dual.chart, dual.chart.best());
    if chart.loose.is_empty() {
        return Vec::new();
    }
    let merit = |port: usize| chart.with_member[domain.ports[port].member];
    let start = chart.loose.iter().enumerate().map(|(port, price)| match merit(port) {
        merit if merit > cutoff - dual.offset => price + (best - merit) / CHARGES_PER_MOLECULE,
        _ => NONE,
    });
    let start = Vec::from_iter(start);
    let mut order = Vec::from_iter((0..start.len()).filter(|&port| start[port] > NONE));
    order.order_by(|&a, &b| merit(b).total_cmp(&merit(a)));
    nearest_valid(domain, &prices.pair, &start, order.into_iter())
}

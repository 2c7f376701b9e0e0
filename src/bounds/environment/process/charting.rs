//! From prices to a dual bound: loose arms first, and then the chart.

use std::sync::Arc;

use smallvec::SmallVec;

use super::region::Unfoldings;
use super::solver::{End, NodeSolver, Progress};
use crate::bounds::Settlement;
use crate::bounds::environment::grammar::Label;
use crate::bounds::environment::groups::Count;
use crate::bounds::environment::kernels::NONE;
use crate::bounds::environment::prices::Prices;
use crate::bounds::environment::tree_dp::{
    Aim, Chart, DualBound, LooseArms, Placed, SeatPricer, Terms, Unfolding, price_loose_arms,
};
use crate::bounds::environment::tuning::{
    ARM_TOLERANCE_OF_GAP, ARM_TOLERANCE_OF_SPREAD, ATOMS_PER_SCARCE_RING, DESCENT_SHARE,
    SEAT_TEMPERATURE,
};
use crate::bounds::interval::Interval;
use crate::molecule::MAX_DEGREE;

/// Whether a bound may leave out a costly grammar.
#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    Quick,
    Full,
}

impl NodeSolver<'_> {
    pub fn charge(&self, member_prices: &mut [f64], count: &Count, multiplier: f64) {
        let members = self.region.scope.domain.members.iter().take_while(|_| multiplier != 0.0);
        for (price, member) in member_prices.iter_mut().zip(members) {
            *price += multiplier * count.share(&self.embedding.groups, member.group, &[]);
        }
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

    pub fn dual_bound_in(
        &self,
        mut prices: Prices,
        mut constant: f64,
        expected: f64,
        detail: Detail,
    ) -> Progress<DualBound> {
        let (scope, mut unfoldings) =
            (self.region.scope.clone(), self.region.unfoldings(&self.embedding.groups));
        if detail == Detail::Quick {
            unfoldings.full = unfoldings.quick.clone();
        }
        let mut loose = Vec::new();
        if let Some(arms) = prices.loose.take() {
            loose = arms;
        } else if let Some(pricer) = self.seat_pricer(detail) {
            loose = pricer.loose_arms(&prices);
        } else if self.region.limits.rings().high > 0.0 {
            // The counts that the chart meets have no multipliers, but loose arms should feel them.
            let mut member = prices.member.clone();
            for count in &unfoldings.full.counted {
                self.charge(&mut member, count, self.region.stabiliser.on_count(count));
            }
            let side_chains = self
                .chart(&unfoldings.plain, Terms { member: &member, ..Terms::of(&prices, &[]) })?;
            let is_counted = unfoldings.full.counted.contains(&Count::Bonds);
            let LooseArms { prices: arms, per_ring } = self.loose_arms(
                &prices,
                &side_chains,
                expected,
                unfoldings.full.work() / DESCENT_SHARE,
            );
            if !is_counted && per_ring > 0.0 && per_ring.is_finite() {
                self.charge(&mut prices.member, &Count::Bonds, -per_ring);
                constant += per_ring * self.region.limits.range(&Count::Bonds).high * (1.0 + 1e-12);
            }
            loose = arms;
        }
        let overcharge = self.overcharges(&unfoldings.full, &mut prices);
        let terms = Terms { overcharge: &overcharge, ..Terms::of(&prices, &loose) };
        let chart = self.feasible_chart(&unfoldings.full, terms)?;
        let offset = constant + prices.rounding(&loose, self.region.atoms);
        Ok(DualBound { scope, prices: Arc::new(prices), chart: Arc::new(chart), offset })
    }

    /// `None` unless the chart follows the ring systems of a catalogue.
    pub fn seat_pricer(&self, detail: Detail) -> Option<SeatPricer<'_>> {
        let Unfoldings { full, quick, .. } = self.region.unfoldings(&self.embedding.groups);
        let unfolding = if detail == Detail::Quick { quick } else { full };
        (unfolding.grammar.is_seated() || unfolding.has_templates).then_some(())?;
        let siblings = &self.catalogue_rings()?.siblings;
        let (domain, std) = (&self.region.scope.domain, self.run.problem.output().std);
        let temperature = SEAT_TEMPERATURE * self.gap().clamp(1e-9 * std, std);
        // A quick bound is on something other than the score, so the merits say nothing of it.
        let merits = self.region.merits.as_ref().filter(|_| detail == Detail::Full);
        let ranking = merits.map(|merits| merits.on(domain));
        let slack = |member| {
            ranking
                .as_ref()
                .map_or(0.0, |it| f64::from(-it.member(member)).min(300.0 * temperature))
        };
        let (groups, slacks) =
            (&self.embedding.groups, (0..domain.members.len()).map(slack).collect());
        self.run.breathe(10 * domain.pair_slots() + 500 * domain.ports.len());
        Some(SeatPricer { groups, siblings, domain, slacks, temperature })
    }

    /// By rule, where rules are environments. The search then has nothing left to correct.
    fn overcharges(&self, unfolding: &Unfolding, prices: &mut Prices) -> Vec<f64> {
        let is_listed =
            unfolding.slots.iter().take(1).any(|slot| matches!(slot.label, Label::Between(..)));
        let Some(local) = prices.local.take_if(|_| is_listed) else { return Vec::new() };
        let (domain, mut scratch) = (&self.region.scope.domain, Vec::new());
        let overcharge = |rule: &Placed| {
            let slots = rule.slots.iter().map(|&slot| &unfolding.slots[slot]);
            let ports = slots
                .map(|slot| Some((slot.port, unfolding.slots[slot.mates.clone()].first()?.port)));
            let ports: SmallVec<[_; MAX_DEGREE]> = ports.collect::<Option<_>>()?;
            let priced = ports.iter().fold(local.member[rule.member], |sum, &(port, mate)| {
                sum + local.one_way[domain.pair(port, mate)]
            });
            let (group, around) = (
                domain.members[rule.member].group,
                ports.iter().map(|ports| domain.group_at(ports.1)),
            );
            Some(
                (priced
                    - self.embedding.share_along(&local.direction, group, around, &mut scratch))
                .max(0.0),
            )
        };
        unfolding.rules.iter().map(overcharge).map(Option::unwrap_or_default).collect()
    }

    pub fn chart(&self, unfolding: &Arc<Unfolding>, terms: Terms) -> Progress<Chart> {
        self.run.breathe(unfolding.work());
        Chart::fill(unfolding.clone(), &self.region.scope.domain, terms, || {
            self.run.stop.requested()
        })
        .ok_or(End::Stopped)
    }

    /// Settles the region if the chart has no tree.
    pub fn feasible_chart(&self, unfolding: &Arc<Unfolding>, terms: Terms) -> Progress<Chart> {
        let chart = self.chart(unfolding, terms)?;
        if chart.best() == NONE { Err(End::Settled(Settlement::Infeasible)) } else { Ok(chart) }
    }

    fn loose_arms(
        &self,
        prices: &Prices,
        side_chains: &Chart,
        expected: f64,
        work: usize,
    ) -> LooseArms {
        let (domain, atoms) = (&self.region.scope.domain, self.region.atoms as f64);
        let per_atom = side_chains
            .rule_prices
            .iter()
            .zip(&domain.members)
            .map(|(price, member)| price / member.size as f64);
        let spread = per_atom
            .filter(|price| price.is_finite())
            .map(Interval::point)
            .fold(Interval::EMPTY, Interval::hull)
            .width();
        self.run.breathe(10 * domain.pair_slots() + 1500 * domain.ports.len());
        let tolerance =
            (ARM_TOLERANCE_OF_SPREAD * spread).min(ARM_TOLERANCE_OF_GAP * self.gap() / atoms);
        let rings_are_scarce = self.region.limits.rings().high * ATOMS_PER_SCARCE_RING <= atoms;
        let per_atom = if rings_are_scarce && side_chains.best() > NONE {
            side_chains.best() / atoms
        } else {
            expected / atoms
        };
        price_loose_arms(
            domain,
            &prices.pair,
            side_chains,
            &Aim { per_atom, tolerance, rings_are_scarce, work },
        )
    }
}

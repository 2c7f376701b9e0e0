//! Bounds a region by column generation: the master LP proposes multipliers for the head and the
//! counts, and the best spanning tree under them is both a bound and the master's next item.

use std::sync::Arc;

use super::circulation::best_mixture;
use super::guide::Guide;
use super::head::{Circuit, Neuron};
use super::master::{Item, Lagrangian, Optimum};
use super::node::{Region, Split};
use super::prices::Prices;
use super::rings::price_loose_arms;
use super::sketch::{Sketch, Tree, assemble};
use super::span::Span;
use super::splitting::{Counts, relu_error};
use super::tally::Tally;
use super::trees::Trees;
use super::visit::{End, Progress, Visit};
use crate::bounds::Settlement;

const MOST_ROUNDS: usize = 60;
/// Rounds without real progress before the region moves on to its sweep.
const PATIENCE: usize = 3;
const MOST_SKETCHES: usize = 80;

type CountLimits = [(Tally, Span)];

/// How much of the gap is due to the relaxation of the head's ReLUs.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Blame {
    Little,
    /// Enough to tighten their ranges.
    Much,
    /// Enough to split one before anything else is tried.
    Most,
}

impl Visit<'_> {
    /// Returns the best guide found, its multipliers, and the splits that the master LP suggests.
    pub fn bound_by_trees(&mut self) -> Progress<(Guide, Lagrangian, Vec<Split>)> {
        let limits = self.region.limits.on_groups();
        let mut best: Option<(Guide, Lagrangian)> = None;
        let (mut round, mut idle, mut last_excess) = (0, 0, f64::NEG_INFINITY);
        if self.shares_prices() && self.region.shared.is_none() {
            let best = self
                .region
                .sketches
                .first()
                .map_or(vec![0.0; self.embedding.pooled_width()], |best| best.pooled.to_vec());
            self.climb(&best)?;
            self.refresh_shared_prices(&self.head.gradient(&best))?;
        }
        loop {
            let circuit = self.head.circuit(&self.region.head);
            let master = self.master(&circuit, &circuit.objective, &limits);
            let optimum = self.solve(&master, &self.sketch_items(&limits));
            let mut splits = optimum
                .as_ref()
                .map(|optimum| self.relu_splits(&circuit, optimum))
                .unwrap_or_default();
            let excess = optimum
                .as_ref()
                .map_or(f64::NEG_INFINITY, |optimum| optimum.value - self.sieve.cutoff());
            let blame = self.blame_on_head(relu_error(&splits), excess);
            if (blame >= Blame::Much || self.sieve.cutoff() == f64::NEG_INFINITY)
                && self.tighten_stale(&circuit, &splits, &limits)?
            {
                continue;
            }
            if let Some((guide, lagrangian)) =
                best.take_if(|_| blame == Blame::Most || idle >= PATIENCE || round >= MOST_ROUNDS)
            {
                let counts =
                    optimum.map(|optimum| self.sketch_counts(&optimum)).unwrap_or_default();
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
                splits.extend(self.coarse_splits(&counts, &guide, excess));
                return if blame == Blame::Most {
                    Err(End::Split(splits))
                } else {
                    Ok((guide, lagrangian, splits))
                };
            }

            let (gap, extent) = (self.gap(), self.region.scope.extent);
            let converging =
                excess < 0.0 && round < 25 && (round < 2 || excess > last_excess + 0.02 * gap);
            let lagrangian = optimum.map_or_else(|| master.chords(), |optimum| optimum.lagrangian);
            if self.shares_prices() {
                self.refresh_shared_prices(&lagrangian.direction)?;
            }
            let guide = self.tighten_with(self.prices(&lagrangian), &lagrangian)?;
            let progress = self.gap() < 0.9 * gap || self.region.scope.extent * 5 < extent * 4;
            idle = if progress { 0 } else { idle + usize::from(!converging) };
            (round, last_excess) = (round + 1, excess);
            if best
                .as_ref()
                .is_none_or(|(best, _)| guide.bound() <= best.bound() + 0.02 * self.gap())
            {
                best = Some((guide, lagrangian));
            }
        }
    }

    /// `excess` is how far the master LP lies above the cutoff. More items can only raise it.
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
    pub fn tighten_with(&mut self, prices: Prices, lagrangian: &Lagrangian) -> Progress<Guide> {
        let limits = self.region.limits.on_groups();
        let guide = self.guide(prices, lagrangian, &limits)?;
        self.discount_sketches(lagrangian, &limits, guide.bound());
        self.tighten_by(guide)
    }

    /// The guide must be for the current scope.
    pub fn tighten_by(&mut self, guide: Guide) -> Progress<Guide> {
        self.lower_bound_to(
            guide.bound_within(&self.embedding.groups, &self.region.limits),
            "the best spanning tree",
        )?;
        if self.embedding.depth() >= 2 {
            Arc::make_mut(&mut self.region.focus).follow(
                &guide.scope.domain,
                &guide.prices,
                &guide.trees,
            );
            if self.region.sharpest.as_ref().is_none_or(|sharpest| guide.bound() < sharpest.bound())
            {
                self.region.sharpest = Some(Arc::new(guide.clone()));
            }
        }
        self.eliminate(&guide)?;
        Ok(guide)
    }

    fn sketch_items(&self, limits: &CountLimits) -> Vec<Item<'_>> {
        let count = |sketch: &Sketch, tally: &Tally| {
            sketch
                .groups
                .iter()
                .map(|&(group, copies)| copies * tally.share(&self.embedding.groups, group, &[]))
                .sum()
        };
        (self.region.sketches.iter())
            .map(|sketch| Item {
                atoms: self.region.atoms,
                pooled: &sketch.pooled,
                discount: sketch.discount,
                counts: limits.iter().map(|(tally, _)| count(sketch, tally)).collect(),
                balances: &[],
            })
            .collect()
    }

    fn discount_sketches(&mut self, lagrangian: &Lagrangian, limits: &CountLimits, bound: f64) {
        let items = self.sketch_items(limits);
        let excess: Vec<f64> = items
            .into_iter()
            .map(|item| lagrangian.constant + lagrangian.price(&item) - bound)
            .collect();
        for (sketch, excess) in self.region.sketches.iter_mut().zip(excess) {
            sketch.discount = sketch.discount.max(excess);
        }
    }

    fn sketch_counts(&self, optimum: &Optimum) -> Counts {
        let mut counts = Counts::new();
        for (sketch, &copies) in
            self.region.sketches.iter().zip(&optimum.copies).filter(|(_, copies)| **copies > 1e-7)
        {
            for &(group, repeats) in sketch.groups.iter() {
                let add =
                    |tally, share| *counts.entry(tally).or_default() += share * repeats * copies;
                Tally::shares(&self.embedding.groups, group, &[], add);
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

    /// Bounds the region under the multipliers, and keeps the best tree as an item.
    fn guide(
        &mut self,
        mut prices: Prices,
        lagrangian: &Lagrangian,
        limits: &CountLimits,
    ) -> Progress<Guide> {
        let (scope, groups) = (self.region.scope.clone(), &self.embedding.groups);
        for ((tally, _), &multiplier) in
            limits.iter().zip(&lagrangian.counts).filter(|(_, value)| **value != 0.0)
        {
            for (price, member) in prices.member.iter_mut().zip(&scope.domain.members) {
                *price += multiplier * tally.share(groups, member.group, &[]);
            }
        }
        let expected = self
            .sketch_items(limits)
            .iter()
            .map(|item| lagrangian.price(item) - item.discount)
            .reduce(f64::max);
        let guide = self.guide_from(prices, lagrangian.constant, expected.unwrap_or(0.0))?;
        let tree = Tree::best(groups, &scope.domain, &guide.prices, &guide.trees);
        if tree.loose_arms() > 1 {
            self.region.sketches.extend(best_mixture(&guide, self.embedding, self.run.lp()));
        }
        let sketch = self.offer(tree);
        self.region.sketches.drain(..self.region.sketches.len().saturating_sub(MOST_SKETCHES));
        self.region.sketches.push(sketch);
        Ok(guide)
    }

    /// Offers the tree to the incumbents if its loose arms can be joined up.
    pub fn offer(&self, tree: Tree) -> Sketch {
        let (sites, counted) = tree.closed(self.embedding).into_sites(&self.embedding.groups);
        let sketch = Sketch::of(self.embedding, &sites, counted);
        if sites.len() == counted && self.head.score(&sketch.pooled) > self.sieve.threshold() {
            self.run.incumbents.offer(&assemble(&self.embedding.groups, &sites).0, "tree");
        }
        sketch
    }

    /// Completes prices for the current scope to a guide. `expected` is a guess at their best total.
    pub fn guide_from(&self, prices: Prices, constant: f64, expected: f64) -> Progress<Guide> {
        let (scope, atoms) = (self.region.scope.clone(), self.region.atoms);
        let per_atom = prices
            .member
            .iter()
            .zip(&scope.domain.members)
            .map(|(price, member)| price / member.size as f64);
        let spread = per_atom
            .filter(|price| price.is_finite())
            .map(Span::point)
            .fold(Span::EMPTY, Span::hull)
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
        Ok(Guide { offset: constant + prices.rounding(atoms), scope, prices, trees })
    }

    /// Optimisation-based bound tightening, for the worst ReLU whose range is from a much larger
    /// scope. False if there is none.
    fn tighten_stale(
        &mut self,
        circuit: &Circuit,
        relus: &[Split],
        limits: &CountLimits,
    ) -> Progress<bool> {
        let extent = self.region.scope.extent;
        let is_stale =
            |&(layer, index): &Neuron| self.region.head[layer][index].tightened_at / 3 >= extent;
        let mut neurons = relus.iter().filter_map(|split| match split {
            Split::Relu { neuron, error, .. } if *error > 0.03 * relu_error(relus) => Some(*neuron),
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
            self.guide(self.prices(&lagrangian), &lagrangian, limits)
                .map(|guide| sign * guide.bound())
        };
        let range = Span { low: extreme(-1.0)?, high: extreme(1.0)? };
        let state = &mut self.region.head[gate.neuron.0][gate.neuron.1];
        (state.range, state.tightened_at) = (state.range.meet(range), extent);
        self.audit("optimisation-based bound tightening");
        self.propagate_head().map(|()| true)
    }
}

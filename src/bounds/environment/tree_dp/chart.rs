//! The best tree of each size and state, by dynamic programming.
//!
//! A molecule is a spanning tree of its groups, plus one bond for each ring. Cutting those bonds
//! leaves loose arms, each priced at its share of any bond that it could close. What remains is a
//! problem on trees, which is solved exactly, so size and connectivity cost the bound nothing.

use std::ops::Range;
use std::sync::Arc;

use super::junctions::Junctions;
use super::seating::Seated;
use super::unfolding::{Batch, Production, Slot, Unfolding};
use crate::bounds::environment::grammar::Label;
use crate::bounds::environment::groups::Domain;
use crate::bounds::environment::kernels::{NONE, add_scaled, best_of_rows, larger, raise};
use crate::bounds::environment::prices::Prices;
use crate::bounds::environment::rows::Rows;
use crate::simd::vectorized;

const ROWS_AT_ONCE: usize = 16;

/// Tables have one *cell* for each state and size, and are filled size by size.
pub struct Chart {
    pub unfolding: Arc<Unfolding>,
    /// By rule.
    pub rule_prices: Vec<f64>,
    /// One row, by pair of slots.
    bonds: Rows,
    /// By cell, then slot: the best subtree whose root hangs from that slot.
    pub branch: Rows,
    /// By cell, then row: the best bonds and subtrees on its arms. Size 0 leaves them loose.
    pub beyond: Rows,
    pub seated: Seated,
    /// By port.
    pub loose: Vec<f64>,
    /// The best molecule that holds each rule, and each member.
    pub with_rule: Vec<f64>,
    pub with_member: Vec<f64>,
}

/// The prices that a chart adds up. `loose` is by port, and may be empty.
pub struct Terms<'a> {
    pub member: &'a [f64],
    pub pair: &'a [f64],
    pub loose: &'a [f64],
    /// By rule: what its prices add to its exact share, where that is known. It may be empty too.
    pub overcharge: &'a [f64],
}

impl<'a> Terms<'a> {
    pub fn of(prices: &'a Prices, loose: &'a [f64]) -> Self {
        Self { member: &prices.member, pair: &prices.pair, loose, overcharge: &[] }
    }
}

impl Chart {
    /// `None` if it is told to `give_up`.
    pub fn fill(
        unfolding: Arc<Unfolding>,
        domain: &Domain,
        terms: Terms,
        give_up: impl Fn() -> bool,
    ) -> Option<Self> {
        let mut chart = Self {
            rule_prices: unfolding.rules.iter().map(|rule| terms.member[rule.member]).collect(),
            bonds: bond_prices(&unfolding, domain, terms.pair),
            branch: Rows::filled(unfolding.cells(), unfolding.slots.len(), NONE),
            beyond: Rows::filled(unfolding.cells(), unfolding.rows(), NONE),
            seated: Seated::new(&unfolding.seating, &unfolding.budget, unfolding.atoms),
            loose: terms.loose.to_vec(),
            with_rule: vec![NONE; unfolding.rules.len()],
            with_member: vec![NONE; domain.members.len()],
            unfolding: unfolding.clone(),
        };
        chart.beyond[0][unfolding.nothing()] = 0.0;
        for (slot, price) in
            unfolding.slots.iter().map(|slot| terms.loose.get(slot.port)).enumerate()
        {
            if let Some((state, &price)) = unfolding.loose_cost_of(slot).zip(price) {
                chart.beyond[unfolding.cell(state, 0)][slot] = match unfolding.slots[slot] {
                    // With one possible mate, the two loose arms can share its bond exactly.
                    Slot { label: Label::Between(..), ref mates, .. } => {
                        match terms.loose[unfolding.slots[mates.start].port] {
                            NONE => NONE,
                            other => 0.5 * (chart.bonds_of(slot)[0] + price - other),
                        }
                    }
                    _ => price,
                };
            }
        }
        add_scaled(&mut chart.rule_prices, -1.0, terms.overcharge);
        for (index, rule) in
            unfolding.rules.iter().enumerate().filter(|_| unfolding.grammar.is_seated())
        {
            let ports = domain.members[rule.member]
                .ports
                .iter()
                .zip(&unfolding.grammar.rules[rule.source].role.labels);
            let loose = ports
                .filter(|arm| *arm.1 == Label::Loose)
                .map(|(&port, _)| terms.loose.get(port).copied().unwrap_or(NONE));
            chart.rule_prices[index] += loose.sum::<f64>();
        }
        let (mut junctions, mut sources) = (Junctions::new(unfolding.layout()), Vec::new());
        for size in 1..=unfolding.atoms {
            junctions.join(&mut chart.beyond, size - 1);
            chart.hang_rules(size);
            chart.seated.fill(
                &unfolding.seating,
                &unfolding.budget,
                &chart.branch,
                &mut chart.beyond,
                size,
            );
            if size < unfolding.atoms {
                chart.cross_bonds(size, &mut sources);
            }
            (!give_up()).then_some(())?;
        }
        chart.finish_trees();
        Some(chart)
    }

    /// By mate: the prices of the slot's bonds.
    #[inline(always)]
    pub fn bonds_of(&self, slot: usize) -> &[f64] {
        &self.bonds.all()[self.unfolding.bonds_of(slot)]
    }

    /// By row.
    #[inline(always)]
    pub fn beyond(&self, state: usize, size: usize) -> &[f64] {
        &self.beyond[self.unfolding.cell(state, size)]
    }

    /// By slot.
    #[inline(always)]
    pub fn branch(&self, state: usize, size: usize) -> &[f64] {
        &self.branch[self.unfolding.cell(state, size)]
    }

    /// The best subtree that has the production at its root.
    #[inline(always)]
    pub fn hung(
        &self,
        Production { rule: index, below, .. }: Production,
        state: usize,
        size: usize,
    ) -> f64 {
        let rule = &self.unfolding.rules[index];
        match self.unfolding.budget.spend(state, rule.cost).zip(size.checked_sub(rule.size)) {
            Some((state, size)) => self.rule_prices[index] + self.beyond(state, size)[below],
            None => NONE,
        }
    }

    pub fn best(&self) -> f64 {
        self.with_member.iter().copied().fold(NONE, larger)
    }

    /// Each seated system's number in the grammar, and the best molecule that holds it.
    pub fn with_system(&self) -> impl Iterator<Item = (usize, f64)> + '_ {
        let sources = self.unfolding.seating.systems.iter().map(|system| system.0);
        sources.zip(self.seated.with_system.iter().copied())
    }

    fn hang_rules(&mut self, size: usize) {
        let unfolding = &*self.unfolding;
        for batch in unfolding.batches.iter().filter(|batch| batch.size <= size) {
            for state in 0..unfolding.budget.states() {
                let Some(left) = unfolding.budget.spend(state, batch.cost) else { continue };
                let below = &self.beyond[unfolding.cell(left, size - batch.size)];
                let branch = &mut self.branch[unfolding.cell(state, size)];
                for &[slot, row, rule] in &batch.productions {
                    let best = &mut branch[slot as usize];
                    *best = larger(*best, self.rule_prices[rule as usize] + below[row as usize]);
                }
            }
        }
    }

    /// `sources` is space to work in.
    fn cross_bonds(&mut self, size: usize, sources: &mut Vec<(usize, f64)>) {
        let unfolding = &*self.unfolding;
        vectorized(
            #[inline(always)]
            || {
                let in_tree = |side: &&Range<usize>| {
                    !matches!(unfolding.slots[side.start].label, Label::Cut(_))
                };
                for side in unfolding.sides.iter().filter(in_tree) {
                    let mates = &unfolding.slots[side.start].mates;
                    // A few rows at a time stay in the cache for every state.
                    for first in side.clone().step_by(ROWS_AT_ONCE) {
                        let (slots, start) = (
                            first..side.end.min(first + ROWS_AT_ONCE),
                            unfolding.bonds_of(first).start,
                        );
                        for cell in unfolding.cell(0, size)..unfolding.cell(0, size + 1) {
                            let rows = self.branch[cell][slots.clone()].iter().enumerate();
                            sources.clear();
                            sources.extend(
                                rows.filter(|row| *row.1 > NONE)
                                    .map(|(row, &value)| (start + row * mates.len(), value)),
                            );
                            if !sources.is_empty() {
                                best_of_rows(
                                    &mut self.beyond[cell][mates.clone()],
                                    self.bonds.all(),
                                    sources,
                                );
                            }
                        }
                    }
                }
            },
        );
    }

    /// Joins each rule's stem to its other arms.
    fn finish_trees(&mut self) {
        let unfolding = &*self.unfolding;
        let (budget, atoms) = (&unfolding.budget, unfolding.atoms);
        let mut rest = vec![NONE; unfolding.nothing() + 1];
        for near in 0..budget.states() {
            // A group with no arms has the row of no arm for its stem, and a far side of no atoms.
            for far_size in 0..atoms {
                rest.fill(NONE);
                let rows = if far_size == 0 { unfolding.nothing() } else { 0 }..rest.len();
                for &far in &budget.complements[near] {
                    raise(
                        &mut rest[rows.clone()],
                        &self.beyond[unfolding.cell(far, far_size)][rows.clone()],
                        0.0,
                    );
                }
                for Batch { size, cost, stems, .. } in &unfolding.batches {
                    let Some((state, size)) =
                        budget.spend(near, *cost).zip((atoms - far_size).checked_sub(*size))
                    else {
                        continue;
                    };
                    let below = &self.beyond[unfolding.cell(state, size)];
                    for &[slot, row, rule] in stems {
                        let best = &mut self.with_rule[rule as usize];
                        *best = larger(*best, rest[slot as usize] + below[row as usize]);
                    }
                }
            }
        }
        for ((rule, value), price) in
            unfolding.rules.iter().zip(&mut self.with_rule).zip(&self.rule_prices)
        {
            *value += price;
            if rule.entry {
                self.with_member[rule.member] = larger(self.with_member[rule.member], *value);
            }
        }
    }
}

fn bond_prices(unfolding: &Unfolding, domain: &Domain, pair: &[f64]) -> Rows {
    let mut bonds = Rows::filled(1, unfolding.bonds, NONE);
    let mut offsets = Vec::new();
    for side in &unfolding.sides {
        let slots = &unfolding.slots[side.clone()];
        let fitting = &domain.ports[slots[0].port].mates;
        offsets.clear();
        offsets.extend(
            unfolding.slots[slots[0].mates.clone()].iter().map(|mate| mate.port - fitting.start),
        );
        for (index, slot) in side.clone().zip(slots) {
            let (row, own) =
                (&pair[domain.row(slot.port)], &mut bonds[0][unfolding.bonds_of(index)]);
            if offsets.len() == row.len() {
                own.copy_from_slice(row);
            } else {
                own.iter_mut().zip(&offsets).for_each(|(bond, &offset)| *bond = row[offset]);
            }
        }
    }

    bonds
}

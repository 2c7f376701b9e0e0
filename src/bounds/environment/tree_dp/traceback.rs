//! Reads best trees back from a chart.

use std::ops::RangeInclusive;

use smallvec::SmallVec;

use super::chart::Chart;
use super::unfolding::Unfolding;
use crate::bounds::environment::kernels::{NONE, argmax, best_sum};
use crate::molecule::MAX_DEGREE;

/// A best subtree, or the best way to fill a row's arms: a slot or a row, a state and a size.
#[derive(Clone, Copy)]
pub struct Item {
    pub row: usize,
    pub state: usize,
    pub atoms: usize,
}

/// One for each slot.
pub type Items = SmallVec<[Item; MAX_DEGREE]>;

impl Chart {
    /// By member: the rule that it has at the root of its best molecule, if it is in any.
    pub fn best_rules(&self) -> Vec<Option<usize>> {
        let mut best = vec![None; self.with_member.len()];
        for (index, (rule, &value)) in self.unfolding.rules.iter().zip(&self.with_rule).enumerate()
        {
            if rule.entry && value > NONE && value == self.with_member[rule.member] {
                best[rule.member].get_or_insert(index);
            }
        }
        best
    }

    /// What lies beyond each slot of the rule in the best molecule that holds it.
    pub fn around(&self, rule: usize) -> Items {
        let Unfolding { budget, atoms, rules, .. } = &*self.unfolding;
        let (rule, mut items) = (&rules[rule], Items::new());
        if let Some((slot, below)) = rule.stem {
            let states = budget
                .wholes
                .iter()
                .filter_map(|&(far, near)| Some((far, budget.spend(near, rule.cost)?)));
            for item in self.best_split([slot, below], states, 1..=atoms - rule.size) {
                self.trace(item, &mut items);
            }
        }
        items
    }

    /// The member at the root of a subtree, and what lies beyond its other slots.
    pub fn below(&self, Item { row, state, atoms }: Item) -> (usize, Items) {
        let Unfolding { budget, slots, productions, rules, .. } = &*self.unfolding;
        let productions = &productions[slots[row].productions.clone()];

        let best = productions[argmax(productions.iter().map(|&it| self.hung(it, state, atoms)))];
        let (rule, mut items) = (&rules[best.rule], Items::new());
        let state = budget.spend(state, rule.cost).expect("the subtree is in the chart");
        self.trace(Item { row: best.below, state, atoms: atoms - rule.size }, &mut items);
        (rule.member, items)
    }

    /// The subtree across a slot's bond. For a loose arm it has no atoms, and is only at the slot
    /// that the arm would like best.
    pub fn across_bond(&self, item: Item) -> Item {
        let mates = self.unfolding.slots[item.row].mates.clone();
        let bonds = self.bonds_of(item.row);
        let offset = if item.atoms > 0 {
            let branches = &self.branch(item.state, item.atoms)[mates.clone()];
            let best = best_sum(bonds, branches);
            bonds.iter().zip(branches).position(|(bond, branch)| bond + branch == best).unwrap_or(0)
        } else {
            favourite(bonds, mates.clone().map(|mate| self.loose_price(mate)))
        };
        Item { row: mates.start + offset, ..item }
    }

    fn trace(&self, item: Item, items: &mut Items) {
        match item.row.checked_sub(self.unfolding.nothing()) {
            None => items.push(item),
            Some(0) => {}
            Some(junction) => {
                let (rows, states) = (
                    self.unfolding.junctions[junction - 1],
                    self.unfolding.budget.shares(item.state),
                );
                for part in self.best_split(rows, states.iter().copied(), 0..=item.atoms) {
                    self.trace(part, items);
                }
            }
        }
    }

    /// The first row takes one of the `sizes`, and the second the rest of the largest.
    fn best_split(
        &self,
        [a, b]: [usize; 2],
        states: impl Iterator<Item = (usize, usize)>,
        sizes: RangeInclusive<usize>,
    ) -> [Item; 2] {
        let (atoms, mut best) = (*sizes.end(), (NONE, 0, 0, 0));
        for (first, second) in states {
            for size in *sizes.start()..atoms + 1 {
                let value = self.beyond[self.unfolding.cell(first, size)][a]
                    + self.beyond[self.unfolding.cell(second, atoms - size)][b];
                best = if value > best.0 { (value, first, second, size) } else { best };
            }
        }
        let (_, first, second, size) = best;
        [
            Item { row: a, state: first, atoms: size },
            Item { row: b, state: second, atoms: atoms - size },
        ]
    }
}

/// The mate whose bond its own price as a loose arm covers least.
pub fn favourite(bonds: &[f64], loose: impl Iterator<Item = f64>) -> usize {
    argmax(
        bonds.iter().zip(loose).map(|(bond, loose)| if loose > NONE { bond - loose } else { NONE }),
    )
}

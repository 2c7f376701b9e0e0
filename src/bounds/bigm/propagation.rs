//! Removes the options that valences and counts rule out.

use std::ops::RangeInclusive;

use super::partial::{BondSet, NO_BOND, Partial, Rules, pairs};
use super::symmetry;
use crate::molecule::{AtomType, BondOrder};

impl Partial {
    /// Runs every rule until none has more to say. Returns false if no molecule is left.
    pub fn propagate(&mut self, rules: &Rules) -> bool {
        // The rules speak of atoms that exist.
        while self.size_is_decided() && !self.is_empty() {
            let before = self.clone();
            (0..self.slots()).for_each(|atom| self.match_valence(rules, atom));
            if rules.space.skeleton.is_none() {
                self.connect();
            }
            if rules.breaks_symmetry {
                symmetry::propagate(self);
            }
            if !self.meet_counts(rules) {
                return false;
            }
            if *self == before {
                let fragments = self.fragments(rules);
                return fragments.iter().all(|(piece, types)| rules.space.may_extend(piece, types));
            }
        }
        !self.is_empty()
    }

    /// An atom's type says how many bonds it has, in all and of each order.
    fn match_valence(&mut self, rules: &Rules, atom: usize) {
        let others: Vec<_> =
            (0..self.slots()).filter(|&other| other != atom).map(|other| (atom, other)).collect();
        for order in [None].into_iter().chain(BondOrder::ALL.map(Some)) {
            let wanted = |kind: usize| bonds_of(rules.types[kind], order);
            let possible = self.bond_count(&others, order);
            self.keep_types(atom, |kind| possible.contains(&wanted(kind)));
            let allowed = span(self.types[atom].iter_ones().map(wanted));
            self.limit_bonds(&others, order, &allowed);
        }
    }

    /// Each atom after the first bonds to an earlier one. Every connected molecule has such a
    /// numbering, and no other has.
    fn connect(&mut self) {
        for atom in 1..self.slots() {
            let earlier: Vec<_> = (0..atom).map(|other| (other, atom)).collect();
            self.limit_bonds(&earlier, None, &(1..=usize::MAX));
        }
    }

    fn meet_counts(&mut self, rules: &Rules) -> bool {
        let space = rules.space;
        let all: Vec<_> = pairs(self.slots()).collect();
        let bonds_for = |rings: &usize| rings.saturating_add(self.slots() - 1);
        let totals = [(None, bonds_for(space.rings.start())..=bonds_for(space.rings.end()))];
        let by_order = BondOrder::ALL.map(|order| (Some(order), space.bond_range(order)));
        for (order, allowed) in totals.into_iter().chain(by_order) {
            // Each bond has two ends.
            let ends = allowed.start().saturating_mul(2)..=allowed.end().saturating_mul(2);
            if !self.limit_sum(|kind| bonds_of(rules.types[kind], order), &ends) {
                return false;
            }
            self.limit_bonds(&all, order, &allowed);
        }
        space.element_counts.iter().all(|(element, allowed)| {
            self.limit_sum(|kind| usize::from(rules.types[kind].element == *element), allowed)
        })
    }

    /// How many of the pairs can end up with a bond of this order, or of any for `None`.
    fn bond_count(
        &self,
        pairs: &[(usize, usize)],
        order: Option<BondOrder>,
    ) -> RangeInclusive<usize> {
        let sets = || pairs.iter().map(|&(a, b)| self.bond(a, b));
        sets().filter(|&set| must_count(set, order)).count()
            ..=sets().filter(|&set| may_count(set, order)).count()
    }

    /// Keeps that number within `allowed`. If it cannot be, some pair is left with no option.
    fn limit_bonds(
        &mut self,
        pairs: &[(usize, usize)],
        order: Option<BondOrder>,
        allowed: &RangeInclusive<usize>,
    ) {
        let (least, most) = self.bond_count(pairs, order).into_inner();
        for &(a, b) in pairs {
            let set = self.bond(a, b);
            if least > *allowed.end() || most < *allowed.start() {
                self.keep_bonds(a, b, |_| false);
            } else if least == *allowed.end() && !must_count(set, order) {
                self.keep_bonds(a, b, |option| !counts(option, order));
            } else if most == *allowed.start() && may_count(set, order) {
                self.keep_bonds(a, b, |option| counts(option, order));
            }
        }
    }

    /// Keeps the sum over atoms of their type's `amount` within `allowed`, or returns false.
    fn limit_sum(
        &mut self,
        amount: impl Fn(usize) -> usize,
        allowed: &RangeInclusive<usize>,
    ) -> bool {
        if self.is_empty() {
            return false;
        }
        let spans: Vec<_> =
            self.types.iter().map(|set| span(set.iter_ones().map(&amount))).collect();
        let least: usize = spans.iter().map(|span| span.start()).sum();
        let most: usize = spans.iter().map(|span| span.end()).sum();
        for (atom, span) in spans.iter().enumerate() {
            self.keep_types(atom, |kind| {
                least - span.start() + amount(kind) <= *allowed.end()
                    && most - span.end() + amount(kind) >= *allowed.start()
            });
        }
        !self.is_empty()
    }
}

fn bonds_of(atom: AtomType, order: Option<BondOrder>) -> usize {
    order.map_or(atom.degree(), |order| atom.bonds_of(order))
}

/// The options that are a bond of this order, or of any, as the bits of a [`BondSet`].
fn counted(order: Option<BondOrder>) -> u8 {
    order.map_or(!(1 << NO_BOND), |order| 1 << order as u8)
}

fn counts(option: usize, order: Option<BondOrder>) -> bool {
    counted(order) >> option & 1 == 1
}

fn must_count(set: BondSet, order: Option<BondOrder>) -> bool {
    may_count(set, order) && set.data & !counted(order) == 0
}

fn may_count(set: BondSet, order: Option<BondOrder>) -> bool {
    set.data & counted(order) != 0
}

/// From the least of the values to the greatest; empty if there are none.
fn span(values: impl Iterator<Item = usize>) -> RangeInclusive<usize> {
    let (least, most) =
        values.fold((usize::MAX, 0), |(least, most), x| (least.min(x), most.max(x)));
    least..=most
}

//! Propagates patterns and seen neighbourhoods while a skeleton is labelled.

use rustc_hash::FxHashMap;

use super::graph::Graph;
use super::plan::Plan;
use super::rules::Rules;
use super::visitor::{Step, Types};
use crate::molecule::{BondOrder, MAX_DEGREE, Molecule};
use crate::space::bits::{TYPES, members};
use crate::space::{MAX_ATOMS, Sketch};

/// Matching patterns against the whole skeleton pays while about this many labellings remain.
const WORTH_A_FULL_MATCH: f64 = 20_000.0;
const MOST_STARS: usize = 1 << 18;

/// From the low bits up: an atom, then its labelled neighbours. See [`Substructures::arm`].
type Star = u64;
const ARM_BITS: usize = 9;

/// Which stars are allowed. They recur in every skeleton.
pub(super) type Stars = FxHashMap<Star, bool>;

pub(super) struct Substructures<'a> {
    rules: &'a Rules,
    graph: &'a Graph,
    plan: &'a Plan,
    stars: &'a mut Stars,
    maybe_on_ring: u64,
    /// For each step, the atoms whose types are known after it.
    labelled: [u64; 256],
    /// The steps before this one are followed by a full match.
    full_matches_end: usize,
}

impl<'a> Substructures<'a> {
    pub fn new(rules: &'a Rules, graph: &'a Graph, plan: &'a Plan, stars: &'a mut Stars) -> Self {
        if stars.len() > MOST_STARS {
            stars.clear();
        }
        let (mut labelled, mut known, mut full_matches_end) = ([0; 256], 0, 0);
        for (index, step) in plan.steps.iter().enumerate() {
            if let Step::Atom(atom) = step {
                known |= 1 << atom;
                if rules.labellings(graph, !known) >= WORTH_A_FULL_MATCH {
                    full_matches_end = index + 1;
                }
            }
            labelled[index] = known;
        }
        Self { rules, graph, plan, stars, maybe_on_ring: graph.core(), labelled, full_matches_end }
    }

    /// False only if the labels up to this step lead to no molecule of the space.
    pub fn allow(
        &mut self,
        step: usize,
        labels: &[u8; 256],
        types: &Types,
        tallies: &[u8; MAX_ATOMS],
    ) -> bool {
        let Step::Atom(atom) = self.plan.steps[step] else { return true };
        let (atom, labelled) = (usize::from(atom), self.labelled[step]);
        let changed = self.graph.adjacent[atom] & labelled | 1 << atom;
        let had_choice = self.rules.upgrades[self.graph.degree(atom)].count_ones() > 1;
        members(changed).all(|centre| self.allow_star(centre, labelled, labels, types))
            && (step >= self.full_matches_end
                || !had_choice
                || self.rules.space.patterns_allow(&self.sketch(step, labels, types, tallies)))
    }

    fn allow_star(
        &mut self,
        centre: usize,
        labelled: u64,
        labels: &[u8; 256],
        types: &Types,
    ) -> bool {
        let mut star = 0;
        for to in members(self.graph.adjacent[centre] & labelled) {
            let order = self.plan.bond_step(centre, to).map_or(0, |step| labels[step]);
            star = star << ARM_BITS | self.arm(to, order, types);
        }
        star = star << ARM_BITS | self.arm(centre, 0, types);
        *self.stars.entry(star).or_insert_with(|| judge(self.rules, star))
    }

    /// Never zero. From the low bits up: the type, whether the atom may lie on a ring, the bond order.
    fn arm(&self, atom: usize, order: u8, types: &Types) -> u64 {
        let on_ring = self.maybe_on_ring >> atom & 1;
        u64::from(types[atom]) | on_ring << 6 | u64::from(order + 1) << 7
    }

    fn sketch(
        &self,
        step: usize,
        labels: &[u8; 256],
        types: &Types,
        tallies: &[u8; MAX_ATOMS],
    ) -> Sketch<'static> {
        let mut sketch = Sketch::default();
        for atom in 0..self.graph.atoms {
            let options = match self.labelled[step] >> atom & 1 {
                1 => 1 << types[atom],
                _ => self.rules.upgrades[usize::from(tallies[atom])],
            };
            sketch.add_atom(options, 0, false);
        }
        for (a, b) in self.graph.bonds() {
            let orders = match self.plan.bond_step(a, b) {
                None => 1,
                Some(taken) if taken <= step => 1 << labels[taken],
                Some(_) => self.rules.orders,
            };
            sketch.add_bond(a, b, orders);
        }
        sketch
    }
}

#[cold]
fn judge(rules: &Rules, star: Star) -> bool {
    let arms = (0..=MAX_DEGREE).map(|slot| (star >> (slot * ARM_BITS)) as usize % (1 << ARM_BITS));
    let arms = Vec::from_iter(arms.filter(|&arm| arm != 0));
    let types = Vec::from_iter(arms.iter().map(|arm| TYPES[arm & 63]));
    let mut fragment = Molecule::default();
    for (atom, arm) in arms.iter().enumerate() {
        fragment.add_atom(types[atom].element);
        if atom > 0 {
            fragment.add_bond(0, atom, BondOrder::ALL[(arm >> 7) - 1]);
        }
    }
    rules.space.substructures_allow(&fragment, &types, |atom| arms[atom] >> 6 & 1 == 1)
}

//! What a chart says about the domain's own ports and pairs, whatever their labels.

use super::chart::Chart;
use super::unfolding::Unfolding;
use crate::bounds::environment::grammar::Label;
use crate::bounds::environment::groups::Domain;
use crate::bounds::environment::kernels::{NONE, best_of_rows, larger};
use crate::bounds::environment::rows::Rows;
use crate::simd::vectorized;

/// The best subtrees in any state. Around any group of a molecule, its price and each arm's bond
/// and branch add up to at least the molecule's prices.
pub struct Subtrees {
    /// By size, then port. Size 0 is for a bond that the tree leaves out.
    pub branch: Rows,
    /// By port, then size: the best bond and branch.
    pub beyond: Rows,
}

impl Chart {
    /// By pair: the best molecule that holds it.
    pub fn with_pair(&self, domain: &Domain, pair: &[f64]) -> Vec<f64> {
        let unfolding = &*self.unfolding;
        let (loose, with_loose) = (self.loose_prices(), self.with_loose());
        let (mut best, mut row, mut rows) =
            (vec![NONE; domain.pair_slots()], Vec::new(), Vec::new());
        vectorized(
            #[inline(always)]
            || {
                for (index, slot) in
                    unfolding.slots[..unfolding.seating.first_slot].iter().enumerate()
                {
                    row.clear();
                    row.resize(slot.mates.len(), NONE);
                    if !matches!(slot.label, Label::Cut(_)) {
                        self.across(index, &mut row, &mut rows);
                    }
                    // Without templates, any one bond lies on some spanning tree.
                    if unfolding.has_templates && with_loose[index] > NONE {
                        for (value, mate) in row.iter_mut().zip(slot.mates.clone()) {
                            let closed = with_loose[index].min(with_loose[mate]);
                            if closed > NONE {
                                *value = larger(*value, closed - loose[index] - loose[mate]);
                            }
                        }
                    }
                    let pairs = &mut best[domain.row(slot.port)];
                    let first = domain.ports[slot.port].mates.start;
                    let bonds = self.bonds_of(index);
                    if pairs.len() == row.len() {
                        for ((best, value), bond) in pairs.iter_mut().zip(&row).zip(bonds) {
                            *best = larger(*best, value + bond);
                        }
                        continue;
                    }
                    let mates = unfolding.slots[slot.mates.clone()].iter().zip(&row);
                    for ((mate, value), bond) in mates.zip(bonds) {
                        pairs[mate.port - first] = larger(pairs[mate.port - first], value + bond);
                    }
                }
            },
        );
        if unfolding.grammar.is_seated() {
            self.close_seated_rings(domain, pair, &mut best);
        }
        best
    }

    /// A ring bond between seats takes the place of its two loose arms.
    fn close_seated_rings(&self, domain: &Domain, pair: &[f64], best: &mut [f64]) {
        let with_port = |port: usize| self.with_member[domain.ports[port].member];
        for (port, &loose) in self.loose.iter().enumerate().filter(|(_, loose)| **loose > NONE) {
            let bonds = best[domain.row(port)].iter_mut().zip(&pair[domain.row(port)]);
            for ((best, bond), mate) in bonds
                .zip(domain.ports[port].mates.clone())
                .filter(|&(_, mate)| self.loose[mate] > NONE)
            {
                *best = with_port(port).min(with_port(mate)) + bond - loose - self.loose[mate];
            }
        }
    }

    /// By mate: the best subtrees on both sides of the bond. `rows` is space to work in.
    #[inline(always)]
    fn across(&self, slot: usize, best: &mut [f64], rows: &mut Vec<(usize, f64)>) {
        let Unfolding { budget, atoms, slots, .. } = &*self.unfolding;
        rows.clear();
        for (far, nears) in budget.complements.iter().enumerate() {
            for size in 1..*atoms {
                let near =
                    nears.iter().map(|&near| self.branch(near, size)[slot]).fold(NONE, larger);
                if near > NONE {
                    rows.push((
                        self.unfolding.cell(far, atoms - size) * slots.len()
                            + slots[slot].mates.start,
                        near,
                    ));
                }
            }
        }
        best_of_rows(best, self.branch.all(), rows);
    }

    /// The slot's price as a loose arm.
    #[inline(always)]
    pub fn loose_price(&self, slot: usize) -> f64 {
        self.unfolding.loose_cost_of(slot).map_or(NONE, |state| self.beyond(state, 0)[slot])
    }

    fn loose_prices(&self) -> Vec<f64> {
        (0..self.unfolding.slots.len()).map(|slot| self.loose_price(slot)).collect()
    }

    /// By slot: the best tree that leaves it loose.
    fn with_loose(&self) -> Vec<f64> {
        let Unfolding { budget, atoms, slots, .. } = &*self.unfolding;
        let best = |slot: usize| {
            let whole = |&(far, near): &(usize, usize)| {
                self.beyond(far, 0)[slot] + self.branch(near, *atoms)[slot]
            };
            budget.wholes.iter().map(whole).fold(NONE, larger)
        };
        (0..slots.len()).map(best).collect()
    }

    pub fn subtrees(&self, domain: &Domain) -> Subtrees {
        let (unfolding, ports) = (&*self.unfolding, domain.ports.len());
        let sizes = unfolding.atoms + 1;
        let (mut branch, mut beyond) =
            (Rows::filled(sizes, ports, NONE), Rows::filled(ports, sizes, NONE));
        for (index, slot) in unfolding.slots.iter().enumerate() {
            for state in 0..unfolding.budget.states() {
                for (size, best) in beyond[slot.port].iter_mut().enumerate() {
                    *best = larger(*best, self.beyond(state, size)[index]);
                }
                for size in (1..sizes).filter(|_| !matches!(slot.label, Label::Cut(_))) {
                    let best = &mut branch[size][slot.port];
                    *best = larger(*best, self.branch(state, size)[index]);
                }
            }
            // The real bond takes the place of two loose arms, of which the tree holds the far one.
            if unfolding.has_templates && self.loose_price(index) > NONE {
                branch[0][slot.port] = -self.loose_price(index);
            }
        }
        Subtrees { branch, beyond }
    }
}

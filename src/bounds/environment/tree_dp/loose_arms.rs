//! Prices for loose arms: the Lagrange multipliers on "every loose arm meets another".
//!
//! Any prices are valid if those of two ports add up to at least the price of their bond. Good ones
//! leave no group on a ring a surplus over its atoms' worth; coordinate descent looks for those.

use smallvec::SmallVec;

use super::trees::Trees;
use crate::bounds::environment::groups::domain::Domain;
use crate::bounds::environment::kernels::{best_sum, larger, vectorized};
use crate::bounds::environment::prices::table::Prices;
use crate::molecule::MAX_DEGREE;

const NONE: f64 = f64::NEG_INFINITY;
const MOST_ROUNDS: usize = 40;
/// A round visits every member once, and then the few with the most surplus this often.
const REVISITS: usize = 5;

/// By port; minus infinity where no ring can pass. `per_atom` is a guess at what an atom is worth
/// in the best molecule, and `tolerance` an error per atom that would not matter.
pub fn price_loose_arms(
    domain: &Domain,
    prices: &Prices,
    acyclic: &Trees,
    per_atom: f64,
    tolerance: f64,
) -> Vec<f64> {
    let on_ring = |port: &crate::bounds::environment::groups::domain::Port| {
        if port.others.is_empty() { NONE } else { 0.0 }
    };
    let rebate = domain.ports.iter().map(on_ring).collect();
    let mut descent = Descent { domain, prices, acyclic, per_atom, rebate, capped: Vec::new() };
    vectorized(
        #[inline(always)]
        || {
            descent.run(tolerance);
            descent.valid_prices()
        },
    )
}

struct Descent<'a> {
    domain: &'a Domain,
    prices: &'a Prices,
    acyclic: &'a Trees,
    per_atom: f64,
    /// By port: minus its price, so that one kernel finds a port's best bond.
    rebate: Vec<f64>,
    /// By port: its worth when it holds a side chain with no ring.
    capped: Vec<f64>,
}

/// An arm's worth as a ring bond, and when capped.
struct Arm {
    port: usize,
    ring: f64,
    capped: f64,
}

impl Descent<'_> {
    #[inline(always)]
    fn run(&mut self, tolerance: f64) {
        let members = 0..self.domain.members.len();
        let mut ranked: Vec<_> = members
            .filter(|&member| self.domain.members[member].ports.len() > 1)
            .map(|member| (0.0, member))
            .collect();
        let mut previous = f64::INFINITY;
        self.price_caps();
        for _ in 0..MOST_ROUNDS {
            let mut highest = NONE;
            for (surplus, member) in &mut ranked {
                *surplus = self.balance(*member);
                highest = larger(highest, *surplus);
            }
            let stalled =
                highest == NONE || previous - highest < larger(tolerance, 0.03 * highest.abs());
            if stalled && (highest == NONE || highest.abs() < 3.0 * tolerance) {
                return;
            }
            previous = highest;
            if stalled {
                // Both ends of a bond count its whole surplus.
                self.per_atom += 0.48 * highest;
                self.price_caps();
                previous = f64::INFINITY;
            }
            ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
            for _ in 0..REVISITS {
                for &(_, member) in ranked.iter().take(20 + ranked.len() / 8) {
                    self.balance(member);
                }
            }
        }
    }

    #[inline(always)]
    fn best_bond(&self, port: usize, mates: &[f64]) -> f64 {
        best_sum(
            &self.prices.pair[self.domain.row(port)],
            &mates[self.domain.ports[port].mates.clone()],
        )
    }

    #[inline(always)]
    fn profit(&self, member: usize) -> f64 {
        self.prices.member[member] - self.per_atom * self.domain.members[member].size as f64
    }

    #[inline(always)]
    fn price_caps(&mut self) {
        let worth: Vec<f64> =
            (0..=self.acyclic.atoms).map(|size| -self.per_atom * size as f64).collect();
        self.capped.clear();
        for (index, port) in self.domain.ports.iter().enumerate() {
            self.capped.push(if port.others.len() > 1 {
                best_sum(&self.acyclic.beyond[index], &worth)
            } else {
                NONE
            });
        }
    }

    /// Moves the member's surplus onto its arms, and returns how much that was per atom.
    #[inline(always)]
    fn balance(&mut self, index: usize) -> f64 {
        let member = &self.domain.members[index];
        let mut arms = SmallVec::<[Arm; MAX_DEGREE]>::new();
        for &port in &member.ports {
            let equal = arms.last().filter(|arm| arm.port == port);
            let ring = match equal {
                Some(arm) => arm.ring,
                None => self.best_bond(port, &self.rebate),
            };
            arms.push(Arm { port, ring, capped: self.capped[port] });
        }
        // At least two arms lie on the ring.
        if arms.iter().filter(|arm| arm.ring >= arm.capped).count() < 2 {
            arms.sort_unstable_by(|a, b| (a.capped - a.ring).total_cmp(&(b.capped - b.ring)));
            arms[..2].iter_mut().for_each(|arm| arm.capped = NONE);
        }
        let surplus =
            self.profit(index) + arms.iter().map(|arm| larger(arm.ring, arm.capped)).sum::<f64>();
        if surplus > NONE {
            let on_ring = arms.iter().filter(|arm| arm.ring >= arm.capped).count();
            let share = surplus / (if surplus > 0.0 { on_ring } else { arms.len() }) as f64;
            arms.iter()
                .filter(|arm| arm.ring > NONE)
                .for_each(|arm| self.rebate[arm.port] = share - arm.ring);
        }
        surplus / member.size as f64
    }

    /// Each port first takes half of the worst shortfall among its bonds, which makes all prices
    /// valid. Then each in turn drops to the least that stays valid.
    #[inline(always)]
    fn valid_prices(&mut self) -> Vec<f64> {
        let mut rebate = self.rebate.clone();
        for (port, rebate) in rebate.iter_mut().enumerate().filter(|(_, rebate)| **rebate > NONE) {
            let best = self.best_bond(port, &self.rebate);
            *rebate = if best > NONE { 0.5 * (*rebate - best) } else { NONE };
        }
        for port in 0..rebate.len() {
            if rebate[port] > NONE {
                let mates = &self.domain.ports[port].mates;
                let with_itself = if mates.contains(&port) {
                    self.prices.pair[self.domain.pair(port, port)]
                } else {
                    NONE
                };
                rebate[port] = -larger(self.best_bond(port, &rebate), 0.5 * with_itself);
            }
        }
        rebate.into_iter().map(|rebate| if rebate > NONE { -rebate } else { NONE }).collect()
    }
}

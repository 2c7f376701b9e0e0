//! Prices for loose arms: the Lagrange multipliers on "every loose arm meets another".
//!
//! Any prices are valid if those of two ports add up to at least the price of their bond. Good ones
//! leave no group on a ring a surplus over its atoms' worth; coordinate descent looks for those.

use smallvec::SmallVec;

use super::chart::Chart;
use crate::bounds::environment::groups::{Domain, Port};
use crate::bounds::environment::kernels::{NONE, best_sum, larger, raise, vectorized};
use crate::bounds::environment::prices::Prices;
use crate::molecule::MAX_DEGREE;

const MOST_ROUNDS: usize = 40;
/// A round visits every member once, and then the few with the most surplus this often.
const REVISITS: usize = 5;
/// No sum of a few smaller numbers overflows.
const SANE: f64 = 1e300;

/// By port; minus infinity where no ring can pass. `per_atom` is a guess at what an atom is worth
/// in the best molecule, and `tolerance` an error per atom that would not matter.
pub fn price_loose_arms(
    domain: &Domain,
    prices: &Prices,
    acyclic: &Chart,
    per_atom: f64,
    tolerance: f64,
    simple_rings: bool,
) -> Vec<f64> {
    let fit = fit_loose_arms(domain, &prices.pair, |port| !port.others.is_empty());
    let rebate = fit.into_iter().map(negated).collect();
    let mut descent =
        Descent { domain, prices, acyclic, per_atom, simple_rings, rebate, capped: Vec::new() };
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
    acyclic: &'a Chart,
    per_atom: f64,
    /// Whether to aim at rings that share no atoms.
    simple_rings: bool,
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
    on_side: bool,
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
        self.acyclic.member_prices[member] - self.per_atom * self.domain.members[member].size as f64
    }

    #[inline(always)]
    fn price_caps(&mut self) {
        let ports = &self.domain.ports;
        self.capped = vec![NONE; ports.len()];
        for size in 0..=self.acyclic.unfolding.atoms {
            raise(&mut self.capped, self.acyclic.beyond(0, size), -self.per_atom * size as f64);
        }
        for (capped, _) in
            self.capped.iter_mut().zip(ports).filter(|(_, port)| port.others.len() < 2)
        {
            *capped = NONE;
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
            arms.push(Arm { port, ring, capped: self.capped[port], on_side: false });
        }
        // At least two arms lie on the ring.
        if self.simple_rings || arms.iter().filter(|arm| arm.ring >= arm.capped).count() < 2 {
            arms.sort_unstable_by(|a, b| (a.capped - a.ring).total_cmp(&(b.capped - b.ring)));
            arms[..2].iter_mut().for_each(|arm| arm.capped = NONE);
            if self.simple_rings {
                let others = arms[2..].iter_mut().filter(|arm| arm.capped > NONE);
                others.for_each(|arm| arm.on_side = true);
            }
        }
        let surplus = self.profit(index)
            + arms
                .iter()
                .map(|arm| if arm.on_side { arm.capped } else { larger(arm.ring, arm.capped) })
                .sum::<f64>();
        if surplus > NONE {
            let on_ring = arms.iter().filter(|arm| !arm.on_side && arm.ring >= arm.capped).count();
            let share = surplus / (if surplus > 0.0 { on_ring } else { arms.len() }) as f64;
            arms.iter()
                .filter(|arm| arm.ring > NONE)
                .for_each(|arm| self.rebate[arm.port] = share - arm.ring);
        }
        surplus / member.size as f64
    }

    /// Each port takes half of the worst shortfall among its bonds, which makes all prices valid.
    #[inline(always)]
    fn valid_prices(&mut self) -> Vec<f64> {
        // Any finite rebates will do as a start, so nothing that the descent did can make the prices
        // wrong. In particular a NaN, which would compare like "no ring can pass", is replaced.
        for (rebate, port) in self.rebate.iter_mut().zip(&self.domain.ports) {
            *rebate = match port.may_close_ring {
                true if (-SANE..SANE).contains(rebate) => *rebate,
                true => 0.0,
                false => NONE,
            };
        }
        let halved = |(port, &rebate): (usize, &f64)| match self.best_bond(port, &self.rebate) {
            best if best > NONE && rebate > NONE => 0.5 * (best - rebate),
            _ => NONE,
        };
        let mut loose = Vec::from_iter(self.rebate.iter().enumerate().map(halved));
        least_valid(self.domain, &self.prices.pair, &mut loose, 0..self.rebate.len());
        loose
    }
}

fn negated(price: f64) -> f64 {
    if price > NONE { -price } else { NONE }
}

/// Valid prices for the chosen ports, which are exact if a bond's price is a sum over its ends.
pub fn fit_loose_arms(
    domain: &Domain,
    pair: &[f64],
    is_chosen: impl Fn(&Port) -> bool,
) -> Vec<f64> {
    let reply = |rebates: &[f64]| {
        let best = |(index, port): (usize, &Port)| match rebates[index] {
            NONE => NONE,
            _ => best_sum(&pair[domain.row(index)], &rebates[port.mates.clone()]),
        };
        vectorized(
            #[inline(always)]
            || Vec::from_iter(domain.ports.iter().enumerate().map(best)),
        )
    };
    let first = reply(&Vec::from_iter(
        domain.ports.iter().map(|port| if is_chosen(port) { 0.0 } else { NONE }),
    ));
    let second = reply(&Vec::from_iter(first.iter().copied().map(negated)));
    // One end's first price and the other's second cover a bond, and so does their mean.
    first.iter().zip(second).map(|(first, second)| 0.5 * (first + second)).collect()
}

/// Lowers valid prices, each in turn to the least that stays valid.
pub fn least_valid(
    domain: &Domain,
    pair: &[f64],
    loose: &mut [f64],
    ports: impl Iterator<Item = usize>,
) {
    let mut rebates = Vec::from_iter(loose.iter().copied().map(negated));
    vectorized(
        #[inline(always)]
        || {
            for port in ports {
                let mates = domain.ports[port].mates.clone();
                if loose[port] > NONE {
                    let with_itself =
                        if mates.contains(&port) { pair[domain.pair(port, port)] } else { NONE };
                    loose[port] = larger(
                        best_sum(&pair[domain.row(port)], &rebates[mates]),
                        0.5 * with_itself,
                    );
                    rebates[port] = negated(loose[port]);
                }
            }
        },
    );
}

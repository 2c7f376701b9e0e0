//! Prices for loose arms: the Lagrange multipliers on "every loose arm meets another".
//!
//! Any prices are valid if those of two ports add up to at least the price of their bond. Good ones
//! leave no group on a ring a surplus over its atoms' worth; coordinate descent looks for those.

use std::ops::Range;

use smallvec::SmallVec;

use super::chart::Chart;
use super::levelling::levelling_shifts;
use crate::bounds::environment::groups::{Domain, Port};
use crate::bounds::environment::kernels::{NONE, best_sum, larger, raise};
use crate::bounds::environment::tuning::{
    ATOM_STEP, DESCENT_WORK, LEAST_DESCENT_ROUNDS, LEAST_REVISITED, MOST_DESCENT_ROUNDS, REVISITS,
    RING_ROUNDS, RING_STEP, SETTLING_ROUNDS, SIDE_ROUNDS,
};
use crate::molecule::MAX_DEGREE;
use crate::order::Order;
use crate::simd::vectorized;

/// No sum of a few smaller numbers overflows.
const SANE: f64 = 1e300;

/// What the descent aims at.
pub struct Aim {
    /// A guess at what an atom is worth in the best molecule.
    pub per_atom: f64,
    /// An error per atom that would not matter.
    pub tolerance: f64,
    /// Whether the region allows far fewer rings than a cage has.
    pub rings_are_scarce: bool,
    /// Further pairs to visit, for a chart that is costly in any case.
    pub work: usize,
}

pub struct LooseArms {
    /// By port; minus infinity where no ring can pass.
    pub prices: Vec<f64>,
    /// What a ring would have to cost for denser cages not to pay.
    pub per_ring: f64,
}

pub fn price_loose_arms(domain: &Domain, pair: &[f64], acyclic: &Chart, aim: &Aim) -> LooseArms {
    let rebate = fit_loose_arms(domain, pair, |port| !port.others.is_empty())
        .into_iter()
        .map(negated)
        .collect();
    let mut descent = Descent {
        domain,
        pair,
        acyclic,
        per_atom: aim.per_atom,
        per_ring: 0.0,
        lone_rings: false,
        rebate,
        capped: Vec::new(),
    };
    descent.level(aim);
    vectorized(
        #[inline(always)]
        || {
            descent.find_rates(aim);
            descent.balance_ports(aim);
            LooseArms { prices: descent.valid_prices(), per_ring: descent.per_ring }
        },
    )
}

struct Descent<'a> {
    domain: &'a Domain,
    pair: &'a [f64],
    acyclic: &'a Chart,
    per_atom: f64,
    per_ring: f64,
    /// Whether rings that share atoms are left out for now.
    lone_rings: bool,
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
    fn level(&mut self, aim: &Aim) {
        let members = self.domain.members.iter().enumerate().filter(|it| it.1.ports.len() > 1);
        let surpluses = members.map(|(index, member)| {
            let arms = member.ports.iter().map(|&port| negated(self.rebate[port]));
            (index, self.profit(index) + arms.sum::<f64>())
        });
        let surpluses = Vec::from_iter(surpluses.filter(|(_, surplus)| surplus.is_finite()));
        let shifts = levelling_shifts(self.domain, &surpluses, aim.tolerance);
        self.rebate.iter_mut().zip(shifts).for_each(|(rebate, shift)| *rebate -= shift);
    }

    /// Finds the prices of atoms and of rings at which no cycle of groups has a surplus. Where rings
    /// are scarce, an atom's price is that of the best lone ring, and denser cages pay for their rings.
    #[inline(always)]
    fn find_rates(&mut self, aim: &Aim) {
        let sides =
            self.domain.sides().map(|side| [self.domain.ports[side.start].mates.clone(), side]);
        let bonds = Vec::from_iter(sides.filter(|[near, far]| near.start <= far.start));
        self.lone_rings = aim.rings_are_scarce;
        self.price_caps();
        for round in 0..SIDE_ROUNDS {
            let highest = self.balance_sides(&bonds);
            if round >= SETTLING_ROUNDS && highest > NONE {
                if highest.abs() < aim.tolerance {
                    break;
                }
                self.per_atom += ATOM_STEP * highest;
                self.price_caps();
            }
        }
        self.lone_rings = false;
        for round in (0..RING_ROUNDS).take_while(|_| aim.rings_are_scarce) {
            let highest = self.balance_sides(&bonds);
            if highest < 3.0 * aim.tolerance {
                break;
            }
            self.per_ring += if round >= SETTLING_ROUNDS { RING_STEP * highest } else { 0.0 };
        }
    }

    /// Shifts prices from one side of each kind of bond to the other, so that the best members on both
    /// have the same surplus, and returns the highest. Kinds of bond are few, so this settles long
    /// before single ports would.
    #[inline(always)]
    fn balance_sides(&mut self, bonds: &[[Range<usize>; 2]]) -> f64 {
        let mut highest = NONE;
        for [near, far] in bonds {
            let [(a, copies_a), (b, copies_b)] =
                [self.best_on_side(near.clone()), self.best_on_side(far.clone())];
            let shift = (a - b) / (copies_a + copies_b);
            if shift.is_finite() {
                self.rebate[near.clone()].iter_mut().for_each(|rebate| *rebate += shift);
                self.rebate[far.clone()].iter_mut().for_each(|rebate| *rebate -= shift);
                highest = larger(highest, a - copies_a * shift);
            }
        }
        highest
    }

    /// Fits single ports to the partners that they like best.
    #[inline(always)]
    fn balance_ports(&mut self, aim: &Aim) {
        let members = (0..self.domain.members.len())
            .filter(|&member| self.domain.members[member].ports.len() > 1);
        let mut ranked = Vec::from_iter(members.map(|member| (0.0, member)));
        let mut previous = f64::INFINITY;
        for _ in 0..((DESCENT_WORK + aim.work) / (1 + self.pair.len()))
            .clamp(LEAST_DESCENT_ROUNDS, MOST_DESCENT_ROUNDS)
        {
            for (surplus, member) in &mut ranked {
                *surplus = self.balance(*member);
            }
            ranked.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
            let highest = ranked.first().map_or(NONE, |best| best.0);
            let stalled =
                highest == NONE || previous - highest < larger(aim.tolerance, 0.03 * highest.abs());
            if stalled && (highest == NONE || highest.abs() < 3.0 * aim.tolerance) {
                return;
            }
            previous = highest;
            if stalled {
                // Both ends of a bond count its whole surplus.
                self.per_atom += 0.48 * highest;
                self.price_caps();
                previous = f64::INFINITY;
            }
            for _ in 0..REVISITS {
                for &(_, member) in ranked.iter().take(LEAST_REVISITED + ranked.len() / 8) {
                    self.balance(member);
                }
            }
        }
    }

    /// The most surplus when a ring passes through one of these ports, and how many of its member's
    /// arms that port stands for. Each arm is worth its own price here.
    #[inline(always)]
    fn best_on_side(&self, side: Range<usize>) -> (f64, f64) {
        let (mut best, mut most) = (side.start, NONE);
        let on_ring = |port: usize| negated(self.rebate[port]) - 0.5 * self.per_ring;
        for (index, port) in side.clone().zip(&self.domain.ports[side]) {
            let (mut sum, mut way_out) = (self.profit(port.member) + on_ring(index), NONE);
            for &other in &port.others {
                // A side chain that must hold a ring has no cap, and is priced as a ring bond.
                let (ring, capped) = (on_ring(other), self.capped[other]);
                let worth =
                    if self.lone_rings && capped > NONE { capped } else { larger(ring, capped) };
                (sum, way_out) = (sum + worth, larger(ring - worth, way_out));
            }
            (best, most) = if sum + way_out > most { (index, sum + way_out) } else { (best, most) };
        }
        let twins = self.domain.ports[best]
            .others
            .iter()
            .filter(|&&other| other == best && on_ring(best) >= self.capped[best]);
        (most, 1.0 + twins.count() as f64)
    }

    #[inline(always)]
    fn profit(&self, member: usize) -> f64 {
        self.acyclic.rule_prices[member] - self.per_atom * self.domain.members[member].size as f64
            + self.per_ring
    }

    #[inline(always)]
    fn best_bond(&self, port: usize, mates: &[f64]) -> f64 {
        best_sum(&self.pair[self.domain.row(port)], &mates[self.domain.ports[port].mates.clone()])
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
            let ring = match arms.last().filter(|arm| arm.port == port) {
                Some(equal) => equal.ring,
                None => self.best_bond(port, &self.rebate) - 0.5 * self.per_ring,
            };
            arms.push(Arm { port, ring, capped: self.capped[port] });
        }
        // At least two arms lie on the ring.
        if arms.iter().filter(|arm| arm.ring >= arm.capped).count() < 2 {
            arms.order_by(|a, b| (a.capped - a.ring).total_cmp(&(b.capped - b.ring)));
            arms[..2].iter_mut().for_each(|arm| arm.capped = NONE);
        }
        let surplus =
            self.profit(index) + arms.iter().map(|arm| larger(arm.ring, arm.capped)).sum::<f64>();
        let on_ring = arms.iter().filter(|arm| arm.ring >= arm.capped).count();
        if surplus > NONE {
            let share = surplus / (if surplus > 0.0 { on_ring } else { arms.len() }) as f64;
            for arm in arms.iter().filter(|arm| arm.ring > NONE) {
                self.rebate[arm.port] = share - arm.ring - 0.5 * self.per_ring;
            }
        }
        surplus / member.size as f64
    }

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
        let start = Vec::from_iter(self.rebate.iter().copied().map(negated));
        nearest_valid(self.domain, self.pair, &start, 0..start.len())
    }
}

/// Valid prices near any that are finite where a ring may pass. Each port takes half of the worst
/// shortfall among its bonds, and then, in this order, the least that stays valid.
pub fn nearest_valid(
    domain: &Domain,
    pair: &[f64],
    start: &[f64],
    order: impl Iterator<Item = usize>,
) -> Vec<f64> {
    let rebates = Vec::from_iter(start.iter().copied().map(negated));
    let mut loose = start.to_vec();
    vectorized(
        #[inline(always)]
        || {
            for (index, port) in domain.ports.iter().enumerate() {
                loose[index] = 0.5
                    * (start[index]
                        + best_sum(&pair[domain.row(index)], &rebates[port.mates.clone()]));
            }
        },
    );
    least_valid(domain, pair, &mut loose, order);
    loose
}

#[inline(always)]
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

/// Gives each port in turn the least price that covers its bonds to earlier ones, so the first are
/// priced tightly. One with no such bond keeps its price. Each mate of a port must have a turn.
pub fn lift_loose_arms(domain: &Domain, pair: &[f64], loose: &mut [f64], ports: &[usize]) {
    let mut rebates = vec![NONE; loose.len()];
    vectorized(
        #[inline(always)]
        || {
            for &port in ports {
                let least = least_price(domain, pair, &rebates, port);
                loose[port] = if least > NONE { least } else { loose[port] };
                rebates[port] = -loose[port];
            }
        },
    );
}

/// What covers the port's bonds to those that have a rebate, and to itself.
#[inline(always)]
fn least_price(domain: &Domain, pair: &[f64], rebates: &[f64], port: usize) -> f64 {
    let mates = domain.ports[port].mates.clone();
    let with_itself = if mates.contains(&port) { pair[domain.pair(port, port)] } else { NONE };
    larger(best_sum(&pair[domain.row(port)], &rebates[mates]), 0.5 * with_itself)
}

/// Lowers valid prices, each in turn to the least that stays valid.
fn least_valid(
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
                if loose[port] > NONE {
                    loose[port] = least_price(domain, pair, &rebates, port);
                    rebates[port] = negated(loose[port]);
                }
            }
        },
    );
}

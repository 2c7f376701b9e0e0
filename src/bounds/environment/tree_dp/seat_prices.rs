//! Prices for the ring bonds of known chemistry, as loose arms.
//!
//! Among the bonds between two types, a price is nearly a sum of one term for each end, so loose
//! arms can match it closely. What is left to choose is a shift from one type's side to the other's.
//! A ring system fixes only the class of each neighbour, so a poor shift pays an atom for naming a
//! type that the next seat does not hold. Good ones leave it indifferent.

use super::loose_arms::{fit_loose_arms, lift_loose_arms};
use crate::bounds::environment::grammar::Siblings;
use crate::bounds::environment::groups::{Domain, Group};
use crate::bounds::environment::kernels::NONE;
use crate::bounds::environment::prices::Prices;
use crate::bounds::environment::tuning::{MOST_SEAT_SLACK, SEAT_ROUNDS, SUBSTITUENT_WEIGHT};
use crate::molecule::BondKind;

pub struct SeatPricer<'a> {
    pub groups: &'a [Group],
    pub siblings: &'a Siblings,
    pub domain: &'a Domain,
    /// By member: how far its best molecule lay below the last bound.
    pub slacks: Vec<f64>,
    /// A difference in slack below this hardly matters.
    pub temperature: f64,
}

/// A group with one arm singled out.
struct Naming {
    family: u32,
    side: usize,
    member: usize,
    weight: f64,
}

impl SeatPricer<'_> {
    /// By port.
    pub fn loose_arms(&self, prices: &Prices) -> Vec<f64> {
        let Self { domain, slacks, .. } = self;
        let mut arms = fit_loose_arms(domain, &prices.pair, |_| true);
        let on_ring = |port: &usize| domain.ports[*port].may_close_ring && arms[*port] > NONE;
        let mut ports = Vec::from_iter((0..arms.len()).filter(on_ring));
        let slack = |port: usize| slacks[domain.ports[port].member];
        ports.sort_by(|&a, &b| slack(a).total_cmp(&slack(b)));
        lift_loose_arms(domain, &prices.pair, &mut arms, &ports);

        let worths = domain.members.iter().zip(&prices.member).map(|(member, price)| {
            price + member.ports.iter().map(|&port| arms[port]).sum::<f64>()
        });
        let shifts = self.indifferent_shifts(&ports, &Vec::from_iter(worths));
        // Opposite shifts keep the prices valid, whatever they are, as long as they are numbers.
        let are_numbers = shifts.iter().all(|shift| shift.is_finite());
        let mut loose = vec![NONE; arms.len()];
        for port in ports {
            loose[port] =
                arms[port] + if are_numbers { shifts[side_of(domain, port)] } else { 0.0 };
        }
        loose
    }

    /// By side, and opposite on the two sides of a bond. They make the worths of siblings as equal
    /// as they can, by weighted least squares.
    fn indifferent_shifts(&self, ports: &[usize], worths: &[f64]) -> Vec<f64> {
        let namings = self.namings(ports, worths);
        let mut shifts = vec![0.0; self.domain.ports.len()];
        for _ in 0..SEAT_ROUNDS {
            // By side: the sum of the weights, and of the weighted excesses over the family's mean.
            let mut sums = vec![(0.0, 0.0); shifts.len()];
            for family in namings.chunk_by(|a, b| a.family == b.family).filter(|all| all.len() > 1)
            {
                let worth = |it: &Naming| worths[it.member] + shifts[it.side];
                let total: f64 = family.iter().map(|it| it.weight).sum();
                let mean = family.iter().map(|it| it.weight * worth(it)).sum::<f64>() / total;
                for it in family {
                    let (weights, excess) = &mut sums[it.side];
                    *weights += it.weight * (1.0 - it.weight / total);
                    *excess += it.weight * (worth(it) - mean);
                }
            }
            for side in 0..shifts.len() {
                let opposite = side_of(self.domain, side);
                let (near, far) = (sums[side], sums[opposite]);
                if side < opposite && side_of(self.domain, opposite) == side && near.0 + far.0 > 0.0
                {
                    shifts[side] -= 0.5 * (near.1 - far.1) / (near.0 + far.0);
                    shifts[opposite] = -shifts[side];
                }
            }
        }
        shifts
    }

    fn substituents(&self, member: usize) -> usize {
        let centre = self.groups[self.domain.members[member].group].centre;
        centre.known().map_or(0, |centre| centre.bonds_of(BondKind::Single))
    }

    /// By family. Promising groups weigh most, and so do bare ones, of which a ring has many.
    fn namings(&self, ports: &[usize], worths: &[f64]) -> Vec<Naming> {
        let domain = self.domain;
        let naming = |&port: &usize| {
            let (member, group) = (domain.ports[port].member, domain.group_at(port));
            let promise = (-self.slacks[member] / self.temperature).max(-MOST_SEAT_SLACK).exp();
            let weight = promise * SUBSTITUENT_WEIGHT.powi(self.substituents(member) as i32);
            let family = self.siblings.family(group, domain.arm_at(port));
            worths[member].is_finite().then_some(Naming {
                family,
                side: side_of(domain, port),
                member,
                weight,
            })
        };
        let mut namings = Vec::from_iter(ports.iter().filter_map(naming));
        namings.sort_unstable_by_key(|it| (it.family, it.member));
        namings
    }
}

/// A number that all ports with the same mates share.
fn side_of(domain: &Domain, port: usize) -> usize {
    domain.ports[port].mates.start
}

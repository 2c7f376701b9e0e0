//! Prices for the [caps](Cap) on the head's ReLUs, from the shared prices for their inputs.
//!
//! A bond's share of an input is its own price, and an equal part for each arm of what its two groups
//! hold: their prices, and the bias by their atoms. The shares add up to at least the input.

use smallvec::SmallVec;

use super::lifter::Lifted;
use crate::bounds::environment::groups::{Domain, Site};
use crate::bounds::environment::kernels::{add_scaled, larger, sum_over};
use crate::bounds::environment::master::Cap;
use crate::bounds::environment::prices::Prices;
use crate::bounds::environment::rows::Rows;
use crate::simd::vectorized;

impl Lifted {
    /// Adds the caps, times their multipliers, for molecules of so many atoms.
    pub fn charge_caps(&self, caps: &[Cap], atoms: usize, domain: &Domain, prices: &mut Prices) {
        let width = caps.iter().map(|cap| cap.row + 1).max().unwrap_or(0);
        let (mut multipliers, mut biases) = (vec![0.0; width], vec![0.0; width]);
        for cap in caps {
            (multipliers[cap.row], biases[cap.row]) = (cap.multiplier, cap.input.constant);
        }
        let (lifted, (members, ports)) = (&self.scope.domain, domain.places_in(&self.scope.domain));
        let mut held = Rows::default();
        for (index, &member) in members.iter().enumerate() {
            held.push(&self.held_by_arm(member, &biases, atoms));
            if lifted.members[member].ports.is_empty() {
                prices.member[index] +=
                    sum_over([&multipliers, &held[index]], |[times, all]| times * larger(all, 0.0));
            }
        }
        vectorized(
            #[inline(always)]
            || {
                for port in 0..ports.len() {
                    for mate in domain.partners(port).take_while(|&mate| mate <= port) {
                        let held = [port, mate].map(|end| &held[domain.ports[end].member]);
                        let there = &self.one_way[lifted.pair(ports[port], ports[mate])];
                        let back = &self.one_way[lifted.pair(ports[mate], ports[port])];
                        let price = prices.pair[domain.pair(port, mate)]
                            + sum_over(
                                [&multipliers, held[0], held[1], there, back],
                                |[times, a, b, c, d]| times * larger((a + b) + (c + d), 0.0),
                            );
                        prices.pair[domain.pair(port, mate)] = price;
                        prices.pair[domain.pair(mate, port)] = price;
                    }
                }
            },
        );
    }

    /// By row: how far the ReLUs of a tree's shares exceed that of their sum. The sites after the first
    /// `counted` stand in for what loose arms would meet.
    pub fn scatter(
        &self,
        biases: &[f64],
        atoms: usize,
        sites: &[Site],
        counted: usize,
    ) -> Vec<f64> {
        let domain = &self.scope.domain;
        let (mut gains, mut losses) = (vec![0.0; biases.len()], vec![0.0; biases.len()]);
        let arms = sites[..counted].iter().filter_map(|site| {
            let ports = &domain.members[domain.member_of(site.group)?].ports;
            Some(ports.iter().zip(&site.neighbours))
        });
        for (&port, &other) in arms.flatten() {
            let Some(mate) = domain.partner_in(port, sites[other].group) else { continue };
            let mut shares = vec![0.0; biases.len()];
            for (near, far) in [(port, mate), (mate, port)] {
                let held = self.held_by_arm(domain.ports[near].member, biases, atoms);
                add_scaled(&mut shares, 0.5, &held);
                add_scaled(&mut shares, 0.5, &self.one_way[domain.pair(near, far)]);
            }
            for (row, share) in shares.into_iter().enumerate() {
                gains[row] += share.max(0.0);
                losses[row] -= share.min(0.0);
            }
        }
        gains.into_iter().zip(losses).map(|(gain, loss)| f64::min(gain, loss)).collect()
    }

    /// By row: what each arm of a member takes of its price and bias. All of it, if there is no arm.
    fn held_by_arm(&self, member: usize, biases: &[f64], atoms: usize) -> SmallVec<[f64; 32]> {
        let (prices, member) = (&self.member[member], &self.scope.domain.members[member]);
        let (part, arms) = (member.size as f64 / atoms as f64, member.ports.len().max(1) as f64);
        biases.iter().zip(prices).map(|(bias, price)| (price + part * bias) / arms).collect()
    }
}

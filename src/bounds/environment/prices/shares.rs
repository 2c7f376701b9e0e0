//! The inputs of some of the head's ReLUs, shared among the bonds of a molecule.
//!
//! A bond's share is its own price, and an equal part for each arm of what its two groups hold: their
//! prices, and the bias by their atoms. So the shares add up to at least the input, and their ReLUs to at
//! least the output. That *cap* needs no range, and is exact for a molecule whose bonds all agree in sign.

use std::sync::Arc;

use super::table::Prices;
use crate::bounds::environment::groups::{Domain, Scope, Site};
use crate::bounds::environment::kernels::larger;
use crate::simd::vectorized;

const LANES: usize = 8;

pub struct Shares {
    scope: Arc<Scope>,
    /// The neurons, as rows of the head's first layer.
    pub rows: Vec<usize>,
    /// By port: its first entry. It has one for each mate up to itself.
    first: Vec<usize>,
    /// By entry, then neuron, rounded up. The members come first, for those that have no arms.
    shares: Vec<f32>,
}

/// The shares of one neuron's input in a molecule.
#[derive(Clone, Copy, Default)]
pub struct Totals {
    pub input: f64,
    pub cap: f64,
}

impl Shares {
    /// No neuron has shares until they are [set](Self::set).
    pub fn new(scope: Arc<Scope>, rows: Vec<usize>) -> Self {
        let mut first = vec![scope.domain.members.len()];
        for (index, port) in scope.domain.ports.iter().enumerate() {
            first.push(first[index] + port.mates.clone().take_while(|&mate| mate <= index).count());
        }
        let shares = vec![0.0; first[first.len() - 1] * rows.len().next_multiple_of(LANES)];
        Self { scope, rows, first, shares }
    }

    pub fn bytes(domain: &Domain, rows: usize) -> usize {
        domain.pair_slots() / 2 * rows.next_multiple_of(LANES) * size_of::<f32>()
    }

    /// From prices for the neuron at this place, without its bias. They must be far from overflow.
    pub fn set(&mut self, place: usize, prices: &Prices, bias_per_atom: f64) {
        let (domain, width) = (&self.scope.domain, self.width());
        let held = domain.members.iter().zip(&prices.member).map(|(member, price)| {
            (price + member.size as f64 * bias_per_atom) / member.ports.len().max(1) as f64
        });
        let held = Vec::from_iter(held);
        let mut entries = self.shares[place..].iter_mut().step_by(width);
        held.iter().zip(&mut entries).for_each(|(&held, entry)| *entry = (held as f32).next_up());
        for (index, port) in domain.ports.iter().enumerate() {
            let mates = port.mates.clone().take_while(|&mate| mate <= index);
            for ((mate, price), entry) in
                mates.zip(&prices.pair[domain.row(index)]).zip(&mut entries)
            {
                let share = price + held[port.member] + held[domain.ports[mate].member];
                *entry = (share as f32).next_up();
            }
        }
    }

    /// Adds the caps of some rows, times their multipliers, to prices on a domain within its own.
    pub fn charge(
        &self,
        caps: impl Iterator<Item = (usize, f64)>,
        domain: &Domain,
        prices: &mut Prices,
    ) {
        let mut multipliers = vec![0.0; self.width()];
        for (row, multiplier) in caps {
            multipliers[self.rows.binary_search(&row).expect("a cap has shares")] = multiplier;
        }
        let (members, ports) = domain.places_in(&self.scope.domain);
        for ((price, member), old) in prices.member.iter_mut().zip(&domain.members).zip(members) {
            *price += if member.ports.is_empty() { self.capped(old, &multipliers) } else { 0.0 };
        }
        vectorized(
            #[inline(always)]
            || {
                for port in 0..ports.len() {
                    for mate in domain.partners(port).take_while(|&mate| mate <= port) {
                        let caps = self.capped(self.entry(ports[port], ports[mate]), &multipliers);
                        let price = prices.pair[domain.pair(port, mate)] + caps;
                        prices.pair[domain.pair(port, mate)] = price;
                        prices.pair[domain.pair(mate, port)] = price;
                    }
                }
            },
        );
        prices.loose = None;
    }

    /// By neuron. The sites after the first `counted` stand in for what loose arms would meet.
    pub fn totals(&self, sites: &[Site], counted: usize) -> Vec<Totals> {
        let (domain, mut totals) = (&self.scope.domain, vec![Totals::default(); self.rows.len()]);
        let arms = sites[..counted].iter().filter_map(|site| {
            Some(domain.members[domain.member_of(site.group)?].ports.iter().zip(&site.neighbours))
        });
        for (&port, &other) in arms.flatten() {
            let Some(mate) = domain.partner_in(port, sites[other].group) else { continue };
            let shares = self.at(self.entry(port.max(mate), port.min(mate)));
            for (Totals { input, cap }, &share) in totals.iter_mut().zip(shares) {
                *input += 0.5 * f64::from(share);
                *cap += 0.5 * f64::from(share.max(0.0));
            }
        }
        totals
    }

    #[inline(always)]
    fn capped(&self, entry: usize, multipliers: &[f64]) -> f64 {
        let (shares, mut sums) = (self.at(entry).as_chunks::<LANES>().0, [0.0; LANES]);
        for (shares, multipliers) in shares.iter().zip(multipliers.as_chunks::<LANES>().0) {
            for lane in 0..LANES {
                sums[lane] += multipliers[lane] * larger(shares[lane].into(), 0.0);
            }
        }
        sums.iter().sum()
    }

    /// The mate does not come after the port.
    #[inline(always)]
    fn entry(&self, port: usize, mate: usize) -> usize {
        self.first[port] + mate - self.scope.domain.ports[port].mates.start
    }

    #[inline(always)]
    fn at(&self, entry: usize) -> &[f32] {
        &self.shares[entry * self.width()..][..self.width()]
    }

    #[inline(always)]
    fn width(&self) -> usize {
        self.rows.len().next_multiple_of(LANES)
    }
}

//! Upper bounds on a linear function of the pooled sum, as a price per group and per bond.

use std::sync::Arc;

use rayon::prelude::*;

use super::focus::Focus;
use super::merits::Ranking;
use super::ranked::RankedLift;
use super::separable::SeparableBound;
use super::split::Split;
use super::tail::has_hidden_layers;
use crate::bounds::environment::groups::{Direction, Domain, Embedding, Scope};
use crate::bounds::environment::kernels::{dot, largest_finite, weighted_sum};
use crate::problem::Stop;
use crate::simd::vectorized;

/// For every molecule of the domain, the prices of its groups and of the bonds between them add
/// up to at least `direction · pooled sum`.
#[derive(Clone, Debug)]
pub struct Prices {
    pub member: Vec<f64>,
    /// Symmetric, and minus infinity where the pair is not allowed.
    pub pair: Vec<f64>,
    pub local: Option<Local>,
    /// By port, if the prices come with their own for loose arms.
    pub loose: Option<Vec<f64>>,
}

/// The same prices by who charges them, where they cover each environment on its own. They leave
/// out what counts and rings are charged.
#[derive(Clone, Debug)]
pub struct Local {
    pub direction: Direction,
    pub member: Vec<f64>,
    pub one_way: Vec<f64>,
    /// With three convolutions, it says what an environment's share is. Without it, that is not known.
    pub split: Option<Arc<Split>>,
}

impl Local {
    /// A sum of the two with positive factors. Both are for this domain.
    pub fn combined(&self, other: &Self, factors: [f64; 2], domain: &Domain) -> Self {
        let split = self.split.as_ref().zip(other.split.as_ref()).and_then(|(own, others)| {
            let [first, second] = [self, other].map(|local| &local.direction.pooled[..]);
            Split::of_sum([(own, first, factors[0]), (others, second, factors[1])], domain)
        });
        Self {
            direction: self.direction.combined(&other.direction, factors),
            member: weighted_sum(&self.member, &other.member, factors),
            one_way: weighted_sum(&self.one_way, &other.one_way, factors),
            split,
        }
    }
}

impl Prices {
    /// For up to two convolutions. They come from lifting where there is a ranking, and otherwise from
    /// the separable bound around the focus. `None` if the run is stopped first.
    pub fn along(
        direction: &[f64],
        embedding: &Embedding,
        scope: &Scope,
        (focus, ranking): (&Focus, Option<&Ranking>),
        stop: &Stop,
    ) -> Option<Self> {
        assert!(embedding.depth() <= 2, "a third convolution is priced by lifting");
        let domain = &scope.domain;
        let settled =
            domain.members.iter().map(|member| dot(direction, &embedding.settled[member.group]));
        let mut member: Vec<f64> = settled.collect();
        let mut one_way = vec![0.0; domain.pair_slots()];
        let pulled = embedding.direction(direction);
        let weights = |index: usize| pulled.on_state(embedding, domain.members[index].group);
        let mut is_priced = vec![embedding.depth() < 2; member.len()];
        if let Some(ranking) = ranking {
            // With one arm and one ReLU, the separable bound is exact.
            let exact_arms = usize::from(!has_hidden_layers(embedding.network));
            let members = (0..member.len())
                .into_par_iter()
                .with_max_len(16)
                .filter(|&it| domain.members[it].ports.len() > exact_arms);
            let lift = |index: usize| {
                (!stop.requested()).then_some(())?;
                vectorized(
                    #[inline(always)]
                    || {
                        Some((
                            index,
                            RankedLift::new(embedding, scope, ranking, index, &weights(index))?
                                .lift(),
                        ))
                    },
                )
            };
            let lifts: Vec<_> = members.filter_map(lift).collect();
            for (index, (constant, charges)) in lifts {
                (member[index], is_priced[index]) = (member[index] + constant, true);
                for (port, mate, charge) in charges {
                    one_way[domain.pair(port, mate)] = charge;
                }
            }
        }
        let mut split = SeparableBound::new(embedding, scope);
        vectorized(
            #[inline(always)]
            || {
                for index in (0..is_priced.len()).filter(|&index| !is_priced[index]) {
                    member[index] += split.price(index, &weights(index), focus, &mut one_way);
                    (!stop.requested()).then_some(())?;
                }
                Some(())
            },
        )?;
        Some(match embedding.depth() {
            2 => Self::of(Local { direction: pulled, member, one_way, split: None }, domain),
            _ => Self::joined(domain, member, &one_way),
        })
    }

    pub fn of(local: Local, domain: &Domain) -> Self {
        let prices = Self::joined(domain, local.member.clone(), &local.one_way);
        Self { local: Some(local), ..prices }
    }

    /// Adds up what the two ends of each bond charge for it.
    pub fn joined(domain: &Domain, member: Vec<f64>, one_way: &[f64]) -> Self {
        let mut pair = one_way.to_vec();
        for side in domain.sides().filter(|side| !domain.ports[side.start].mates.is_empty()) {
            // A mate's entries for a few adjacent ports share a cache line.
            let (mates, stride) = (domain.ports[side.start].mates.clone(), side.len());
            for first in side.clone().step_by(8) {
                let (start, rows) = (domain.row(first).start, (side.end - first).min(8));
                for (offset, back) in one_way[domain.pair(mates.start, first)..]
                    .chunks(stride)
                    .take(mates.len())
                    .enumerate()
                {
                    for (row, back) in back[..rows].iter().enumerate() {
                        pair[start + row * mates.len() + offset] += back;
                    }
                }
            }
        }
        domain.mask(&mut pair, f64::NEG_INFINITY);
        Self { member, pair, local: None, loose: None }
    }

    /// The same prices, on a domain within theirs.
    pub fn within(&self, wider: &Domain, domain: &Domain) -> Self {
        let (members, ports) = domain.places_in(wider);
        let by_member = |all: &[f64]| members.iter().map(|&old| all[old]).collect();
        let by_pair = |all: &[f64]| {
            let mut kept = vec![f64::NEG_INFINITY; domain.pair_slots()];
            for port in 0..ports.len() {
                domain.partners(port).for_each(|mate| {
                    kept[domain.pair(port, mate)] = all[wider.pair(ports[port], ports[mate])]
                });
            }
            kept
        };
        let local = self.local.as_ref().map(|local| Local {
            direction: local.direction.clone(),
            member: by_member(&local.member),
            one_way: by_pair(&local.one_way),
            split: local.split.clone(),
        });
        Self { member: by_member(&self.member), pair: by_pair(&self.pair), local, loose: None }
    }

    /// A weighted mean. `weight` is that of the other prices, and lies strictly between 0 and 1.
    pub fn blended(&self, other: &Self, weight: f64, domain: &Domain) -> Self {
        let (factors, locals) =
            ([1.0 - weight, weight], self.local.as_ref().zip(other.local.as_ref()));
        Self {
            member: weighted_sum(&self.member, &other.member, factors),
            pair: weighted_sum(&self.pair, &other.pair, factors),
            local: locals.map(|(own, other)| own.combined(other, factors, domain)),
            loose: None,
        }
    }

    /// Covers the rounding of any sum of these prices over one molecule, `loose` arms included.
    ///
    /// A molecule of n atoms has at most n groups and 4n bonds or loose arms. With L the largest price
    /// of any kind, no partial sum exceeds 5nL, so 5n additions lose at most 25n²εL < 2e-13 · nL.
    /// What rounding did to the prices themselves is covered by the head's noise.
    pub fn rounding(&self, loose: &[f64], atoms: usize) -> f64 {
        let largest = vectorized(
            #[inline(always)]
            || [&self.member[..], &self.pair, loose].map(largest_finite),
        );
        1e-12 * largest.iter().sum::<f64>() * atoms as f64
    }
}

//! Splits a third convolution, so that the pooled sum is bounded by depth-2 environments.
//!
//! An atom's input to it is a sum of terms: its own, and one from each arm. Each term is known
//! within the depth-2 environment of the atom that sends it. Shift the terms by amounts that add up
//! to zero. Then `relu(Σ xⱼ) ≤ Σ relu(xⱼ)`, and with a slope in [0, 1], `relu(Σ xⱼ) ≥ Σ slope · xⱼ`.

use std::sync::Arc;

use rayon::prelude::*;

use crate::bounds::environment::groups::{Domain, Member};
use crate::bounds::environment::kernels::{larger, sum_over};
use crate::bounds::environment::rows::Rows;
use crate::molecule::MAX_DEGREE;

#[derive(Debug)]
pub struct Split {
    /// By group. Those outside its domain are empty.
    receivers: Vec<Receiver>,
    is_layered: bool,
}

/// How the input of one group's centre is split. Its own term comes first, and then the arms'.
#[derive(Debug, Default)]
pub struct Receiver {
    /// By term, then neuron. The own term's include the bias and the messages of the ends.
    pub shifts: Rows,
    /// By neuron.
    pub slopes: Vec<f64>,
    /// By term: what its sender pays besides. They add up to zero.
    pub transfers: [f64; 1 + MAX_DEGREE],
}

impl Split {
    /// For so many groups.
    pub fn new(
        (groups, is_layered): (usize, bool),
        domain: &Domain,
        of: impl Fn(&Member) -> Receiver + Sync,
    ) -> Self {
        let receiver = |group: usize| domain.member_of(group).map(|it| of(&domain.members[it]));
        let groups = (0..groups).into_par_iter().with_min_len(64);
        Self {
            receivers: groups.map(|group| receiver(group).unwrap_or_default()).collect(),
            is_layered,
        }
    }

    #[inline(always)]
    pub fn at(&self, group: usize) -> &Receiver {
        &self.receivers[group]
    }

    /// A weighted mean of two splits without transfers. `weight` is that of the other.
    pub fn blended(&self, other: &Self, weight: f64, domain: &Domain) -> Self {
        let shares = vec![weight; self.at(domain.members[0].group).slopes.len()];
        Self::new((self.receivers.len(), self.is_layered), domain, |member| {
            self.at(member.group).towards(other.at(member.group), member, [&shares; 2])
        })
    }

    /// Each part is a split, a direction that some prices cover under it, and a factor on those. Their
    /// sum covers the sum of the directions under this split, since a ReLU is convex.
    ///
    /// Through hidden layers the bound is convex in the direction, but not in the split. So two
    /// different splits of those have no such sum.
    pub fn of_sum(parts: [(&Arc<Self>, &[f64], f64); 2], domain: &Domain) -> Option<Arc<Self>> {
        let [first, second] = parts.map(|(split, ..)| split);
        if first.is_layered {
            return Arc::ptr_eq(first, second).then(|| first.clone());
        }
        let weights = |sign: f64| {
            parts.map(|(_, direction, factor)| {
                Vec::from_iter(direction.iter().map(|weight| larger(sign * factor * weight, 0.0)))
            })
        };
        let (gains, losses) = (weights(1.0), weights(-1.0));
        let [on_shifts, on_slopes] = [&gains, &losses].map(|[first, second]| {
            let share = |(&a, &b): (&f64, &f64)| if b > 0.0 { b / (a + b) } else { 0.0 };
            Vec::from_iter(first.iter().zip(second).map(share))
        });
        let sum = Self::new((first.receivers.len(), false), domain, |member| {
            let [first, second] = parts.map(|(split, ..)| split.at(member.group));
            let mut sum = first.towards(second, member, [&on_shifts, &on_slopes]);
            for ((part, losses), (.., factor)) in [first, second].iter().zip(&losses).zip(parts) {
                for term in 0..=member.ports.len() {
                    // Under a negative weight a shift is only a payment, which must not be lost.
                    let rows = [&sum.shifts[term], &part.shifts[term], &part.slopes, losses];
                    let paid = sum_over(rows, |[new, old, slope, loss]| (new - old) * slope * loss);
                    sum.transfers[term] += factor * part.transfers[term] + paid;
                }
            }
            sum
        });
        Some(Arc::new(sum))
    }
}

impl Receiver {
    /// By neuron, its shifts and then its slopes go these shares of the way. It has no transfers.
    fn towards(&self, other: &Self, member: &Member, [on_shifts, on_slopes]: [&[f64]; 2]) -> Self {
        let moved = |from: &[f64], to: &[f64], shares: &[f64]| {
            Vec::from_iter(
                from.iter().zip(to).zip(shares).map(|((a, b), share)| a + share * (b - a)),
            )
        };
        let mut shifts = Rows::default();
        for term in 0..=member.ports.len() {
            shifts.push(&moved(&self.shifts[term], &other.shifts[term], on_shifts));
        }
        Self { shifts, slopes: moved(&self.slopes, &other.slopes, on_slopes), transfers: [0.0; _] }
    }
}

//! A bound on a region's molecules, in the form that steers a search over their bonds.

use std::sync::Arc;

use super::trees::Trees;
use crate::bounds::environment::groups::count::{Count, Limits};
use crate::bounds::environment::groups::group::Group;
use crate::bounds::environment::groups::scope::Scope;
use crate::bounds::environment::kernels::Rows;
use crate::bounds::environment::prices::table::Prices;
use crate::bounds::interval::Interval;

/// A bound on every molecule of a node: `offset` plus its prices.
#[derive(Clone)]
pub struct DualBound {
    pub scope: Arc<Scope>,
    pub prices: Prices,
    pub trees: Trees,
    pub offset: f64,
}

impl DualBound {
    pub fn bound(&self) -> f64 {
        self.offset + self.trees.best()
    }

    /// The bound, given that some group must add to each count that cannot be zero.
    pub fn bound_within(&self, groups: &[Group], limits: &Limits) -> f64 {
        self.offset + self.scarcest(groups, limits).0
    }

    /// The members of which every molecule has one, and which are worth least, with that worth.
    fn scarcest(&self, groups: &[Group], limits: &Limits) -> (f64, Vec<bool>) {
        let members = &self.scope.domain.members;
        let needed = limits
            .rows
            .iter()
            .filter(|(tally, range)| range.low > 0.0 && tally.follows_from_groups());
        let sets = needed.map(|(tally, _)| {
            members.iter().map(|member| tally.share(groups, member.group, &[]) > 0.0).collect()
        });
        let with_worth = |set: Vec<bool>| {
            let worths = self.trees.with_member.iter().zip(&set).filter(|(_, inside)| **inside);
            (worths.fold(f64::NEG_INFINITY, |best, (&worth, _)| best.max(worth)), set)
        };
        let size = |set: &[bool]| set.iter().filter(|&&inside| inside).count();
        let sets = sets
            .map(with_worth)
            .min_by(|a, b| a.0.total_cmp(&b.0).then(size(&a.1).cmp(&size(&b.1))));
        sets.unwrap_or_else(|| with_worth(vec![true; members.len()]))
    }
}

/// A dual bound, with what the depth-first search needs besides.
pub struct Plan {
    pub dual: DualBound,
    /// By member. A molecule is built from its group of lowest rank, and rare groups rank low.
    pub rank: Vec<usize>,
    /// By member. Every molecule has one of these, and they rank lowest.
    pub is_root: Vec<bool>,
    /// By member, then limit: its share of the count.
    pub shares: Rows,
    /// By limit: its range, and that of any member's share per atom.
    pub limits: Vec<(Interval, Interval)>,
    pub has_rings: bool,
    pub atoms: usize,
}

impl Plan {
    pub fn new(dual: DualBound, groups: &[Group], limits: &Limits, atoms: usize) -> Self {
        let members = &dual.scope.domain.members;
        let mut order: Vec<usize> = (0..members.len()).collect();
        let (is_root, worth) = (dual.scarcest(groups, limits).1, &dual.trees.with_member);
        order.sort_by(|&a, &b| is_root[b].cmp(&is_root[a]).then(worth[a].total_cmp(&worth[b])));
        let mut rank = vec![0; members.len()];
        order.into_iter().enumerate().for_each(|(place, member)| rank[member] = place);
        let mut shares = Rows::filled(members.len(), limits.rows.len(), 0.0);
        for (index, member) in members.iter().enumerate() {
            for (share, (tally, _)) in shares[index].iter_mut().zip(&limits.rows) {
                *share = tally.share(groups, member.group, &[]);
            }
        }
        let with_rate = |(row, (tally, range)): (usize, &(Count, Interval))| {
            let rates = members
                .iter()
                .enumerate()
                .map(|(index, member)| Interval::point(shares[index][row] / member.size as f64));
            // Groups alone show only part of a finer count.
            let low = if tally.follows_from_groups() { range.low } else { 0.0 };
            (
                Interval { low: low - 1e-6, high: range.high + 1e-6 },
                rates.fold(Interval::EMPTY, Interval::hull),
            )
        };
        let has_rings = limits.rings().high > 0.0;
        let limits = limits.rows.iter().enumerate().map(with_rate).collect();
        Self { is_root, rank, shares, limits, has_rings, atoms, dual }
    }
}

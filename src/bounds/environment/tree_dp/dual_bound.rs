//! A bound on a region's molecules, in the form that steers a search over their bonds.

use std::sync::Arc;

use smallvec::SmallVec;

use super::chart::Chart;
use super::traceback::{Item, favourite};
use crate::bounds::environment::groups::{Group, Limits, Neighbours, Scope};
use crate::bounds::environment::kernels::NONE;
use crate::bounds::environment::prices::{Focus, Prices};
use crate::molecule::MAX_DEGREE;
use crate::order::Order;

/// A bound on every molecule of a node: `offset` plus its prices.
#[derive(Clone)]
pub struct DualBound {
    pub scope: Arc<Scope>,
    pub prices: Arc<Prices>,
    pub chart: Arc<Chart>,
    pub offset: f64,
}

impl DualBound {
    pub fn bound(&self) -> f64 {
        self.offset + self.chart.best()
    }

    /// The bound, given that some group must add to each count that cannot be zero.
    pub fn bound_within(&self, groups: &[Group], limits: &Limits) -> f64 {
        self.offset + self.scarcest(groups, limits).0
    }

    /// The members of which every molecule has one, and which are worth least, with that worth.
    pub fn scarcest(&self, groups: &[Group], limits: &Limits) -> (f64, Vec<bool>) {
        let members = &self.scope.domain.members;
        let needed = limits
            .rows
            .iter()
            .filter(|(count, range)| range.low > 0.0 && count.follows_from_groups());
        let sets = needed.map(|(count, _)| {
            members.iter().map(|member| count.share(groups, member.group, &[]) > 0.0).collect()
        });
        let with_worth = |set: Vec<bool>| {
            let worths = self.chart.with_member.iter().zip(&set).filter(|(_, inside)| **inside);
            (worths.fold(NONE, |best, (&worth, _)| best.max(worth)), set)
        };
        let size = |set: &[bool]| set.iter().filter(|&&inside| inside).count();
        let sets = sets
            .map(with_worth)
            .min_by(|a, b| a.0.total_cmp(&b.0).then(size(&a.1).cmp(&size(&b.1))));
        sets.unwrap_or_else(|| with_worth(vec![true; members.len()]))
    }

    /// By pair: the best molecule that holds it, less the offset.
    pub fn with_pair(&self) -> Vec<f64> {
        self.chart.with_pair(&self.scope.domain, &self.prices.pair)
    }

    /// What a member's arms lead to, by port, given what lies beyond some of its slots.
    pub fn hangings(&self, member: usize, items: &[Item]) -> Hangings {
        let (domain, chart) = (&self.scope.domain, &self.chart);
        let (slots, first_seat) = (&chart.unfolding.slots, chart.unfolding.seating.first_slot);
        let across = items.iter().filter(|item| item.row < first_seat).map(|&item| {
            let subtree = chart.across_bond(item);
            Hanging {
                port: slots[item.row].port,
                mate: slots[subtree.row].port,
                subtree: (item.atoms > 0).then_some(subtree),
            }
        });
        let seated = domain.members[member].ports.iter().filter(|&&port| {
            chart.unfolding.grammar.is_seated() && domain.ports[port].may_close_ring
        });
        let loose = seated.map(|&port| {
            let mates = domain.ports[port].mates.clone();
            let offset = favourite(
                &self.prices.pair[domain.row(port)],
                chart.loose[mates.clone()].iter().copied(),
            );
            Hanging { port, mate: mates.start + offset, subtree: None }
        });
        let mut hangings = Hangings::from_iter(across.chain(loose));
        hangings.order_by_key(|hanging| hanging.port);
        hangings
    }

    /// Moves the focus to each group's surroundings in the best molecule that holds it.
    pub fn steer(&self, focus: &mut Focus) {
        let domain = &self.scope.domain;
        for (member, rule) in self.chart.best_rules().into_iter().enumerate() {
            if let Some(rule) = rule {
                let around = self.hangings(member, &self.chart.around(rule)).into_iter();
                focus.remember(
                    domain.members[member].group,
                    Neighbours::from_iter(around.map(|arm| domain.group_at(arm.mate))),
                );
            }
        }
    }
}

/// What hangs from one arm in a best tree.
#[derive(Clone, Copy)]
pub struct Hanging {
    pub port: usize,
    pub mate: usize,
    /// `None` for a loose arm, whose `mate` is only the one that it would like best.
    pub subtree: Option<Item>,
}

pub type Hangings = SmallVec<[Hanging; MAX_DEGREE]>;

//! A dual bound, with what the depth-first search needs besides.

use std::cmp::Reverse;

use crate::bounds::environment::grammar::Label;
use crate::bounds::environment::groups::{Count, Domain, Group, Limits};
use crate::bounds::environment::kernels::NONE;
use crate::bounds::environment::rows::Rows;
use crate::bounds::environment::tree_dp::{DualBound, Unfolding};
use crate::bounds::interval::Interval;
use crate::order::Order;

/// Sizes are worked on this many at a time, so their rows have as many places on either side.
pub const MARGIN: usize = 8;

/// The group of a molecule from which it is built.
#[derive(Clone, Copy)]
pub enum Start {
    /// The one with the lowest bound, so that the first groups are soon finished.
    Rarest,
    /// The rarest of those with most arms. Their prices err most, and the search corrects them first.
    MostArms,
}

pub struct Plan {
    pub dual: DualBound,
    /// By member. A molecule is built from its group of lowest rank.
    pub rank: Vec<usize>,
    /// By member. Every molecule has one of these, and they rank lowest.
    is_root: Vec<bool>,
    /// By rule. If some are set, every molecule has one, and only those count as its groups above.
    /// It is then built from a ring, so that loose arms are soon put to the test.
    is_core: Option<Vec<bool>>,
    /// By slot. The arms of the highest urgency are bonded first.
    pub urgency: Vec<u8>,
    /// By member, then limit: its share of the count.
    pub shares: Rows,
    /// By limit: its range, and that of any member's share per atom.
    pub limits: Vec<(Interval, Interval)>,
    /// By slot and state, then size: the best bond and subtree there. And the least size that has one.
    beyond: Rows,
    smallest: Vec<usize>,
    pub has_rings: bool,
    pub least_ring: usize,
    pub atoms: usize,
}

impl Plan {
    pub fn new(
        dual: DualBound,
        groups: &[Group],
        (limits, least_ring): (&Limits, usize),
        start: Start,
    ) -> Self {
        let members = &dual.scope.domain.members;
        let mut order: Vec<usize> = (0..members.len()).collect();
        let unfolding = &*dual.chart.unfolding;
        let has = |label| unfolding.slots.iter().any(|slot| slot.label == label);
        let knows_ring_bonds = has(Label::Open) && has(Label::Bridge);
        let urgency = unfolding.slots.iter().map(|slot| match slot.label {
            Label::Path(_) => 2,
            label => u8::from(knows_ring_bonds && label == Label::Open),
        });
        let is_core = core(unfolding, limits).filter(|_| knows_ring_bonds);
        let is_root = if is_core.is_some() {
            vec![true; members.len()]
        } else {
            dual.scarcest(groups, limits).1
        };
        let (urgency, worth) = (urgency.collect(), &dual.chart.with_member);
        let arms = |member: usize| match start {
            Start::Rarest => 0,
            Start::MostArms => members[member].ports.len(),
        };
        let class = |member: usize| Reverse((is_root[member], arms(member)));
        order.order_by(|&a, &b| class(a).cmp(&class(b)).then(worth[a].total_cmp(&worth[b])));
        let mut rank = vec![0; members.len()];
        order.into_iter().enumerate().for_each(|(place, member)| rank[member] = place);
        let mut shares = Rows::filled(members.len(), limits.rows.len(), 0.0);
        for (index, member) in members.iter().enumerate() {
            for (share, (count, _)) in shares[index].iter_mut().zip(&limits.rows) {
                *share = count.share(groups, member.group, &[]);
            }
        }
        let with_rate = |(row, (count, range)): (usize, &(Count, Interval))| {
            let rates = members
                .iter()
                .enumerate()
                .map(|(index, member)| Interval::point(shares[index][row] / member.size as f64));
            // Groups alone show only part of a finer count.
            let low = if count.follows_from_groups() { range.low } else { 0.0 };
            (
                Interval { low: low - 1e-6, high: range.high + 1e-6 },
                rates.fold(Interval::EMPTY, Interval::hull),
            )
        };
        let (has_rings, atoms) = (limits.rings().high > 0.0, limits.atoms);
        let limits = limits.rows.iter().enumerate().map(with_rate).collect();
        let (states, slots) =
            (dual.chart.unfolding.budget.states(), dual.chart.unfolding.slots.len());
        let mut beyond = Rows::filled(slots * states, atoms + 2 * MARGIN, NONE);
        let mut smallest = vec![atoms + 1; slots * states];
        for (state, size) in
            (0..atoms).rev().flat_map(|size| (0..states).map(move |state| (state, size)))
        {
            for (slot, &value) in dual.chart.beyond(state, size)[..slots]
                .iter()
                .enumerate()
                .filter(|entry| *entry.1 > NONE)
            {
                let row = slot * states + state;
                (beyond[row][MARGIN + size], smallest[row]) = (value, size);
            }
        }
        Self {
            is_root,
            is_core,
            urgency,
            rank,
            shares,
            limits,
            beyond,
            smallest,
            has_rings,
            least_ring,
            atoms,
            dual,
        }
    }

    pub fn may_start(&self, rule: usize) -> bool {
        let placed = &self.dual.chart.unfolding.rules[rule];
        placed.entry && self.is_root[placed.member] && self.is_ranked(rule)
    }

    /// Whether a molecule that starts from a group of this rank may hold the rule.
    #[inline(always)]
    pub fn may_follow(&self, rule: usize, rank: usize) -> bool {
        self.rank[self.dual.chart.unfolding.rules[rule].member] >= rank || !self.is_ranked(rule)
    }

    /// The domain without the first groups below this rank, if some go. Once they are finished, no
    /// molecule that is left holds them, unless only some of their rules count.
    pub fn unfinished(&self, domain: &Domain, lowest: usize) -> Option<Domain> {
        let is_left = |member: usize| {
            let searched = self.dual.scope.domain.member_of(domain.members[member].group);
            searched.is_some_and(|member| self.rank[member] >= lowest)
        };
        (self.is_core.is_none() && !(0..domain.members.len()).all(is_left))
            .then(|| domain.narrowed(is_left, |_, _| true))
    }

    #[inline(always)]
    fn is_ranked(&self, rule: usize) -> bool {
        self.is_core.as_ref().is_none_or(|is_core| is_core[rule])
    }

    /// The least size at the slot in that state, and the best bond and subtree by size, after a margin.
    #[inline(always)]
    pub fn beyond(&self, slot: usize, state: usize) -> (usize, &[f64]) {
        let row = slot * self.dual.chart.unfolding.budget.states() + state;
        (self.smallest[row], &self.beyond[row])
    }
}

/// By rule: whether it is in the required template, or else on a ring, if every molecule has one.
fn core(unfolding: &Unfolding, limits: &Limits) -> Option<Vec<bool>> {
    let is_anchored = unfolding.grammar.anchored_rings.is_some();
    let is_mark =
        |label: Label| if is_anchored { label.is_in_template() } else { label == Label::Open };
    let is_core = |slots: &[usize]| slots.iter().any(|&slot| is_mark(unfolding.slots[slot].label));
    (is_anchored || limits.rings().low > 0.0)
        .then(|| unfolding.rules.iter().map(|rule| is_core(&rule.slots)).collect())
}

//! The steps that a partial molecule can take next.

use super::arms::OpenArm;
use super::builder::{Builder, Frame, OPEN, Step};
use crate::bounds::environment::kernels::{NONE, best_of_rows, larger};
use crate::bounds::environment::tree_dp::{Production, Unfolding};
use crate::space::bits::members;

/// A step, and a bound on every molecule that follows from it.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub step: Step,
    pub bound: f64,
}

impl Builder<'_> {
    /// Appends every possible next step whose bound it `keeps`.
    #[inline(always)]
    pub fn choices(&mut self, choices: &mut Vec<Choice>, mut keeps: impl FnMut(f64) -> bool) {
        match self.frames.last().copied() {
            None => {
                let rules = self.chart.with_rule.iter().enumerate();
                let roots = rules.filter(|&(rule, _)| self.plan.may_start(rule));
                let roots = roots.map(|(rule, value)| Choice {
                    step: Step::Root { rule },
                    bound: self.plan.dual.offset + value,
                });
                choices.extend(roots.filter(|root| keeps(root.bound)));
            }
            Some(frame) if frame.top != 0 => {
                self.attachments(&frame, choices, &mut keeps);
                self.closures(&frame, choices, &mut keeps);
            }
            Some(_) => {}
        }
    }

    #[inline(always)]
    fn attachments(
        &mut self,
        frame: &Frame,
        choices: &mut Vec<Choice>,
        keeps: &mut impl FnMut(f64) -> bool,
    ) {
        let Unfolding { budget, slots, rules, productions, .. } = self.unfolding;
        let (newest, atoms) = (self.arms.entries[frame.top], frame.left.atoms);
        let mates = slots[newest.slot].mates.clone();
        let mut best = std::mem::take(&mut self.scratch);
        self.rows.clear();
        best.clear();
        best.resize(mates.len(), NONE);
        for &(here, there) in budget.shares(frame.left.state) {
            let most = (atoms + 1).saturating_sub(self.plan.beyond(newest.slot, here).0.max(1));
            for (rest, &value) in
                self.arms.completion(newest.below, there)[..most].iter().enumerate()
            {
                if value > NONE {
                    self.rows.push((
                        self.unfolding.cell(here, atoms - rest) * slots.len() + mates.start,
                        value,
                    ));
                }
            }
        }
        best_of_rows(&mut best, self.chart.branch.all(), &self.rows);
        let least = self.least_partner(newest).0;
        let first = self.plan.rank[rules[self.placings[0].rule].member];
        let bonds = self.chart.bonds_of(newest.slot);
        for ((mate, bond), best) in slots[mates].iter().zip(bonds).zip(&best) {
            if bond + best == NONE || !keeps(frame.value + bond + best) {
                continue;
            }
            for index in mate.productions.clone() {
                let production = productions[index];
                if self.order_of(production.rule) >= least
                    && self.plan.may_follow(production.rule, first)
                {
                    let best = if mate.productions.len() > 1 {
                        self.best_with(frame, production)
                    } else {
                        *best
                    };
                    let choice = Choice {
                        step: Step::Attach { production: index },
                        bound: frame.value + bond + best,
                    };
                    choices.extend(keeps(choice.bound).then_some(choice));
                }
            }
        }
        self.scratch = best;
    }

    /// The best completion in which the newest open arm takes the production.
    #[inline(always)]
    fn best_with(&self, frame: &Frame, production: Production) -> f64 {
        let others = self.arms.entries[frame.top].below;
        let mut best = NONE;
        for &(here, there) in self.unfolding.budget.shares(frame.left.state) {
            for (rest, &value) in
                self.arms.completion(others, there)[..frame.left.atoms].iter().enumerate()
            {
                if value > NONE {
                    best = larger(
                        best,
                        value + self.chart.hung(production, here, frame.left.atoms - rest),
                    );
                }
            }
        }
        best
    }

    #[inline(always)]
    fn closures(
        &self,
        frame: &Frame,
        choices: &mut Vec<Choice>,
        keeps: &mut impl FnMut(f64) -> bool,
    ) {
        let Unfolding { budget, slots, loose_cost, .. } = self.unfolding;
        let newest = self.arms.entries[frame.top];
        let slot = &slots[newest.slot];
        let state = loose_cost.and_then(|half| budget.spend(frame.left.state, half));
        let Some(state) =
            state.filter(|_| slot.label.is_open() && self.chart.loose_price(newest.slot) > NONE)
        else {
            return;
        };
        // This completion lets an older arm be loose, so it covers the other arms.
        let others = self.arms.completion(newest.below, state)[frame.left.atoms];
        let bonds = self.chart.bonds_of(newest.slot);
        let (least, mut previous, mut too_near) = (self.least_partner(newest), (OPEN, 0), None);
        for older in self.arms.stack(newest.below) {
            let is_new = std::mem::replace(&mut previous, (older.site, older.slot))
                != (older.site, older.slot);
            if is_new
                && slot.mates.contains(&older.slot)
                && (self.order_of(self.placings[older.site].rule), older.site) >= least
                && self.chart.loose_price(older.slot) > NONE
                && *too_near.get_or_insert_with(|| self.too_near(newest.site)) >> older.site & 1
                    == 0
            {
                let bound = frame.value + bonds[older.slot - slot.mates.start] + others
                    - self.chart.loose_price(older.slot);
                choices.extend(keeps(bound).then_some(Choice {
                    step: Step::Close { site: older.site, arm: older.arm },
                    bound,
                }));
            }
        }
    }

    /// The sites with which a bond would close a ring that is too small.
    fn too_near(&self, site: usize) -> u64 {
        (2..self.plan.least_ring.min(self.sites.len() + 2)).fold(1 << site, |near, _| {
            let next = members(near).flat_map(|site| &self.sites[site].neighbours);
            next.filter(|&&to| to != OPEN).fold(near, |near, to| near | 1 << to)
        })
    }

    /// A template's rules depend on where it is entered, so with templates only members compare.
    #[inline(always)]
    fn order_of(&self, rule: usize) -> usize {
        if self.unfolding.has_templates { self.unfolding.rules[rule].member } else { rule }
    }

    /// Equal arms of a site take their partners in rising order, and then by site.
    #[inline(always)]
    fn least_partner(&self, arm: OpenArm) -> (usize, usize) {
        let (placing, neighbours) = (&self.placings[arm.site], &self.sites[arm.site].neighbours);
        let earlier = (0..neighbours.len())
            .filter(|&other| placing.led[other] && self.slot_at((arm.site, other)) == arm.slot);
        let partners = earlier.map(|other| neighbours[other]);
        partners.map(|site| (self.order_of(self.placings[site].rule), site)).max().unwrap_or((0, 0))
    }
}

//! A partial molecule that grows and shrinks by one step, and bounds all of its completions.
//!
//! Open arms form a stack. The top one either gets a new group, or closes a ring with an
//! older open arm. A template is finished before anything else, and closes its own rings. Other
//! ring bonds come next, where the grammar tells them from bridges.

use smallvec::SmallVec;

use super::arms::{Left, OpenArm, OpenArms};
use super::lex_leader::LexLeader;
use super::plan::Plan;
use super::tally::Tally;
use crate::bounds::environment::grammar::Label;
use crate::bounds::environment::groups::{Embedding, Neighbours, Site};
use crate::bounds::environment::kernels::NONE;
use crate::bounds::environment::prices::Local;
use crate::bounds::environment::tree_dp::{Chart, Unfolding};
use crate::bounds::interval::Interval;
use crate::molecule::MAX_DEGREE;
use crate::order::Order;

/// The neighbour on an arm that has no bond yet.
pub const OPEN: usize = usize::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Place the first group.
    Root { rule: usize },
    /// Bond a new group to the newest open arm.
    Attach { production: usize },
    /// Bond the newest open arm to this older one.
    Close { site: usize, arm: usize },
}

/// What a step changes, besides the bonds.
#[derive(Clone, Copy)]
pub struct Frame {
    step: Step,
    pub value: f64,
    /// What this step took off the value.
    overcharge: f64,
    pub left: Left,
    /// The newest open arm.
    pub top: usize,
    entries: usize,
    bonds: usize,
    terms: usize,
}

/// What the search knows of a site besides its group and its neighbours.
#[derive(Clone)]
pub struct Placing {
    pub rule: usize,
    /// The first site of its template.
    template: usize,
    /// By arm: whether the bond was made while the arm was the newest.
    pub led: [bool; MAX_DEGREE],
    /// What its own side has been charged for its bonds so far.
    charged: [f64; MAX_DEGREE],
}

#[derive(Clone)]
pub struct Builder<'a> {
    pub plan: &'a Plan,
    pub chart: &'a Chart,
    pub unfolding: &'a Unfolding,
    embedding: &'a Embedding<'a>,
    pub sites: Vec<Site>,
    pub placings: Vec<Placing>,
    pub arms: OpenArms<'a>,
    pub frames: Vec<Frame>,
    counts: Vec<f64>,
    /// Each bond's two ends, as a site and an arm.
    bonds: Vec<[(usize, usize); 2]>,
    /// The prices by who charges them, if each environment's share is known.
    local: Option<&'a Local>,
    /// With three convolutions.
    tally: Option<Tally<'a>>,
    pub scratch: Vec<f64>,
    pub rows: Vec<(usize, f64)>,
}

impl<'a> Builder<'a> {
    pub fn new(plan: &'a Plan, embedding: &'a Embedding<'a>) -> Self {
        let (chart, local) = (&*plan.dual.chart, plan.dual.prices.local.as_ref());
        let local = local.filter(|local| embedding.depth() == 2 || local.split.is_some());
        let tally = local.and_then(|local| {
            Some(Tally::new(embedding, local.split.as_ref()?, &local.direction.pooled))
        });
        Self {
            local,
            tally,
            plan,
            chart,
            unfolding: &chart.unfolding,
            embedding,
            sites: Vec::new(),
            placings: Vec::new(),
            arms: OpenArms::new(plan),
            frames: Vec::new(),
            counts: vec![0.0; plan.limits.len()],
            bonds: Vec::new(),
            scratch: Vec::new(),
            rows: Vec::new(),
        }
    }

    pub fn path(&self) -> Vec<Step> {
        self.frames.iter().map(|frame| frame.step).collect()
    }

    pub fn is_complete(&self) -> bool {
        self.frames.last().is_some_and(|frame| frame.top == 0 && frame.left.atoms == 0)
    }

    /// A bound on every molecule that extends this one.
    #[inline(always)]
    pub fn bound(&self) -> f64 {
        match self.frames.last() {
            Some(frame) => {
                frame.value + self.arms.completion(frame.top, frame.left.state)[frame.left.atoms]
            }
            None => self.plan.dual.bound(),
        }
    }

    #[inline(always)]
    pub fn slot_at(&self, (site, arm): (usize, usize)) -> usize {
        self.unfolding.rules[self.placings[site].rule].slots[arm]
    }

    /// Whether the last step left no completion, or none that is not also built in another way.
    /// Symmetry is checked only as rings close: a tree is built in few ways, a cage in thousands.
    #[inline(always)]
    pub fn is_futile(&self) -> bool {
        self.frames.last().is_some_and(|frame| match frame.step {
            // A template fixes which bonds close its rings, so not every way can be followed.
            _ if self.unfolding.has_templates => false,
            Step::Close { .. } => {
                let rules =
                    SmallVec::<[usize; 32]>::from_iter(self.placings.iter().map(|site| site.rule));
                let Self { unfolding, sites, bonds, .. } = self;
                !LexLeader { unfolding, sites, rules: &rules, bonds }.is_least()
            }
            // Without rings, the completions already count atoms exactly.
            _ => {
                self.plan.has_rings
                    && frame.left.atoms < 5
                    && self.atoms_needed(frame.top) > frame.left.atoms
            }
        })
    }

    /// The new atoms that the open arms need, even if all that fit each other close rings.
    fn atoms_needed(&self, top: usize) -> usize {
        let slots = &self.unfolding.slots;
        let wanted_at = |slot: usize| self.plan.dual.scope.domain.ports[slots[slot].port].to;
        let mut unmatched = SmallVec::<[usize; 32]>::new();
        for OpenArm { slot, .. } in self.arms.stack(top) {
            match unmatched.iter().position(|other| slots[slot].mates.contains(other)) {
                Some(place) => _ = unmatched.swap_remove(place),
                None => unmatched.push(slot),
            }
        }
        let mut atoms = 0;
        while let Some(&first) = unmatched.first() {
            let (wanted, before) = (wanted_at(first), unmatched.len());
            unmatched.retain(|slot| wanted_at(*slot) != wanted);
            atoms += (before - unmatched.len()).div_ceil(wanted.degree());
        }
        atoms
    }

    /// Takes the step, and returns whether the counts can still meet their limits.
    #[inline(always)]
    pub fn push(&mut self, step: Step) -> bool {
        self.push_if(step, |_| true)
    }

    /// Likewise, but gives up early unless the step `survives` the overcharge that it brings to
    /// light. After `false`, the step can only be taken back.
    #[inline(always)]
    pub fn push_if(&mut self, step: Step, survives: impl FnOnce(f64) -> bool) -> bool {
        let Unfolding { budget, productions, rules, loose_cost, .. } = self.unfolding;
        let mut frame = self.frames.last().copied().unwrap_or_else(|| Frame {
            step,
            value: self.plan.dual.offset,
            overcharge: 0.0,
            left: Left { state: budget.full(), atoms: self.plan.atoms },
            top: 0,
            entries: 1,
            bonds: 0,
            terms: 0,
        });
        let newest = self.arms.entries[frame.top];
        (frame.step, frame.top, frame.overcharge) = (step, newest.below, 0.0);
        match step {
            Step::Root { rule } => self.place(&mut frame, rule, None),
            Step::Attach { production } => {
                let (slot, rule) = (productions[production].slot, productions[production].rule);
                let arm = rules[rule].slots.iter().position(|&other| other == slot);
                self.place(&mut frame, rule, arm.map(|arm| (newest, arm)));
            }
            Step::Close { site, arm } => {
                for half in [*loose_cost; 2] {
                    self.spend(&mut frame, half);
                }
                self.placings[newest.site].led[newest.arm] = true;
                self.bond(&mut frame, [(newest.site, newest.arm), (site, arm)]);
            }
        }
        frame.value -= frame.overcharge;
        let goes_on = survives(frame.overcharge) && self.can_meet_limits(frame.left.atoms);
        if goes_on {
            frame.top = match step {
                Step::Root { .. } | Step::Attach { .. } => self.open_arms(&frame, newest.site),
                Step::Close { site, arm } => self.arms.without(frame.top, (site, arm), frame.left),
            };
        }
        (frame.entries, frame.bonds) = (self.arms.entries.len(), self.bonds.len());
        frame.terms = self.tally.as_ref().map_or(0, Tally::terms);
        self.frames.push(frame);
        goes_on
    }

    #[inline(always)]
    fn can_meet_limits(&self, atoms_left: usize) -> bool {
        let left = atoms_left as f64;
        let can_meet = |(count, (range, rate)): (&f64, &(Interval, Interval))| {
            count + left * rate.low <= range.high && count + left * rate.high >= range.low
        };
        self.counts.iter().zip(&self.plan.limits).all(can_meet)
    }

    #[inline(always)]
    pub fn pop(&mut self) {
        let Some(frame) = self.frames.pop() else { return };
        let (entries, bonds, terms) =
            self.frames.last().map_or((1, 0, 0), |frame| (frame.entries, frame.bonds, frame.terms));
        if let Some(tally) = &mut self.tally {
            tally.truncate(terms);
        }
        for (site, arm) in self.bonds.drain(bonds..).flatten() {
            self.sites[site].neighbours[arm] = OPEN;
            self.placings[site].led[arm] = false;
        }
        self.arms.entries.truncate(entries);
        if !matches!(frame.step, Step::Close { .. })
            && let Some(placing) = self.placings.pop()
        {
            let shares = &self.plan.shares[self.unfolding.rules[placing.rule].member];
            self.counts.iter_mut().zip(shares).for_each(|(count, share)| *count -= share);
            self.sites.pop();
        }
    }

    #[inline(always)]
    fn spend(&self, frame: &mut Frame, cost: Option<usize>) {
        match cost.and_then(|cost| self.unfolding.budget.spend(frame.left.state, cost)) {
            Some(state) => frame.left.state = state,
            None => frame.value = NONE,
        }
    }

    /// Adds a site, perhaps with one of its arms bonded to an open one.
    #[inline(always)]
    fn place(&mut self, frame: &mut Frame, index: usize, from: Option<(OpenArm, usize)>) {
        let (Unfolding { rules, slots, .. }, site) = (self.unfolding, self.sites.len());
        let rule = &rules[index];
        frame.value += self.chart.rule_prices[index];
        frame.left.atoms -= rule.size;
        self.spend(frame, Some(rule.cost));
        let shares = &self.plan.shares[rule.member];
        self.counts.iter_mut().zip(shares).for_each(|(count, share)| *count += share);
        let within = from.filter(|(open, _)| slots[open.slot].label.is_in_template());
        let template = within.map_or(site, |(open, _)| self.placings[open.site].template);
        let group = self.plan.dual.scope.domain.members[rule.member].group;
        self.sites.push(Site { group, neighbours: Neighbours::from_elem(OPEN, rule.slots.len()) });
        self.placings.push(Placing { rule: index, template, led: [false; _], charged: [0.0; _] });
        if let Some((open, arm)) = from {
            self.placings[open.site].led[open.arm] = true;
            self.bond(frame, [(open.site, open.arm), (site, arm)]);
        }
        for (arm, &slot) in rule.slots.iter().enumerate().filter(|_| self.unfolding.has_templates) {
            if matches!(slots[slot].label, Label::Cut(_))
                && self.sites[site].neighbours[arm] == OPEN
            {
                self.close_cut(frame, OpenArm { site, arm, slot, below: 0 });
            }
        }
    }

    /// Stacks the newest site's arms, and returns the new top. Urgent arms stay on top, and then
    /// those of its `parent`, whose overcharge shows once they are all bonded.
    #[inline(always)]
    fn open_arms(&mut self, frame: &Frame, parent: usize) -> usize {
        let (Unfolding { rules, slots, .. }, site) = (self.unfolding, self.sites.len() - 1);
        let mut opened = SmallVec::<[OpenArm; 12]>::new();
        for (arm, &slot) in rules[self.placings[site].rule].slots.iter().enumerate() {
            let is_cut = matches!(slots[slot].label, Label::Cut(_));
            if !is_cut && self.sites[site].neighbours[arm] == OPEN {
                opened.push(OpenArm { site, arm, slot, below: 0 });
            }
        }
        let is_charged = self.local.is_some();
        let urgency =
            |arm: &OpenArm| (self.plan.urgency[arm.slot], is_charged && arm.site == parent);
        let least = opened.iter().map(urgency).min().unwrap_or((u8::MAX, true));
        let mut top = frame.top;
        while top != 0 && urgency(&self.arms.entries[top]) > least {
            opened.insert(0, self.arms.entries[top]);
            top = opened[0].below;
        }
        opened.order_by_key(urgency);
        self.arms.pile(top, &opened, frame.left)
    }

    /// The first end of a cut bond is priced as a loose arm until the second comes.
    fn close_cut(&mut self, frame: &mut Frame, OpenArm { site, arm, slot, .. }: OpenArm) {
        let slots = &self.unfolding.slots;
        let earlier = self.placings[site].template..site;
        let mut ends = earlier
            .flat_map(|site| (0..self.sites[site].neighbours.len()).map(move |arm| (site, arm)));
        match ends.find(|&end| slots[self.slot_at(end)].label == slots[slot].label.opposite()) {
            None => frame.value += self.chart.loose_price(slot),
            Some(end) => {
                let mate = self.slot_at(end);
                let fits = slots[slot].mates.contains(&mate)
                    && !self.sites[site].neighbours.contains(&end.0);
                if fits && frame.value > NONE {
                    frame.value -= self.chart.loose_price(mate);
                    self.bond(frame, [(site, arm), end]);
                } else {
                    frame.value = NONE;
                }
            }
        }
    }

    #[inline(always)]
    fn bond(&mut self, frame: &mut Frame, ends: [(usize, usize); 2]) {
        let (slots, domain) = (&self.unfolding.slots, &self.plan.dual.scope.domain);
        let [near, far] = ends.map(|end| self.slot_at(end));
        frame.value += self.chart.bonds_of(near)[far - slots[near].mates.start];
        self.bonds.push(ends);
        let [(first, first_arm), (second, second_arm)] = ends;
        self.sites[first].neighbours[first_arm] = second;
        self.sites[second].neighbours[second_arm] = first;
        let Some(local) = self.local else { return };
        for ((site, arm), [from, to]) in [(ends[0], [near, far]), (ends[1], [far, near])] {
            self.placings[site].charged[arm] =
                local.one_way[domain.pair(slots[from].port, slots[to].port)];
            if !self.sites[site].neighbours.contains(&OPEN) {
                frame.overcharge += self.overcharge(site, local);
            }
        }
    }

    /// How far the prices of a site whose environment is known exceed its share.
    #[inline(always)]
    fn overcharge(&mut self, site: usize, local: &Local) -> f64 {
        let (Site { group, neighbours }, Placing { rule, charged, .. }) =
            (&self.sites[site], &self.placings[site]);
        let priced = local.member[self.unfolding.rules[*rule].member]
            + charged[..neighbours.len()].iter().sum::<f64>();
        let share = match &mut self.tally {
            Some(tally) => tally.send(&self.sites, site),
            None => {
                let around = neighbours.iter().map(|&other| self.sites[other].group);
                self.embedding.share_along(&local.direction, *group, around, &mut self.scratch)
            }
        };
        (priced - share).max(0.0)
    }
}

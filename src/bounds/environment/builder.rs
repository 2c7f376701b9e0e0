//! Builds, group by group, every molecule whose prices can still beat the cutoff.
//!
//! The order is depth-first. The newest open arm either gets a new group, or closes a ring with an
//! older open arm. Each step is bounded by the best way to share the atoms left among the open arms.

use std::sync::Arc;

use smallvec::SmallVec;

use super::canonical::Way;
use super::embedding::{Neighbours, Site};
use super::groups::Group;
use super::kernels::{Rows, best_share, raise};
use super::prices::Prices;
use super::scope::Scope;
use super::span::Span;
use super::tally::{Limits, Tally};
use super::trees::Trees;
use crate::molecule::MAX_DEGREE;

const NONE: f64 = f64::NEG_INFINITY;
const OPEN: usize = usize::MAX;

/// A bound on every molecule of a node: `offset` plus its prices.
#[derive(Clone)]
pub struct Guide {
    pub scope: Arc<Scope>,
    pub prices: Prices,
    pub trees: Trees,
    pub offset: f64,
}

impl Guide {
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
            (worths.fold(NONE, |best, (&worth, _)| best.max(worth)), set)
        };
        let size = |set: &[bool]| set.iter().filter(|&&inside| inside).count();
        let sets = sets
            .map(with_worth)
            .min_by(|a, b| a.0.total_cmp(&b.0).then(size(&a.1).cmp(&size(&b.1))));
        sets.unwrap_or_else(|| with_worth(vec![true; members.len()]))
    }
}

/// A guide, with what the sweep needs besides.
pub struct Plan {
    pub guide: Guide,
    /// By member. A molecule is built from its group of lowest rank, and rare groups rank low.
    pub rank: Vec<usize>,
    /// By member. Every molecule has one of these, and they rank lowest.
    is_root: Vec<bool>,
    /// By member, then limit: its share of the count.
    shares: Rows,
    /// By limit: its range, and that of any member's share per atom.
    limits: Vec<(Span, Span)>,
    pub atoms: usize,
}

impl Plan {
    pub fn describe(&self, step: Step) -> String {
        let domain = &self.guide.scope.domain;
        match step {
            Step::Root { member } => format!("start from group {}", domain.members[member].group),
            Step::Attach { port } => format!("bond to a new group {}", domain.group_at(port)),
            Step::Close { site, .. } => format!("close a ring at site {site}"),
        }
    }

    pub fn new(guide: Guide, groups: &[Group], limits: &Limits, atoms: usize) -> Self {
        let members = &guide.scope.domain.members;
        let mut order: Vec<usize> = (0..members.len()).collect();
        let (is_root, worth) = (guide.scarcest(groups, limits).1, &guide.trees.with_member);
        order.sort_by(|&a, &b| is_root[b].cmp(&is_root[a]).then(worth[a].total_cmp(&worth[b])));
        let mut rank = vec![0; members.len()];
        order.into_iter().enumerate().for_each(|(place, member)| rank[member] = place);
        let mut shares = Rows::filled(members.len(), limits.rows.len(), 0.0);
        for (index, member) in members.iter().enumerate() {
            for (share, (tally, _)) in shares[index].iter_mut().zip(&limits.rows) {
                *share = tally.share(groups, member.group, &[]);
            }
        }
        let with_rate = |(row, (tally, range)): (usize, &(Tally, Span))| {
            let rates = members
                .iter()
                .enumerate()
                .map(|(index, member)| Span::point(shares[index][row] / member.size as f64));
            // Groups alone show only part of a finer count.
            let low = if tally.follows_from_groups() { range.low } else { 0.0 };
            (Span { low: low - 1e-6, high: range.high + 1e-6 }, rates.fold(Span::EMPTY, Span::hull))
        };
        let limits = limits.rows.iter().enumerate().map(with_rate).collect();
        Self { is_root, rank, shares, limits, atoms, guide }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Place the first group.
    Root { member: usize },
    /// Bond a new group, by this port, to the newest open arm.
    Attach { port: usize },
    /// Bond the newest open arm to this older one.
    Close { site: usize, arm: usize },
}

/// A step, and a bound on every molecule that follows from it.
#[derive(Clone, Copy, Debug)]
pub struct Choice {
    pub step: Step,
    pub bound: f64,
}

/// An entry in a stack of open arms. Stacks share their lower entries.
#[derive(Clone, Copy)]
struct OpenArm {
    site: usize,
    arm: usize,
    port: usize,
    below: usize,
}

/// What a step changes, besides the bonds.
#[derive(Clone, Copy)]
struct Frame {
    step: Step,
    value: f64,
    atoms_left: usize,
    /// The newest open arm; entry 0 is the empty stack.
    top: usize,
    entries: usize,
}

/// A partial molecule that can grow and shrink by one step.
#[derive(Clone)]
pub struct Builder<'a> {
    plan: &'a Plan,
    pub sites: Vec<Site>,
    members: Vec<usize>,
    counts: Vec<f64>,
    frames: Vec<Frame>,
    /// By step after the first: the site and the arm that it bonded.
    bonded: Vec<(usize, usize)>,
    entries: Vec<OpenArm>,
    /// By entry, then atoms: the best completion of that arm and all below it.
    completions: Vec<f64>,
    scratch: Vec<f64>,
    /// By site and arm: whether the bond was made while the arm was the newest.
    led: Vec<[bool; 4]>,
}

impl<'a> Builder<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        let mut completions = vec![NONE; plan.atoms + 1];
        completions[0] = 0.0;
        Self {
            plan,
            sites: Vec::new(),
            members: Vec::new(),
            counts: vec![0.0; plan.limits.len()],
            frames: Vec::new(),
            bonded: Vec::new(),
            entries: vec![OpenArm { site: OPEN, arm: 0, port: 0, below: 0 }],
            completions,
            scratch: Vec::new(),
            led: Vec::new(),
        }
    }

    pub fn path(&self) -> Vec<Step> {
        self.frames.iter().map(|frame| frame.step).collect()
    }

    pub fn is_complete(&self) -> bool {
        self.frames.last().is_some_and(|frame| frame.top == 0 && frame.atoms_left == 0)
    }

    #[inline(always)]
    fn completion(&self, entry: usize) -> &[f64] {
        &self.completions[entry * (self.plan.atoms + 1)..][..=self.plan.atoms]
    }

    /// A bound on every molecule that extends this one.
    #[inline(always)]
    pub fn bound(&self) -> f64 {
        match self.frames.last() {
            Some(frame) => frame.value + self.completion(frame.top)[frame.atoms_left],
            None => self.plan.guide.bound(),
        }
    }

    /// Whether the last step left no completion, or none that is not also built in another way.
    /// Symmetry is checked only as rings close: a tree is built in few ways, a cage in thousands.
    #[inline(always)]
    pub fn is_futile(&self) -> bool {
        let Self { plan, sites, members, bonded, frames, .. } = self;
        frames.last().is_some_and(|frame| match frame.step {
            Step::Close { .. } => {
                !Way { domain: &plan.guide.scope.domain, sites, members, bonded }.is_least()
            }
            _ => {
                frame.atoms_left < 2
                    && self.unmatched_arms(frame.top) > MAX_DEGREE * frame.atoms_left
            }
        })
    }

    /// How many of the open arms are left over once all that fit each other are paired.
    fn unmatched_arms(&self, mut entry: usize) -> usize {
        let ports = &self.plan.guide.scope.domain.ports;
        let mut waiting = SmallVec::<[usize; 32]>::new();
        while entry != 0 {
            let OpenArm { port, below, .. } = self.entries[entry];
            match waiting.iter().position(|other| ports[port].mates.contains(other)) {
                Some(place) => _ = waiting.swap_remove(place),
                None => waiting.push(port),
            }
            entry = below;
        }
        waiting.len()
    }

    /// Calls `visit` with every possible next step.
    #[inline(always)]
    pub fn choices(&mut self, mut visit: impl FnMut(Choice)) {
        let Guide { scope, prices, trees, offset } = &self.plan.guide;
        let domain = &scope.domain;
        let Some(&frame) = self.frames.last() else {
            for (member, value) in trees
                .with_member
                .iter()
                .enumerate()
                .filter(|&(member, _)| self.plan.is_root[member])
            {
                visit(Choice { step: Step::Root { member }, bound: offset + value });
            }
            return;
        };
        if frame.top == 0 {
            return;
        }
        let newest = self.entries[frame.top];
        let (mates, bonds) =
            (domain.ports[newest.port].mates.clone(), &prices.pair[domain.row(newest.port)]);
        let least = self.least_partner(newest);

        let mut best = std::mem::take(&mut self.scratch);
        best.clear();
        best.resize(mates.len(), NONE);
        for (rest, &value) in self.completion(newest.below)[..frame.atoms_left].iter().enumerate() {
            if value > NONE {
                raise(&mut best, &trees.branch[frame.atoms_left - rest][mates.clone()], value);
            }
        }
        for ((port, bond), best) in mates.clone().zip(bonds).zip(&best) {
            let member = domain.ports[port].member;
            if bond + best > NONE
                && member >= least.0
                && self.plan.rank[member] >= self.plan.rank[self.members[0]]
            {
                visit(Choice { step: Step::Attach { port }, bound: frame.value + bond + best });
            }
        }
        self.scratch = best;

        let loose = trees.beyond[newest.port][0];
        let (mut entry, mut previous) = (newest.below, (OPEN, 0));
        while entry != 0 && loose > NONE {
            let older = self.entries[entry];
            if mates.contains(&older.port)
                && older.site != newest.site
                && (older.site, older.port) != previous
                && (self.members[older.site], older.site) >= least
                && !self.sites[newest.site].neighbours.contains(&older.site)
                && trees.beyond[older.port][0] > NONE
            {
                // The completion below lets the older arm be loose, so it covers the other arms.
                let others =
                    self.completion(newest.below)[frame.atoms_left] - trees.beyond[older.port][0];
                let bound = frame.value + bonds[older.port - mates.start] + others;
                visit(Choice { step: Step::Close { site: older.site, arm: older.arm }, bound });
            }
            (entry, previous) = (older.below, (older.site, older.port));
        }
    }

    /// Equal arms of a site take their partners in rising order of member, then of site.
    #[inline(always)]
    fn least_partner(&self, arm: OpenArm) -> (usize, usize) {
        let ports = &self.plan.guide.scope.domain.members[self.members[arm.site]].ports;
        let earlier =
            (0..ports.len()).filter(|&other| ports[other] == arm.port && self.led[arm.site][other]);
        let partners = earlier.map(|other| self.sites[arm.site].neighbours[other]);
        partners.map(|site| (self.members[site], site)).max().unwrap_or((0, 0))
    }

    /// Takes the step, and returns whether the counts can still meet their limits.
    #[inline(always)]
    pub fn push(&mut self, step: Step) -> bool {
        let Guide { scope, prices, offset, .. } = &self.plan.guide;
        let start = Frame { step, value: *offset, atoms_left: self.plan.atoms, top: 0, entries: 1 };
        let mut frame = Frame { step, ..*self.frames.last().unwrap_or(&start) };
        let newest = self.entries[frame.top];
        frame.top = newest.below;
        match step {
            Step::Root { member } => self.place(&mut frame, member, None),
            Step::Attach { port } => {
                frame.value += prices.pair[scope.domain.pair(newest.port, port)];
                let member = scope.domain.ports[port].member;
                let arm = scope.domain.members[member].ports.partition_point(|&other| other < port);
                self.place(&mut frame, member, Some(arm));
                self.bond(newest, self.sites.len() - 1, arm);
            }
            Step::Close { site, arm } => {
                let port = scope.domain.members[self.members[site]].ports[arm];
                frame.value += prices.pair[scope.domain.pair(newest.port, port)];
                frame.top = self.without(frame.top, (site, arm), frame.atoms_left);
                self.bond(newest, site, arm);
            }
        }
        frame.entries = self.entries.len();
        self.frames.push(frame);
        let left = frame.atoms_left as f64;
        let can_meet = |(count, (range, rate)): (&f64, &(Span, Span))| {
            count + left * rate.low <= range.high && count + left * rate.high >= range.low
        };
        self.counts.iter().zip(&self.plan.limits).all(can_meet)
    }

    #[inline(always)]
    pub fn pop(&mut self) {
        let Some(frame) = self.frames.pop() else { return };
        if let Some((from, from_arm)) = self.bonded.pop() {
            self.sites[from].neighbours[from_arm] = OPEN;
            self.led[from][from_arm] = false;
        }
        if let Step::Close { site, arm } = frame.step {
            self.sites[site].neighbours[arm] = OPEN;
        } else if let Some(member) = self.members.pop() {
            self.counts
                .iter_mut()
                .zip(&self.plan.shares[member])
                .for_each(|(count, share)| *count -= share);
            self.sites.pop();
            self.led.pop();
        }
        self.entries.truncate(self.frames.last().map_or(1, |frame| frame.entries));
    }

    #[inline(always)]
    fn bond(&mut self, newest: OpenArm, site: usize, arm: usize) {
        self.sites[newest.site].neighbours[newest.arm] = site;
        self.led[newest.site][newest.arm] = true;
        self.bonded.push((newest.site, newest.arm));
        self.sites[site].neighbours[arm] = newest.site;
    }

    #[inline(always)]
    fn place(&mut self, frame: &mut Frame, index: usize, bonded_arm: Option<usize>) {
        let member = &self.plan.guide.scope.domain.members[index];
        frame.value += self.plan.guide.prices.member[index];
        frame.atoms_left -= member.size;
        for (arm, &port) in
            member.ports.iter().enumerate().filter(|&(arm, _)| Some(arm) != bonded_arm)
        {
            frame.top = self.open(
                OpenArm { site: self.sites.len(), arm, port, below: frame.top },
                frame.atoms_left,
            );
        }
        self.counts
            .iter_mut()
            .zip(&self.plan.shares[index])
            .for_each(|(count, share)| *count += share);
        self.sites.push(Site {
            group: member.group,
            neighbours: Neighbours::from_elem(OPEN, member.ports.len()),
        });
        self.members.push(index);
        self.led.push([false; 4]);
    }

    /// Adds an entry, with its completions for up to `atoms` atoms.
    #[inline(always)]
    fn open(&mut self, arm: OpenArm, atoms: usize) -> usize {
        let (entry, width) = (self.entries.len(), self.plan.atoms + 1);
        self.entries.push(arm);
        if self.completions.len() < (entry + 1) * width {
            self.completions.resize((entry + 1) * width, NONE);
        }
        let (older, new) = self.completions.split_at_mut(entry * width);
        let (below, beyond) =
            (&older[arm.below * width..], &self.plan.guide.trees.beyond[arm.port]);
        if atoms < 6 {
            (0..=atoms).for_each(|total| new[total] = best_share(below, beyond, total));
        } else {
            new[..=atoms].fill(NONE);
            for (taken, &value) in
                below[..=atoms].iter().enumerate().filter(|(_, value)| **value > NONE)
            {
                raise(&mut new[taken..=atoms], beyond, value);
            }
        }
        entry
    }

    /// A copy of the stack without one arm.
    fn without(&mut self, top: usize, removed: (usize, usize), atoms: usize) -> usize {
        let arm = self.entries[top];
        if (arm.site, arm.arm) == removed {
            return arm.below;
        }
        let below = self.without(arm.below, removed, atoms);
        self.open(OpenArm { below, ..arm }, atoms)
    }
}

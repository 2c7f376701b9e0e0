//! Builds, group by group, every molecule whose prices can still beat the cutoff.
//!
//! The order is depth-first. The newest open arm either gets a new group, or closes a ring with an
//! older open arm. Each step is bounded by the best way to share the atoms left among the open arms.

use smallvec::SmallVec;

use super::lex_leader::LexLeader;
use crate::bounds::environment::groups::embedding::{Neighbours, Site};
use crate::bounds::environment::kernels::{best_share, raise};
use crate::bounds::environment::tree_dp::dual_bound::{DualBound, Plan};
use crate::bounds::interval::Interval;

const NONE: f64 = f64::NEG_INFINITY;
const OPEN: usize = usize::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Place the first group.
    Root { member: usize },
    /// Bond a new group, by this port, to the newest open arm.
    Attach { port: usize },
    /// Bond the newest open arm to this older one.
    Close { site: usize, arm: usize },
}

impl Plan {
    pub fn describe(&self, step: Step) -> String {
        let domain = &self.dual.scope.domain;
        match step {
            Step::Root { member } => format!("start from group {}", domain.members[member].group),
            Step::Attach { port } => format!("bond to a new group {}", domain.group_at(port)),
            Step::Close { site, .. } => format!("close a ring at site {site}"),
        }
    }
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
            None => self.plan.dual.bound(),
        }
    }

    /// Whether the last step left no completion, or none that is not also built in another way.
    /// Symmetry is checked only as rings close: a tree is built in few ways, a cage in thousands.
    #[inline(always)]
    pub fn is_futile(&self) -> bool {
        let Self { plan, sites, members, bonded, frames, .. } = self;
        frames.last().is_some_and(|frame| match frame.step {
            Step::Close { .. } => {
                !LexLeader { domain: &plan.dual.scope.domain, sites, members, bonded }.is_least()
            }
            // Without rings, the completions already count atoms exactly.
            _ => {
                plan.has_rings
                    && frame.atoms_left < 5
                    && self.atoms_needed(frame.top) > frame.atoms_left
            }
        })
    }

    /// The new atoms that the open arms need, even if all that fit each other close rings.
    fn atoms_needed(&self, mut entry: usize) -> usize {
        let ports = &self.plan.dual.scope.domain.ports;
        let mut unmatched = SmallVec::<[usize; 32]>::new();
        while entry != 0 {
            let OpenArm { port, below, .. } = self.entries[entry];
            match unmatched.iter().position(|other| ports[port].mates.contains(other)) {
                Some(place) => _ = unmatched.swap_remove(place),
                None => unmatched.push(port),
            }
            entry = below;
        }
        let mut atoms = 0;
        while let Some(&first) = unmatched.first() {
            let (wanted, before) = (ports[first].to, unmatched.len());
            unmatched.retain(|port| ports[*port].to != wanted);
            atoms += (before - unmatched.len()).div_ceil(wanted.degree());
        }
        atoms
    }

    /// Calls `visit` with every possible next step.
    #[inline(always)]
    pub fn choices(&mut self, mut visit: impl FnMut(Choice)) {
        let DualBound { scope, prices, trees, offset } = &self.plan.dual;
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
        let ports = &self.plan.dual.scope.domain.members[self.members[arm.site]].ports;
        let earlier =
            (0..ports.len()).filter(|&other| ports[other] == arm.port && self.led[arm.site][other]);
        let partners = earlier.map(|other| self.sites[arm.site].neighbours[other]);
        partners.map(|site| (self.members[site], site)).max().unwrap_or((0, 0))
    }

    /// Takes the step, and returns whether the counts can still meet their limits.
    #[inline(always)]
    pub fn push(&mut self, step: Step) -> bool {
        let DualBound { scope, prices, offset, .. } = &self.plan.dual;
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
        let can_meet = |(count, (range, rate)): (&f64, &(Interval, Interval))| {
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
        let member = &self.plan.dual.scope.domain.members[index];
        frame.value += self.plan.dual.prices.member[index];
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
        let (below, beyond) = (&older[arm.below * width..], &self.plan.dual.trees.beyond[arm.port]);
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

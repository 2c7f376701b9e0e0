//! Assigns bond orders and elements to a skeleton, once for each molecule.
//!
//! Of the labellings that a symmetry turns into each other, only the lexicographically greatest is
//! kept. The comparison runs as labels are chosen, so a losing branch is left at once.

use std::ops::ControlFlow::{self, Break, Continue};

use super::plan::{Plan, Step};
use super::rules::{Quota, Rules};
use super::skeleton::Skeleton;
use super::substructure::{Stars, Substructures};
use super::symmetry::for_each_automorphism;
use crate::molecule::{BondOrder, Molecule};
use crate::space::MAX_ATOMS;
use crate::space::bits::{TALLY_OF_ORDER, TYPES, members};

/// Buffers that outlive a skeleton.
#[derive(Default)]
pub(super) struct Workspace {
    plan: Plan,
    /// A stack with, for each depth, the next pair of each symmetry that is still tied.
    tied: Vec<u32>,
    stars: Stars,
}

/// A depth-first walk over the labellings of one skeleton.
pub(super) struct Labelling<'a> {
    pub rules: &'a Rules<'a>,
    pub skeleton: &'a Skeleton,
    pub plan: &'a Plan,
    tied: &'a mut Vec<u32>,
    /// Present if the space has substructure rules.
    substructures: Option<Substructures<'a>>,
    /// For each step taken, a type's number or a bond order's index.
    pub labels: [u8; 256],
    pub types: [u8; MAX_ATOMS],
    /// Bonds that are not yet decided count as single.
    tallies: [u8; MAX_ATOMS],
    /// The first step whose label changed since the last visit.
    pub first_changed: usize,
}

impl<'a> Labelling<'a> {
    pub fn new(rules: &'a Rules, skeleton: &'a Skeleton, workspace: &'a mut Workspace) -> Self {
        let Workspace { plan, tied, stars } = workspace;
        plan.prepare(skeleton, rules);
        let tallies = std::array::from_fn(|atom| skeleton.graph.degree(atom) as u8);
        let (labels, types) = ([0; 256], [0; MAX_ATOMS]);
        let substructures = rules
            .has_substructures
            .then(|| Substructures::new(rules, &skeleton.graph, plan, stars));
        Self {
            rules,
            skeleton,
            plan,
            tied,
            substructures,
            labels,
            types,
            tallies,
            first_changed: 0,
        }
    }

    /// Visits each way to take the first `depth` steps that begins with `prefix`.
    pub fn walk(
        &mut self,
        prefix: &[u8],
        depth: usize,
        visitor: &mut impl Visitor,
    ) -> ControlFlow<()> {
        self.tied.clone_from(&self.plan.symmetries);
        if !self.rules.quotas.iter().all(|quota| self.may_meet(quota, 0)) {
            return Continue(());
        }
        self.descend(0, 0, (prefix, depth), visitor)
    }

    fn descend(
        &mut self,
        step: usize,
        first_tied: usize,
        course @ (prefix, depth): (&[u8], usize),
        visitor: &mut impl Visitor,
    ) -> ControlFlow<()> {
        let decision = self.plan.steps[step];
        let options = self.options(decision) & prefix.get(step).map_or(!0, |label| 1 << label);
        let (tied_end, tallies) = (self.tied.len(), self.end_tallies(decision));
        for label in members(options) {
            self.labels[step] = label as u8;
            self.first_changed = self.first_changed.min(step);
            self.assign(decision, label, tallies);
            if self.stays_greatest(step, first_tied, tied_end) && self.meets_constraints(step) {
                if step + 1 == depth {
                    visitor.visit(self)?;
                    self.first_changed = step;
                } else {
                    visitor.proceed()?;
                    self.descend(step + 1, tied_end, course, visitor)?;
                }
            }
            self.tied.truncate(tied_end);
        }
        if let Step::Bond(..) = decision {
            self.assign(decision, 0, tallies);
        }
        Continue(())
    }

    /// The labels that valences allow.
    #[inline(always)]
    fn options(&self, step: Step) -> u64 {
        match step {
            Step::Atom(atom) => self.rules.exactly[self.tally(atom)],
            Step::Bond(a, b) => members(self.rules.orders).fold(0, |options, order| {
                let fits = |atom| self.rules.upgrades[self.tally(atom) + TALLY_OF_ORDER[order] - 1];
                options | u64::from(fits(a) != 0 && fits(b) != 0) << order
            }),
        }
    }

    fn tally(&self, atom: u8) -> usize {
        usize::from(self.tallies[usize::from(atom)])
    }

    fn end_tallies(&self, step: Step) -> [usize; 2] {
        match step {
            Step::Atom(_) => [0; 2],
            Step::Bond(a, b) => [self.tally(a), self.tally(b)],
        }
    }

    #[inline(always)]
    fn assign(&mut self, step: Step, label: usize, tallies_if_single: [usize; 2]) {
        match step {
            Step::Atom(atom) => self.types[usize::from(atom)] = label as u8,
            Step::Bond(a, b) => {
                for (atom, tally) in [a, b].into_iter().zip(tallies_if_single) {
                    self.tallies[usize::from(atom)] = (tally + TALLY_OF_ORDER[label] - 1) as u8;
                }
            }
        }
    }

    /// Compares the labels so far with their image under each symmetry, and pushes the ties.
    #[inline(always)]
    fn stays_greatest(&mut self, step: usize, first_tied: usize, tied_end: usize) -> bool {
        for index in first_tied..tied_end {
            let mut cursor = self.tied[index];
            loop {
                let pair = self.plan.pairs[cursor as usize];
                if usize::from(pair.step.max(pair.image)) > step {
                    if pair.step != u8::MAX {
                        self.tied.push(cursor);
                    }
                    break;
                }
                let [own, image] = [pair.step, pair.image].map(|s| self.labels[usize::from(s)]);
                if own < image {
                    return false;
                } else if own > image {
                    break;
                }
                cursor += 1;
            }
        }
        true
    }

    #[inline(always)]
    fn meets_constraints(&mut self, step: usize) -> bool {
        let is_atom = matches!(self.plan.steps[step], Step::Atom(_));
        let mut quotas = self.rules.quotas.iter();
        quotas.all(|quota| quota.counts_atoms != is_atom || self.may_meet(quota, step + 1))
            && self.substructures.as_mut().is_none_or(|substructures| {
                substructures.allow(step, &self.labels, &self.types, &self.tallies)
            })
    }

    fn may_meet(&self, quota: &Quota, steps_taken: usize) -> bool {
        let (mut sure, mut possible, mut bond_steps) = (0, 0, 0);
        for (index, &step) in self.plan.steps.iter().enumerate() {
            bond_steps += usize::from(matches!(step, Step::Bond(..)));
            if matches!(step, Step::Atom(_)) == quota.counts_atoms {
                let labels = match step {
                    _ if index < steps_taken => 1 << self.labels[index],
                    Step::Atom(atom) => self.rules.upgrades[self.tally(atom)],
                    Step::Bond(..) => self.options(step),
                };
                sure += usize::from(labels & !quota.values == 0);
                possible += usize::from(labels & quota.values != 0);
            }
        }
        let counts_singles = !quota.counts_atoms && quota.values == 1;
        let fixed = if counts_singles { self.skeleton.graph.bonds - bond_steps } else { 0 };
        sure + fixed <= *quota.range.end() && possible + fixed >= *quota.range.start()
    }

    /// Whether a finished labelling is the greatest under the symmetries that the plan left out too.
    pub fn is_representative(&self) -> bool {
        let labels = &self.labels[..self.plan.steps.len()];
        self.plan.has_every_symmetry
            || for_each_automorphism((&self.skeleton.graph, &self.skeleton.colours), |mapping| {
                let steps = self.plan.steps.iter();
                let image = steps.map(|&step| labels[usize::from(self.plan.image(step, mapping))]);
                if image.gt(labels.iter().copied()) { Break(()) } else { Continue(()) }
            })
            .is_continue()
    }

    /// The molecule of a finished labelling.
    pub fn molecule(&self) -> Molecule {
        let graph = &self.skeleton.graph;
        let mut molecule = Molecule::default();
        for &number in &self.types[..graph.atoms] {
            molecule.add_atom(TYPES[usize::from(number)].element);
        }
        for (a, b) in graph.bonds() {
            let order = self.plan.bond_step(a, b).map_or(0, |step| self.labels[step]);
            molecule.add_bond(a, b, BondOrder::ALL[usize::from(order)]);
        }
        molecule
    }
}

/// Receives the labellings of a walk.
pub(super) trait Visitor {
    /// Called before the walk of each skeleton.
    fn begin(&mut self, _: &Labelling) {}

    /// Polled often, even where the walk finds nothing.
    fn proceed(&mut self) -> ControlFlow<()> {
        Continue(())
    }

    fn visit(&mut self, labelling: &Labelling) -> ControlFlow<()>;
}

impl<F: FnMut(&Labelling)> Visitor for F {
    fn visit(&mut self, labelling: &Labelling) -> ControlFlow<()> {
        self(labelling);
        Continue(())
    }
}

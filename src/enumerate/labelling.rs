//! Assigns bond orders and elements to a skeleton, once for each molecule.

use std::ops::ControlFlow::{self, Continue};

use super::graph::Graph;
use super::lex_leader::{Symmetries, Ties};
use super::plan::Plan;
use super::rules::{Quota, Rules};
use super::skeleton::Skeleton;
use super::substructure::{Stars, Substructures};
use super::visitor::{Labelled, Step, Types, Visitor};
use crate::molecule::{BondOrder, Molecule};
use crate::space::MAX_ATOMS;
use crate::space::bits::{TALLY_OF_ORDER, TYPES, members};

/// Buffers that outlive a skeleton.
#[derive(Default)]
pub(super) struct Buffers {
    plan: Plan,
    symmetries: Symmetries,
    tied: Ties,
    stars: Stars,
}

/// A depth-first walk over the labellings of one skeleton.
pub(super) struct Labelling<'a> {
    rules: &'a Rules,
    skeleton: &'a Skeleton,
    pub plan: &'a Plan,
    symmetries: &'a Symmetries,
    tied: &'a mut Ties,
    /// Present if the space has substructure rules.
    substructures: Option<Substructures<'a>>,
    /// For each step taken, a type's number or a bond order's index.
    labels: [u8; 256],
    types: Types,
    /// Bonds that are not yet decided count as single.
    tallies: [u8; MAX_ATOMS],
    /// The first step whose label changed since the last visit.
    first_changed: usize,
}

impl<'a> Labelling<'a> {
    pub fn new(rules: &'a Rules, skeleton: &'a Skeleton, buffers: &'a mut Buffers) -> Self {
        let Buffers { plan, symmetries, tied, stars } = buffers;
        plan.prepare(skeleton, rules, symmetries);
        let tallies = std::array::from_fn(|atom| skeleton.graph.degree(atom) as u8);
        let (labels, types) = ([0; 256], [0; MAX_ATOMS]);
        let substructures = rules
            .has_substructures
            .then(|| Substructures::new(rules, &skeleton.graph, plan, stars));
        Self {
            rules,
            skeleton,
            plan,
            symmetries,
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
        prefix: &[u32],
        depth: usize,
        visitor: &mut impl Visitor,
    ) -> ControlFlow<()> {
        self.tied.clone_from(&self.symmetries.starts);
        if !self.rules.quotas.iter().all(|quota| self.may_meet(quota, 0)) {
            return Continue(());
        }
        self.descend(0, 0, (prefix, depth), visitor)
    }

    fn descend(
        &mut self,
        step: usize,
        first_tied: usize,
        course @ (prefix, depth): (&[u32], usize),
        visitor: &mut impl Visitor,
    ) -> ControlFlow<()> {
        let decision = self.plan.steps[step];
        let options = self.options(decision) & prefix.get(step).map_or(!0, |label| 1 << label);
        let (tied_end, tallies) = (self.tied.len(), self.end_tallies(decision));
        for label in members(options) {
            self.labels[step] = label as u8;
            self.first_changed = self.first_changed.min(step);
            self.assign(decision, label, tallies);
            if self.symmetries.allow(&self.labels, step, self.tied, first_tied)
                && self.meets_constraints(step)
            {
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
            Step::Atom(atom) => self.types[usize::from(atom)] = label as u16,
            Step::Bond(a, b) => {
                for (atom, tally) in [a, b].into_iter().zip(tallies_if_single) {
                    self.tallies[usize::from(atom)] = (tally + TALLY_OF_ORDER[label] - 1) as u8;
                }
            }
        }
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
}

impl Labelled for Labelling<'_> {
    fn graph(&self) -> &Graph {
        &self.skeleton.graph
    }

    fn steps(&self) -> &[Step] {
        &self.plan.steps
    }

    fn types(&self) -> &Types {
        &self.types
    }

    fn first_changed(&self) -> usize {
        self.first_changed
    }

    fn choices(&self, depth: usize) -> Vec<u32> {
        self.labels[..depth].iter().map(|&label| label.into()).collect()
    }

    fn is_representative(&self) -> bool {
        let labels = &self.labels[..self.plan.steps.len()];
        self.symmetries
            .confirm(self.skeleton, labels, |step, mapping| self.plan.image(step, mapping))
    }

    fn molecule(&self) -> Molecule {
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

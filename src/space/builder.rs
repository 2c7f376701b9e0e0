//! Stating a space, and checking what was stated.

use std::mem::discriminant;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::constraint::Constraint;
use super::pattern::Pattern;
use super::seen::Seen;
use super::stable::UNSTABLE;
use super::{MAX_ATOMS, Space};
use crate::molecule::{BondOrder, Element, MAX_DEGREE, Molecule};
use crate::network::{FeatureBlock, Network};
use crate::{Error, Result};

const DEFAULT_ATOMS: usize = 8;

/// Collects the constraints of a [`Space`]. Start with [`Space::builder`].
///
/// Counts and patterns add up. Any other setting replaces its earlier value.
#[derive(Clone, Debug)]
#[must_use]
pub struct SpaceBuilder<'a> {
    network: &'a Network,
    constraints: Vec<Constraint>,
}

impl Space {
    /// Starts from the acyclic molecules of 8 heavy atoms, with the network's elements, and with
    /// single bonds and those that the network has a feature for.
    pub fn builder(network: &Network) -> SpaceBuilder<'_> {
        SpaceBuilder { network, constraints: Vec::new() }
    }
}

impl SpaceBuilder<'_> {
    /// The number of heavy atoms, from 2 to 64.
    pub fn atoms(self, atoms: RangeInclusive<usize>) -> Self {
        self.set(Constraint::Atoms(atoms))
    }

    /// The elements to choose from. The network must know each.
    pub fn elements(self, elements: &[Element]) -> Self {
        self.set(Constraint::Elements(sorted(elements)))
    }

    /// The bond orders to choose from.
    pub fn bonds(self, orders: &[BondOrder]) -> Self {
        self.set(Constraint::Bonds(sorted(orders)))
    }

    /// The number of rings, which is bonds minus atoms plus one.
    pub fn rings(self, rings: RangeInclusive<usize>) -> Self {
        self.set(Constraint::Rings(rings))
    }

    /// Allows any number of rings.
    pub fn any_rings(self) -> Self {
        self.rings(0..=usize::MAX)
    }

    /// The number of atoms of one element.
    pub fn element_count(self, element: Element, count: RangeInclusive<usize>) -> Self {
        self.with(Constraint::ElementCount(element, count))
    }

    /// The number of bonds of one order, in the Kekulé form.
    pub fn bond_count(self, order: BondOrder, count: RangeInclusive<usize>) -> Self {
        self.with(Constraint::BondCount(order, count))
    }

    /// The length of the shortest cycle allowed.
    pub fn min_ring_size(self, atoms: usize) -> Self {
        self.set(Constraint::MinRingSize(atoms))
    }

    /// A SMARTS pattern that each molecule must hold.
    pub fn require(self, smarts: &str) -> Self {
        self.with(Constraint::Require(smarts.into()))
    }

    /// A SMARTS pattern that no molecule may hold.
    pub fn forbid(self, smarts: &str) -> Self {
        self.with(Constraint::Forbid(smarts.into()))
    }

    /// Keeps this molecule's connectivity, and chooses its elements and bond orders. The numbers of
    /// atoms and rings default to the skeleton's.
    pub fn skeleton(self, skeleton: &Molecule) -> Self {
        self.set(Constraint::Skeleton(skeleton.clone()))
    }

    /// Forbids peroxides, enols, strained cages and other groups that rarely survive in a bottle.
    pub fn stable(self) -> Self {
        self.set(Constraint::Stable)
    }

    /// Allows only atoms that the network saw, with the same neighbours, when it was trained.
    pub fn seen_only(self) -> Self {
        self.set(Constraint::SeenOnly)
    }

    /// Checks each constraint. Constraints that contradict each other give an empty space, not an error.
    pub fn build(self) -> Result<Space> {
        let mut constraints = self.defaults();
        for constraint in &self.constraints {
            self.check(constraint)
                .map_err(|cause| Error::input(format!("{constraint}: {cause}")))?;
            match constraints.iter().take(4).position(|old| same_kind(old, constraint)) {
                Some(default) => constraints[default] = constraint.clone(),
                None => constraints.push(constraint.clone()),
            }
        }
        let record = self.network.training().filter(|_| self.has(&Constraint::SeenOnly));
        let seen = record.map(|record| Arc::new(Seen::new(record.seen())));
        Space::stated(constraints, self.network.elements(), seen)
    }

    fn defaults(&self) -> Vec<Constraint> {
        let (atoms, rings) = (self.constraints.iter())
            .find_map(|constraint| match constraint {
                Constraint::Skeleton(given) => Some((given.atom_count(), given.ring_count())),
                _ => None,
            })
            .unwrap_or((DEFAULT_ATOMS, 0));
        let sees = |block| self.network.features.blocks.contains(&block);
        let seen = [true, sees(FeatureBlock::HasDouble), sees(FeatureBlock::HasTriple)];
        vec![
            Constraint::Atoms(atoms..=atoms),
            Constraint::Elements(sorted(self.network.elements())),
            Constraint::Bonds(BondOrder::ALL.into_iter().filter(|o| seen[o.index()]).collect()),
            Constraint::Rings(rings..=rings),
        ]
    }

    fn check(&self, constraint: &Constraint) -> Result<(), String> {
        use Constraint::*;
        let sizes = || Err(format!("a molecule must have 2 to {MAX_ATOMS} heavy atoms"));
        match constraint {
            Atoms(range) | Rings(range) | ElementCount(_, range) | BondCount(_, range)
                if range.is_empty() =>
            {
                Err("the range ends before it starts".into())
            }
            Atoms(range) if *range.start() < 2 || *range.end() > MAX_ATOMS => sizes(),
            Elements(elements) if elements.is_empty() => Err("give at least one element".into()),
            Elements(elements) => {
                elements.iter().try_for_each(|&element| self.check_known(element))
            }
            ElementCount(element, range) if *range.start() > 0 => self.check_known(*element),
            Bonds(orders) if orders.is_empty() => Err("give at least one bond order".into()),
            MinRingSize(..3) => Err("no ring has fewer than 3 atoms".into()),
            Skeleton(given) if !(2..=MAX_ATOMS).contains(&given.atom_count()) => sizes(),
            Skeleton(given) if !given.is_connected() => Err("it must be in one piece".into()),
            Skeleton(given) if (0..given.atom_count()).any(|a| given.degree(a) > MAX_DEGREE) => {
                Err(format!("no atom may have more than {MAX_DEGREE} neighbours"))
            }
            SeenOnly if self.network.training().is_none() => {
                Err("the model has no record of its training; `molbranch train` writes one".into())
            }
            _ => Ok(()),
        }
    }

    fn check_known(&self, element: Element) -> Result<(), String> {
        let known = self.network.elements();
        known.contains(&element).then_some(()).ok_or_else(|| {
            let symbols = Vec::from_iter(known.iter().map(|element| element.symbol()));
            format!("the model does not know {element} (it knows {})", symbols.join(", "))
        })
    }

    fn has(&self, kind: &Constraint) -> bool {
        self.constraints.iter().any(|constraint| same_kind(constraint, kind))
    }

    fn set(mut self, constraint: Constraint) -> Self {
        self.constraints.retain(|old| !same_kind(old, &constraint));
        self.with(constraint)
    }

    fn with(mut self, constraint: Constraint) -> Self {
        self.constraints.push(constraint);
        self
    }
}

impl Space {
    /// The space that only these constraints restrict.
    pub(super) fn stated(
        constraints: Vec<Constraint>,
        known_elements: &[Element],
        seen: Option<Arc<Seen>>,
    ) -> Result<Self> {
        let mut space = Self::basic(2..=MAX_ATOMS, known_elements, &BondOrder::ALL, 0..=usize::MAX);
        for constraint in &constraints {
            match constraint.clone() {
                Constraint::Atoms(atoms) => space.atoms = atoms,
                Constraint::Elements(elements) => space.elements = elements,
                Constraint::Bonds(orders) => space.orders = orders,
                Constraint::Rings(rings) => space.rings = rings,
                Constraint::ElementCount(of, count) => narrow(&mut space.element_counts, of, count),
                Constraint::BondCount(of, count) => narrow(&mut space.bond_counts, of, count),
                Constraint::MinRingSize(atoms) => space.min_ring_size = atoms.min(MAX_ATOMS + 1),
                Constraint::Require(smarts) => space.required.push(Pattern::parse(&smarts)?),
                Constraint::Forbid(smarts) => space.forbidden.push(Pattern::parse(&smarts)?),
                Constraint::Skeleton(skeleton) => space.skeleton = Some(skeleton),
                Constraint::Stable => {
                    for (_, smarts) in UNSTABLE {
                        space.forbidden.push(Pattern::parse(smarts)?);
                    }
                }
                Constraint::SeenOnly => space.seen.clone_from(&seen),
            }
        }
        space.fold_in_required();
        Ok(Self { constraints, known_elements: known_elements.to_vec(), ..space })
    }

    /// Relaxations know counts but not patterns, so state what the required patterns imply.
    fn fold_in_required(&mut self) {
        for pattern in &self.required {
            for element in Element::ALL {
                narrow(
                    &mut self.element_counts,
                    element,
                    pattern.least_atoms(element)..=usize::MAX,
                );
            }
            for order in BondOrder::ALL {
                narrow(&mut self.bond_counts, order, pattern.least_bonds(order)..=usize::MAX);
            }
            for (range, least) in
                [(&mut self.rings, pattern.least_rings()), (&mut self.atoms, pattern.atom_count())]
            {
                *range = least.clamp(*range.start(), *range.end())..=*range.end();
            }
        }
    }
}

/// Keeps one range for each thing counted.
fn narrow<T: PartialEq>(
    counts: &mut Vec<(T, RangeInclusive<usize>)>,
    of: T,
    to: RangeInclusive<usize>,
) {
    match counts.iter_mut().find(|(counted, _)| *counted == of) {
        Some((_, range)) => *range = *range.start().max(to.start())..=*range.end().min(to.end()),
        None if to == (0..=usize::MAX) => {}
        None => counts.push((of, to)),
    }
}

fn same_kind(a: &Constraint, b: &Constraint) -> bool {
    discriminant(a) == discriminant(b)
}

fn sorted<T: Copy + Ord>(items: &[T]) -> Vec<T> {
    Vec::from_iter(std::collections::BTreeSet::from_iter(items.iter().copied()))
}

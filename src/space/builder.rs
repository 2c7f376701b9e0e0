//! Stating a space, and checking what was stated.

use std::mem::discriminant;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::constraint::Constraint;
use super::seen::Seen;
use super::{Catalogue, MAX_ATOMS, Space};
use crate::molecule::{BondOrder, Element, MAX_DEGREE, Molecule};
use crate::network::Network;
use crate::{Error, Result};

const DEFAULT_ATOMS: usize = 8;

/// Collects the constraints of a [`Space`]. Start with [`Space::builder`].
///
/// Counts and patterns add up. Any other setting replaces its earlier value.
#[derive(Clone, Debug)]
#[must_use]
pub struct SpaceBuilder<'a> {
    network: Option<&'a Network>,
    chemistry: Chemistry,
    constraints: Vec<Constraint>,
}

#[derive(Clone, Debug)]
enum Chemistry {
    Free,
    /// Read only if it is still the choice when the space is built.
    Bundled,
    Known(Catalogue),
}

impl Space {
    /// Starts from the acyclic molecules of 8 heavy atoms, with the network's elements, and with
    /// single bonds and those that the network has a feature for. If the network's card asks for
    /// known chemistry, starts from [`SpaceBuilder::known`] with the bundled catalogue instead.
    pub fn builder(network: &Network) -> SpaceBuilder<'_> {
        let is_known = network.default_space().known;
        let chemistry = if is_known { Chemistry::Bundled } else { Chemistry::Free };
        SpaceBuilder { network: Some(network), chemistry, constraints: Vec::new() }
    }

    /// Starts from a catalogue's molecules of 8 heavy atoms, whatever a network can describe.
    pub fn builder_from(catalogue: Catalogue) -> SpaceBuilder<'static> {
        SpaceBuilder {
            network: None,
            chemistry: Chemistry::Known(catalogue),
            constraints: Vec::new(),
        }
    }
}

impl SpaceBuilder<'_> {
    /// Allows only molecules whose atom environments and ring systems are all in the catalogue, and
    /// whose atoms the network can describe. Rings then default to any, and bonds to every order.
    pub fn known(self, catalogue: Catalogue) -> Self {
        Self { chemistry: Chemistry::Known(catalogue), ..self }
    }

    /// Allows any neutral atoms at their lowest valence, even if the card asks for known chemistry.
    pub fn free(self) -> Self {
        Self { chemistry: Chemistry::Free, ..self }
    }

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
        let record = self.network.and_then(Network::training);
        let record = record.filter(|_| self.has(&Constraint::SeenOnly));
        let seen =
            record.map(if self.is_free() { Seen::in_free_space } else { Seen::in_known_chemistry });
        let elements = self.available_elements().to_vec();
        let catalogue = match self.chemistry {
            Chemistry::Free => None,
            Chemistry::Bundled => Some(Catalogue::bundled()),
            Chemistry::Known(catalogue) => Some(catalogue),
        };
        if let Some(mut catalogue) = catalogue {
            self.network.inspect(|network| catalogue.keep_described_by(network));
            constraints.insert(0, Constraint::Known(catalogue.into()));
        }
        let space = Space::stated(constraints, &elements, seen.map(Arc::new))?;
        self.network.map_or(Ok(()), |network| space.check_described_by(network))?;
        Ok(space)
    }

    fn is_free(&self) -> bool {
        matches!(self.chemistry, Chemistry::Free)
    }

    fn available_elements(&self) -> &[Element] {
        self.network.map_or(&Element::ALL, Network::elements)
    }

    fn defaults(&self) -> Vec<Constraint> {
        let skeleton = self.constraints.iter().find_map(|constraint| match constraint {
            Constraint::Skeleton(given) => Some(given),
            _ => None,
        });
        let atoms = skeleton.map_or(DEFAULT_ATOMS, Molecule::atom_count);
        let rings = match skeleton {
            Some(given) => given.ring_count()..=given.ring_count(),
            None if self.is_free() => 0..=0,
            None => 0..=usize::MAX,
        };
        let elements = self.network.and_then(|network| network.default_space().elements.as_deref());
        let limiting = self.network.filter(|_| self.is_free());
        let is_seen = |&order: &_| limiting.is_none_or(|network| network.features.sees(order));
        vec![
            Constraint::Atoms(atoms..=atoms),
            Constraint::Elements(sorted(elements.unwrap_or(self.available_elements()))),
            Constraint::Bonds(BondOrder::ALL.into_iter().filter(is_seen).collect()),
            Constraint::Rings(rings),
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
            SeenOnly if self.network.and_then(Network::training).is_none() => {
                Err("the model has no record of its training; `molbranch train` writes one".into())
            }
            _ => Ok(()),
        }
    }

    fn check_known(&self, element: Element) -> Result<(), String> {
        let known = self.available_elements();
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

fn same_kind(a: &Constraint, b: &Constraint) -> bool {
    discriminant(a) == discriminant(b)
}

fn sorted<T: Copy + Ord>(items: &[T]) -> Vec<T> {
    Vec::from_iter(std::collections::BTreeSet::from_iter(items.iter().copied()))
}

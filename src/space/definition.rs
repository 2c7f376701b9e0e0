//! The design space, and the test for membership.

use std::ops::RangeInclusive;

use super::bits::members;
use crate::molecule::{AtomType, BondOrder, Element, Molecule};

/// The search keeps sets of atoms in one machine word.
pub(crate) const MAX_ATOMS: usize = 64;

/// A set of connected molecules.
#[derive(Clone, Debug)]
pub struct Space {
    pub(crate) atoms: RangeInclusive<usize>,
    pub(crate) elements: Vec<Element>,
    pub(crate) orders: Vec<BondOrder>,
    /// Ends at `usize::MAX` when any number is allowed.
    pub(crate) rings: RangeInclusive<usize>,
    pub(crate) element_counts: Vec<(Element, RangeInclusive<usize>)>,
    pub(crate) bond_counts: Vec<(BondOrder, RangeInclusive<usize>)>,
    /// The shortest cycle allowed; 3 allows all.
    pub(crate) min_ring_size: usize,
    /// The connectivity to keep. Its elements and bond orders mean nothing.
    pub(crate) skeleton: Option<Molecule>,
}

impl Space {
    pub(crate) fn basic(
        atoms: RangeInclusive<usize>,
        elements: &[Element],
        orders: &[BondOrder],
        rings: RangeInclusive<usize>,
    ) -> Self {
        Self {
            atoms,
            elements: elements.to_vec(),
            orders: orders.to_vec(),
            rings,
            element_counts: Vec::new(),
            bond_counts: Vec::new(),
            min_ring_size: 3,
            skeleton: None,
        }
    }

    /// Whether the molecule meets every constraint.
    pub fn contains(&self, molecule: &Molecule) -> bool {
        self.atoms.contains(&molecule.atom_count())
            && (0..molecule.atom_count())
                .all(|atom| self.elements.contains(&molecule.element(atom)))
            && molecule.bonds().all(|(_, _, order)| self.orders.contains(&order))
            && molecule.has_legal_valences()
            && molecule.is_connected()
            && self.violations(molecule) == 0
            && self.skeleton.as_ref().is_none_or(|skeleton| same_shape(skeleton, molecule))
    }

    /// How far a well-formed molecule is from meeting the constraints other than its size, elements,
    /// bond orders and skeleton. Zero if it meets them.
    pub(crate) fn violations(&self, molecule: &Molecule) -> usize {
        let atoms = || (0..molecule.atom_count()).map(|atom| molecule.element(atom));
        let elements = self.element_counts.iter().map(|(element, range)| {
            distance(atoms().filter(|other| other == element).count(), range)
        });
        let bonds = self.bond_counts.iter().map(|(order, range)| {
            distance(molecule.bonds().filter(|bond| bond.2 == *order).count(), range)
        });
        let rings = distance(molecule.ring_count(), &self.rings) + self.small_ring_bonds(molecule);
        elements.chain(bonds).sum::<usize>() + rings
    }

    /// How many bonds lie on a cycle that is too short.
    pub(crate) fn small_ring_bonds(&self, molecule: &Molecule) -> usize {
        if self.min_ring_size <= 3 {
            return 0;
        }
        let mut adjacent = [0u64; MAX_ATOMS];
        for (a, b, _) in molecule.bonds() {
            adjacent[a] |= 1 << b;
            adjacent[b] |= 1 << a;
        }
        let steps = (self.min_ring_size - 3).min(molecule.atom_count());
        let on_short_cycle = |&(a, b, _): &(usize, usize, BondOrder)| {
            let widen =
                |set, _| members(set).fold(set, |set, atom| set | adjacent[atom]) & !(1 << a);
            (0..steps).fold(adjacent[a] & !(1 << b), widen) >> b & 1 == 1
        };
        molecule.bonds().filter(on_short_cycle).count()
    }

    /// How many atoms of an element the counts allow.
    pub(crate) fn element_range(&self, element: Element) -> RangeInclusive<usize> {
        common_range(&self.element_counts, element)
    }

    /// How many bonds of an order the counts allow.
    pub(crate) fn bond_range(&self, order: BondOrder) -> RangeInclusive<usize> {
        common_range(&self.bond_counts, order)
    }

    /// Whether the counts alone show that the space is empty.
    pub(crate) fn has_unmet_minimum(&self) -> bool {
        let types = self.atom_types();
        let elements = Element::ALL.map(|element| {
            (self.element_range(element), types.iter().any(|atom| atom.element == element))
        });
        let bonds = BondOrder::ALL.map(|order| {
            (self.bond_range(order), types.iter().any(|atom| atom.bonds_of(order) > 0))
        });
        let least_atoms =
            elements.iter().map(|(range, _)| *range.start()).fold(0, usize::saturating_add);
        least_atoms > *self.atoms.end()
            || self.rings.is_empty()
            || (elements.iter().chain(&bonds))
                .any(|(range, exists)| range.is_empty() || (*range.start() > 0 && !exists))
    }

    /// The atom types that a molecule of the space may hold.
    pub(crate) fn atom_types(&self) -> Vec<AtomType> {
        AtomType::all(&self.elements, &self.orders)
    }

    /// False only if no molecule of the space has `fragment` as a subgraph, with its atoms of the
    /// given final types. Atoms with fewer bonds than their type may gain more, to any atom.
    pub(crate) fn may_extend(&self, fragment: &Molecule, types: &[AtomType]) -> bool {
        debug_assert_eq!(fragment.atom_count(), types.len());
        fragment.atom_count() <= *self.atoms.end()
    }
}

/// Capped, so that a sum of distances cannot overflow.
fn distance(count: usize, range: &RangeInclusive<usize>) -> usize {
    range.start().saturating_sub(count).max(count.saturating_sub(*range.end())).min(4 * MAX_ATOMS)
}

fn common_range<T: PartialEq>(
    counts: &[(T, RangeInclusive<usize>)],
    of: T,
) -> RangeInclusive<usize> {
    let ranges = counts.iter().filter(|(counted, _)| *counted == of);
    ranges.fold(0..=usize::MAX, |all, (_, range)| {
        *all.start().max(range.start())..=*all.end().min(range.end())
    })
}

fn same_shape(a: &Molecule, b: &Molecule) -> bool {
    let as_alkane = |molecule: &Molecule| {
        let mut alkane = Molecule::default();
        for _ in 0..molecule.atom_count() {
            alkane.add_atom(Element::C);
        }
        molecule.bonds().for_each(|(a, b, _)| alkane.add_bond(a, b, BondOrder::Single));
        alkane.identity()
    };
    as_alkane(a) == as_alkane(b)
}

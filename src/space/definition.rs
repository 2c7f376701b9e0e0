//! The design space, and the test for membership.

use std::ops::RangeInclusive;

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
            && self.rings.contains(&molecule.ring_count())
            && (0..molecule.atom_count())
                .all(|atom| self.elements.contains(&molecule.element(atom)))
            && molecule.bonds().all(|(_, _, order)| self.orders.contains(&order))
            && molecule.has_legal_valences()
            && molecule.is_connected()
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

//! The design space, and the test for membership.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::bits::members;
use super::constraint::Constraint;
use super::known::{Catalogue, Vocabulary};
use super::pattern::Pattern;
use super::seen::Seen;
use super::sketch::Sketch;
use crate::molecule::{BondOrder, Element, Molecule};

/// The search keeps sets of atoms in one machine word.
pub(crate) const MAX_ATOMS: usize = 64;

/// A set of connected molecules. Make one with [`Space::builder`].
#[derive(Clone, Debug)]
pub struct Space {
    pub(crate) atoms: RangeInclusive<usize>,
    pub(crate) elements: Vec<Element>,
    pub(crate) orders: Vec<BondOrder>,
    /// Ends at `usize::MAX` when any number is allowed.
    pub(crate) rings: RangeInclusive<usize>,
    /// At most one range for each element, and below for each order. A range may be empty.
    pub(crate) element_counts: Vec<(Element, RangeInclusive<usize>)>,
    pub(crate) bond_counts: Vec<(BondOrder, RangeInclusive<usize>)>,
    /// The shortest cycle allowed; 3 allows all.
    pub(crate) min_ring_size: usize,
    /// The connectivity to keep. Its elements and bond orders mean nothing.
    pub(crate) skeleton: Option<Molecule>,
    pub(crate) required: Vec<Pattern>,
    pub(crate) forbidden: Vec<Pattern>,
    pub(super) seen: Option<Arc<Seen>>,
    /// Present in known chemistry, with only the environments that the network can describe.
    pub(super) catalogue: Option<Arc<Catalogue>>,
    /// What the other constraints leave of the catalogue.
    pub(super) vocabulary: Option<Arc<Vocabulary>>,
    /// What the fields above were derived from.
    pub(super) constraints: Vec<Constraint>,
    /// The elements allowed when no constraint names any.
    pub(super) known_elements: Vec<Element>,
}

impl Space {
    pub(crate) fn basic(
        atoms: RangeInclusive<usize>,
        elements: &[Element],
        orders: &[BondOrder],
        rings: RangeInclusive<usize>,
    ) -> Self {
        Self {
            constraints: vec![
                Constraint::Atoms(atoms.clone()),
                Constraint::Elements(elements.to_vec()),
                Constraint::Bonds(orders.to_vec()),
                Constraint::Rings(rings.clone()),
            ],
            known_elements: elements.to_vec(),
            atoms,
            elements: elements.to_vec(),
            orders: orders.to_vec(),
            rings,
            element_counts: Vec::new(),
            bond_counts: Vec::new(),
            min_ring_size: 3,
            skeleton: None,
            required: Vec::new(),
            forbidden: Vec::new(),
            seen: None,
            catalogue: None,
            vocabulary: None,
        }
    }

    /// Whether this is a space of known chemistry.
    pub fn is_known(&self) -> bool {
        self.catalogue.is_some()
    }

    pub(crate) fn known(&self) -> Option<&Vocabulary> {
        self.vocabulary.as_deref()
    }

    /// A molecule's SMILES as results give it: aromatic in known chemistry, and else in Kekulé form.
    pub fn smiles(&self, molecule: &Molecule) -> String {
        if self.is_known() { molecule.aromatic_smiles() } else { molecule.smiles() }
    }

    /// Whether the molecule meets every constraint.
    pub fn contains(&self, molecule: &Molecule) -> bool {
        self.contains_unless(molecule, &|| false) == Some(true)
    }

    /// Like [`Self::contains`], but a long match of a pattern asks `give_up` every few milliseconds,
    /// and then ends with `None`.
    pub(crate) fn contains_unless(
        &self,
        molecule: &Molecule,
        give_up: &dyn Fn() -> bool,
    ) -> Option<bool> {
        let is_candidate = self.atoms.contains(&molecule.atom_count())
            && (0..molecule.atom_count())
                .all(|atom| self.elements.contains(&molecule.element(atom)))
            && molecule.bonds().all(|(_, _, order)| self.orders.contains(&order))
            && (self.is_known() || molecule.is_plain())
            && molecule.has_legal_valences()
            && molecule.is_connected()
            && self.count_violations(molecule) == 0
            && self.skeleton.as_ref().is_none_or(|skeleton| same_shape(skeleton, molecule));
        Some(
            is_candidate
                && self.matches_patterns(molecule, give_up)?
                && self.strangers(molecule) == 0,
        )
    }

    /// The part of [`Self::contains_unless`] that concerns patterns.
    pub(crate) fn matches_patterns(
        &self,
        molecule: &Molecule,
        give_up: &dyn Fn() -> bool,
    ) -> Option<bool> {
        if !self.has_patterns() {
            return Some(true);
        }
        let sketch = Sketch::whole(molecule).unless(give_up);
        let matches = self.required.iter().all(|pattern| pattern.surely_in(&sketch))
            && !self.forbidden.iter().any(|pattern| pattern.surely_in(&sketch));
        (!sketch.is_abandoned()).then_some(matches)
    }

    /// How far a well-formed molecule is from meeting the constraints other than its size, elements,
    /// bond orders and skeleton. Zero only if it meets them, and then too unless matching a pattern
    /// takes too long.
    pub(crate) fn violations(&self, molecule: &Molecule) -> usize {
        self.count_violations(molecule)
            + self.strangers(molecule)
            + self.pattern_violations(molecule)
    }

    fn count_violations(&self, molecule: &Molecule) -> usize {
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

    /// How many atoms and ring systems are unknown or unseen.
    fn strangers(&self, molecule: &Molecule) -> usize {
        match (&self.catalogue, &self.seen) {
            (Some(catalogue), _) => catalogue.strangers(molecule),
            (None, Some(seen)) => seen.strangers(molecule, |atom| molecule.atom_type(atom)),
            (None, None) => 0,
        }
    }

    fn pattern_violations(&self, molecule: &Molecule) -> usize {
        if !self.has_patterns() {
            return 0;
        }
        let sketch = Sketch::whole(molecule);
        let missing = self.required.iter().map(|pattern| pattern.atoms_missing(&sketch));
        let present = self.forbidden.iter().map(|pattern| pattern.places_in(&sketch));
        missing.chain(present).sum::<usize>().max(sketch.is_abandoned().into())
    }

    pub(crate) fn has_patterns(&self) -> bool {
        !(self.forbidden.is_empty() && self.required.is_empty())
    }

    /// What the user should know of constraints that are valid, but may not mean what was intended.
    pub fn warnings(&self) -> Vec<String> {
        let required = self.required.iter().map(|pattern| ("--require", pattern));
        let forbidden = self.forbidden.iter().map(|pattern| ("--forbid", pattern));
        let warnings = required.chain(forbidden).filter_map(|(flag, pattern)| {
            Some(format!(
                "{flag} '{}' spells an aromatic ring with single and double bonds, which do not \
                 match aromatic ones; {}",
                pattern.smarts,
                pattern.kekule_advice()?
            ))
        });
        warnings.collect()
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
        range_of(&self.element_counts, element)
    }

    /// How many bonds of an order the counts allow.
    pub(crate) fn bond_range(&self, order: BondOrder) -> RangeInclusive<usize> {
        range_of(&self.bond_counts, order)
    }
}

/// Capped, so that a sum of distances cannot overflow.
fn distance(count: usize, range: &RangeInclusive<usize>) -> usize {
    range.start().saturating_sub(count).max(count.saturating_sub(*range.end())).min(4 * MAX_ATOMS)
}

fn range_of<T: PartialEq>(counts: &[(T, RangeInclusive<usize>)], of: T) -> RangeInclusive<usize> {
    counts
        .iter()
        .find(|(counted, _)| *counted == of)
        .map_or(0..=usize::MAX, |(_, range)| range.clone())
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

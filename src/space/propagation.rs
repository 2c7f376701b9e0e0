//! What the constraints say about parts of molecules.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use super::Space;
use super::bits::{covering, members, set_of, type_number};
use super::pattern::Pattern;
use super::sketch::Sketch;
use crate::molecule::{AtomType, BondKind, BondOrder, Element, KnownType, Molecule};

impl Space {
    /// The atom types that a molecule of the space may hold. In known chemistry, only the plain ones.
    pub(crate) fn atom_types(&self) -> Vec<AtomType> {
        if let Some(known) = self.known() {
            return Vec::from_iter(BTreeSet::from_iter(
                known.types.iter().flat_map(|it| it.plain()),
            ));
        }
        let mut types = AtomType::all(&self.elements, &self.orders);
        types.retain(|atom| atom.degree() < *self.atoms.end());
        // Each bond of a type needs a type to go to, and losing one type can strand another.
        while self.is_constrained() {
            let partners = types.clone();
            types.retain(|&atom| {
                let mut orders = BondOrder::ALL.into_iter().filter(|&o| atom.bonds_of(o) > 0);
                orders.all(|order| partners.iter().any(|&other| self.may_bond(atom, order, other)))
            });
            if types.len() == partners.len() {
                break;
            }
        }
        types
    }

    /// A set of type numbers that covers every atom of the space.
    pub(crate) fn type_set(&self) -> u64 {
        match self.known() {
            Some(known) => known.types.iter().fold(0, |set, &atom| set | covering(atom)),
            None => self.atom_types().into_iter().fold(0, |set, atom| set | 1 << type_number(atom)),
        }
    }

    fn may_bond(&self, a: AtomType, order: BondOrder, b: AtomType) -> bool {
        let mut pair = Molecule::default();
        let [first, second] = [a, b].map(|atom| pair.add_atom(atom.element));
        pair.add_bond(first, second, order);
        b.bonds_of(order) > 0 && self.may_extend(&pair, &[a, b])
    }

    /// Whether anything but size, elements, bond orders and the number of rings restricts the space.
    pub(crate) fn is_constrained(&self) -> bool {
        !(self.element_counts.is_empty() && self.bond_counts.is_empty())
            || self.min_ring_size > 3
            || self.skeleton.is_some()
            || self.has_substructure_rules()
    }

    /// The space with only the counts that its required patterns imply.
    pub(crate) fn without_required(&self) -> Self {
        Self { required: Vec::new(), ..self.clone() }
    }

    /// The space at other sizes, without patterns to match or least counts to reach.
    pub(crate) fn without_minima(&self, atoms: RangeInclusive<usize>) -> Self {
        let mut space = Self { atoms, forbidden: Vec::new(), ..self.without_required() };
        let counts = space.element_counts.iter_mut().map(|count| &mut count.1);
        let counts = counts.chain(space.bond_counts.iter_mut().map(|count| &mut count.1));
        counts.chain([&mut space.rings]).for_each(|range| *range = 0..=*range.end());
        space
    }

    /// Whether there are patterns to match or neighbourhoods to keep to.
    pub(crate) fn has_substructure_rules(&self) -> bool {
        self.has_patterns() || self.seen.is_some()
    }

    /// False only if no molecule of the space has `fragment` as a subgraph, with its atoms of the
    /// given final types. Atoms with fewer bonds than their type may gain more, to any atom.
    pub(crate) fn may_extend(&self, fragment: &Molecule, types: &[AtomType]) -> bool {
        debug_assert_eq!(fragment.atom_count(), types.len());
        if fragment.atom_count() > *self.atoms.end() {
            return false;
        }
        if !self.is_constrained() || types.is_empty() {
            return true;
        }
        if types.iter().enumerate().all(|(atom, kind)| kind.degree() == fragment.degree(atom)) {
            return self.contains_unless(fragment, &|| true) != Some(false);
        }
        let may_close_rings = fragment.ring_count() < *self.rings.end();
        self.counts_allow(types)
            && self.small_ring_bonds(fragment) == 0
            && self.substructures_allow(fragment, types, |_| may_close_rings)
            && self.skeleton.as_ref().is_none_or(|skeleton| may_embed(fragment, types, skeleton))
    }

    /// The part of [`Self::may_extend`] that concerns patterns and seen neighbourhoods, for a caller
    /// that knows which atoms' missing bonds may lie on rings.
    pub(crate) fn substructures_allow(
        &self,
        fragment: &Molecule,
        types: &[AtomType],
        may_close_ring: impl Fn(usize) -> bool,
    ) -> bool {
        self.seen.as_ref().is_none_or(|seen| seen.strangers(fragment, |atom| types[atom]) == 0)
            && (self.forbidden.is_empty()
                || self.patterns_allow(&Sketch::fragment(
                    fragment,
                    types.iter().copied(),
                    may_close_ring,
                )))
    }

    /// False only if a forbidden pattern matches every molecule that holds this fragment of known
    /// chemistry. Atoms with fewer bonds than their type may gain more, to any atom.
    pub(crate) fn may_hold(&self, types: &[KnownType], bonds: &[(usize, usize, BondKind)]) -> bool {
        self.forbidden.is_empty() || {
            let sketch = Sketch::typed(types, bonds);
            !self.forbidden.iter().any(|pattern| pattern.surely_in(&sketch))
        }
    }

    /// False only if a pattern rules out every molecule that the sketch may become.
    pub(crate) fn patterns_allow(&self, sketch: &Sketch) -> bool {
        self.required.iter().all(|pattern| pattern.possibly_in(sketch))
            && !self.forbidden.iter().any(|pattern| pattern.surely_in(sketch))
    }

    fn counts_allow(&self, types: &[AtomType]) -> bool {
        let mut spare_atoms = self.atoms.end() - types.len();
        let elements_fit = self.element_counts.iter().all(|(element, range)| {
            let present = types.iter().filter(|atom| atom.element == *element).count();
            let left = spare_atoms.checked_sub(range.start().saturating_sub(present));
            spare_atoms = left.unwrap_or(0);
            left.is_some() && present <= *range.end()
        });
        elements_fit
            && self.bond_counts.iter().all(|(order, range)| {
                let ends: usize = types.iter().map(|atom| atom.bonds_of(*order)).sum();
                ends.div_ceil(2) <= *range.end()
            })
    }

    /// Whether the space can be seen to be empty without any search.
    pub(crate) fn is_plainly_empty(&self) -> bool {
        let types: Vec<(Element, [u8; 3])> = match self.known() {
            Some(known) => known.types.iter().map(|it| (it.element, it.kekule_bonds())).collect(),
            None => self.atom_types().iter().map(|it| (it.element, it.bonds)).collect(),
        };
        let most_atoms = *self.atoms.end();
        let elements = Element::ALL.map(|element| {
            (self.element_range(element), types.iter().any(|atom| atom.0 == element))
        });
        let bonds = BondOrder::ALL.map(|order| {
            (self.bond_range(order), types.iter().any(|atom| atom.1[order.index()] > 0))
        });
        let least_atoms = elements.iter().map(|(range, _)| *range.start());
        let mut counts = elements.iter().chain(&bonds);
        types.is_empty()
            || least_atoms.fold(0, usize::saturating_add) > most_atoms
            || counts.any(|(range, exists)| range.is_empty() || (*range.start() > 0 && !exists))
            || self.rings.is_empty()
            || (*self.rings.start() > 0 && self.min_ring_size > most_atoms)
            || self.required.iter().any(|pattern| self.rules_out(pattern))
    }

    /// Whether no molecule can match the pattern without breaking another constraint.
    fn rules_out(&self, required: &Pattern) -> bool {
        let types = self.type_set();
        if !required.fits(types, *self.atoms.end()) || required.least_rings() > *self.rings.end() {
            return true;
        }
        let sketch = required.sketch(types, required.least_rings() < *self.rings.end());
        required.contradicts(&sketch)
            || self
                .forbidden
                .iter()
                .any(|other| other.smarts == required.smarts || other.surely_in(&sketch))
    }
}

/// False only if the fragment lies nowhere in the skeleton with the degrees of its types.
fn may_embed(fragment: &Molecule, types: &[AtomType], skeleton: &Molecule) -> bool {
    let adjacent = |site| skeleton.neighbours(site).fold(0u64, |set, (to, _)| set | 1 << to);
    let places =
        |atom: &AtomType| set_of(skeleton.atom_count(), |s| skeleton.degree(s) == atom.degree());
    let mut places = Vec::from_iter(types.iter().map(places));
    // Narrow each atom's places to those where its neighbours have enough places beside it.
    loop {
        let mut narrowed = false;
        for atom in 0..types.len() {
            for site in members(places[atom]) {
                let beside = fragment.neighbours(atom).map(|(to, _)| places[to] & adjacent(site));
                let (any_stranded, all) = beside
                    .fold((false, 0), |(stranded, all), set| (stranded || set == 0, all | set));
                if any_stranded || (all.count_ones() as usize) < fragment.degree(atom) {
                    places[atom] ^= 1 << site;
                    narrowed = true;
                }
            }
        }
        if !narrowed {
            let with_degree = |degree| types.iter().filter(|atom| atom.degree() == degree).count();
            let room = |degree| {
                (0..skeleton.atom_count()).filter(|&s| skeleton.degree(s) == degree).count()
            };
            return !places.contains(&0)
                && (1..=4).all(|degree| with_degree(degree) <= room(degree));
        }
    }
}

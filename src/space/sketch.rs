//! What is known of a molecule, in whole or in part, for patterns to be matched against.

use std::cell::OnceCell;
use std::sync::LazyLock;

use smallvec::SmallVec;

use super::bits::{members, reachable, set_of, type_number, types_where};
use crate::molecule::{AtomType, BondOrder, Element, Molecule};

/// An answer for all the molecules that a sketch may become.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Truth {
    No,
    Maybe,
    Yes,
}

impl Truth {
    pub fn new(sure: bool, possible: bool) -> Self {
        [Self::No, Self::Maybe, Self::Yes][usize::from(possible) + usize::from(sure && possible)]
    }

    pub fn negated(self) -> Self {
        Self::new(self == Self::No, self != Self::Yes)
    }
}

impl From<bool> for Truth {
    fn from(fact: bool) -> Self {
        Self::new(fact, fact)
    }
}

/// The types that RDKit's model can call aromatic, and a few more.
pub(super) static AROMATIC_TYPES: LazyLock<u64> = LazyLock::new(|| {
    types_where(|atom| atom.degree() >= 2 && atom.degree() + atom.hydrogens() <= 3)
});

#[derive(Clone, Copy, Default)]
pub(super) struct Site {
    /// The types that the atom may have.
    pub types: u64,
    pub adjacent: u64,
    /// For each order, the neighbours whose bond may have it.
    pub by_order: [u64; 3],
    /// How many of the bonds that the atom may still gain could lie on a ring.
    ring_ends: u8,
}

/// Atoms and bonds that a molecule is known to hold, each with what it may be.
#[derive(Default)]
pub(crate) struct Sketch<'a> {
    pub(super) sites: SmallVec<[Site; 16]>,
    /// The atoms that may gain bonds.
    pub(super) open: u64,
    /// The molecule itself, when all of it is known.
    pub(super) whole: Option<&'a Molecule>,
    maybe_aromatic: OnceCell<u64>,
    /// For each atom of a whole molecule, its neighbours by aromatic bonds.
    aromatic: OnceCell<Vec<u64>>,
    rings: OnceCell<Vec<Vec<usize>>>,
}

impl<'a> Sketch<'a> {
    pub(super) fn whole(molecule: &'a Molecule) -> Self {
        let types = (0..molecule.atom_count()).map(|atom| molecule.atom_type(atom));
        Self { whole: Some(molecule), ..Self::fragment(molecule, types, |_| false) }
    }

    /// Atoms of the given final types. `may_close_ring` is asked of those that lack bonds.
    pub(super) fn fragment(
        fragment: &Molecule,
        types: impl IntoIterator<Item = AtomType>,
        may_close_ring: impl Fn(usize) -> bool,
    ) -> Self {
        let mut sketch = Self::default();
        for (atom, kind) in types.into_iter().enumerate() {
            let missing = kind.degree().saturating_sub(fragment.degree(atom));
            sketch.add_atom(1 << type_number(kind), missing, may_close_ring(atom));
        }
        fragment.bonds().for_each(|(a, b, order)| sketch.add_bond(a, b, 1 << order.index()));
        sketch
    }

    /// Adds an atom that may gain up to `missing` bonds besides those of the sketch.
    pub(crate) fn add_atom(&mut self, types: u64, missing: usize, may_close_ring: bool) {
        self.open |= u64::from(missing > 0) << self.sites.len();
        let ring_ends = if may_close_ring { missing as u8 } else { 0 };
        self.sites.push(Site { types, ring_ends, ..Site::default() });
    }

    /// Adds a bond, given the set of the indices of the orders that it may have.
    pub(crate) fn add_bond(&mut self, a: usize, b: usize, orders: u64) {
        for (from, to) in [(a, b), (b, a)] {
            let site = &mut self.sites[from];
            site.adjacent |= 1 << to;
            members(orders).for_each(|order| site.by_order[order] |= 1 << to);
        }
    }

    pub(super) fn is_open(&self, atom: usize) -> bool {
        self.open >> atom & 1 == 1
    }

    pub(super) fn atoms_with(&self, types: u64) -> u64 {
        set_of(self.sites.len(), |atom| self.sites[atom].types & types != 0)
    }

    pub(super) fn bond_in_ring(&self, a: usize, b: usize) -> Truth {
        let side = |from: usize, other: usize| {
            let start = self.sites[from].adjacent & !(1 << other) | 1 << from;
            reachable(start, !0, |atom| if atom == from { 0 } else { self.sites[atom].adjacent })
        };
        let may_link = |side| members(side).any(|atom| self.sites[atom].ring_ends > 0);
        let near = side(a, b);
        let closed = near >> b & 1 == 1;
        Truth::new(closed, closed || (may_link(near) && may_link(side(b, a))))
    }

    /// The least and the most ring bonds that the atom can have.
    pub(super) fn ring_bonds(&self, atom: usize) -> (usize, usize) {
        let site = &self.sites[atom];
        members(site.adjacent).fold((0, usize::from(site.ring_ends)), |(least, most), to| {
            let in_ring = self.bond_in_ring(atom, to);
            (least + usize::from(in_ring == Truth::Yes), most + usize::from(in_ring != Truth::No))
        })
    }

    /// The sizes of the smallest rings that hold the atom, if they are known.
    pub(super) fn ring_sizes(&self, atom: usize) -> Option<SmallVec<[usize; 8]>> {
        if self.ring_bonds(atom).1 < 2 {
            return Some(SmallVec::new());
        }
        let whole = self.whole?;
        let rings = self.rings.get_or_init(|| smallest_rings(whole)).iter();
        Some(rings.filter(|ring| ring.contains(&atom)).map(Vec::len).collect())
    }

    pub(super) fn is_aromatic(&self, atom: usize) -> Truth {
        self.has_aromatic_bond(atom, !0)
    }

    /// Whether the atom has an aromatic bond to any atom of a set.
    pub(super) fn has_aromatic_bond(&self, atom: usize, to: u64) -> Truth {
        let candidates = *self.maybe_aromatic.get_or_init(|| self.aromatic_candidates());
        if candidates >> atom & 1 == 0 || candidates & to == 0 {
            return Truth::No;
        }
        let Some(whole) = self.whole else { return Truth::Maybe };
        let aromatic = self.aromatic.get_or_init(|| aromatic_neighbours(whole));
        (aromatic[atom] & to != 0).into()
    }

    /// An aromatic atom lies on a ring of atoms of aromatic types, so it has two such neighbours.
    fn aromatic_candidates(&self) -> u64 {
        let mut candidates = self.atoms_with(*AROMATIC_TYPES);
        loop {
            let before = candidates;
            for atom in members(before) {
                let site = &self.sites[atom];
                if (site.adjacent & candidates).count_ones() + u32::from(site.ring_ends) < 2 {
                    candidates ^= 1 << atom;
                }
            }
            if candidates == before {
                return candidates;
            }
        }
    }
}

fn aromatic_neighbours(molecule: &Molecule) -> Vec<u64> {
    let kekule = molecule.to_chematic();
    let model = chematic_perception::assign_aromaticity_rdkit_parity_experimental(&kekule).ok();
    let mut neighbours = vec![0; molecule.atom_count()];
    // chematic overlooks rings whose 4n + 2 electrons are all lone pairs, such as five oxygens.
    let is_donor = |&atom: &usize| {
        let kind = molecule.atom_type(atom);
        kind.bonds_of(BondOrder::Single) == kind.degree()
            && matches!(kind.element, Element::N | Element::O | Element::S | Element::P)
    };
    let donors = set_of(molecule.atom_count(), |atom| is_donor(&atom));
    let rings = if donors.count_ones() < 3 { Vec::new() } else { smallest_rings(molecule) };
    let rings = rings.iter().filter(|ring| ring.len() % 2 == 1 && ring.iter().all(is_donor));
    for ((a, b, _), bond) in molecule.bonds().zip(0..) {
        if model.as_ref().is_some_and(|model| model.is_bond_aromatic(chematic_core::BondIdx(bond)))
            || rings.clone().any(|ring| ring.contains(&a) && ring.contains(&b))
        {
            neighbours[a] |= 1 << b;
            neighbours[b] |= 1 << a;
        }
    }
    neighbours
}

/// The rings that are not sums of smaller ones, or a smallest set if there are too many to list.
fn smallest_rings(molecule: &Molecule) -> Vec<Vec<usize>> {
    const MOST_RINGS: usize = 10_000;
    let bonds = Vec::from_iter(molecule.bonds().map(|(a, b, _)| (a, b, true)));
    let rings =
        chematic_perception::relevant_cycles_from_graph(molecule.atom_count(), &bonds, MOST_RINGS);
    rings.unwrap_or_else(|_| {
        let plain = chematic_perception::find_sssr(&molecule.to_chematic());
        plain.rings().iter().map(|ring| ring.iter().map(|atom| atom.0 as usize).collect()).collect()
    })
}

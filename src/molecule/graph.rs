//! The molecular graph.

use smallvec::SmallVec;

use super::{AtomType, Element};

/// No atom has more heavy neighbours.
pub(crate) const MAX_DEGREE: usize = 4;

/// Some of a molecule's bonds, as each atom's neighbours by them.
pub(crate) type Adjacency = Vec<SmallVec<[usize; MAX_DEGREE]>>;

/// The order of a bond in the Kekulé form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[allow(missing_docs)]
#[non_exhaustive]
pub enum BondOrder {
    Single = 1,
    Double = 2,
    Triple = 3,
}

impl BondOrder {
    pub(crate) const ALL: [Self; 3] = [Self::Single, Self::Double, Self::Triple];

    /// 0, 1 or 2, for tables with one entry per order.
    pub(crate) fn index(self) -> usize {
        self as usize - 1
    }
}

/// A bond, seen from one of its ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Bond {
    to: u16,
    order: BondOrder,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Atom {
    element: Element,
    charge: i8,
    valence: u8,
    bonds: SmallVec<[Bond; MAX_DEGREE]>,
}

/// A molecule in Kekulé form. Hydrogens fill whatever valence the bonds leave.
#[derive(Clone, Debug, Default)]
pub struct Molecule {
    atoms: Vec<Atom>,
}

impl Molecule {
    /// The number of heavy atoms.
    pub fn atom_count(&self) -> usize {
        self.atoms.len()
    }

    /// The element of an atom. Atoms are numbered from 0.
    pub fn element(&self, atom: usize) -> Element {
        self.atoms[atom].element
    }

    /// The formal charge of an atom.
    pub fn charge(&self, atom: usize) -> i8 {
        self.atoms[atom].charge
    }

    /// The total order of an atom's bonds, those to hydrogen included.
    pub fn valence(&self, atom: usize) -> u8 {
        self.atoms[atom].valence
    }

    /// The number of hydrogens on an atom.
    pub fn hydrogens(&self, atom: usize) -> usize {
        self.free_valence(atom).max(0) as usize
    }

    /// Whether every atom is neutral and has its element's lowest valence.
    pub fn is_plain(&self) -> bool {
        (0..self.atom_count()).all(|atom| self.is_plain_atom(atom))
    }

    pub(crate) fn is_plain_atom(&self, atom: usize) -> bool {
        self.charge(atom) == 0 && self.valence(atom) == self.element(atom).valence()
    }

    /// Every bond once, as its lower atom, its higher atom and its order.
    pub fn bonds(&self) -> impl Iterator<Item = (usize, usize, BondOrder)> + '_ {
        (0..self.atom_count()).flat_map(move |from| {
            self.neighbours(from)
                .filter(move |&(to, _)| from < to)
                .map(move |(to, order)| (from, to, order))
        })
    }

    /// Bonds minus atoms plus one.
    pub fn ring_count(&self) -> usize {
        (self.bonds().count() + 1).saturating_sub(self.atom_count())
    }

    pub(crate) fn neighbours(&self, atom: usize) -> impl Iterator<Item = (usize, BondOrder)> + '_ {
        self.atoms[atom].bonds.iter().map(|bond| (usize::from(bond.to), bond.order))
    }

    pub(crate) fn degree(&self, atom: usize) -> usize {
        self.atoms[atom].bonds.len()
    }

    pub(crate) fn bond_between(&self, a: usize, b: usize) -> Option<BondOrder> {
        self.neighbours(a).find(|&(to, _)| to == b).map(|(_, order)| order)
    }

    /// The valence that bonds leave free; negative while an edit has overfilled the atom.
    pub(crate) fn free_valence(&self, atom: usize) -> i32 {
        i32::from(self.valence(atom)) - self.used_valence(atom)
    }

    /// The total order of the atom's bonds to heavy atoms.
    pub(super) fn used_valence(&self, atom: usize) -> i32 {
        self.neighbours(atom).map(|(_, order)| order as i32).sum()
    }

    pub(super) fn multiple_bonds(&self, atom: usize) -> impl Iterator<Item = (usize, BondOrder)> {
        self.neighbours(atom).filter(|&(_, order)| order != BondOrder::Single)
    }

    /// Says nothing of a charge or a higher valence.
    pub(crate) fn atom_type(&self, atom: usize) -> AtomType {
        let mut bonds = [0; 3];
        for (_, order) in self.neighbours(atom) {
            bonds[order.index()] += 1;
        }
        AtomType { element: self.element(atom), bonds }
    }

    pub(crate) fn is_connected(&self) -> bool {
        let mut seen = vec![false; self.atom_count()];
        let mut stack = Vec::from_iter((self.atom_count() > 0).then_some(0));
        while let Some(atom) = stack.pop() {
            if !std::mem::replace(&mut seen[atom], true) {
                stack.extend(self.neighbours(atom).map(|(to, _)| to));
            }
        }
        seen.into_iter().all(|reached| reached)
    }

    pub(crate) fn has_legal_valences(&self) -> bool {
        (0..self.atom_count()).all(|atom| self.free_valence(atom) >= 0)
    }

    pub(crate) fn add_atom(&mut self, element: Element) -> usize {
        self.add_atom_with(element, 0, element.valence())
    }

    pub(crate) fn add_atom_with(&mut self, element: Element, charge: i8, valence: u8) -> usize {
        self.atoms.push(Atom { element, charge, valence, bonds: SmallVec::new() });
        self.atoms.len() - 1
    }

    /// Removes an atom and its bonds. The last atom takes its number.
    pub(crate) fn remove_atom(&mut self, atom: usize) {
        while let Some(bond) = self.atoms[atom].bonds.last() {
            self.remove_bond(atom, usize::from(bond.to));
        }
        self.atoms.swap_remove(atom);
        let old_number = self.atoms.len() as u16;
        let moved_bonds = self.atoms.get(atom).map(|moved| moved.bonds.clone());
        for bond in moved_bonds.unwrap_or_default() {
            for back in &mut self.atoms[usize::from(bond.to)].bonds {
                if back.to == old_number {
                    back.to = atom as u16;
                }
            }
        }
    }

    /// Makes the atom a plain one of this element.
    pub(crate) fn set_element(&mut self, atom: usize, element: Element) {
        self.atoms[atom].element = element;
        self.set_charge_and_valence(atom, 0, element.valence());
    }

    pub(crate) fn set_charge_and_valence(&mut self, atom: usize, charge: i8, valence: u8) {
        (self.atoms[atom].charge, self.atoms[atom].valence) = (charge, valence);
    }

    pub(super) fn set_order(&mut self, a: usize, b: usize, order: BondOrder) {
        for (from, to) in [(a, b), (b, a)] {
            let bonds = self.atoms[from].bonds.iter_mut();
            bonds.filter(|bond| usize::from(bond.to) == to).for_each(|bond| bond.order = order);
        }
    }

    pub(crate) fn add_bond(&mut self, a: usize, b: usize, order: BondOrder) {
        debug_assert!(a != b && self.bond_between(a, b).is_none());
        self.atoms[a].bonds.push(Bond { to: b as u16, order });
        self.atoms[b].bonds.push(Bond { to: a as u16, order });
    }

    pub(crate) fn remove_bond(&mut self, a: usize, b: usize) {
        self.atoms[a].bonds.retain(|bond| usize::from(bond.to) != b);
        self.atoms[b].bonds.retain(|bond| usize::from(bond.to) != a);
    }
}

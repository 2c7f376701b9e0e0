//! A molecule of which only some atom types and bonds are decided.

use std::ops::RangeInclusive;

use bitvec::array::BitArray;

use crate::bounds::{Reader, Writer};
use crate::molecule::{AtomType, BondOrder, Molecule};
use crate::order::Order;
use crate::space::Space;
use crate::space::bits::{members, reachable, set_of};

/// A set of small numbers: indices into [`Rules::types`], or the options of a pair of atoms.
pub(super) type TypeSet = BitArray<u64>;
/// 0 stands for no bond, and 1 to 3 for the orders.
pub(super) type BondSet = BitArray<u8>;

pub(super) const NO_BOND: usize = 0;

/// What is the same at every node.
pub(super) struct Rules<'a> {
    pub space: &'a Space,
    /// By rising degree. Symmetry breaking ranks atoms by their place here.
    pub types: Vec<AtomType>,
    pub breaks_symmetry: bool,
}

impl<'a> Rules<'a> {
    pub fn new(space: &'a Space, break_symmetry: bool) -> Self {
        let mut types = space.atom_types();
        types.order_by_key(|&atom| (atom.degree(), atom));
        // A skeleton comes with its own numbering.
        Self { space, types, breaks_symmetry: break_symmetry && space.skeleton.is_none() }
    }
}

/// The options that are left for each atom and each pair of atoms.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Partial {
    /// Atoms past the least size may be absent.
    pub sizes: RangeInclusive<usize>,
    pub types: Vec<TypeSet>,
    /// The lower triangle by rows, so that fewer atoms take a prefix.
    bonds: Vec<BondSet>,
}

impl Partial {
    pub fn new(rules: &Rules) -> Self {
        let Space { atoms, orders, skeleton, .. } = rules.space;
        let slots = skeleton.as_ref().map_or(*atoms.end(), Molecule::atom_count);
        let least = if skeleton.is_some() { slots } else { *atoms.start() };
        let mut any_type = TypeSet::ZERO;
        any_type[..rules.types.len()].fill(true);
        let mut any_bond = BondSet::new(1);
        orders.iter().for_each(|&order| any_bond.set(order as usize, true));
        let bonds = vec![any_bond; pairs(slots).count()];
        let mut partial = Self { sizes: least..=slots, types: vec![any_type; slots], bonds };
        if let Some(skeleton) = skeleton {
            for (a, b) in pairs(slots) {
                let bonded = skeleton.bond_between(a, b).is_some();
                partial.keep_bonds(a, b, |option| (option != NO_BOND) == bonded);
            }
        }
        partial
    }

    pub fn save(&self, saved: &mut Writer) {
        [*self.sizes.start(), self.slots()].into_iter().for_each(|atoms| saved.index(atoms));
        self.types.iter().for_each(|set| saved.word(set.data));
        self.bonds.iter().for_each(|set| saved.word(set.data.into()));
    }

    pub fn restore(rules: &Rules, saved: &mut Reader) -> Option<Self> {
        let whole = Self::new(rules);
        let (least, slots) = (saved.index(whole.slots() + 1)?, saved.index(whole.slots() + 1)?);
        let mut partial = Self { sizes: least..=slots, ..whole.with_size(slots) };
        partial.types.iter_mut().try_for_each(|set| saved.word().map(|kept| set.data &= kept))?;
        partial
            .bonds
            .iter_mut()
            .try_for_each(|set| saved.word().map(|kept| set.data &= kept as u8))?;
        Some(partial)
    }

    /// How many atoms there can be.
    pub fn slots(&self) -> usize {
        self.types.len()
    }

    pub fn size_is_decided(&self) -> bool {
        self.sizes.start() == self.sizes.end()
    }

    pub fn with_size(&self, atoms: usize) -> Self {
        let bonds = self.bonds[..pairs(atoms).count()].to_vec();
        Self { sizes: atoms..=atoms, types: self.types[..atoms].to_vec(), bonds }
    }

    pub fn bond(&self, a: usize, b: usize) -> BondSet {
        self.bonds[pair_index(a, b)]
    }

    pub fn must_bond(&self, a: usize, b: usize) -> bool {
        !self.bond(a, b)[NO_BOND]
    }

    pub fn may_bond(&self, a: usize, b: usize) -> bool {
        self.bond(a, b).data >> (NO_BOND + 1) != 0
    }

    /// The orders that a bond between the atoms may have.
    pub fn orders(&self, a: usize, b: usize) -> impl Iterator<Item = BondOrder> + use<> {
        let options = self.bond(a, b);
        BondOrder::ALL.into_iter().filter(move |&order| options[order as usize])
    }

    pub fn keep_bonds(&mut self, a: usize, b: usize, keep: impl Fn(usize) -> bool) {
        self.bonds[pair_index(a, b)].data &= set_of(BondOrder::ALL.len() + 1, keep) as u8;
    }

    pub fn keep_types(&mut self, atom: usize, keep: impl Fn(usize) -> bool) {
        let set = &mut self.types[atom].data;
        members(*set).filter(|&kind| !keep(kind)).for_each(|kind| *set &= !(1 << kind));
    }

    /// Whether some atom or pair has no option left.
    pub fn is_empty(&self) -> bool {
        self.types.iter().any(|set| set.data == 0) || self.bonds.iter().any(|set| set.data == 0)
    }

    pub fn is_decided(&self) -> bool {
        self.size_is_decided()
            && self.types.iter().all(|set| set.count_ones() == 1)
            && self.bonds.iter().all(|set| set.count_ones() == 1)
    }

    /// The connected pieces that are decided, each with its atoms' types.
    pub fn fragments(&self, rules: &Rules) -> Vec<(Molecule, Vec<AtomType>)> {
        let joined = |a, b| a != b && self.must_bond(a, b) && self.bond(a, b).count_ones() == 1;
        let mut left = set_of(self.slots(), |atom| self.types[atom].count_ones() == 1);
        let mut fragments = Vec::new();
        while let Some(first) = members(left).next() {
            let piece = reachable(1 << first, left, |a| set_of(self.slots(), |b| joined(a, b)));
            left &= !piece;
            let atoms: Vec<_> = members(piece).collect();
            let kinds = atoms.iter().flat_map(|&atom| self.types[atom].first_one());
            let types: Vec<_> = kinds.map(|kind| rules.types[kind]).collect();
            let mut molecule = Molecule::default();
            types.iter().for_each(|atom| _ = molecule.add_atom(atom.element));
            for (a, b) in pairs(atoms.len()).filter(|&(a, b)| joined(atoms[a], atoms[b])) {
                self.orders(atoms[a], atoms[b]).for_each(|order| molecule.add_bond(a, b, order));
            }
            fragments.push((molecule, types));
        }
        fragments
    }
}

/// Every pair of atoms, the lower first, in the order of [`pair_index`].
pub(super) fn pairs(atoms: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..atoms).flat_map(|b| (0..b).map(move |a| (a, b)))
}

pub(super) fn pair_index(a: usize, b: usize) -> usize {
    let (low, high) = (a.min(b), a.max(b));
    high * (high - 1) / 2 + low
}

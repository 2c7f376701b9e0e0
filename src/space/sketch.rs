//! What is known of a molecule, in whole or in part, for patterns to be matched against.

use std::cell::{Cell, OnceCell};
use std::sync::LazyLock;

use smallvec::SmallVec;

use super::bits::{
    UNUSUAL, covering, members, reachable, set_of, type_number, types_where, unusual,
};
use crate::molecule::{AtomType, BondKind, KnownType, Molecule};

/// Matching can take exponential time. After this many steps, some milliseconds, it asks whether to
/// go on, or gives up if there is no one to ask.
const PATIENCE: u32 = 100_000;

/// An answer for all the molecules that a sketch may become.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Truth {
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
pub(super) static AROMATIC_TYPES: LazyLock<u64> =
    LazyLock::new(|| types_where(AtomType::may_be_aromatic) | UNUSUAL);

/// The numbers that a pattern can ask of an atom by itself.
#[derive(Clone, Copy)]
pub(super) struct Counts {
    pub charge: i32,
    pub hydrogens: i32,
    pub degree: i32,
    pub valence: i32,
}

impl Counts {
    fn new(charge: i8, hydrogens: usize, degree: usize, valence: u8) -> Self {
        let (hydrogens, degree) = (hydrogens as i32, degree as i32);
        Self { charge: charge.into(), hydrogens, degree, valence: valence.into() }
    }

    pub fn of(atom: AtomType) -> Self {
        Self::new(0, atom.hydrogens(), atom.degree(), atom.element.valence())
    }
}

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
    /// Atoms that are known to be on a ring, though none of its bonds is in the sketch.
    on_ring: u64,
    /// The molecule itself, when all of it is known.
    pub(super) whole: Option<&'a Molecule>,
    /// For a fragment of known chemistry, each atom's type and its neighbours by ring bonds.
    typed: Vec<(KnownType, u64)>,
    maybe_aromatic: OnceCell<u64>,
    /// For each atom of a whole molecule or a typed fragment, its neighbours by aromatic bonds.
    aromatic: OnceCell<Vec<u64>>,
    rings: OnceCell<Vec<Vec<usize>>>,
    steps: Cell<u32>,
    give_up: Option<&'a dyn Fn() -> bool>,
}

impl<'a> Sketch<'a> {
    pub(super) fn whole(molecule: &'a Molecule) -> Self {
        let mut sketch = Self { whole: Some(molecule), ..Self::default() };
        for atom in 0..molecule.atom_count() {
            let types = if molecule.is_plain_atom(atom) {
                1 << type_number(molecule.atom_type(atom))
            } else {
                unusual(molecule.element(atom))
            };
            sketch.add_atom(types, 0, false);
        }
        molecule.bonds().for_each(|(a, b, order)| sketch.add_bond(a, b, 1 << order.index()));
        sketch
    }

    /// One atom, all of whose bonds are missing.
    pub(super) fn atom(kind: AtomType, on_ring: Option<bool>) -> Self {
        let mut sketch = Self { on_ring: u64::from(on_ring == Some(true)), ..Self::default() };
        sketch.add_atom(1 << type_number(kind), kind.degree(), on_ring != Some(false));
        sketch
    }

    /// Atoms of the given types, which may gain the bonds that they lack.
    pub(super) fn typed(types: &[KnownType], bonds: &[(usize, usize, BondKind)]) -> Self {
        let (mut sketch, mut aromatic) = (Self::default(), vec![0; types.len()]);
        for (atom, &kind) in types.iter().enumerate() {
            let degree = bonds.iter().filter(|&&(a, b, _)| a == atom || b == atom).count();
            sketch.add_atom(
                covering(kind),
                kind.degree().saturating_sub(degree),
                kind.is_in_ring(),
            );
            sketch.typed.push((kind, 0));
        }
        for &(a, b, kind) in bonds {
            sketch.add_bond(a, b, kind.kekule_orders());
            for (from, to) in [(a, b), (b, a)] {
                sketch.typed[from].1 |= u64::from(kind.is_in_ring()) << to;
                aromatic[from] |= u64::from(kind == BondKind::Aromatic) << to;
            }
        }
        Self { aromatic: aromatic.into(), ..sketch }
    }

    /// Lets matching go on for as long as it takes, unless `give_up` says otherwise.
    pub(super) fn unless(self, give_up: &'a dyn Fn() -> bool) -> Self {
        Self { give_up: Some(give_up), ..self }
    }

    /// Counts a step of matching, unless matching must end.
    pub(super) fn may_step(&self) -> bool {
        let steps = self.steps.get() + 1;
        let goes_on = steps == PATIENCE && self.give_up.is_some_and(|give_up| !give_up());
        self.steps.set(if goes_on { 0 } else { steps.min(PATIENCE) });
        !self.is_abandoned()
    }

    /// Whether a match was cut short. If so, no answer since then means anything.
    pub(super) fn is_abandoned(&self) -> bool {
        self.steps.get() == PATIENCE
    }

    /// `None` if the atom is known only by a set of types.
    pub(super) fn counts(&self, atom: usize) -> Option<Counts> {
        if let Some(&(it, _)) = self.typed.get(atom) {
            return Some(Counts::new(it.charge, it.hydrogens.into(), it.degree(), it.valence()));
        }
        let it = self.whole?;
        Some(Counts::new(it.charge(atom), it.hydrogens(atom), it.degree(atom), it.valence(atom)))
    }

    /// The same, when none of its bonds is aromatic.
    pub(super) fn aliphatic(self) -> Self {
        Self { aromatic: vec![0; self.sites.len()].into(), ..self }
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
        if let Some((_, by_ring_bonds)) = self.typed.get(a) {
            return (by_ring_bonds >> b & 1 == 1).into();
        }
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
        if let Some((kind, _)) = self.typed.get(atom) {
            return (kind.ring_degree(), kind.ring_degree());
        }
        let site = &self.sites[atom];
        let unseen = (2 * (self.on_ring >> atom & 1) as usize, usize::from(site.ring_ends));
        members(site.adjacent).fold(unseen, |(least, most), to| {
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
        let rings = self.rings.get_or_init(|| whole.rings()).iter();
        Some(rings.filter(|ring| ring.contains(&atom)).map(Vec::len).collect())
    }

    pub(super) fn is_aromatic(&self, atom: usize) -> Truth {
        match self.typed.get(atom) {
            Some((kind, _)) => kind.is_aromatic().into(),
            None => self.has_aromatic_bond(atom, !0),
        }
    }

    /// Whether the atom has an aromatic bond to any atom of a set.
    pub(super) fn has_aromatic_bond(&self, atom: usize, to: u64) -> Truth {
        if let Some(aromatic) = self.aromatic.get() {
            return (aromatic[atom] & to != 0).into();
        }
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
    let lists = molecule.aromatic_neighbours();
    lists.iter().map(|list| list.iter().fold(0, |set, to| set | 1 << to)).collect()
}

//! A molecule's connectivity, without elements or bond orders.

use crate::molecule::{MAX_DEGREE, Molecule};
use crate::space::MAX_ATOMS;
use crate::space::bits::{members, reachable, set_of};

/// Pads lists of neighbours, so that hot loops need not branch on the degree.
pub(super) const NO_ATOM: u8 = MAX_ATOMS as u8;

/// A value for each atom, and a neutral one for [`NO_ATOM`].
pub(super) type PerAtom<T> = [T; MAX_ATOMS + 1];

/// A connected graph in which no atom has more than four neighbours.
#[derive(Clone, Debug)]
pub(super) struct Graph {
    pub atoms: usize,
    pub bonds: usize,
    pub adjacent: [u64; MAX_ATOMS],
    pub neighbours: [[u8; MAX_DEGREE]; MAX_ATOMS],
    degrees: [u8; MAX_ATOMS],
}

impl Graph {
    pub fn unbonded(atoms: usize) -> Self {
        Self {
            atoms,
            bonds: 0,
            adjacent: [0; MAX_ATOMS],
            neighbours: [[NO_ATOM; MAX_DEGREE]; MAX_ATOMS],
            degrees: [0; MAX_ATOMS],
        }
    }

    pub fn of(molecule: &Molecule) -> Self {
        let mut graph = Self::unbonded(molecule.atom_count());
        molecule.bonds().for_each(|(a, b, _)| graph.join(a, b));
        graph
    }

    /// This graph and one more atom, bonded to each atom of a set.
    pub fn with_atom(&self, bonded_to: u64) -> Self {
        let mut graph = self.clone();
        graph.atoms += 1;
        members(bonded_to).for_each(|atom| graph.join(atom, self.atoms));
        graph
    }

    /// This graph and another, whose atoms follow, with a bond from an atom of each.
    pub fn with_block(&self, site: usize, block: &Self, anchor: usize) -> Self {
        let mut graph = self.clone();
        graph.atoms += block.atoms;
        block.bonds().for_each(|(a, b)| graph.join(self.atoms + a, self.atoms + b));
        graph.join(site, self.atoms + anchor);
        graph
    }

    pub fn join(&mut self, a: usize, b: usize) {
        for (from, to) in [(a, b), (b, a)] {
            self.neighbours[from][usize::from(self.degrees[from])] = to as u8;
            self.degrees[from] += 1;
            self.adjacent[from] |= 1 << to;
        }
        self.bonds += 1;
    }

    pub fn degree(&self, atom: usize) -> usize {
        usize::from(self.degrees[atom])
    }

    /// Every bond once.
    pub fn bonds(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.atoms)
            .flat_map(|a| members(self.adjacent[a] & ((1 << a) - 1)).map(move |b| (a, b)))
    }

    /// The atoms on rings and on the chains between rings.
    pub fn core(&self) -> u64 {
        let mut core = self.all_atoms();
        loop {
            let inner = set_of(self.atoms, |atom| (self.adjacent[atom] & core).count_ones() > 1);
            if core & inner == core {
                return core;
            }
            core &= inner;
        }
    }

    /// Each atom's neighbours by bonds that lie on a ring.
    pub fn ring_bonds(&self) -> [u64; MAX_ATOMS] {
        let (core, mut rings) = (self.core(), [0; MAX_ATOMS]);
        for (a, b) in self.bonds().filter(|&(a, b)| (core >> a) & (core >> b) & 1 == 1) {
            let others = core & !(1 << a);
            let start = self.adjacent[a] & others & !(1 << b);
            if reachable(start, others, |atom| self.adjacent[atom]) >> b & 1 == 1 {
                rings[a] |= 1 << b;
                rings[b] |= 1 << a;
            }
        }
        rings
    }

    pub fn rings(&self) -> usize {
        self.bonds + 1 - self.atoms
    }

    pub fn all_atoms(&self) -> u64 {
        u64::MAX >> (MAX_ATOMS - self.atoms)
    }

    pub fn with_degree(&self, test: impl Fn(usize) -> bool) -> u64 {
        set_of(self.atoms, |atom| test(self.degree(atom)))
    }

    /// The set with the neighbours of its atoms.
    pub fn widened(&self, set: u64) -> u64 {
        members(set).fold(set, |wider, atom| wider | self.adjacent[atom])
    }

    /// Whether the other atoms stay connected without this one.
    pub fn is_removable(&self, atom: usize) -> bool {
        self.degree(atom) <= 1 || {
            let rest = self.all_atoms() & !(1 << atom);
            reachable(1 << self.neighbours[atom][0], rest, |from| self.adjacent[from]) == rest
        }
    }

    /// For an end atom, the nearest lower-numbered end atom on the same neighbour.
    pub fn earlier_twin(&self, atom: usize) -> Option<usize> {
        if self.degree(atom) != 1 {
            return None;
        }
        let earlier = self.adjacent[usize::from(self.neighbours[atom][0])] & ((1 << atom) - 1);
        members(earlier).filter(|&sibling| self.degree(sibling) == 1).last()
    }
}

//! The one definition of aromaticity, which follows RDKit's default model.
//!
//! Each ring atom offers 0, 1 or 2 electrons, or cannot take part. A ring, or up to six rings fused
//! bond to bond, with 4n + 2 electrons makes its outer bonds aromatic. Nothing here asks *which*
//! ring bond of an atom is double, so every Kekulé form gives the same answer.

use std::cmp::Reverse;

use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use super::rings::{Ring, bonds_around, components, rings_of};
use super::{Adjacency, BondOrder, Element, Molecule};

const MOST_FUSED: usize = 6;
/// A larger ring is judged only by itself.
const LARGEST_FUSED: usize = 24;
/// An ether or a thioether whose smallest ring is this large cannot take part.
const MACROCYCLE: usize = 9;
/// Sets of one more ring are not tried if there are more than this many, as in large cages.
const MOST_SETS: usize = 50_000;

impl Molecule {
    /// Each atom's neighbours by aromatic bonds. A triple bond stays triple, even in an aromatic ring.
    pub(crate) fn aromatic_neighbours(&self) -> Adjacency {
        if self.may_be_aromatic() {
            self.aromatic_among(&self.ring_neighbours())
        } else {
            vec![SmallVec::new(); self.atom_count()]
        }
    }

    /// [`Self::aromatic_neighbours`], given [`Self::ring_neighbours`].
    pub(super) fn aromatic_among(&self, ring_bonds: &Adjacency) -> Adjacency {
        let atoms = 0..self.atom_count();
        let mut aromatic: Adjacency = vec![SmallVec::new(); atoms.len()];
        let mut electrons = Vec::from_iter(atoms.map(|atom| self.offer(atom, &ring_bonds[atom])));
        for system in components(ring_bonds) {
            if system.iter().filter(|&&atom| electrons[atom].is_some()).count() < 3 {
                continue;
            }
            let mut rings = rings_of(ring_bonds, &system);
            for &atom in system.iter().filter(|&&atom| self.is_ether(atom)) {
                if !rings.iter().any(|ring| ring.len() < MACROCYCLE && ring.contains(&atom)) {
                    electrons[atom] = None;
                }
            }
            rings.retain(|ring| ring.iter().all(|&atom| electrons[atom].is_some()));
            for (a, b) in aromatic_bonds(&rings, &electrons) {
                if self.bond_between(a, b) != Some(BondOrder::Triple) {
                    aromatic[a].push(b);
                    aromatic[b].push(a);
                }
            }
        }
        aromatic
    }

    /// False if no cycle is made of flat atoms, which spares most molecules the search for rings.
    fn may_be_aromatic(&self) -> bool {
        let atoms = 0..self.atom_count();
        let is_flat = |atom| self.degree(atom) + self.hydrogens(atom) <= 3;
        let mut kept = SmallVec::<[bool; 64]>::from_iter(atoms.clone().map(is_flat));
        loop {
            let mut shrank = false;
            for atom in atoms.clone() {
                if kept[atom] && self.neighbours(atom).filter(|&(to, _)| kept[to]).count() < 2 {
                    (kept[atom], shrank) = (false, true);
                }
            }
            if !shrank {
                return kept.contains(&true);
            }
        }
    }

    fn is_ether(&self, atom: usize) -> bool {
        matches!(self.element(atom), Element::O | Element::S) && self.is_plain_atom(atom)
    }

    /// The electrons that an atom gives to an aromatic ring, if it can be in one.
    fn offer(&self, atom: usize, ring_neighbours: &[usize]) -> Option<u8> {
        let (element, charge) = (self.element(atom), self.charge(atom));
        if ring_neighbours.is_empty() || self.valence(atom) > element.valences(charge)[0] {
            return None;
        }
        let spare = spare_electrons(element, charge, self.degree(atom) + self.hydrogens(atom))?;
        let mut multiple = self.multiple_bonds(atom);
        let rank = |element: Element| (element.outer_electrons(), Reverse(element.atomic_number()));
        match (multiple.next(), multiple.next()) {
            (Some(_), Some(_)) => None,
            (None, _) => match spare {
                ..=0 => None,
                1 => (charge == 1).then_some(0),
                _ => Some(2 - spare as u8 % 2),
            },
            // RDKit takes two from the carbon of a vinyl cation.
            (Some((to, order)), None) if ring_neighbours.contains(&to) => {
                Some(if spare == 2 && order == BondOrder::Double { 2 } else { 1 })
            }
            // A more electronegative partner outside the ring keeps the bond's electrons.
            (Some((to, _)), None) => {
                Some(u8::from(spare > 0 && rank(self.element(to)) <= rank(element)))
            }
        }
    }
}

type Bond = (usize, usize);
/// Indices of rings, in order.
type RingSet = SmallVec<[usize; MOST_FUSED]>;

/// The aromatic bonds of rings whose every atom can take part.
fn aromatic_bonds(rings: &[Ring], electrons: &[Option<u8>]) -> Vec<Bond> {
    let bonds = Vec::from_iter(rings.iter().map(|ring| Vec::from_iter(bonds_around(ring))));
    let mut undecided = FxHashSet::from_iter(bonds.iter().flatten().copied());
    let (mut aromatic, mut fused) = (Vec::new(), None);
    let mut sets: Vec<RingSet> = (0..rings.len()).map(|ring| smallvec![ring]).collect();
    for size in 1..=MOST_FUSED {
        for set in &sets {
            // An atom that is in three of the rings lies inside them, and does not count.
            let counted = occurring_at_most(2, set, rings);
            if counted.filter_map(|atom| electrons[atom]).map(usize::from).sum::<usize>() % 4 == 2 {
                aromatic.extend(occurring_at_most(1, set, &bonds).filter(|b| undecided.remove(b)));
            }
        }
        if undecided.is_empty() || size == MOST_FUSED {
            break;
        }
        sets = grown(&sets, fused.get_or_insert_with(|| fused_pairs(&bonds)));
    }
    aromatic
}

/// Each item that is in at least one and at most `most` of a set of lists.
fn occurring_at_most<T: Copy + Ord>(
    most: usize,
    set: &RingSet,
    lists: &[Vec<T>],
) -> impl Iterator<Item = T> + use<T> {
    let mut all = Vec::from_iter(set.iter().flat_map(|&index| &lists[index]).copied());
    all.sort_unstable();
    let rare = all.chunk_by(T::eq).filter(|equals| equals.len() <= most);
    Vec::from_iter(rare.map(|equals| equals[0])).into_iter()
}

/// For each ring, those that share exactly one bond with it.
fn fused_pairs(bonds: &[Vec<Bond>]) -> Vec<Vec<usize>> {
    let are_fused = |a: &[Bond], b: &[Bond]| {
        a.len().max(b.len()) <= LARGEST_FUSED
            && a.iter().filter(|bond| b.contains(bond)).count() == 1
    };
    let partners =
        |ring: &Vec<Bond>| (0..bonds.len()).filter(|&b| are_fused(ring, &bonds[b])).collect();
    bonds.iter().map(partners).collect()
}

/// The fused sets of one more ring, or none if they are too many.
fn grown(sets: &[RingSet], fused: &[Vec<usize>]) -> Vec<RingSet> {
    let mut larger = FxHashSet::default();
    for set in sets {
        for &ring in set.iter().flat_map(|&member| &fused[member]) {
            if let Err(place) = set.binary_search(&ring) {
                let mut set = set.clone();
                set.insert(place, ring);
                larger.insert(set);
            }
        }
        if larger.len() > MOST_SETS {
            return Vec::new();
        }
    }
    Vec::from_iter(larger)
}

/// The electrons that an atom has left for π bonds and lone pairs after its σ bonds, or `None`
/// if it is a halogen or has four of those.
pub(super) fn spare_electrons(element: Element, charge: i8, sigma_bonds: usize) -> Option<i32> {
    let usual = i32::from(element.valence());
    let lone = (element.outer_electrons() - usual - i32::from(charge)).max(0);
    (usual > 1 && sigma_bonds <= 3).then_some(usual - sigma_bonds as i32 + lone)
}

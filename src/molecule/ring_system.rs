//! Ring systems: fused, bridged or spiro sets of rings, with the atoms double-bonded to them.

use smallvec::SmallVec;

use super::rings::components;
use super::{BondKind, Element, KnownEnvironment, Molecule, Perception};
use crate::order::Order;

/// A ring system, in which hydrogens stand for whatever else was attached.
#[derive(Clone, Debug)]
pub(crate) struct RingSystem {
    pub atoms: Vec<RingAtom>,
    /// The ring bonds.
    pub bonds: Vec<(usize, usize, BondKind)>,
    /// Equal exactly for equal systems.
    pub smiles: String,
}

/// What a ring system says of one of its atoms, besides its ring bonds.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct RingAtom {
    pub element: Element,
    pub charge: i8,
    pub valence: u8,
    /// Tells the nitrogen of pyridine from that of pyrrole.
    pub has_aromatic_double: bool,
    /// Sorted.
    pub exocyclic: SmallVec<[Partner; 2]>,
}

/// The far atom of a double bond that leaves a ring system.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Partner {
    pub element: Element,
    pub charge: i8,
    pub valence: u8,
}

impl RingSystem {
    pub fn from_smiles(smiles: &str) -> Option<Self> {
        Molecule::piece_from_smiles(smiles).ok()?.perceive().ring_systems().pop()
    }

    /// Numbered as in its SMILES, and no longer as in the molecule that it was cut from.
    pub fn renumbered(self) -> Self {
        Self::from_smiles(&self.smiles).filter(|read| read.smiles == self.smiles).unwrap_or(self)
    }
}

impl KnownEnvironment {
    /// What the ring system of the centre says of it.
    pub fn ring_atom(&self) -> RingAtom {
        let doubles = self.arms.iter().filter(|(kind, _)| *kind == BondKind::Double);
        let mut exocyclic = SmallVec::from_iter(doubles.map(|(_, far)| Partner {
            element: far.element,
            charge: far.charge,
            valence: far.valence(),
        }));
        exocyclic.order();
        let centre = self.centre;
        RingAtom {
            element: centre.element,
            charge: centre.charge,
            valence: centre.valence(),
            has_aromatic_double: centre.has_aromatic_double(),
            exocyclic,
        }
    }
}

impl Perception<'_> {
    /// One for each system of the molecule, so equal ones repeat.
    pub fn ring_systems(&self) -> Vec<RingSystem> {
        components(&self.ring_bonds).iter().map(|atoms| self.ring_system(atoms)).collect()
    }

    fn ring_system(&self, atoms: &[usize]) -> RingSystem {
        let (whole, mut piece, mut bonds) = (self.molecule, Molecule::default(), Vec::new());
        let copy = |piece: &mut Molecule, atom| {
            piece.add_atom_with(whole.element(atom), whole.charge(atom), whole.valence(atom))
        };
        atoms.iter().for_each(|&atom| _ = copy(&mut piece, atom));
        for (place, &atom) in atoms.iter().enumerate() {
            for ((to, kind), (_, order)) in self.arms(atom).zip(whole.neighbours(atom)) {
                if kind == BondKind::Double {
                    let partner = copy(&mut piece, to);
                    piece.add_bond(place, partner, order);
                } else if let Some(earlier) = atoms[..place].iter().position(|&other| other == to) {
                    piece.add_bond(earlier, place, order);
                    bonds.push((earlier, place, kind));
                }
            }
        }
        let atoms = atoms.iter().map(|&atom| self.environment(atom).ring_atom()).collect();
        RingSystem { atoms, bonds, smiles: piece.identity() }
    }
}

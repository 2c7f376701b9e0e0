//! A molecule as RDKit sees it: the kind of each bond, and the type of each atom.

use smallvec::SmallVec;

use super::aromaticity::spare_electrons;
use super::{
    Adjacency, AtomType, BondKind, BondOrder, Element, Hybridization, KnownEnvironment, KnownType,
    Molecule, TypedGraph,
};
use crate::order::Order;

/// The same for every Kekulé form of the aromatic rings.
pub(crate) struct Perception<'a> {
    pub types: Vec<KnownType>,
    pub(super) molecule: &'a Molecule,
    pub(super) ring_bonds: Adjacency,
    aromatic_bonds: Adjacency,
}

impl Molecule {
    /// The valences must be legal.
    pub(crate) fn perceive(&self) -> Perception<'_> {
        let ring_bonds = self.ring_neighbours();
        let aromatic_bonds = self.aromatic_among(&ring_bonds);
        let mut seen = Perception { types: Vec::new(), molecule: self, ring_bonds, aromatic_bonds };
        seen.types = (0..self.atom_count()).map(|atom| seen.type_of(atom)).collect();
        seen
    }
}

impl Perception<'_> {
    /// Each neighbour, with the kind of its bond.
    pub fn arms(&self, atom: usize) -> impl Iterator<Item = (usize, BondKind)> {
        self.molecule.neighbours(atom).map(move |(to, order)| {
            if self.aromatic_bonds[atom].contains(&to) {
                (to, BondKind::Aromatic)
            } else {
                (to, BondKind::new(order, self.ring_bonds[atom].contains(&to)))
            }
        })
    }

    /// Every bond once, in the order of [`Molecule::bonds`].
    pub fn bonds(&self) -> impl Iterator<Item = (usize, usize, BondKind)> {
        let from = |a| self.arms(a).filter(move |&(b, _)| a < b).map(move |(b, kind)| (a, b, kind));
        (0..self.molecule.atom_count()).flat_map(from)
    }

    pub fn into_graph(self) -> TypedGraph {
        TypedGraph { bonds: self.bonds().collect(), types: self.types }
    }

    pub fn environment(&self, atom: usize) -> KnownEnvironment {
        let mut arms =
            SmallVec::from_iter(self.arms(atom).map(|(to, kind)| (kind, self.types[to])));
        arms.order();
        KnownEnvironment { centre: self.types[atom], arms }
    }

    fn type_of(&self, atom: usize) -> KnownType {
        let mut bonds = [0; _];
        self.arms(atom).for_each(|(_, kind)| bonds[kind as usize] += 1);
        KnownType {
            element: self.molecule.element(atom),
            charge: self.molecule.charge(atom),
            hydrogens: self.molecule.hydrogens(atom) as u8,
            hybridization: self.hybridization(atom),
            bonds,
        }
    }

    fn sigma_bonds(&self, atom: usize) -> usize {
        self.molecule.degree(atom) + self.molecule.hydrogens(atom)
    }

    fn hybridization(&self, atom: usize) -> Hybridization {
        let it = self.molecule;
        let electrons = it.element(atom).outer_electrons() - i32::from(it.charge(atom));
        hybridization(self.sigma_bonds(atom), electrons - i32::from(it.valence(atom)), || {
            self.is_conjugated(atom)
        })
    }

    /// Whether the atom is aromatic, or one of three in a row of which two share a multiple bond.
    fn is_conjugated(&self, atom: usize) -> bool {
        let partners = |atom| self.arms(atom).filter(|&(to, _)| self.may_conjugate(to));
        let is_middle =
            |atom| partners(atom).count() > 1 && partners(atom).any(|(_, kind)| kind.is_multiple());
        !self.aromatic_bonds[atom].is_empty()
            || self.may_conjugate(atom)
                && (is_middle(atom) || partners(atom).any(|(to, _)| is_middle(to)))
    }

    fn may_conjugate(&self, atom: usize) -> bool {
        may_conjugate(
            self.molecule.element(atom),
            self.molecule.charge(atom),
            self.sigma_bonds(atom),
        )
    }
}

/// Phosphorus never does, and sulfur only at the end of a chain.
pub(super) fn may_conjugate(element: Element, charge: i8, sigma_bonds: usize) -> bool {
    let is_suited = match element.outer_electrons() {
        _ if element.is_in_second_period() => true,
        5 => false,
        6 => sigma_bonds < 2,
        _ => true,
    };
    is_suited && spare_electrons(element, charge, sigma_bonds).is_some_and(|spare| spare > 0)
}

/// One orbital for each σ bond and lone pair, but for a pair that joins a π system.
fn hybridization(
    sigma_bonds: usize,
    lone_electrons: i32,
    is_conjugated: impl Fn() -> bool,
) -> Hybridization {
    let lone_pairs = lone_electrons.max(0) as usize / 2;
    match sigma_bonds + lone_pairs {
        4 if lone_pairs > 0 && is_conjugated() => Hybridization::Sp2,
        orbitals => Hybridization::ALL[orbitals.clamp(1, 6) - 1],
    }
}

impl AtomType {
    /// False only if no atom of the type is aromatic.
    pub fn may_be_aromatic(self) -> bool {
        let multiple_bonds = self.degree() - self.bonds_of(BondOrder::Single);
        self.degree() >= 2 && self.degree() + self.hydrogens() <= 3 && multiple_bonds <= 1
    }

    /// Every type that an atom of the free space with these bonds may be perceived as, and a few more.
    pub fn perceptions(self) -> Vec<KnownType> {
        let (element, sigma_bonds) = (self.element, self.degree() + self.hydrogens());
        let lone_electrons = element.outer_electrons() - i32::from(element.valence());
        let mut types = Vec::from([false, element.valence() > 1].map(|is_conjugated| KnownType {
            element,
            charge: 0,
            hydrogens: self.hydrogens() as u8,
            hybridization: hybridization(sigma_bonds, lone_electrons, || is_conjugated),
            bonds: [0; _],
        }));
        for order in
            BondOrder::ALL.into_iter().flat_map(|it| std::iter::repeat_n(it, self.bonds_of(it)))
        {
            let may_be_aromatic = order != BondOrder::Triple && sigma_bonds <= 3;
            let kinds = BondKind::ALL
                .into_iter()
                .filter(|it| it.order().map_or(may_be_aromatic, |it| it == order));
            let with = |mut atom: KnownType, kind| {
                atom.bonds[kind as usize] += 1;
                atom
            };
            types = types
                .iter()
                .flat_map(|&atom| kinds.clone().map(move |kind| with(atom, kind)))
                .collect();
        }
        types.retain(|atom| atom.ring_degree() != 1 && atom.plain() == Some(self));
        types.order();
        types.dedup();
        types
    }
}

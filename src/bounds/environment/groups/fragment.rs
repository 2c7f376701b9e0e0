//! A molecule, or part of one, as atoms of their final types.

use crate::bounds::atom::Atom;
use crate::molecule::{AtomType, BondKind, KnownType, Molecule, TypedGraph};
use crate::problem::Incumbents;
use crate::space::Space;

#[derive(Default)]
pub struct Fragment {
    pub atoms: Vec<Atom>,
    pub bonds: Vec<(usize, usize, BondKind)>,
}

impl Fragment {
    /// The molecule in the terms of a space that is `known` chemistry, or of the free one.
    pub fn of(molecule: &Molecule, known: bool) -> Self {
        if known {
            let seen = molecule.perceive();
            Self {
                bonds: seen.bonds().collect(),
                atoms: seen.types.into_iter().map(Atom::Known).collect(),
            }
        } else {
            let atoms = (0..molecule.atom_count()).map(|atom| Atom::Free(molecule.atom_type(atom)));
            let bonds = molecule.bonds().map(|(a, b, order)| (a, b, BondKind::new(order, false)));
            Self { atoms: atoms.collect(), bonds: bonds.collect() }
        }
    }

    /// Adds an atom with some new neighbours, and returns it.
    pub fn add<'a>(
        &mut self,
        centre: Atom,
        neighbours: impl IntoIterator<Item = &'a (BondKind, Atom)>,
    ) -> usize {
        let first = self.atoms.len();
        self.atoms.push(centre);
        for &(kind, to) in neighbours {
            self.bonds.push((first, self.atoms.len(), kind));
            self.atoms.push(to);
        }
        first
    }

    pub fn neighbours(&self, atom: usize) -> impl Iterator<Item = (usize, BondKind)> + '_ {
        let own = self.bonds.iter().filter(move |bond| bond.0 == atom || bond.1 == atom);
        own.map(move |&(a, b, kind)| (a + b - atom, kind))
    }

    /// `None` if its aromatic bonds have no Kekulé form.
    pub fn molecule(&self) -> Option<Molecule> {
        if let Some(types) = self.known_types() {
            return Molecule::from_types(&types, &self.bonds);
        }
        let mut molecule = Molecule::default();
        self.atoms.iter().for_each(|atom| _ = molecule.add_atom(atom.element()));
        for &(a, b, kind) in &self.bonds {
            molecule.add_bond(a, b, kind.order()?);
        }
        Some(molecule)
    }

    pub fn typed_graph(&self) -> Option<TypedGraph> {
        match self.known_types() {
            Some(types) => Some(TypedGraph { types, bonds: self.bonds.clone() }),
            None => Some(self.molecule()?.perceive().into_graph()),
        }
    }

    pub fn offer(&self, incumbents: &Incumbents, source: &'static str) {
        self.molecule().inspect(|molecule| _ = incumbents.offer(molecule, source));
    }

    /// False only if no molecule of the space holds it.
    pub fn may_extend(&self, space: &Space) -> bool {
        if let Some(types) = self.known_types() {
            return space.may_hold(&types, &self.bonds);
        }
        let free = |atom: &Atom| if let Atom::Free(atom) = *atom { Some(atom) } else { None };
        let types: Vec<AtomType> = self.atoms.iter().filter_map(free).collect();
        self.molecule().is_none_or(|molecule| space.may_extend(&molecule, &types))
    }

    fn known_types(&self) -> Option<Vec<KnownType>> {
        self.atoms.iter().map(|atom| atom.known()).collect()
    }
}

//! What the bounds know of one atom, in either kind of space.

use std::fmt;

use ndarray::Array1;

use crate::molecule::{AtomType, BondOrder, Element, KnownType};
use crate::network::Network;
use crate::problem::Problem;

/// An atom's type. It fixes every input of the network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Atom {
    /// Blind to rings.
    Free(AtomType),
    Known(KnownType),
}

impl Atom {
    /// Every type that the network may meet in the problem.
    pub fn all(Problem { network, space, .. }: &Problem) -> Vec<Self> {
        if space.is_known() || network.reads_known_types() {
            space.perceived_types().into_iter().map(Self::Known).collect()
        } else {
            space.atom_types().into_iter().map(Self::Free).collect()
        }
    }

    pub fn element(self) -> Element {
        match self {
            Self::Free(atom) => atom.element,
            Self::Known(atom) => atom.element,
        }
    }

    pub fn degree(self) -> usize {
        match self {
            Self::Free(atom) => atom.degree(),
            Self::Known(atom) => atom.degree(),
        }
    }

    pub fn may_be_aromatic(self) -> bool {
        match self {
            Self::Free(atom) => atom.may_be_aromatic(),
            Self::Known(atom) => atom.is_aromatic(),
        }
    }

    pub fn hydrogens(self) -> usize {
        match self {
            Self::Free(atom) => atom.hydrogens(),
            Self::Known(atom) => atom.hydrogens.into(),
        }
    }

    /// In any Kekulé form.
    pub fn bonds_of(self, order: BondOrder) -> usize {
        match self {
            Self::Free(atom) => atom.bonds_of(order),
            Self::Known(atom) => atom.kekule_bonds()[order.index()].into(),
        }
    }

    pub fn known(self) -> Option<KnownType> {
        match self {
            Self::Free(_) => None,
            Self::Known(atom) => Some(atom),
        }
    }

    pub fn initial_state(self, network: &Network) -> Array1<f64> {
        match self {
            Self::Free(atom) => network.initial_state(atom),
            Self::Known(atom) => network.known_state(atom),
        }
    }
}

impl fmt::Display for Atom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Free(atom) => atom.fmt(f),
            Self::Known(atom) => atom.fmt(f),
        }
    }
}

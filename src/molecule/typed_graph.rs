//! A molecule as the types of its atoms and bonds.

use smallvec::SmallVec;

use super::perception::may_conjugate;
use super::{BondKind, KnownType, MAX_DEGREE};

/// All that the usual featurisers read of a bond.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct BondType {
    pub kind: BondKind,
    pub conjugated: bool,
}

impl BondType {
    pub const SINGLE: Self = Self { kind: BondKind::Single, conjugated: false };
}

impl KnownType {
    pub fn may_conjugate(self) -> bool {
        may_conjugate(self.element, self.charge, self.degree() + usize::from(self.hydrogens))
    }
}

/// An atom's neighbours, each with the bond to it.
pub(crate) type Arms = SmallVec<[(usize, BondType); MAX_DEGREE]>;

pub(crate) struct TypedGraph {
    pub types: Vec<KnownType>,
    pub bonds: Vec<(usize, usize, BondKind)>,
}

impl TypedGraph {
    /// By atom. As in RDKit, a bond is conjugated if it is aromatic, or joins two of three suitable
    /// atoms in a row of which two share a multiple bond.
    pub fn arms(&self) -> Vec<Arms> {
        let may_be =
            |a: usize, b: usize| self.types[a].may_conjugate() && self.types[b].may_conjugate();
        let mut partners = vec![(0, false); self.types.len()];
        for &(a, b, kind) in self.bonds.iter().filter(|&&(a, b, _)| may_be(a, b)) {
            for (count, has_multiple) in partners.get_disjoint_mut([a, b]).into_iter().flatten() {
                (*count, *has_multiple) = (*count + 1, *has_multiple || kind.is_multiple());
            }
        }
        let is_middle = |atom: usize| matches!(partners[atom], (2.., true));
        let mut arms = vec![Arms::new(); self.types.len()];
        for &(a, b, kind) in &self.bonds {
            let conjugated =
                kind == BondKind::Aromatic || may_be(a, b) && (is_middle(a) || is_middle(b));
            arms[a].push((b, BondType { kind, conjugated }));
            arms[b].push((a, BondType { kind, conjugated }));
        }
        arms
    }
}

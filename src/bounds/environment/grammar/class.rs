//! What a ring system tells of an atom's type, and what it leaves open.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::bounds::environment::groups::Group;
use crate::molecule::{BondKind, Element, KnownType, MAX_DEGREE, RingAtom};
use crate::order::Order;

/// What an atom's type and its place in a ring system both tell.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Class {
    element: Element,
    charge: i8,
    valence: u8,
    exocyclic: usize,
    ring_bonds: SmallVec<[BondKind; MAX_DEGREE]>,
}

impl Class {
    pub fn of(atom: KnownType) -> Self {
        let ring_bonds = atom.kinds().filter(|kind| kind.is_in_ring()).collect();
        let (valence, exocyclic) = (atom.valence(), atom.bonds_of(BondKind::Double));
        Self { element: atom.element, charge: atom.charge, valence, exocyclic, ring_bonds }
    }

    pub fn at(atom: &RingAtom, bonds: &[(usize, BondKind)]) -> Self {
        let mut ring_bonds = SmallVec::from_iter(bonds.iter().map(|bond| bond.1));
        ring_bonds.order();
        let RingAtom { element, charge, valence, .. } = *atom;
        Self { element, charge, valence, exocyclic: atom.exocyclic.len(), ring_bonds }
    }
}

/// Groups are siblings on an arm if they differ only in which type of one class it names.
#[derive(Default)]
pub struct Siblings(Vec<[u32; MAX_DEGREE]>);

impl Siblings {
    pub fn among(groups: &[Group]) -> Self {
        let mut families = FxHashMap::default();
        let mut family = |group: &Group, arm: usize| {
            let mut rest = group.clone();
            let (kind, far) = (arm < rest.arms.len()).then(|| rest.arms.remove(arm))?;
            let next = families.len() as u32;
            Some(*families.entry((rest, kind, Class::of(far.known()?))).or_insert(next))
        };
        let of = |group| std::array::from_fn(|arm| family(group, arm).unwrap_or(u32::MAX));
        Self(groups.iter().map(of).collect())
    }

    /// A number that the siblings share.
    pub fn family(&self, group: usize, arm: usize) -> u32 {
        self.0[group][arm]
    }
}

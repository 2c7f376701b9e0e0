//! What a network can see of one atom, and of an atom with its neighbours.

use smallvec::SmallVec;

use super::{BondOrder, Element, MAX_DEGREE, Molecule};
use crate::order::Order;

/// An element with its bonds to heavy atoms. This fixes every input feature.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct AtomType {
    pub element: Element,
    /// How many single, double and triple bonds.
    pub bonds: [u8; 3],
}

impl AtomType {
    /// Every bonded type that the elements and bond orders allow.
    pub fn all(elements: &[Element], orders: &[BondOrder]) -> Vec<Self> {
        let most = |order| if orders.contains(&order) { MAX_DEGREE as u8 / order as u8 } else { 0 };
        let mut types = Vec::new();
        for &element in elements {
            for triple in 0..=most(BondOrder::Triple) {
                for double in 0..=most(BondOrder::Double) {
                    for single in 0..=most(BondOrder::Single) {
                        let candidate = Self { element, bonds: [single, double, triple] };
                        if (1..=element.valence()).contains(&candidate.used_valence()) {
                            types.push(candidate);
                        }
                    }
                }
            }
        }
        types
    }

    pub fn degree(self) -> usize {
        usize::from(self.bonds.iter().sum::<u8>())
    }

    pub fn hydrogens(self) -> usize {
        usize::from(self.element.valence().saturating_sub(self.used_valence()))
    }

    pub fn bonds_of(self, order: BondOrder) -> usize {
        usize::from(self.bonds[order.index()])
    }

    fn used_valence(self) -> u8 {
        self.bonds[0] + 2 * self.bonds[1] + 3 * self.bonds[2]
    }
}

/// Written like `CH(--)`, `O(=)` or `C(-#)`: the atom, its hydrogens, and one mark per bond.
impl std::fmt::Display for AtomType {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let hydrogens = ["", "H", "H2", "H3", "H4"][self.hydrogens()];
        let [single, double, triple] = self.bonds.map(usize::from);
        let marks = "-".repeat(single) + &"=".repeat(double) + &"#".repeat(triple);
        write!(f, "{}{hydrogens}({marks})", self.element)
    }
}

/// An atom's type with the types of its neighbours: all that one convolution sees.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Neighbourhood {
    pub centre: AtomType,
    /// Sorted, so that equal neighbourhoods compare equal.
    pub neighbours: SmallVec<[(BondOrder, AtomType); MAX_DEGREE]>,
}

impl Neighbourhood {
    pub fn of(molecule: &Molecule, atom: usize) -> Self {
        let mut neighbours: SmallVec<_> =
            molecule.neighbours(atom).map(|(to, order)| (order, molecule.atom_type(to))).collect();
        neighbours.order();
        Self { centre: molecule.atom_type(atom), neighbours }
    }
}

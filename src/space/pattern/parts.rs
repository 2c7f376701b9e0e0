//! What a pattern asks of one atom or one bond, for bounds that reason about its shape.

use super::{BondQuery, Pattern};
use crate::molecule::{AtomType, BondKind, BondOrder, KnownType};
use crate::space::sketch::{Sketch, Truth};

/// What is known of an atom or a bond of the free space, besides its type or its order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cyclic {
    No,
    Maybe,
    Yes,
    /// It is not aromatic, and may lie on a ring.
    MaybeAliphatic,
    Aliphatic,
}

impl Cyclic {
    pub const ALL: [Self; 5] =
        [Self::No, Self::Maybe, Self::Yes, Self::MaybeAliphatic, Self::Aliphatic];

    pub fn new(in_ring: Option<bool>, may_be_aromatic: bool) -> Self {
        match (in_ring, may_be_aromatic) {
            (Some(false), _) => Self::No,
            (None, true) => Self::Maybe,
            (Some(true), true) => Self::Yes,
            (None, false) => Self::MaybeAliphatic,
            (Some(true), false) => Self::Aliphatic,
        }
    }

    fn in_ring(self) -> Option<bool> {
        (!matches!(self, Self::Maybe | Self::MaybeAliphatic)).then_some(self != Self::No)
    }

    fn may_be_aromatic(self) -> bool {
        matches!(self, Self::Maybe | Self::Yes)
    }
}

impl Pattern {
    /// Every bond, with its lower atom first.
    pub fn bonds(&self) -> Vec<(usize, usize)> {
        let nodes = self.nodes.iter().enumerate();
        nodes.flat_map(|(b, node)| node.links.iter().map(move |&(a, _)| (a, b))).collect()
    }

    /// Whether one of the pattern's atoms matches every atom of a type, or none.
    pub fn atom_truth(&self, atom: usize, kind: AtomType, cyclic: Cyclic) -> Truth {
        let alone = Sketch::atom(kind, cyclic.in_ring());
        self.truth_alone(atom, &if cyclic.may_be_aromatic() { alone } else { alone.aliphatic() })
    }

    pub fn known_atom_truth(&self, atom: usize, kind: KnownType) -> Truth {
        self.truth_alone(atom, &Sketch::typed(&[kind], &[]))
    }

    /// Whether one of the pattern's bonds matches every bond of a Kekulé order, or none.
    pub fn bond_truth(&self, a: usize, b: usize, order: BondOrder, cyclic: Cyclic) -> Truth {
        let kinds = BondKind::ALL.into_iter().filter(|kind| {
            kind.order().map_or(order != BondOrder::Triple && cyclic.may_be_aromatic(), |other| {
                other == order
            }) && cyclic.in_ring().is_none_or(|in_ring| in_ring == kind.is_in_ring())
        });
        let mut answers = kinds.map(|kind| self.matches_bond(a, b, kind));
        Truth::new(answers.clone().all(|matches| matches), answers.any(|matches| matches))
    }

    pub fn matches_bond(&self, a: usize, b: usize, kind: BondKind) -> bool {
        self.bond(a, b).accepts(kind)
    }

    fn bond(&self, a: usize, b: usize) -> BondQuery {
        let mut links = self.nodes[a.max(b)].links.iter();
        links.find(|link| link.0 == a.min(b)).expect("the atoms are bonded").1
    }

    fn truth_alone(&self, atom: usize, alone: &Sketch) -> Truth {
        let (node, types) = (&self.nodes[atom], alone.sites[0].types);
        if types & node.possible == 0 {
            Truth::No
        } else if types & !node.sure == 0 {
            Truth::Yes
        } else {
            node.test.truth(alone, 0)
        }
    }
}

#[cfg(test)]
#[test]
fn atoms_and_bonds_are_judged_alone() {
    use Truth::{Maybe, No, Yes};
    let carbon = crate::molecule::Molecule::from_smiles("CC=C").unwrap().atom_type(1);
    let rings = [Cyclic::No, Cyclic::Maybe, Cyclic::Yes, Cyclic::Aliphatic];
    let atom =
        |smarts| rings.map(|ring| Pattern::parse(smarts).unwrap().atom_truth(0, carbon, ring));
    assert_eq!(
        [atom("C"), atom("[R]"), atom("N")],
        [[Yes, Maybe, Maybe, Yes], [No, Maybe, Yes, Yes], [No; 4]]
    );
    let bond = |smarts| {
        rings.map(|ring| Pattern::parse(smarts).unwrap().bond_truth(0, 1, BondOrder::Double, ring))
    };
    assert_eq!([bond("*=*"), bond("*@*")], [[Yes, Maybe, Maybe, Yes], [No, Maybe, Yes, Yes]]);
}

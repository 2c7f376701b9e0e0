//! Placing the double bonds of aromatic rings: a perfect matching, by Edmonds's algorithm.

use std::collections::VecDeque;

use super::{Adjacency, BondKind, BondOrder, KnownType, Molecule};

impl Molecule {
    /// A Kekulé form of the molecule with these atoms and bonds, unless there is none or an atom's
    /// bonds are not those of its type. Whether perception bears out the labels is not checked.
    pub(crate) fn from_types(
        types: &[KnownType],
        bonds: &[(usize, usize, BondKind)],
    ) -> Option<Self> {
        let mut molecule = Self::default();
        for atom in types {
            molecule.add_atom_with(atom.element, atom.charge, atom.valence());
        }
        let mut missing = Vec::from_iter(types.iter().map(|atom| atom.bonds));
        let mut aromatic: Adjacency = vec![Default::default(); types.len()];
        for &(a, b, kind) in bonds {
            if a == b || molecule.bond_between(a, b).is_some() {
                return None;
            }
            molecule.add_bond(a, b, kind.order().unwrap_or(BondOrder::Single));
            for (from, to) in [(a, b), (b, a)] {
                missing[from][kind as usize] = missing[from][kind as usize].checked_sub(1)?;
                aromatic[from].extend((kind == BondKind::Aromatic).then_some(to));
            }
        }
        let lacks_double = Vec::from_iter(types.iter().map(|atom| atom.has_aromatic_double()));
        let is_complete = missing.iter().flatten().all(|&count| count == 0);
        (is_complete && molecule.kekulize(&aromatic, &lacks_double)).then_some(molecule)
    }

    /// Doubles one of the given bonds at each atom that lacks one, if that can be done.
    pub(super) fn kekulize(&mut self, bonds: &Adjacency, lacks_double: &[bool]) -> bool {
        let mut matching = Matching { bonds, lacks_double, mate: vec![None; bonds.len()] };
        let atoms = (0..bonds.len()).filter(|&atom| lacks_double[atom]);
        for atom in atoms.clone() {
            if matching.mate[atom].is_none() && !matching.cover(atom) {
                return false;
            }
        }
        for atom in atoms {
            self.set_order(atom, matching.mate_of(atom), BondOrder::Double);
        }
        true
    }
}

struct Matching<'a> {
    bonds: &'a Adjacency,
    lacks_double: &'a [bool],
    mate: Vec<Option<usize>>,
}

/// A tree of alternating paths, in which each odd cycle (blossom) is shrunk to its base.
struct Tree {
    /// The atom from which an unmatched bond leads to this one.
    before: Vec<Option<usize>>,
    base: Vec<usize>,
}

impl<'a> Matching<'a> {
    fn partners(&self, atom: usize) -> impl Iterator<Item = usize> + use<'a> {
        let lacks_double = self.lacks_double;
        self.bonds[atom].iter().copied().filter(move |&to| lacks_double[to])
    }

    fn mate_of(&self, atom: usize) -> usize {
        self.mate[atom].expect("the atom is matched")
    }

    fn join(&mut self, a: usize, b: usize) {
        (self.mate[a], self.mate[b]) = (Some(b), Some(a));
    }

    /// Matches one more atom, and leaves none unmatched that was matched.
    fn cover(&mut self, root: usize) -> bool {
        if let Some(free) = self.partners(root).find(|&to| self.mate[to].is_none()) {
            self.join(root, free);
            return true;
        }
        let atoms = self.mate.len();
        let mut tree = Tree { before: vec![None; atoms], base: Vec::from_iter(0..atoms) };
        let (mut queue, mut is_outer) = (VecDeque::from([root]), vec![false; atoms]);
        is_outer[root] = true;
        while let Some(atom) = queue.pop_front() {
            for to in self.partners(atom) {
                if tree.base[atom] == tree.base[to] || self.mate[atom] == Some(to) {
                    continue;
                }
                let reached = if is_outer[to] {
                    self.shrink_blossom(&mut tree, atom, to)
                } else if tree.before[to].is_none() {
                    tree.before[to] = Some(atom);
                    let Some(mate) = self.mate[to] else {
                        self.augment(&tree, to);
                        return true;
                    };
                    vec![mate]
                } else {
                    continue;
                };
                queue.extend(
                    reached.into_iter().filter(|&a| !std::mem::replace(&mut is_outer[a], true)),
                );
            }
        }
        false
    }

    /// Shrinks the cycle that the bond between two outer atoms closes, and returns its atoms.
    fn shrink_blossom(&self, tree: &mut Tree, a: usize, b: usize) -> Vec<usize> {
        let towards_root = |atom: usize| {
            let up = |&base: &usize| Some(tree.base[tree.before[self.mate[base]?]?]);
            Vec::from_iter(std::iter::successors(Some(tree.base[atom]), up))
        };
        let (first, second) = (towards_root(a), towards_root(b));
        let base = *first.iter().find(|atom| second.contains(atom)).expect("both reach the root");
        let mut is_inside = vec![false; self.mate.len()];
        for (mut atom, mut other) in [(a, b), (b, a)] {
            while tree.base[atom] != base {
                let mate = self.mate_of(atom);
                is_inside[tree.base[atom]] = true;
                is_inside[tree.base[mate]] = true;
                tree.before[atom] = Some(other);
                (atom, other) = (tree.before[mate].expect("an inner atom was reached"), mate);
            }
        }
        let blossom = Vec::from_iter((0..is_inside.len()).filter(|&a| is_inside[tree.base[a]]));
        blossom.iter().for_each(|&atom| tree.base[atom] = base);
        blossom
    }

    /// Swaps matched and unmatched bonds on the path from a free atom back to the root.
    fn augment(&mut self, tree: &Tree, end: usize) {
        let mut next = Some(end);
        while let Some(atom) = next {
            let before = tree.before[atom].expect("the path leads to the root");
            next = self.mate[before];
            self.join(atom, before);
        }
    }
}

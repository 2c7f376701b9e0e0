//! Small operations on a molecule, from which the random edits are made.

use smallvec::SmallVec;

use crate::molecule::{BondOrder, Element, MAX_DEGREE, Molecule};
use crate::order::Order;
use crate::space::bits::reachable;

/// The most atoms in a branch that is copied or cut off.
const LARGEST_BRANCH: usize = 9;

/// Its root comes first.
pub(super) type Branch = SmallVec<[usize; LARGEST_BRANCH]>;

pub(super) fn used_valence(molecule: &Molecule, atom: usize) -> u8 {
    molecule.neighbours(atom).map(|(_, order)| order as u8).sum()
}

pub(super) fn join(molecule: &mut Molecule, a: usize, b: usize, order: BondOrder) -> Option<()> {
    let has_room = molecule.degree(a).max(molecule.degree(b)) < MAX_DEGREE;
    (has_room && a != b && molecule.bond_between(a, b).is_none())
        .then(|| molecule.add_bond(a, b, order))
}

/// Moves the `chosen` bonds of one atom to another.
pub(super) fn hand_over(
    molecule: &mut Molecule,
    from: usize,
    to: usize,
    chosen: impl Fn(usize) -> bool,
) -> Option<()> {
    let bonds = SmallVec::<[_; MAX_DEGREE]>::from_iter(molecule.neighbours(from).enumerate());
    bonds.into_iter().filter(|bond| chosen(bond.0)).try_for_each(|(_, (far, order))| {
        molecule.remove_bond(from, far);
        join(molecule, to, far, order)
    })
}

/// Allocates nothing, unlike the test for molecules of any size.
pub(super) fn is_connected(molecule: &Molecule) -> bool {
    let adjacent = |atom| molecule.neighbours(atom).fold(0, |set, (to, _)| set | 1 << to);
    reachable(1, !0, adjacent).count_ones() as usize == molecule.atom_count()
}

/// The atoms that hang from the bond between `anchor` and `root` alone, if they are few.
pub(super) fn branch(molecule: &Molecule, anchor: usize, root: usize) -> Option<Branch> {
    let (mut atoms, mut next) = (Branch::from_slice(&[root]), 0);
    while let Some(&atom) = atoms.get(next) {
        for (to, _) in molecule.neighbours(atom) {
            if (atom, to) != (root, anchor) && !atoms.contains(&to) {
                (to != anchor && atoms.len() < LARGEST_BRANCH).then(|| atoms.push(to))?;
            }
        }
        next += 1;
    }
    Some(atoms)
}

/// Adds an unattached copy of a branch, and returns its root.
pub(super) fn duplicate(molecule: &mut Molecule, branch: &Branch) -> usize {
    let root = molecule.atom_count();
    for (place, &atom) in branch.iter().enumerate() {
        let copy = molecule.add_atom_with(
            molecule.element(atom),
            molecule.charge(atom),
            molecule.valence(atom),
        );
        for (earlier, &other) in branch[..place].iter().enumerate() {
            if let Some(order) = molecule.bond_between(atom, other) {
                molecule.add_bond(copy, root + earlier, order);
            }
        }
    }
    root
}

/// Puts a new atom into a bond, and returns it.
pub(super) fn insert(
    molecule: &mut Molecule,
    element: Element,
    (a, b, order): (usize, usize, BondOrder),
) -> usize {
    let atom = molecule.add_atom(element);
    molecule.remove_bond(a, b);
    molecule.add_bond(a, atom, order);
    molecule.add_bond(atom, b, order);
    atom
}

pub(super) fn remove_all(molecule: &mut Molecule, mut atoms: Branch) {
    atoms.order();
    atoms.into_iter().rev().for_each(|atom| molecule.remove_atom(atom));
}

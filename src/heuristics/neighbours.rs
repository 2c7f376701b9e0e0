//! Every molecule that one simple change leads to.

use super::editor::Editor;
use super::edits::{is_connected, join};
use crate::molecule::Molecule;

impl Editor<'_> {
    /// Those with another element, another bond order, or one end of a bond elsewhere. All have
    /// the centre's size and number of rings, and legal valences. Some are the same compound.
    pub fn neighbours(&self, centre: &Molecule) -> Vec<Molecule> {
        let (atoms, mut neighbours) = (0..centre.atom_count(), Vec::new());
        let mut change = |from: &Molecule, edit: &dyn Fn(&mut Molecule) -> Option<()>| {
            let mut molecule = from.clone();
            if edit(&mut molecule).is_some()
                && atoms.clone().all(|atom| molecule.free_valence(atom) >= 0)
                && is_connected(&molecule)
            {
                neighbours.push(molecule);
            }
        };
        for atom in atoms.clone() {
            for &element in self.elements.iter().filter(|&&other| other != centre.element(atom)) {
                change(centre, &|molecule| {
                    molecule.set_element(atom, element);
                    Some(())
                });
            }
        }
        for (a, b, order) in centre.bonds() {
            let mut cut = centre.clone();
            cut.remove_bond(a, b);
            for &other in self.space.orders.iter().filter(|&&other| other != order) {
                change(&cut, &|molecule| join(molecule, a, b, other));
            }
            let has_room = |&end: &usize| cut.free_valence(end) >= order as i32;
            let ends = atoms.clone().filter(has_room).filter(|&end| end != a && end != b);
            for end in ends.filter(|_| self.space.skeleton.is_none()) {
                change(&cut, &|molecule| join(molecule, a, end, order));
                change(&cut, &|molecule| join(molecule, b, end, order));
            }
        }
        neighbours
    }
}

#[cfg(test)]
#[test]
fn butane_has_each_of_its_neighbours() {
    use std::collections::BTreeSet;

    use crate::molecule::BondOrder::{Double, Single};
    use crate::molecule::Element;
    use crate::space::Space;

    let space = Space::basic(4..=4, &[Element::C, Element::F], &[Single, Double], 0..=0);
    let molecule = |smiles| Molecule::from_smiles(smiles).unwrap();
    let found = Editor::new(&space, crate::testing::rng(0)).neighbours(&molecule("CCCC"));
    let expected = ["CCCC", "CC(C)C", "FCCC", "C=CCC", "CC=CC"].map(molecule);
    let identities = |all: &[Molecule]| BTreeSet::from_iter(all.iter().map(Molecule::identity));
    assert_eq!(identities(&found), identities(&expected));
}

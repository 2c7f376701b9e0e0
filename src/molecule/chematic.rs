//! The bridge to chematic, which lays out drawings.

use chematic_core::{Atom, AtomIdx, MoleculeBuilder};

use super::{BondOrder, Molecule};

impl Molecule {
    /// The Kekulé form, with the same atom numbers and the bonds in the order of [`Self::bonds`].
    pub(crate) fn to_chematic(&self) -> chematic_core::Molecule {
        let mut builder = MoleculeBuilder::new();
        for atom in 0..self.atom_count() {
            let element = chematic_core::Element::from_symbol(self.element(atom).symbol())
                .expect("every element is in the periodic table");
            let is_bare = self.element(atom).is_written_bare() && self.is_plain_atom(atom);
            let hydrogen_count = (!is_bare).then_some(self.hydrogens(atom) as u8);
            let charge = self.charge(atom);
            builder.add_atom(Atom { hydrogen_count, charge, ..Atom::new(element) });
        }
        for (a, b, order) in self.bonds() {
            let order = match order {
                BondOrder::Single => chematic_core::BondOrder::Single,
                BondOrder::Double => chematic_core::BondOrder::Double,
                BondOrder::Triple => chematic_core::BondOrder::Triple,
            };
            builder
                .add_bond(AtomIdx(a as u32), AtomIdx(b as u32), order)
                .expect("a molecule is a simple graph");
        }
        builder.build()
    }
}

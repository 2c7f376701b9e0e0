//! The bridge to chematic, which matches SMARTS, draws, and perceives aromaticity.

use chematic_core::{Atom, AtomIdx, MoleculeBuilder};

use super::{BondOrder, Molecule};

impl Molecule {
    /// The Kekulé form, with the same atom numbers and the bonds in the order of [`Self::bonds`].
    pub(crate) fn to_chematic(&self) -> chematic_core::Molecule {
        let mut builder = MoleculeBuilder::new();
        for atom in 0..self.atom_count() {
            let element = chematic_core::Element::from_symbol(self.element(atom).symbol())
                .expect("every element is in the periodic table");
            let hydrogens = self.atom_type(atom).hydrogens() as u8;
            let hydrogen_count = (!self.element(atom).is_written_bare()).then_some(hydrogens);
            builder.add_atom(Atom { hydrogen_count, ..Atom::new(element) });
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

    /// Whether each of [`Self::bonds`] is aromatic in RDKit's model.
    pub(super) fn aromatic_bonds(&self) -> Vec<bool> {
        let kekule = self.to_chematic();
        let model = chematic_perception::assign_aromaticity_rdkit_parity_experimental(&kekule).ok();
        let is_aromatic = |bond| model.as_ref().is_some_and(|model| model.is_bond_aromatic(bond));
        kekule.bonds().map(|(bond, _)| is_aromatic(bond)).collect()
    }
}

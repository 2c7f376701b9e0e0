//! Molecular formulas.

use std::collections::BTreeMap;

use super::Molecule;
use super::write::counted;
use crate::order::Order;

impl Molecule {
    /// The formula in Hill order, such as `C2H5Cl`. As in RDKit, hydrogen leads if there is no
    /// carbon: `HClO`.
    pub fn formula(&self) -> String {
        let mut counts = BTreeMap::<&str, usize>::new();
        for atom in 0..self.atom_count() {
            *counts.entry(self.element(atom).symbol()).or_default() += 1;
            *counts.entry("H").or_default() += self.hydrogens(atom);
        }
        let mut counts = Vec::from_iter(counts);
        counts.order_by_key(|&(symbol, _)| !matches!(symbol, "C" | "H"));
        counts.into_iter().map(|(symbol, count)| counted(symbol, count)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_are_in_hill_order() {
        let cases =
            [("OCCBr", "C2H5BrO"), ("FC(F)(F)Cl", "CClF3"), ("OCl", "HClO"), ("[SiH4]", "H4Si")];
        for (smiles, formula) in cases {
            assert_eq!(Molecule::from_smiles(smiles).unwrap().formula(), formula);
        }
    }
}

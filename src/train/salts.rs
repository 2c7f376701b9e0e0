//! Reducing a salt to its neutral parent compound.

use chematic_core::{Atom, AtomIdx, Element, Molecule, MoleculeBuilder};

/// Longer SMILES are left for the reader to refuse.
const MAX_LENGTH: usize = 2_000;

/// The largest organic piece, with protons added or removed to cancel its charges. `None` if there
/// is nothing to drop, or another piece is a neutral organic compound, which makes a mixture.
pub(super) fn parent(smiles: &str) -> Option<String> {
    if smiles.len() > MAX_LENGTH || !smiles.contains(['.', '+', '-']) {
        return None;
    }
    let parse = |text| Some((text, chematic_smiles::parse_template(text).ok()?));
    let pieces = smiles.trim().split('.').map(parse).collect::<Option<Vec<_>>>()?;
    let organic =
        || pieces.iter().filter(|(_, piece)| atoms(piece).any(|it| it.element == Element::C));
    let size = |piece| atoms(piece).filter(|atom| atom.element != Element::H).count();
    let (text, largest) = organic().max_by_key(|(_, piece)| size(piece))?;
    let parent = neutralised(largest)?;
    let is_charged = |piece| atoms(piece).map(|atom| i32::from(atom.charge)).sum::<i32>() != 0;
    let is_copy = |piece| {
        let identity = |smiles: &str| {
            Some(crate::molecule::Molecule::from_smiles_with_charges(smiles).ok()?.identity())
        };
        neutralised(piece).is_some_and(|other| identity(&other) == identity(&parent))
    };
    let is_salt =
        organic().all(|(other, piece)| other == text || is_charged(piece) || is_copy(piece));
    let is_changed = pieces.len() > 1 || largest.atoms().any(|(at, _)| protons(largest, at) != 0);
    (is_salt && is_changed).then_some(parent)
}

fn atoms(piece: &Molecule) -> impl Iterator<Item = &Atom> {
    piece.atoms().map(|(_, atom)| atom)
}

/// How many protons the atom must gain. A charge that a neighbour cancels stays.
fn protons(piece: &Molecule, at: AtomIdx) -> i8 {
    let atom = piece.atom(at);
    let is_cancelled =
        piece.neighbors(at).any(|(to, _)| piece.atom(to).charge.signum() == -atom.charge.signum());
    match atom.charge {
        -1 if !is_cancelled && atom.element != Element::B => 1,
        1 if !is_cancelled && atom.element != Element::C && atom.hydrogen_count > Some(0) => -1,
        _ => 0,
    }
}

fn neutralised(piece: &Molecule) -> Option<String> {
    let mut builder = MoleculeBuilder::new();
    for (at, atom) in piece.atoms() {
        let gain = protons(piece, at);
        builder.add_atom(Atom {
            charge: atom.charge + gain,
            hydrogen_count: atom.hydrogen_count.map(|count| count.saturating_add_signed(gain)),
            chirality: Default::default(),
            ..atom.clone()
        });
    }
    for (_, bond) in piece.bonds() {
        builder.add_bond(bond.atom1, bond.atom2, bond.order).ok()?;
    }
    Some(chematic_smiles::write(&builder.build()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::molecule::Molecule;

    #[test]
    fn salts_give_their_parents_and_mixtures_nothing() {
        let identity =
            |smiles: &str| Molecule::from_smiles_with_charges(smiles).unwrap().identity();
        for (salt, expected) in [
            ("[Na+].CC(=O)[O-]", "CC(=O)O"),
            ("Cl.C[C@H](N)CC.O", "CC(N)CC"),
            ("c1cc[nH+]cc1.CC(=O)[O-]", "c1ccncc1"),
            ("[Ca+2].[O-]C=O.C(=O)[O-]", "OC=O"),
            ("[K+].[O-]c1ccccc1[N+](=O)[O-]", "Oc1ccccc1[N+](=O)[O-]"),
            ("[NH3+]CC([O-])=O", "NCC(O)=O"),
        ] {
            assert_eq!(identity(&parent(salt).unwrap()), identity(expected), "{salt}");
        }
        for other in ["CCO.c1ccccc1", "[Na+].[Cl-]", "C[N+](=O)[O-]", "CCO", "C(.C"] {
            assert_eq!(parent(other), None, "{other}");
        }
        assert!(
            Molecule::from_smiles_with_charges(&parent("C[N+](C)(C)C.[Cl-]").unwrap()).is_err()
        );
    }
}

//! Noticing a pattern that spells an aromatic ring with single and double bonds.

use super::Pattern;
use crate::molecule::{BondKind, Element, MAX_DEGREE, Molecule};
use crate::space::bits::{UNUSUAL, types_of};

impl Pattern {
    /// If the pattern misses the very ring that it draws, because that ring is aromatic, advice on
    /// what to write instead.
    pub(in crate::space) fn kekule_advice(&self) -> Option<String> {
        let inner = || {
            let mut patterns = self.nodes.iter().flat_map(|node| node.test.inner_patterns());
            patterns.find_map(Self::kekule_advice)
        };
        self.own_kekule_advice().or_else(inner)
    }

    fn own_kekule_advice(&self) -> Option<String> {
        let drawn = self.as_drawn()?;
        let seen = drawn.perceive();
        let is_missed = |(a, b, kind): (usize, usize, BondKind)| {
            let mut links = self.nodes[b].links.iter();
            kind == BondKind::Aromatic && links.any(|&(to, bond)| to == a && !bond.accepts(kind))
        };
        if !seen.bonds().any(is_missed) {
            return None;
        }
        let (what, smiles) = match Molecule::from_smiles_with_charges(&self.smarts) {
            Ok(molecule) => ("it", molecule.aromatic_smiles()),
            Err(_) => {
                let mut systems = seen.ring_systems().into_iter();
                let aromatic =
                    systems.find(|it| it.bonds.iter().any(|b| b.2 == BondKind::Aromatic));
                ("the ring", aromatic?.smiles)
            }
        };
        // A pattern leaves hydrogens open unless it names them.
        let smarts = if self.smarts.contains("NH") { smiles } else { smiles.replace("[nH]", "n") };
        Some(format!("write {what} as '{smarts}'"))
    }

    /// The pattern as a molecule, with the first element and the lowest order that each part allows.
    fn as_drawn(&self) -> Option<Molecule> {
        let mut drawn = Molecule::default();
        for node in &self.nodes {
            let first = |types| Element::ALL.into_iter().find(|&it| types_of(it) & types != 0);
            let atom = drawn.add_atom(first(node.possible & !UNUSUAL).or(first(node.possible))?);
            for &(earlier, bond) in &node.links {
                if drawn.bond_between(atom, earlier).is_none() {
                    drawn.add_bond(atom, earlier, bond.orders().next()?);
                }
            }
        }
        for atom in 0..drawn.atom_count() {
            let excess = u8::try_from(-drawn.free_valence(atom)).unwrap_or(0);
            if drawn.degree(atom) > MAX_DEGREE {
                return None;
            }
            let charge = i8::from(excess == 1);
            drawn.set_charge_and_valence(atom, charge, drawn.valence(atom) + excess);
        }
        Some(drawn)
    }
}

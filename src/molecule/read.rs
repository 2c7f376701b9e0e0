//! Reading SMILES, and refusing what a [`Molecule`] cannot stand for.

use chematic_core::{Atom, BondOrder as Written};

use super::valence::{Chemistry, Draft, Reading, Spelling};
use super::{BondOrder, Element, Molecule};
use crate::error::{Error, Result};
use crate::files::excerpt;

const MAX_LENGTH: usize = 10_000;
const MAX_NESTING: usize = 200;
const MAX_HEAVY_ATOMS: usize = 1_000;

impl Molecule {
    /// Reads aromatic or Kekulé SMILES. Explicit hydrogens are folded into their atoms, and
    /// stereochemistry is dropped.
    ///
    /// # Errors
    ///
    /// Refuses salts, mixtures, charges, radicals, isotopes, and valences other than
    /// [`Element::valence`]. [`Self::from_smiles_with_charges`] takes more.
    pub fn from_smiles(smiles: &str) -> Result<Self> {
        read_whole(smiles, Chemistry::Plain)
    }

    /// Like [`Self::from_smiles`], but also takes higher valences, and a charge of one that a
    /// neighbour cancels: nitro groups, N-oxides, azides, sulfones, phosphates. As in RDKit,
    /// `N(=O)=O` is read as `[N+](=O)[O-]`.
    ///
    /// # Errors
    ///
    /// Refuses salts, mixtures, ions, radicals, isotopes, and atoms with more than four heavy
    /// neighbours.
    pub fn from_smiles_with_charges(smiles: &str) -> Result<Self> {
        read_whole(smiles, Chemistry::Known)
    }

    /// Reads a piece that was cut out of a molecule, and whose charges need not cancel.
    pub(super) fn piece_from_smiles(smiles: &str) -> Result<Self> {
        read_whole(smiles, Chemistry::Piece)
    }

    /// Like [`Self::from_smiles`], but radicals that are bonded to each other, as converters from
    /// 3D coordinates leave them, are filled with hydrogens. The flag says if that happened.
    pub(crate) fn from_smiles_filling_pairs(smiles: &str) -> Result<(Self, bool)> {
        read_filling_pairs(smiles, Chemistry::Plain)
    }

    pub(crate) fn from_smiles_with_charges_filling_pairs(smiles: &str) -> Result<(Self, bool)> {
        read_filling_pairs(smiles, Chemistry::Known)
    }
}

fn read_whole(smiles: &str, chemistry: Chemistry) -> Result<Molecule> {
    let molecule = read(smiles.trim(), chemistry).and_then(Reading::without_radicals);
    molecule.map_err(|why| refusal(smiles, &why))
}

fn read_filling_pairs(smiles: &str, chemistry: Chemistry) -> Result<(Molecule, bool)> {
    let filled = read(smiles.trim(), chemistry).and_then(|mut reading| {
        let Reading { molecule, radicals } = &mut reading;
        let all = radicals.clone();
        radicals.retain(|&atom| !molecule.neighbours(atom).any(|(to, _)| all.contains(&to)));
        Ok((reading.without_radicals()?, !all.is_empty()))
    });
    filled.map_err(|why| refusal(smiles, &why))
}

fn refusal(smiles: &str, cause: &str) -> Error {
    Error::input(format!("`{}`: {cause}", excerpt(smiles)))
}

fn read(smiles: &str, chemistry: Chemistry) -> Result<Reading, String> {
    check_text(smiles)?;
    // This entry reads the syntax alone, and leaves valences and rings to us.
    let parsed = chematic_smiles::parse_template(smiles)
        .map_err(|cause| format!("not valid SMILES: {cause}"))?;
    if smiles.contains('.') && !parsed.is_connected() {
        return Err("a salt or a mixture; give one molecule".into());
    }
    if parsed.bonds().any(|(_, bond)| bond.atom1 == bond.atom2) {
        return Err("not valid SMILES: a ring closes on the atom that opened it".into());
    }
    parsed.atoms().try_for_each(|(_, atom)| check_atom(atom, chemistry))?;
    heavy_atom_graph(&parsed)?.finish(chemistry)
}

fn check_text(smiles: &str) -> Result<(), String> {
    if smiles.is_empty() {
        return Err("the SMILES is empty".into());
    }
    if smiles.len() > MAX_LENGTH {
        return Err(format!("longer than the limit of {MAX_LENGTH} characters"));
    }
    // The parser would pass over these slips.
    let dangles = |pair: &[u8]| pair[1] == b')' && b"(-=#:/\\.".contains(&pair[0]);
    if smiles.ends_with('.') || smiles.as_bytes().windows(2).any(dangles) {
        return Err("not valid SMILES: a branch, a bond or a dot leads to no atom".into());
    }
    let mut depth = 0_usize;
    for character in smiles.chars() {
        match character {
            '(' if depth == MAX_NESTING => {
                return Err(format!("branches nest deeper than the limit of {MAX_NESTING}"));
            }
            '(' => depth += 1,
            ')' => depth = depth.saturating_sub(1),
            _ if character.is_ascii_graphic() => {}
            _ => return Err(format!("not valid SMILES: it holds the character {character:?}")),
        }
    }
    Ok(())
}

fn check_atom(atom: &Atom, chemistry: Chemistry) -> Result<(), String> {
    let symbol = atom.element.symbol();
    if atom.wildcard {
        Err("a wildcard atom; give a whole molecule".into())
    } else if let Some(cause) = chemistry.refuses_charge(symbol, atom.charge) {
        Err(cause)
    } else if let Some(mass) = atom.isotope {
        Err(format!("the isotope {mass}{symbol}; networks cannot tell isotopes apart"))
    } else {
        Ok(())
    }
}

fn heavy_atom_graph(parsed: &chematic_core::Molecule) -> Result<Draft, String> {
    let mut draft =
        Draft { spellings: Vec::with_capacity(parsed.atom_count()), ..Draft::default() };
    let mut numbers = Vec::with_capacity(parsed.atom_count());
    for (index, atom) in parsed.atoms() {
        let hydrogens = usize::from(atom.hydrogen_count.unwrap_or(0));
        numbers.push(if atom.element.symbol() == "H" {
            let orders = parsed.neighbors(index).map(|(_, to)| bond_order(parsed.bond(to).order));
            match orders.map(|order| Ok(order? as usize)).sum::<Result<usize, String>>()? {
                bonds if bonds + hydrogens == 1 && !atom.aromatic => None,
                bonds => return Err(format!("a hydrogen atom has {} bonds", bonds + hydrogens)),
            }
        } else {
            let element = atom.element.symbol().parse::<Element>().map_err(|e| e.to_string())?;
            let is_bare = atom.hydrogen_count.is_none();
            draft.spellings.push(Spelling { hydrogens, is_bare, is_aromatic: atom.aromatic });
            Some(draft.molecule.add_atom_with(element, atom.charge, 0))
        });
    }
    match draft.spellings.len() {
        0 => return Err("no atom other than hydrogen".into()),
        1..=MAX_HEAVY_ATOMS => {}
        _ => return Err(format!("more than the limit of {MAX_HEAVY_ATOMS} heavy atoms")),
    }
    for (_, bond) in parsed.bonds() {
        match [bond.atom1, bond.atom2].map(|end| numbers[end.0 as usize]) {
            [Some(a), Some(b)] if draft.molecule.bond_between(a, b).is_some() => {
                return Err("not valid SMILES: two atoms are bonded twice".into());
            }
            [Some(a), Some(b)] => {
                draft.molecule.add_bond(a, b, bond_order(bond.order)?);
                draft.aromatic_bonds.extend((bond.order == Written::Aromatic).then_some((a, b)));
            }
            [Some(atom), None] | [None, Some(atom)] => draft.spellings[atom].hydrogens += 1,
            [None, None] => {}
        }
    }
    Ok(draft)
}

/// An aromatic bond is single until its ring is given a Kekulé form.
fn bond_order(written: Written) -> Result<BondOrder, String> {
    match written {
        Written::Single | Written::Up | Written::Down | Written::Aromatic => Ok(BondOrder::Single),
        Written::Double => Ok(BondOrder::Double),
        Written::Triple => Ok(BondOrder::Triple),
        _ => Err("a bond that is not single, double, triple or aromatic".into()),
    }
}

//! Reading SMILES, and refusing what a [`Molecule`] cannot stand for.

use chematic_core::{Atom, BondOrder as Written};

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
    /// [`Element::valence`].
    pub fn from_smiles(smiles: &str) -> Result<Self> {
        read(smiles.trim()).and_then(Reading::without_radicals).map_err(|why| refusal(smiles, &why))
    }

    /// Like [`Self::from_smiles`], but radicals that are bonded to each other, as converters from
    /// 3D coordinates leave them, are filled with hydrogens. The flag says if that happened.
    pub(crate) fn from_smiles_filling_pairs(smiles: &str) -> Result<(Self, bool)> {
        let filled = read(smiles.trim()).and_then(|mut reading| {
            let Reading { molecule, radicals } = &mut reading;
            let all = radicals.clone();
            radicals.retain(|&atom| !molecule.neighbours(atom).any(|(to, _)| all.contains(&to)));
            Ok((reading.without_radicals()?, !all.is_empty()))
        });
        filled.map_err(|why| refusal(smiles, &why))
    }
}

fn refusal(smiles: &str, cause: &str) -> Error {
    Error::input(format!("`{}`: {cause}", excerpt(smiles)))
}

struct Reading {
    molecule: Molecule,
    /// The atoms that were written with fewer hydrogens than they have in `molecule`.
    radicals: Vec<usize>,
}

impl Reading {
    fn without_radicals(self) -> Result<Molecule, String> {
        let Some(&atom) = self.radicals.first() else { return Ok(self.molecule) };
        let element = self.molecule.element(atom);
        Err(format!("a radical: {element} is short of its valence of {}", element.valence()))
    }
}

fn read(smiles: &str) -> Result<Reading, String> {
    check_text(smiles)?;
    let mut parsed =
        chematic_smiles::parse(smiles).map_err(|cause| format!("not valid SMILES: {cause}"))?;
    if smiles.contains('.') && !parsed.is_connected() {
        return Err("a salt or a mixture; give one molecule".into());
    }
    if parsed.bonds().any(|(_, bond)| bond.atom1 == bond.atom2) {
        return Err("not valid SMILES: a ring closes on the atom that opened it".into());
    }
    parsed.atoms().try_for_each(|(_, atom)| check_atom(atom))?;
    if parsed.atoms().any(|(_, atom)| atom.aromatic) || smiles.contains(':') {
        kekulize(&mut parsed)?;
    }
    heavy_atom_graph(&parsed)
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

fn check_atom(atom: &Atom) -> Result<(), String> {
    let symbol = atom.element.symbol();
    if atom.wildcard {
        Err("a wildcard atom; give a whole molecule".into())
    } else if atom.charge != 0 {
        Err(format!("{symbol} has a charge of {:+}; only neutral atoms are supported", atom.charge))
    } else if let Some(mass) = atom.isotope {
        Err(format!("the isotope {mass}{symbol}; networks cannot tell isotopes apart"))
    } else {
        Ok(())
    }
}

fn kekulize(parsed: &mut chematic_core::Molecule) -> Result<(), String> {
    let in_ring = chematic_perception::ring_atom_flags(parsed);
    let is_aromatic = |index| {
        parsed.atom(index).aromatic
            || parsed.neighbors(index).any(|(_, bond)| parsed.bond(bond).order == Written::Aromatic)
    };
    if parsed.atoms().any(|(index, _)| !in_ring[index.0 as usize] && is_aromatic(index)) {
        return Err("not valid SMILES: an aromatic (lower-case) atom is outside any ring".into());
    }
    chematic_perception::kekulize_inplace(parsed)
        .map_err(|_| "the aromatic rings have no Kekulé form (is an [nH] written as n?)".to_owned())
}

fn heavy_atom_graph(parsed: &chematic_core::Molecule) -> Result<Reading, String> {
    let (mut molecule, mut radicals) = (Molecule::default(), Vec::new());
    let mut numbers = Vec::with_capacity(parsed.atom_count());
    for (index, atom) in parsed.atoms() {
        let mut valence = usize::from(atom.hydrogen_count.unwrap_or(0));
        for (_, bond) in parsed.neighbors(index) {
            valence += bond_order(parsed.bond(bond).order)? as usize;
        }
        numbers.push(match atom.element.symbol() {
            "H" if valence == 1 => None,
            "H" => return Err(format!("a hydrogen atom has {valence} bonds")),
            symbol => {
                let element: Element = symbol.parse().map_err(|cause: Error| cause.to_string())?;
                let usual = usize::from(element.valence());
                if valence > usual {
                    return Err(format!(
                        "{element} has valence {valence}; only {usual} is supported"
                    ));
                }
                // Hydrogens fill the valence of a bare atom, but not of one in brackets.
                if valence < usual && atom.hydrogen_count.is_some() {
                    radicals.push(molecule.atom_count());
                }
                Some(molecule.add_atom(element))
            }
        });
    }
    match molecule.atom_count() {
        0 => return Err("no atom other than hydrogen".into()),
        1..=MAX_HEAVY_ATOMS => {}
        _ => return Err(format!("more than the limit of {MAX_HEAVY_ATOMS} heavy atoms")),
    }
    for (_, bond) in parsed.bonds() {
        if let [Some(a), Some(b)] = [bond.atom1, bond.atom2].map(|end| numbers[end.0 as usize]) {
            molecule.add_bond(a, b, bond_order(bond.order)?);
        }
    }
    Ok(Reading { molecule, radicals })
}

fn bond_order(written: Written) -> Result<BondOrder, String> {
    match written {
        Written::Single | Written::Up | Written::Down => Ok(BondOrder::Single),
        Written::Double => Ok(BondOrder::Double),
        Written::Triple => Ok(BondOrder::Triple),
        _ => Err("a bond that is not single, double, triple or aromatic".into()),
    }
}

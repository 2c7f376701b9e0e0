//! An atom of a connection table, and the hydrogens that it implies.

use chematic_core::Element;

use super::fields::{Outcome, column, misaligned, number};
use crate::files::excerpt;

/// The bond type that follows the three orders.
pub(super) const AROMATIC: u8 = 4;

pub(super) struct Atom {
    pub element: Element,
    pub charge: i8,
    isotope: Option<u16>,
    /// MDL's code: 1 for a singlet, 2 for a doublet, 3 for a triplet.
    pub radical: u8,
    /// The total order of its bonds, implicit hydrogens included, if the file states it.
    valence: Option<u8>,
}

impl Atom {
    pub fn new(symbol: &str) -> Outcome<Self> {
        let isotope = [("D", 2), ("T", 3)].into_iter().find(|it| it.0 == symbol).map(|it| it.1);
        // Old programs write `CL`.
        let cased =
            symbol.char_indices().map(|(at, c)| if at > 0 { c.to_ascii_lowercase() } else { c });
        let element =
            isotope.map(|_| Element::H).or(Element::from_symbol(&String::from_iter(cased)));
        let element = element.ok_or_else(|| format!("`{}` is not an element", excerpt(symbol)))?;
        Ok(Self { element, charge: 0, isotope, radical: 0, valence: None })
    }

    pub fn from_v2000(line: &str) -> Outcome<Self> {
        let mut atom = Self::new(line.get(30..line.len().min(34)).ok_or(misaligned(line))?.trim())?;
        match column::<i8>(line, 36..39)? {
            0 => {}
            4 => atom.radical = 2,
            code @ 1..=7 => atom.charge = 4 - code,
            _ => return Err(misaligned(line)),
        }
        let shift: i16 = column(line, 34..36)?;
        if shift != 0 {
            let usual = atom.element.atomic_mass().round() as u16;
            atom.isotope = Some(usual.saturating_add_signed(shift));
        }
        let valence: u8 = column(line, 48..51)?;
        atom.valence = (valence > 0).then_some(valence % 15);
        Ok(atom)
    }

    pub fn set(&mut self, key: &str, value: &str) -> Outcome {
        match (key, value) {
            ("CHG", _) => self.charge = number(value)?,
            ("RAD", _) => self.radical = number(value)?,
            ("ISO" | "MASS", _) => self.isotope = Some(number(value)?),
            ("VAL", "0") => {}
            ("VAL", "-1") => self.valence = Some(0),
            ("VAL", _) => self.valence = Some(number(value)?),
            _ => {}
        }
        Ok(())
    }

    /// A label such as `OMe` stands for atoms that the table does not hold. `CH3` or `C12` does not.
    pub fn check_alias(&self, label: &str) -> Outcome {
        if label.trim_matches(|c: char| c == 'H' || c.is_ascii_digit()) == self.element.symbol()
            || self.element == Element::H
        {
            return Ok(());
        }
        Err(format!("the label `{}` stands for atoms that are not drawn", excerpt(label)))
    }

    pub fn is_plain_hydrogen(&self) -> bool {
        self.element == Element::H && self.charge == 0 && self.isotope.is_none()
    }

    /// The atom for the SMILES writer, given its bonds and the hydrogens that were drawn on it.
    pub fn written(&self, orders: &[u8], drawn: usize) -> chematic_core::Atom {
        let aromatic = orders.contains(&AROMATIC);
        let plain = orders.iter().map(|&order| if order == AROMATIC { 1 } else { order.into() });
        let used = plain.sum::<usize>() + usize::from(aromatic);
        let filling = |used: usize| {
            let mut valences = self.usual_valences().iter().take(if aromatic { 1 } else { 4 });
            valences.find_map(|valence| valence.checked_sub(used)).unwrap_or(0)
        };
        let unpaired = match self.radical {
            0 => 0,
            2 => 1,
            _ => 2,
        };
        let implicit = match self.valence {
            Some(valence) => usize::from(valence).saturating_sub(used + drawn),
            None => filling(used + drawn + unpaired),
        };
        let is_bare = self.element.is_organic_subset()
            && (self.charge, self.isotope, unpaired) == (0, None, 0)
            && drawn + implicit == filling(used);
        chematic_core::Atom {
            charge: self.charge,
            isotope: self.isotope,
            hydrogen_count: (!is_bare).then(|| u8::try_from(drawn + implicit).unwrap_or(u8::MAX)),
            aromatic,
            ..chematic_core::Atom::new(self.element)
        }
    }

    /// Those of the neutral atom with as many outer electrons. Metals get no hydrogens.
    fn usual_valences(&self) -> &'static [usize] {
        let outer: i32 = match self.element.symbol() {
            "B" => 3,
            "C" | "Si" | "Ge" => 4,
            "N" | "P" | "As" => 5,
            "O" | "S" | "Se" | "Te" => 6,
            "F" | "Cl" | "Br" | "I" => 7,
            _ => return &[],
        };
        match outer - i32::from(self.charge) {
            3 => &[3],
            4 => &[4],
            5 => &[3, 5],
            6 => &[2, 4, 6],
            7 => &[1, 3, 5, 7],
            _ => &[],
        }
    }
}

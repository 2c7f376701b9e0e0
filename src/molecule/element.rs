//! The elements that a molecule may hold.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// A heavy element.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Element {
    C,
    N,
    O,
    S,
    F,
    Cl,
    Br,
    I,
    B,
    Si,
    P,
}

impl Element {
    pub(crate) const ALL: [Self; 11] = {
        use Element::*;
        [C, N, O, S, F, Cl, Br, I, B, Si, P]
    };

    /// The symbol, as in the periodic table.
    pub fn symbol(self) -> &'static str {
        ["C", "N", "O", "S", "F", "Cl", "Br", "I", "B", "Si", "P"][self as usize]
    }

    /// The lowest usual valence: the total order of the atom's bonds, those to hydrogen included.
    pub fn valence(self) -> u8 {
        match self {
            Self::C | Self::Si => 4,
            Self::N | Self::B | Self::P => 3,
            Self::O | Self::S => 2,
            Self::F | Self::Cl | Self::Br | Self::I => 1,
        }
    }

    /// The number of protons.
    pub fn atomic_number(self) -> u8 {
        [6, 7, 8, 16, 9, 17, 35, 53, 5, 14, 15][self as usize]
    }

    pub(super) fn outer_electrons(self) -> i32 {
        [4, 5, 6, 6, 7, 7, 7, 7, 3, 4, 5][self as usize]
    }

    pub(super) fn is_in_second_period(self) -> bool {
        self.atomic_number() <= 10
    }

    /// The valences that RDKit allows, lowest first. An ion has those of the element with as many
    /// electrons.
    pub(super) fn valences(self, charge: i8) -> &'static [u8] {
        let may_expand = !self.is_in_second_period();
        match self.outer_electrons() - i32::from(charge) {
            2 => &[2],
            5 if may_expand => &[3, 5],
            3 | 5 => &[3],
            4 => &[4],
            6 if may_expand => &[2, 4, 6],
            6 => &[2],
            7 if matches!(self, Self::I | Self::S) => &[1, 3, 5],
            7 => &[1],
            _ => &[0],
        }
    }

    /// Whether SMILES writes the atom without brackets, and infers its hydrogens.
    pub(super) fn is_written_bare(self) -> bool {
        self != Self::Si
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.symbol())
    }
}

impl FromStr for Element {
    type Err = Error;

    fn from_str(symbol: &str) -> Result<Self, Error> {
        Self::ALL.into_iter().find(|element| element.symbol() == symbol).ok_or_else(|| {
            let known = Self::ALL.map(Self::symbol).join(", ");
            Error::input(format!("`{symbol}` is not a supported element ({known})"))
        })
    }
}

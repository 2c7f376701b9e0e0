//! The elements that a molecule may hold.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// A heavy element, at its lowest usual valence.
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

    /// The total order of the atom's bonds, those to hydrogen included.
    pub fn valence(self) -> u8 {
        match self {
            Self::C | Self::Si => 4,
            Self::N | Self::B | Self::P => 3,
            Self::O | Self::S => 2,
            Self::F | Self::Cl | Self::Br | Self::I => 1,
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

//! The facts about an atom that featurisers read.

use serde::Deserialize;

use crate::molecule::{BondKind, Element, KnownType};

/// Each is a function of the atom's type, and equals what RDKit gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(in crate::network) enum Property {
    Element,
    #[serde(alias = "hybridisation")]
    Hybridization,
    AtomicNumber,
    Mass,
    Charge,
    Degree,
    Hydrogens,
    TotalDegree,
    Valence,
    DoubleBonds,
    TripleBonds,
    Aromatic,
    AromaticBonds,
    InRing,
    RingBonds,
}

/// The value of a property.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::network) enum Choice {
    Number(f64),
    Word(String),
}

impl Property {
    /// Its name in a card.
    pub fn name(self) -> &'static str {
        match self {
            Self::Element => "element",
            Self::Hybridization => "hybridization",
            Self::AtomicNumber => "atomic_number",
            Self::Mass => "mass",
            Self::Charge => "charge",
            Self::Degree => "degree",
            Self::Hydrogens => "hydrogens",
            Self::TotalDegree => "total_degree",
            Self::Valence => "valence",
            Self::DoubleBonds => "double_bonds",
            Self::TripleBonds => "triple_bonds",
            Self::Aromatic => "aromatic",
            Self::AromaticBonds => "aromatic_bonds",
            Self::InRing => "in_ring",
            Self::RingBonds => "ring_bonds",
        }
    }

    pub fn is_word(self) -> bool {
        matches!(self, Self::Element | Self::Hybridization)
    }

    /// Whether an atom's element and bond orders leave it open.
    pub fn needs_known_type(self) -> bool {
        use Property::*;
        matches!(self, Hybridization | Aromatic | AromaticBonds | InRing | RingBonds)
    }

    /// `None` for a word.
    pub fn number(self, atom: KnownType) -> Option<f64> {
        Some(match self {
            Self::Element | Self::Hybridization => return None,
            Self::AtomicNumber => atom.element.atomic_number().into(),
            Self::Mass => mass(atom.element),
            Self::Charge => atom.charge.into(),
            Self::Degree => atom.degree() as f64,
            Self::Hydrogens => atom.hydrogens.into(),
            Self::TotalDegree => atom.degree() as f64 + f64::from(atom.hydrogens),
            Self::Valence => atom.valence().into(),
            Self::DoubleBonds => atom.kekule_bonds()[1].into(),
            Self::TripleBonds => atom.kekule_bonds()[2].into(),
            Self::Aromatic => atom.is_aromatic().into(),
            Self::AromaticBonds => atom.bonds_of(BondKind::Aromatic) as f64,
            Self::InRing => atom.is_in_ring().into(),
            Self::RingBonds => atom.ring_degree() as f64,
        })
    }

    pub fn is(self, choice: &Choice, atom: KnownType) -> bool {
        match (self, choice) {
            (_, Choice::Number(number)) => self.number(atom) == Some(*number),
            (Self::Element, Choice::Word(word)) => atom.element.symbol() == word,
            (_, Choice::Word(word)) => atom.hybridization.name() == word,
        }
    }

    /// No atom's number is further from zero.
    pub fn largest(self) -> f64 {
        match self {
            Self::Mass | Self::AtomicNumber => mass(Element::I),
            Self::Charge | Self::Aromatic | Self::InRing => 1.0,
            _ => 8.0,
        }
    }
}

/// The standard atomic weight, to the digits that RDKit has.
fn mass(element: Element) -> f64 {
    match element {
        Element::B => 10.812,
        Element::C => 12.011,
        Element::N => 14.007,
        Element::O => 15.999,
        Element::F => 18.998,
        Element::Si => 28.086,
        Element::P => 30.974,
        Element::S => 32.067,
        Element::Cl => 35.453,
        Element::Br => 79.904,
        Element::I => 126.904,
    }
}

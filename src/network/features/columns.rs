//! Input columns that a card defines for itself.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::property::{Choice, Property};
use crate::molecule::KnownType;

/// A card's own block of input columns. Parse a [`FeatureBlock`](super::FeatureBlock) to make one.
#[derive(Clone, Debug, PartialEq)]
pub struct Columns(pub(in crate::network) Formula);

// Every number in a formula is finite.
impl Eq for Columns {}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::network) enum Formula {
    /// One column for each choice.
    OneHot(Vocabulary),
    /// One column, with the place of the choice from 0.
    Index(Vocabulary),
    /// One column, with `scale * property + offset`.
    Value {
        property: Property,
        scale: f64,
        offset: f64,
    },
    Constant(Vec<f64>),
    /// At least one row, and all equally long.
    Table(BTreeMap<KnownType, Vec<f64>>),
}

#[derive(Clone, Debug, PartialEq)]
pub(in crate::network) struct Vocabulary {
    pub property: Property,
    pub choices: Vec<Choice>,
    pub other: Other,
}

/// What becomes of an atom whose value is not among the choices.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(in crate::network) enum Other {
    /// The network cannot describe it.
    #[default]
    Refuse,
    /// It takes a further place, after the choices.
    Column,
    /// It counts as the last choice.
    Last,
    /// Its columns are all zero.
    Zeros,
}

impl Vocabulary {
    fn places(&self) -> usize {
        self.choices.len() + usize::from(self.other == Other::Column)
    }

    fn place(&self, atom: KnownType) -> Option<usize> {
        let listed = self.choices.iter().position(|choice| self.property.is(choice, atom));
        listed.or(matches!(self.other, Other::Column | Other::Last).then(|| self.places() - 1))
    }
}

impl Formula {
    pub fn width(&self) -> usize {
        match self {
            Self::OneHot(vocabulary) => vocabulary.places(),
            Self::Index(_) | Self::Value { .. } => 1,
            Self::Constant(row) => row.len(),
            Self::Table(rows) => rows.values().next().map_or(0, Vec::len),
        }
    }

    pub fn property(&self) -> Option<Property> {
        match self {
            Self::OneHot(vocabulary) | Self::Index(vocabulary) => Some(vocabulary.property),
            Self::Value { property, .. } => Some(*property),
            Self::Constant(_) | Self::Table(_) => None,
        }
    }

    pub fn needs_known_type(&self) -> bool {
        matches!(self, Self::Table(_)) || self.property().is_some_and(Property::needs_known_type)
    }

    /// Fills columns that start as zeros. `None` if the formula has no value for this atom.
    pub fn write(&self, atom: KnownType, columns: &mut [f64]) -> Option<()> {
        match self {
            Self::OneHot(it) | Self::Index(it)
                if it.other == Other::Zeros && it.place(atom).is_none() => {}
            Self::OneHot(vocabulary) => columns[vocabulary.place(atom)?] = 1.0,
            Self::Index(vocabulary) => columns[0] = vocabulary.place(atom)? as f64,
            Self::Value { property, scale, offset } => {
                columns[0] = scale * property.number(atom)? + offset;
            }
            Self::Constant(row) => columns.copy_from_slice(row),
            Self::Table(rows) => columns.copy_from_slice(rows.get(&atom)?),
        }
        Some(())
    }

    /// For each column, a bound on its magnitude.
    pub fn largest(&self) -> Vec<f64> {
        match self {
            Self::OneHot(vocabulary) => vec![1.0; vocabulary.places()],
            Self::Index(vocabulary) => vec![vocabulary.places() as f64],
            Self::Value { property, scale, offset } => {
                vec![scale.abs() * property.largest() + offset.abs()]
            }
            Self::Constant(row) => row.iter().map(|value| value.abs()).collect(),
            Self::Table(rows) => (0..self.width())
                .map(|column| rows.values().map(|row| row[column].abs()).fold(0.0, f64::max))
                .collect(),
        }
    }
}

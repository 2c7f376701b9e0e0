//! The compounds to learn from, each once, and their division into splits.

use rand::Rng;
use rand::seq::SliceRandom;

use super::{Conflict, Skipped};
use crate::molecule::Molecule;
use crate::network::Split;
use crate::{Error, Result};

/// With more elements, the tables of a free search grow too large for a quick proof.
const MOST_FREE_ELEMENTS: usize = 5;

/// A column of values.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Property {
    pub name: String,
    pub unit: Option<String>,
}

impl Property {
    /// Reads a unit from a header like `boiling_point (K)` or `Tb [K]`.
    pub fn from_header(header: &str) -> Self {
        let bracketed = [(" (", ')'), (" [", ']')].into_iter().find_map(|(open, close)| {
            let (name, unit) = header.strip_suffix(close)?.split_once(open)?;
            (!name.trim().is_empty() && !unit.trim().is_empty()).then_some((name, unit))
        });
        match bracketed {
            Some((name, unit)) => Self { name: name.trim().into(), unit: Some(unit.trim().into()) },
            None => Self { name: header.into(), unit: None },
        }
    }
}

/// A molecule with its measured values.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Compound {
    /// As its first row gave it.
    pub molecule: Molecule,
    /// One per output, and at least one is known. Repeats are averaged.
    pub values: Vec<Option<f64>>,
    pub(super) stated_split: Option<Split>,
}

/// Distinct compounds, so that none can be in two splits, with an account of every other row.
#[derive(Clone, Debug)]
pub struct Dataset {
    pub(super) properties: Vec<Property>,
    pub(super) compounds: Vec<Compound>,
    pub(super) repeats: usize,
    pub(super) skipped: Vec<Skipped>,
    pub(super) conflicts: Vec<Conflict>,
    pub(super) is_known: bool,
    /// How many rows were reduced to a parent compound.
    pub(super) salts: usize,
    /// How many skipped rows known chemistry would keep.
    pub(super) need_known: usize,
}

impl Dataset {
    /// The compounds, in the order of their first rows.
    pub fn compounds(&self) -> &[Compound] {
        &self.compounds
    }

    /// How many rows repeated an earlier compound.
    pub fn repeats(&self) -> usize {
        self.repeats
    }

    /// The rows that cannot be used.
    pub fn skipped(&self) -> &[Skipped] {
        &self.skipped
    }

    /// The repeats that disagree.
    pub fn conflicts(&self) -> &[Conflict] {
        &self.conflicts
    }

    /// The unit of the error in an [`Event`](super::Event). It may be empty.
    pub fn error_unit(&self) -> &str {
        match &self.properties[..] {
            [only] => only.unit.as_deref().unwrap_or_default(),
            _ => "standard deviations",
        }
    }

    /// One line that accounts for every row.
    pub fn summary(&self) -> String {
        let (compounds, repeats, skipped) =
            (self.compounds.len(), self.repeats, self.skipped.len());
        let rows = compounds + repeats + skipped;
        let salts = match self.salts {
            0 => String::new(),
            count => format!("; {count} salts or ions were read as their neutral parents"),
        };
        format!(
            "{rows} rows: {compounds} compounds, {repeats} repeats averaged, {skipped} skipped{salts}"
        )
    }

    /// What [`Selection::known`](super::Selection::known) would gain, if it is not set and would help.
    pub fn known_chemistry_advice(&self) -> Option<String> {
        let elements = self.supported_elements().len();
        if self.need_known > 0 {
            Some(format!(
                "--known would use {} of the skipped rows, which hold groups such as nitro or sulfonyl",
                self.need_known
            ))
        } else {
            (!self.is_known && elements > MOST_FREE_ELEMENTS).then(|| {
                format!(
                    "a free search over {elements} elements is slow, and offers molecules that \
                     nobody could make; --known trains for a search among known chemistry"
                )
            })
        }
    }

    /// The split of each compound. Of those that state none, a positive share gets at least one.
    pub(super) fn split(
        &self,
        validation: f64,
        test: f64,
        rng: &mut impl Rng,
    ) -> Result<Vec<Split>> {
        let stated = || self.compounds.iter().map(|compound| compound.stated_split);
        let total = stated().filter(Option::is_none).count();
        let [validation, test] =
            [validation, test].map(|share| (share * total as f64).ceil() as usize);
        let mut drawn = vec![Split::Test; test];
        drawn.resize(test + validation, Split::Validation);
        drawn.resize(total, Split::Training);
        drawn.shuffle(rng);
        let mut drawn = drawn.into_iter();
        let splits = Vec::from_iter(stated().filter_map(|split| split.or_else(|| drawn.next())));
        if !splits.contains(&Split::Training) {
            let [_, validation, test] =
                Split::ALL.map(|split| splits.iter().filter(|&&other| other == split).count());
            return Err(Error::input(format!(
                "{} distinct compounds are too few: {validation} go to validation and {test} to \
                 the test, which leaves none to train on",
                splits.len()
            )));
        }
        Ok(splits)
    }
}

pub(super) fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (count, sum) = values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    (count > 0.0).then(|| sum / count)
}

pub(super) fn mean_and_deviation(values: impl Iterator<Item = f64> + Clone) -> Option<(f64, f64)> {
    let centre = mean(values.clone())?;
    Some((centre, mean(values.map(|value| (value - centre).powi(2)))?.sqrt()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::train::Selection;

    #[test]
    fn spellings_of_one_compound_are_merged() {
        let rows = [
            ("Cc1ccccc1C", [Some(1.0), None]),
            ("CCO", [Some(7.0), None]),
            ("CC1=C(C)C=CC=C1", [Some(2.0), Some(5.0)]),
            ("CC1=CC=CC=C1C", [Some(6.0), None]),
        ];
        let data = Dataset::from_values(&["a", "b"], rows, &Selection::default()).unwrap();
        assert_eq!(data.repeats, 2);
        assert_eq!(data.compounds[0].values, [Some(3.0), Some(5.0)]);
        assert_eq!(data.compounds[1].values, [Some(7.0), None]);
    }

    #[test]
    fn a_header_may_carry_a_unit() {
        for (header, name, unit) in [
            ("Tb (K)", "Tb", Some("K")),
            ("Cp (J/(mol K))", "Cp", Some("J/(mol K)")),
            ("density [g/mL]", "density", Some("g/mL")),
            ("log(P)", "log(P)", None),
        ] {
            let property = Property::from_header(header);
            assert_eq!((property.name.as_str(), property.unit.as_deref()), (name, unit));
        }
    }
}

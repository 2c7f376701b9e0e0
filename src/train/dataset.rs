//! The compounds to learn from, each once, and their division into splits.

use std::collections::BTreeSet;

use rand::Rng;
use rand::seq::SliceRandom;
use rustc_hash::FxHashMap;

use crate::molecule::{BondOrder, Molecule};
use crate::network::{FeatureBlock, Features, Split};
use crate::{Error, Result};

/// A column of values.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Property {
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

#[derive(Clone, Debug)]
pub(crate) struct Compound {
    pub molecule: Molecule,
    /// One per property, and at least one is known.
    pub values: Vec<Option<f64>>,
}

/// Distinct compounds. No compound can then be in two splits.
pub(crate) struct Dataset {
    pub properties: Vec<Property>,
    pub compounds: Vec<Compound>,
    /// How many rows repeated an earlier compound.
    pub repeats: usize,
}

impl Dataset {
    /// Rows of one compound, however its SMILES is written, become one with their mean values.
    pub fn new(properties: Vec<Property>, rows: Vec<Compound>) -> Self {
        let row_count = rows.len();
        let mut places = FxHashMap::default();
        let mut groups: Vec<Vec<Compound>> = Vec::new();
        for row in rows {
            let place = *places.entry(row.molecule.identity()).or_insert_with(|| {
                groups.push(Vec::new());
                groups.len() - 1
            });
            groups[place].push(row);
        }
        let compounds = Vec::from_iter(groups.into_iter().map(|mut group| {
            Compound {
                values: (0..properties.len())
                    .map(|column| mean(group.iter().filter_map(|row| row.values[column])))
                    .collect(),
                molecule: group.swap_remove(0).molecule,
            }
        }));
        Self { repeats: row_count - compounds.len(), properties, compounds }
    }

    /// Gives each property the unit at its place in the list, unless the list is empty.
    pub fn set_units(&mut self, units: &[String]) -> Result<()> {
        let columns = self.properties.len();
        if ![0, columns].contains(&units.len()) {
            return Err(Error::input(format!(
                "give one --unit for each column ({columns}), or none"
            )));
        }
        for (property, unit) in self.properties.iter_mut().zip(units) {
            property.unit = Some(unit.clone()).filter(|unit| !unit.is_empty());
        }
        Ok(())
    }

    /// One line that accounts for every row.
    pub fn summary(&self, skipped: usize) -> String {
        let (compounds, repeats) = (self.compounds.len(), self.repeats);
        let rows = compounds + repeats + skipped;
        format!("{rows} rows: {compounds} compounds, {repeats} repeats averaged, {skipped} skipped")
    }

    /// The elements that occur, with the given blocks or else all that the data can teach.
    pub(super) fn features(&self, blocks: Option<&[FeatureBlock]>) -> Features {
        let molecules = || self.compounds.iter().map(|compound| &compound.molecule);
        let elements: BTreeSet<_> =
            molecules().flat_map(|m| (0..m.atom_count()).map(|atom| m.element(atom))).collect();
        let occurs = |order| molecules().flat_map(Molecule::bonds).any(|bond| bond.2 == order);
        let teachable = FeatureBlock::ALL.into_iter().filter(|block| match block {
            FeatureBlock::HasDouble => occurs(BondOrder::Double),
            FeatureBlock::HasTriple => occurs(BondOrder::Triple),
            _ => true,
        });
        Features {
            elements: elements.into_iter().collect(),
            blocks: blocks.map_or_else(|| teachable.collect(), <[_]>::to_vec),
        }
    }

    /// The split of each compound. A positive share gets at least one.
    pub(super) fn split(
        &self,
        validation: f64,
        test: f64,
        rng: &mut impl Rng,
    ) -> Result<Vec<Split>> {
        let total = self.compounds.len();
        let [validation, test] =
            [validation, test].map(|share| (share * total as f64).ceil() as usize);
        if validation + test >= total {
            return Err(Error::input(format!(
                "{total} distinct compounds are too few: {validation} go to validation and {test} \
                 to the test, which leaves none to train on"
            )));
        }
        let mut splits = vec![Split::Training; total];
        splits[..test].fill(Split::Test);
        splits[test..test + validation].fill(Split::Validation);
        splits.shuffle(rng);
        Ok(splits)
    }
}

pub(super) fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (count, sum) = values.fold((0.0, 0.0), |(count, sum), value| (count + 1.0, sum + value));
    (count > 0.0).then(|| sum / count)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_compound_are_merged() {
        let rows = [
            ("Cc1ccccc1C", [Some(1.0), None]),
            ("CCO", [Some(7.0), None]),
            ("CC1=C(C)C=CC=C1", [Some(2.0), Some(5.0)]),
            ("CC1=CC=CC=C1C", [Some(6.0), None]),
        ];
        let rows = rows.map(|(smiles, values)| Compound {
            molecule: Molecule::from_smiles(smiles).unwrap(),
            values: values.into(),
        });
        let data = Dataset::new(["a", "b"].map(Property::from_header).into(), rows.into());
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

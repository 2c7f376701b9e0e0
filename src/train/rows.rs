//! From rows, in a table or in memory, to a data set.

use std::path::Path;

use serde::Serialize;

use super::repeats::merge;
use super::{Compound, Dataset, Property, salts};
use crate::files::excerpt;
use crate::molecule::{Element, Molecule};
use crate::network::Split;
use crate::table::{Options, Table};
use crate::{Error, Result};

/// Which of the data to learn from.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selection {
    /// A table's columns of values, by name or by number from 1. By default, its one column of numbers.
    pub columns: Vec<String>,
    /// The unit of each column. By default, from a name like `Tb (K)`.
    pub units: Vec<String>,
    /// Skip molecules that hold any other element. By default, all are allowed.
    pub elements: Vec<Element>,
    /// Fail on a row that cannot be used, instead of skipping it.
    pub strict: bool,
    /// Keep charged and higher-valent groups, such as nitro and sulfonyl. The network then reads
    /// the atom types of known chemistry, which becomes its default space.
    pub known: bool,
    /// Reduce each salt to its neutral parent compound, instead of skipping it.
    pub drop_counter_ions: bool,
    /// A table's column that says `training`, `validation` or `test`. Rows that leave it empty are
    /// split at random.
    pub split_column: Option<String>,
}

/// A row that cannot be trained on.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Skipped {
    /// Its line in the file, or its place among the rows in memory, from 1.
    pub line: usize,
    /// Its SMILES, as given.
    pub smiles: String,
    /// Why it cannot be used.
    pub reason: String,
}

/// A row as its source gives it.
struct Entry<S> {
    line: usize,
    smiles: S,
    /// What the source itself holds against the SMILES.
    fault: Option<Error>,
    values: Result<Vec<Option<f64>>>,
    split: Result<Option<Split>>,
}

impl Dataset {
    /// Reads a file, and detects its layout. [`Self::from_table`] allows more control.
    ///
    /// # Errors
    ///
    /// Those of [`Table::read`] and [`Self::from_table`].
    pub fn read(path: impl AsRef<Path>, selection: &Selection) -> Result<Self> {
        Self::from_table(&Table::read(path, &Options::default())?, selection)
    }

    /// Takes the selected columns of a table.
    ///
    /// # Errors
    ///
    /// If the selection does not fit the table, or is strict and a row cannot be used.
    pub fn from_table(table: &Table, selection: &Selection) -> Result<Self> {
        let columns = table.value_columns(&selection.columns)?;
        let splits =
            selection.split_column.as_deref().map(|it| table.find_column(it)).transpose()?;
        let entries = table.rows().map(|row| Entry {
            line: row.line,
            smiles: row.smiles(),
            fault: row.checked_smiles().err(),
            values: columns.iter().map(|column| row.value(column)).collect(),
            split: split_named(splits.map_or("", |column| row.cell(column))),
        });
        let names = Vec::from_iter(columns.iter().map(|column| &column.name));
        let refuse = |line, cause| Error::file(table.path(), format!("line {line}: {cause}"));
        Self::from_entries(&names, entries, selection, refuse)
    }

    /// Takes SMILES that each have one value for every name. `None` and NaN are missing values.
    ///
    /// # Errors
    ///
    /// If the names or the units do not fit, or the selection is strict and a row cannot be used.
    pub fn from_values(
        names: &[impl AsRef<str>],
        rows: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<[Option<f64>]>)>,
        selection: &Selection,
    ) -> Result<Self> {
        if names.is_empty() || !selection.columns.is_empty() || selection.split_column.is_some() {
            return Err(Error::input(
                "name each column of values; only a table has columns to select",
            ));
        }
        let entries = (1..).zip(rows).map(|(line, (smiles, values))| Entry {
            line,
            smiles,
            fault: None,
            values: checked_values(values.as_ref(), names.len()),
            split: Ok(None),
        });
        let refuse = |line, cause| Error::input(format!("row {line}: {cause}"));
        Self::from_entries(names, entries, selection, refuse)
    }

    fn from_entries(
        names: &[impl AsRef<str>],
        entries: impl Iterator<Item = Entry<impl AsRef<str>>>,
        selection: &Selection,
        refuse: impl Fn(usize, Error) -> Error,
    ) -> Result<Self> {
        let properties = properties(names, &selection.units)?;
        let (mut rows, mut skipped) = (Vec::new(), Vec::new());
        let (mut salts, mut need_known) = (0, 0);
        for Entry { line, smiles, fault, values, split } in entries {
            let smiles = smiles.as_ref();
            let parent = selection.drop_counter_ions.then(|| salts::parent(smiles)).flatten();
            let read = |known| molecule(parent.as_deref().unwrap_or(smiles), known, selection);
            let is_sound = fault.is_none() && values.as_deref().is_ok_and(has_value);
            match compound(fault.map_or_else(|| read(selection.known), Err), values, split) {
                Ok(compound) => {
                    salts += usize::from(parent.is_some());
                    rows.push((line, compound));
                }
                Err(cause) if selection.strict => return Err(refuse(line, cause)),
                Err(cause) => {
                    let is_charged = || read(true).is_ok_and(|molecule| !molecule.is_plain());
                    need_known += usize::from(!selection.known && is_sound && is_charged());
                    let (smiles, reason) = (smiles.to_owned(), cause.to_string());
                    skipped.push(Skipped { line, smiles, reason });
                }
            }
        }
        let usable = rows.len();
        let (compounds, conflicts) = merge(&properties, rows);
        let (repeats, is_known) = (usable - compounds.len(), selection.known);
        Ok(Self { properties, compounds, repeats, skipped, conflicts, is_known, salts, need_known })
    }
}

fn split_named(cell: &str) -> Result<Option<Split>> {
    match cell.to_lowercase().as_str() {
        "" => Ok(None),
        "training" | "train" => Ok(Some(Split::Training)),
        "validation" | "valid" | "val" => Ok(Some(Split::Validation)),
        "test" => Ok(Some(Split::Test)),
        _ => Err(Error::input(format!("`{}` is not training, validation or test", excerpt(cell)))),
    }
}

fn checked_values(values: &[Option<f64>], names: usize) -> Result<Vec<Option<f64>>> {
    if values.len() != names {
        return Err(Error::input(format!("it has {} values for {names} names", values.len())));
    }
    if values.iter().flatten().any(|value| value.is_infinite()) {
        return Err(Error::input("a value is infinite"));
    }
    Ok(values.iter().map(|value| value.filter(|value| !value.is_nan())).collect())
}

fn properties(names: &[impl AsRef<str>], units: &[String]) -> Result<Vec<Property>> {
    let mut properties = Vec::from_iter(names.iter().map(|it| Property::from_header(it.as_ref())));
    for (index, Property { name, .. }) in properties.iter().enumerate() {
        if name.trim().is_empty() {
            return Err(Error::input("a column of values has no name"));
        }
        if properties[..index].iter().any(|earlier| earlier.name == *name) {
            return Err(Error::input(format!("two of the chosen columns are named `{name}`")));
        }
    }
    let columns = properties.len();
    if ![0, columns].contains(&units.len()) {
        return Err(Error::input(format!("give one --unit for each column ({columns}), or none")));
    }
    for (property, unit) in properties.iter_mut().zip(units) {
        property.unit = Some(unit.clone()).filter(|unit| !unit.is_empty());
    }
    Ok(properties)
}

fn molecule(smiles: &str, known: bool, Selection { elements, .. }: &Selection) -> Result<Molecule> {
    let read = if known { Molecule::from_smiles_with_charges } else { Molecule::from_smiles };
    let molecule = read(smiles)?;
    let mut present = (0..molecule.atom_count()).map(|atom| molecule.element(atom));
    match present.find(|element| !elements.is_empty() && !elements.contains(element)) {
        Some(other) => Err(Error::input(format!("{other} is not in --elements"))),
        None => Ok(molecule),
    }
}

fn has_value(values: &[Option<f64>]) -> bool {
    values.iter().any(Option::is_some)
}

fn compound(
    molecule: Result<Molecule>,
    values: Result<Vec<Option<f64>>>,
    split: Result<Option<Split>>,
) -> Result<Compound> {
    let compound = Compound { molecule: molecule?, values: values?, stated_split: split? };
    if has_value(&compound.values) { Ok(compound) } else { Err(Error::input("it has no value")) }
}

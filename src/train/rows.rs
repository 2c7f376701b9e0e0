//! From the rows of a table to a data set.

use serde::Serialize;

use super::{Compound, Dataset, Property};
use crate::molecule::Element;
use crate::table::{Column, Row, Table};
use crate::{Error, Result};

/// A row that cannot be trained on.
#[derive(Debug, Serialize)]
pub(crate) struct Skipped {
    pub line: usize,
    pub smiles: String,
    pub reason: String,
}

impl Dataset {
    /// Takes the named columns, or the table's one column of numbers. Rows with an element that is
    /// not in `elements` are skipped, unless that is empty.
    pub fn from_table(
        table: &Table,
        columns: &[String],
        elements: &[Element],
    ) -> Result<(Self, Vec<Skipped>)> {
        let columns = table.value_columns(columns)?;
        let properties =
            Vec::from_iter(columns.iter().map(|column| Property::from_header(&column.name)));
        for (index, Property { name, .. }) in properties.iter().enumerate() {
            if properties[..index].iter().any(|earlier| earlier.name == *name) {
                return Err(Error::input(format!("two of the chosen columns are named `{name}`")));
            }
        }
        let (mut compounds, mut skipped) = (Vec::new(), Vec::new());
        for row in table.rows() {
            match compound(&row, &columns, elements) {
                Ok(compound) => compounds.push(compound),
                Err(cause) => skipped.push(Skipped {
                    line: row.line,
                    smiles: row.smiles().to_owned(),
                    reason: cause.to_string(),
                }),
            }
        }
        Ok((Self::new(properties, compounds), skipped))
    }
}

fn compound(row: &Row, columns: &[Column], elements: &[Element]) -> Result<Compound> {
    let molecule = row.molecule()?;
    let mut present = (0..molecule.atom_count()).map(|atom| molecule.element(atom));
    if let Some(other) = present.find(|element| !elements.is_empty() && !elements.contains(element))
    {
        return Err(Error::input(format!("{other} is not in --elements")));
    }
    let values = columns.iter().map(|column| row.value(column)).collect::<Result<Vec<_>>>()?;
    if values.iter().all(Option::is_none) {
        return Err(Error::input("it has no value"));
    }
    Ok(Compound { molecule, values })
}

//! Choosing the columns of values, and reading their cells.

use super::number::{Decimal, is_missing, is_number};
use super::predictions::read_for;
use super::{Row, Separator, Table};
use crate::files::excerpt;
use crate::network::{Example, Network};
use crate::{Error, Result};

/// Names of columns that count or label the rows.
const LABELS: [&str; 12] =
    ["title", "id", "index", "idx", "no", "no.", "nr", "#", "row", "line", "cid", "unnamed: 0"];

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub name: String,
    pub(super) index: usize,
    /// `None` if the column uses both marks.
    decimal: Option<Decimal>,
    /// Whether the user gave the mark.
    is_certain: bool,
}

impl Column {
    pub(super) fn read(&self, cell: &str) -> Result<Option<f64>> {
        if is_missing(cell) {
            return Ok(None);
        }
        let mut readings = Decimal::ALL.map(|decimal| decimal.parse(cell));
        if let Some(decimal) = self.decimal
            && (self.is_certain || cell.contains(decimal.character()))
        {
            readings[decimal.other() as usize] = None;
        }
        let fault = match readings {
            [Some(a), Some(b)] if a != b => "may have thousands or decimals; pass --decimal",
            [Some(value), _] | [_, Some(value)] => return Ok(Some(value)),
            [None, None] => "is not a number",
        };
        Err(Error::input(format!("`{}` under `{}` {fault}", excerpt(cell), excerpt(&self.name))))
    }
}

impl Table {
    /// The columns with these names or numbers. With none given, the one column of numbers.
    pub(crate) fn value_columns(&self, names: &[String]) -> Result<Vec<Column>> {
        if !names.is_empty() {
            return names.iter().map(|name| self.column(self.find_column(name)?)).collect();
        }
        match self.numeric_columns()[..] {
            [index] => Ok(vec![self.column(index)?]),
            [] => Err(self.fault("no column holds numbers; pass --column", 0..self.layout.width)),
            ref several => {
                Err(self.fault("several columns hold numbers; pass --column", several.to_vec()))
            }
        }
    }

    /// Every row, with what the network should give for it. Without `names`, the columns are
    /// those named like the outputs. Any row that is refused is an error.
    pub(crate) fn examples(&self, network: &Network, names: &[String]) -> Result<Vec<Example>> {
        let outputs = Vec::from_iter(network.outputs().iter().map(|output| output.name.clone()));
        let columns = match self.value_columns(if names.is_empty() { &outputs } else { names }) {
            Err(_) if names.is_empty() && outputs.len() == 1 => self.value_columns(&[])?,
            columns => columns?,
        };
        if columns.len() != outputs.len() {
            let outputs = outputs.join(", ");
            return Err(Error::input(format!("pass one --column for each output: {outputs}")));
        }
        let example = |row: Row| {
            let (molecule, _) = read_for(network, row.checked_smiles()?, false)?;
            network.predict(&molecule)?;
            let value = |column| row.value(column)?.ok_or(Error::input("a value is missing"));
            let expected = columns.iter().map(value).collect::<Result<_>>()?;
            Ok(Example { smiles: row.smiles().to_owned(), molecule, expected })
        };
        let at = |line, cause: Error| Error::file(&self.path, format!("line {line}: {cause}"));
        self.rows().map(|row| example(row).map_err(|cause| at(row.line, cause))).collect()
    }

    fn fault(&self, cause: &str, choices: impl IntoIterator<Item = usize>) -> Error {
        let names = choices.into_iter().take(30).map(|c| format!("`{}`", excerpt(&self.name(c))));
        Error::file(&self.path, format!("{cause} (found {})", Vec::from_iter(names).join(", ")))
    }

    fn heading(&self, index: usize) -> &str {
        self.layout.header.map_or("", |row| self.grid.cell(row, index))
    }

    pub(super) fn name(&self, index: usize) -> String {
        match Vec::from_iter(self.heading(index).split_whitespace()).join(" ") {
            name if name.is_empty() => format!("column {}", index + 1),
            name => name,
        }
    }

    /// Tries the name as it is, then loosely, then without the heading's unit, then as a number.
    pub(crate) fn find_column(&self, name: &str) -> Result<usize> {
        let loose = |text: &str| text.trim().to_lowercase().replace([' ', '-'], "_");
        type Test<'a> = &'a dyn Fn(usize, &str) -> bool;
        let tests: [Test; 4] = [
            &|_, heading| heading == name,
            &|_, heading| loose(heading) == loose(name),
            &|_, heading| heading.split(['(', '[', '/']).next().map(loose) == Some(loose(name)),
            &|index, _| name.parse() == Ok(index + 1),
        ];
        let columns = 0..self.layout.width;
        for test in tests {
            match Vec::from_iter(columns.clone().filter(|&c| test(c, &self.name(c))))[..] {
                [] => {}
                [index] => return Ok(index),
                ref several => {
                    let cause = format!("several columns match `{name}`; give its number instead");
                    return Err(self.fault(&cause, several.to_vec()));
                }
            }
        }
        Err(self.fault(&format!("has no column `{name}`"), columns))
    }

    fn filled_rows(&self, index: usize) -> impl Iterator<Item = Row<'_>> {
        self.rows().filter(move |row| row.check_width().is_ok() && !is_missing(row.cell(index)))
    }

    /// Those that hold mostly numbers, other than labels of the rows.
    fn numeric_columns(&self) -> Vec<usize> {
        let is_numeric = |&index: &usize| {
            let cells =
                Vec::from_iter(self.filled_rows(index).take(1000).map(|row| row.cell(index)));
            let heading = self.heading(index).to_lowercase();
            let counts_from = |start| (start..).zip(&cells).all(|(n, cell)| cell.parse() == Ok(n));
            let is_label = LABELS.contains(&heading.as_str())
                || heading.ends_with("_id")
                || heading.ends_with(" id")
                || (index < self.layout.smiles && [0_usize, 1].into_iter().any(counts_from));
            !is_label && 2 * cells.iter().filter(|cell| is_number(cell)).count() > cells.len()
        };
        (0..self.layout.width).filter(is_numeric).collect()
    }

    fn column(&self, index: usize) -> Result<Column> {
        let decimal = if self.decimal.is_some() { self.decimal } else { self.decimal_mark(index)? };
        Ok(Column { name: self.name(index), index, decimal, is_certain: self.decimal.is_some() })
    }

    /// `1,234` can be read two ways, but a cell such as `1,5` settles it for the whole column.
    fn decimal_mark(&self, index: usize) -> Result<Option<Decimal>> {
        let is_text = |row: &Row| self.grid.stored_number(row.index, index).is_none();
        let is_shown = |decimal: Decimal| {
            (self.filled_rows(index).filter(is_text).map(|row| row.cell(index)))
                .any(|cell| decimal.parse(cell).is_some() && decimal.other().parse(cell).is_none())
        };
        match Decimal::ALL.map(is_shown) {
            [true, true] => return Ok(None),
            [true, false] => return Ok(Some(Decimal::Point)),
            [false, true] => return Ok(Some(Decimal::Comma)),
            [false, false] => {}
        }
        // Spreadsheets separate with semicolons just where the comma is the decimal mark.
        let is_semicolon = self.layout.separator == Some(Separator::Semicolon);
        let usual = if is_semicolon { Decimal::Comma } else { Decimal::Point };
        let is_doubtful = |cell: &str| cell.contains(usual.other().character()) && is_number(cell);
        match self.rows().filter(is_text).find(|row| is_doubtful(row.cell(index))) {
            None => Ok(Some(usual)),
            Some(row) => {
                let (line, cell) = (row.line, excerpt(row.cell(index)));
                let advice = "pass --decimal point or --decimal comma";
                let cause =
                    format!("line {line}: `{cell}` may have thousands or decimals; {advice}");
                Err(Error::file(&self.path, cause))
            }
        }
    }
}

//! Tables of molecules, as people save them: CSV, TSV, .smi, SDF and .xlsx, perhaps gzipped.
//!
//! ```no_run
//! use molbranch::network::Network;
//! use molbranch::table::{Options, Predictions, Table};
//!
//! let (network, table) = (Network::bundled(), Table::read("solvents.xlsx", &Options::default())?);
//! for entry in Predictions::of_table(&network, &table, false).entries() {
//!     println!("{} {:?}", entry.smiles, entry.values);
//! }
//! # Ok::<(), molbranch::Error>(())
//! ```

mod columns;
mod grid;
mod layout;
mod number;
mod predictions;
mod sdf;
#[cfg(test)]
mod tests;
mod workbook;

use std::ops::Range;
use std::path::{Path, PathBuf};

pub(crate) use columns::Column;
pub use grid::Separator;
use grid::{Grid, without_extension};
use layout::Layout;
pub use number::Decimal;
pub use predictions::{Prediction, Predictions};
use rustc_hash::FxHashMap;

use crate::molecule::Molecule;
use crate::{Error, Result, files};

/// How to read a table. Whatever is `None` is detected.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// A header's name, or a number from 1.
    pub smiles_column: Option<String>,
    /// What stands between the cells of a text file.
    pub separator: Option<Separator>,
    /// The decimal mark of numbers that are written as text.
    pub decimal: Option<Decimal>,
    /// The name of a workbook's sheet, or its number from 1.
    pub sheet: Option<String>,
}

/// Rows that each hold a molecule, and perhaps values.
pub struct Table {
    path: PathBuf,
    grid: Grid,
    layout: Layout,
    decimal: Option<Decimal>,
    faults: Faults,
}

/// For each row whose structure cannot be written as SMILES, the reason.
type Faults = FxHashMap<usize, String>;

impl Table {
    /// Reads a file, whose format is told from its contents.
    ///
    /// # Errors
    ///
    /// If the file is no table of molecules, or can be read in two ways. A bad row is no error
    /// until it is asked for its molecule.
    pub fn read(path: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let path = path.as_ref();
        let bytes = files::read_unpacked(path, files::MAX_TEXT_MEGABYTES)?;
        if !workbook::is_workbook(&bytes) {
            return Self::parse(path, &files::text_of(path, bytes)?, options);
        }
        let sheet = workbook::read(&bytes, options);
        Self::new(path, sheet.map(|(grid, layout)| (grid, layout, Faults::default())), options)
    }

    /// `path` names the text in messages, and its extension is a hint.
    pub(crate) fn parse(path: &Path, text: &str, options: &Options) -> Result<Self> {
        let name = path.to_string_lossy().to_lowercase();
        let extension = name.trim_end_matches(".gz").rsplit_once('.').map_or("", |(_, end)| end);
        let read = || {
            if options.sheet.is_some() {
                return Err("is not a workbook, so --sheet does not apply".into());
            }
            if sdf::is_sdf(text, extension) {
                return sdf::read(text, options);
            }
            let layout = Layout::detect(text, extension == "smi", options)?;
            let grid = Grid::split(text, layout.separator.expect("text has one"), usize::MAX);
            layout.check_quotes(&grid)?;
            Ok((grid, layout, Faults::default()))
        };
        Self::new(path, read(), options)
    }

    fn new(
        path: &Path,
        contents: Result<(Grid, Layout, Faults), String>,
        options: &Options,
    ) -> Result<Self> {
        let (grid, layout, faults) = contents.map_err(|cause| Error::file(path, cause))?;
        let table = Self { path: path.to_owned(), grid, layout, decimal: options.decimal, faults };
        if table.rows().next().is_none() {
            return Err(Error::file(path, "has a header but no rows"));
        }
        Ok(table)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// What to tell the user if a line was taken for the header though it does not say SMILES.
    pub fn guessed_header(&self) -> Option<String> {
        let header = self.layout.header.filter(|_| !self.layout.is_named)?;
        let (path, line) = (self.path.display(), self.grid.line(header));
        let name = files::excerpt(self.grid.cell(header, self.layout.smiles));
        Some(format!("{path}: line {line} is read as the header, with the SMILES under `{name}`"))
    }

    /// Every row below the header, but for blank ones, comments and repeats of the header.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        let Layout { header, smiles, .. } = self.layout;
        let is_data = move |&row: &usize| {
            let repeats = |header| self.grid.cells(row).eq(self.grid.cells(header));
            !self.grid.is_comment(row, smiles) && !header.is_some_and(repeats)
        };
        let rows = (header.map_or(0, |header| header + 1)..self.grid.rows()).filter(is_data);
        rows.map(|index| Row { table: self, index, line: self.grid.line(index) })
    }

    /// The columns beside the SMILES. Cells that stray separators push past the header share one.
    fn other_columns(&self) -> Vec<Range<usize>> {
        let Layout { separator, smiles, width, .. } = self.layout;
        let widest = self.rows().map(|row| self.grid.width(row.index)).fold(width, usize::max);
        let count = widest.min(match separator {
            None => widest,
            // The name after a SMILES is one cell, whatever spaces it holds.
            Some(Separator::Space) => width.max(smiles + 2),
            Some(_) => width + 1,
        });
        let span = |column| column..if column + 1 < count { column + 1 } else { widest };
        (0..count).filter(|&column| column != smiles).map(span).collect()
    }
}

/// A line of text, a row of a sheet, or a record of an SD file.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    table: &'a Table,
    index: usize,
    /// Where the row starts in the file or the sheet, from 1.
    pub line: usize,
}

impl<'a> Row<'a> {
    /// The SMILES, without any CXSMILES extension. It may be empty or invalid.
    pub fn smiles(&self) -> &'a str {
        without_extension(self.smiles_cell())
    }

    /// The row's molecule.
    ///
    /// # Errors
    ///
    /// If the row is malformed, or [`Molecule::from_smiles_with_charges`] refuses it.
    pub fn molecule(&self) -> Result<Molecule> {
        Molecule::from_smiles_with_charges(self.checked_smiles()?)
    }

    /// The SMILES, unless the row is malformed or has none.
    pub(crate) fn checked_smiles(&self) -> Result<&'a str> {
        if let Some(fault) = self.table.faults.get(&self.index) {
            return Err(Error::input(fault));
        }
        if !self.table.layout.smiles_cannot_shift {
            self.check_width()?;
        }
        match self.smiles() {
            "" => Err(Error::input("it has no SMILES")),
            smiles => Ok(smiles),
        }
    }

    /// `None` if the cell is empty or says that the value is missing.
    pub(crate) fn value(&self, column: &Column) -> Result<Option<f64>> {
        self.check_width()?;
        match self.table.grid.stored_number(self.index, column.index) {
            None => column.read(self.cell(column.index)),
            number => Ok(number),
        }
    }

    pub(crate) fn cell(&self, column: usize) -> &'a str {
        self.table.grid.cell(self.index, column)
    }

    fn smiles_cell(&self) -> &'a str {
        self.cell(self.table.layout.smiles)
    }

    /// Neighbouring cells, joined again.
    fn text(&self, columns: &Range<usize>) -> String {
        let cells = columns.start..columns.end.min(self.table.grid.width(self.index));
        let separator = self.table.layout.separator.map_or(' ', Separator::character);
        Vec::from_iter(cells.map(|column| self.cell(column))).join(&separator.to_string())
    }

    /// A stray separator shifts the cells after it into the wrong columns.
    fn check_width(&self) -> Result<()> {
        let (cells, width) = (self.table.grid.width(self.index), self.table.layout.width);
        match self.table.layout.separator {
            Some(separator) if cells > width => Err(Error::input(format!(
                "it has {cells} cells, but the table has {width}; put quotes around a cell with a \
                 {separator} in it"
            ))),
            _ => Ok(()),
        }
    }
}

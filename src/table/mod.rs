//! Tables of molecules, as people save them: CSV, TSV and .smi.

mod columns;
mod grid;
mod layout;
mod number;
mod predictions;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

pub(crate) use columns::Column;
use grid::Grid;
pub(crate) use grid::Separator;
use layout::Layout;
pub(crate) use number::Decimal;
pub(crate) use predictions::Predictions;

use crate::molecule::Molecule;
use crate::{Error, Result, files};

/// What is detected unless the user says it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    /// A header's name, or a number from 1.
    pub smiles_column: Option<String>,
    pub separator: Option<Separator>,
    pub decimal: Option<Decimal>,
}

pub(crate) struct Table {
    path: PathBuf,
    grid: Grid,
    layout: Layout,
    decimal: Option<Decimal>,
}

impl Table {
    pub fn read(path: &Path, options: &Options) -> Result<Self> {
        Self::parse(path, &files::read_text(path)?, options)
    }

    /// `path` names the text in messages, and its extension is a hint.
    pub fn parse(path: &Path, text: &str, options: &Options) -> Result<Self> {
        let is_smi = path.extension().is_some_and(|e| e.eq_ignore_ascii_case("smi"));
        let layout =
            Layout::detect(text, is_smi, options).map_err(|cause| Error::file(path, cause))?;
        let grid = Grid::split(text, layout.separator, usize::MAX);
        layout.check_quotes(&grid).map_err(|cause| Error::file(path, cause))?;
        let table = Self { path: path.to_owned(), grid, layout, decimal: options.decimal };
        if table.rows().next().is_none() {
            return Err(Error::file(path, "has a header but no rows"));
        }
        Ok(table)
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
}

#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    table: &'a Table,
    index: usize,
    /// Where the row starts in the file, from 1.
    pub line: usize,
}

impl<'a> Row<'a> {
    pub fn smiles(&self) -> &'a str {
        self.cell(self.table.layout.smiles)
    }

    pub fn molecule(&self) -> Result<Molecule> {
        Molecule::from_smiles(self.checked_smiles()?)
    }

    fn checked_smiles(&self) -> Result<&'a str> {
        if !self.table.layout.smiles_cannot_shift {
            self.check_width()?;
        }
        match self.smiles() {
            "" => Err(Error::input("it has no SMILES")),
            smiles => Ok(smiles),
        }
    }

    /// `None` if the cell is empty or says that the value is missing.
    pub fn value(&self, column: &Column) -> Result<Option<f64>> {
        self.check_width()?;
        column.read(self.cell(column.index))
    }

    fn cell(&self, column: usize) -> &'a str {
        self.table.grid.cell(self.index, column)
    }

    /// A stray separator shifts the cells after it into the wrong columns.
    fn check_width(&self) -> Result<()> {
        let (cells, width) = (self.table.grid.width(self.index), self.table.layout.width);
        if cells <= width {
            return Ok(());
        }
        let separator = self.table.layout.separator;
        Err(Error::input(format!(
            "it has {cells} cells, but the table has {width}; put quotes around a cell with a \
             {separator} in it"
        )))
    }
}

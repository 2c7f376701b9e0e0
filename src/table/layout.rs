//! Finding the separator, the header and the SMILES column from the first rows of a table.

use std::cmp::Reverse;

use super::Options;
use super::grid::{Grid, Separator, without_extension};
use super::number::is_number;
use crate::files::excerpt;
use crate::molecule::Molecule;
use crate::order::Order;

const SAMPLE_ROWS: usize = 200;
const MAX_COLUMNS: usize = 20_000;

pub(super) struct Layout {
    /// `None` unless the cells were split from text.
    pub separator: Option<Separator>,
    pub header: Option<usize>,
    /// Whether the header says which column has the SMILES.
    pub is_named: bool,
    pub smiles: usize,
    /// Whether the SMILES is safe from stray separators in other cells.
    pub smiles_cannot_shift: bool,
    pub width: usize,
}

impl Layout {
    pub fn detect(text: &str, is_smi: bool, options: &Options) -> Result<Self, String> {
        let separators = options.separator.map_or(Separator::ALL.to_vec(), |given| vec![given]);
        let grids =
            Vec::from_iter(separators.iter().map(|&it| (Grid::split(text, it, SAMPLE_ROWS), it)));
        // Outside a .smi file, a space is more often a slip in one cell than a separator.
        let is_trusted = |sample: &Sample| is_smi || sample.separator != Some(Separator::Space);
        let sample = (grids.iter())
            .map(|(grid, separator)| Sample::new(grid, Some(*separator), options))
            .min_by_key(|sample| {
                let weight = 1 + usize::from(is_trusted(sample));
                Reverse((sample.evidence() * weight, sample.has_columns()))
            })
            .expect("there is a separator");
        let layout = sample.layout()?;
        let has_free_text = is_trusted(&sample) || layout.header.is_none();
        Ok(Self { smiles_cannot_shift: layout.smiles == 0 && has_free_text, ..layout })
    }

    /// For a file that keeps its cells apart by itself.
    pub fn of_cells(grid: &Grid, options: &Options) -> Result<Self, String> {
        Sample::new(grid, None, options).layout()
    }

    /// For a grid that starts with its header, and has its SMILES first.
    pub fn plain(grid: &Grid) -> Self {
        Self {
            separator: None,
            header: Some(0),
            is_named: true,
            smiles: 0,
            smiles_cannot_shift: true,
            width: grid.width(0),
        }
    }

    /// A cell may span lines, but one that has swallowed rows comes from a stray quote.
    pub fn check_quotes(&self, grid: &Grid) -> Result<(), String> {
        let Some(separator) = self.separator else { return Ok(()) };
        let is_row = |line: &str| {
            let cells = Vec::from_iter(line.split(separator.character()).map(str::trim));
            let smiles = cells.get(self.smiles).map(|cell| cell.trim_matches('"'));
            smiles.is_some_and(looks_like_smiles) && cells.len() >= self.width.min(2)
        };
        let swallows = |cell: &str| cell.lines().skip(1).any(is_row);
        match (0..grid.rows()).find(|&row| grid.cells(row).any(swallows)) {
            Some(row) => Err(format!("line {}: a quote is opened but not closed", grid.line(row))),
            None => Ok(()),
        }
    }
}

/// The first rows of a grid.
struct Sample<'a> {
    grid: &'a Grid,
    separator: Option<Separator>,
    /// The user's name or number for the SMILES column.
    wanted: Option<&'a str>,
}

impl<'a> Sample<'a> {
    fn new(grid: &'a Grid, separator: Option<Separator>, options: &'a Options) -> Self {
        Self { grid, separator, wanted: options.smiles_column.as_deref() }
    }

    fn layout(&self) -> Result<Layout, String> {
        let smiles = self.choose_column()?;
        let usual_width = self.usual_width(smiles);
        let header = self.header(smiles, usual_width);
        Ok(Layout {
            separator: self.separator,
            header,
            is_named: header.is_some_and(|row| self.names_smiles(row, smiles)),
            smiles,
            smiles_cannot_shift: self.separator.is_none(),
            width: header.map_or(usual_width, |row| self.grid.width(row)).max(smiles + 1),
        })
    }

    fn rows(&self) -> std::ops::Range<usize> {
        0..self.grid.rows().min(SAMPLE_ROWS)
    }

    fn columns(&self) -> std::ops::Range<usize> {
        0..self.rows().map(|row| self.grid.width(row)).max().unwrap_or(0).min(MAX_COLUMNS)
    }

    fn has_columns(&self) -> bool {
        2 * self.rows().filter(|&row| self.grid.width(row) > 1).count() > self.rows().len()
    }

    fn smiles_rows(&self, column: usize) -> impl Iterator<Item = usize> {
        self.rows().filter(move |&row| looks_like_smiles(self.grid.cell(row, column)))
    }

    /// How well this separator brings out a column of SMILES.
    fn evidence(&self) -> usize {
        let support = |c| self.smiles_rows(c).count() + usize::from(self.exact_name(c).is_some());
        self.columns().map(support).max().unwrap_or(0)
    }

    /// The row in which the column has just the name that is looked for.
    fn exact_name(&self, column: usize) -> Option<usize> {
        let name = self.wanted.filter(|name| name.parse::<usize>().is_err()).unwrap_or("smiles");
        let name = name.trim().to_lowercase();
        self.rows().find(|&row| self.grid.cell(row, column).to_lowercase() == name)
    }

    fn names_smiles(&self, row: usize, column: usize) -> bool {
        let name = self.grid.cell(row, column).to_lowercase();
        name.contains("smiles") || name == "smi" || self.exact_name(column) == Some(row)
    }

    fn rows_above_data(&self, column: usize) -> std::ops::Range<usize> {
        0..self.smiles_rows(column).next().unwrap_or(self.rows().len())
    }

    fn choose_column(&self) -> Result<usize, String> {
        if self.grid.rows() == 0 {
            return Err("is empty".into());
        }
        if let Some(number) = self.wanted.and_then(|wanted| wanted.parse::<usize>().ok()) {
            let column = number.checked_sub(1).filter(|column| self.columns().contains(column));
            return column.ok_or(format!("has no column {number}; columns count from 1"));
        }
        let mut columns = Vec::from_iter(self.columns().filter(|&c| self.exact_name(c).is_some()));
        if columns.is_empty() {
            if let Some(name) = self.wanted {
                return Err(format!("has no column `{name}`; {}", self.first_line()));
            }
            columns = self.likely_columns();
        }
        match columns[..] {
            [] => Err(format!(
                "no column holds SMILES; pass --smiles-column{} ({})",
                if self.separator.is_some() { " or --separator" } else { "" },
                self.first_line()
            )),
            [first, ..] if columns.iter().all(|&other| self.agree(first, other)) => Ok(first),
            _ => {
                let numbers =
                    Vec::from_iter(columns.iter().map(|c| (c + 1).to_string())).join(", ");
                Err(format!("columns {numbers} hold different SMILES; pass --smiles-column"))
            }
        }
    }

    fn first_line(&self) -> String {
        let cells = Vec::from_iter(self.grid.cells(0).take(40)).join(" | ");
        format!("line {} reads `{}`", self.grid.line(0), excerpt(&cells))
    }

    /// The columns whose name mentions SMILES, or else those with the most molecules.
    fn likely_columns(&self) -> Vec<usize> {
        let filled =
            Vec::from_iter(self.columns().filter(|&c| self.smiles_rows(c).next().is_some()));
        let is_named = |&c: &usize| self.rows_above_data(c).any(|row| self.names_smiles(row, c));
        let named = Vec::from_iter(filled.iter().copied().filter(is_named));
        let candidates = if named.is_empty() { filled } else { named };
        let molecules = |c| self.smiles_rows(c).filter_map(|row| self.molecule(row, c)).count();
        let counts = Vec::from_iter(candidates.iter().map(|&column| molecules(column)));
        let most = counts.iter().copied().max().unwrap_or(0);
        candidates.into_iter().zip(counts).filter(|&(_, n)| 2 * n >= most).map(|(c, _)| c).collect()
    }

    fn molecule(&self, row: usize, column: usize) -> Option<Molecule> {
        Molecule::from_smiles_with_charges(without_extension(self.grid.cell(row, column))).ok()
    }

    /// Whether two columns spell the same compounds, as canonical and isomeric SMILES do.
    fn agree(&self, a: usize, b: usize) -> bool {
        let identity = |row, column| self.molecule(row, column).map(|found| found.identity());
        a == b || self.rows().all(|row| identity(row, a) == identity(row, b))
    }

    fn usual_width(&self, column: usize) -> usize {
        let mut widths = Vec::from_iter(self.smiles_rows(column).map(|row| self.grid.width(row)));
        widths.order();
        let commonest = widths.chunk_by(|a, b| a == b).max_by_key(|run| run.len());
        commonest.map_or(1, |run| run[0])
    }

    /// Of the rows above the data, the one most like a header. Those above it are titles.
    fn header(&self, column: usize, width: usize) -> Option<usize> {
        let likeness = |&row: &usize| {
            let filled = self.grid.cells(row).filter(|cell| !cell.is_empty()).count();
            (self.names_smiles(row, column) && 2 * filled > width, Reverse(filled.abs_diff(width)))
        };
        let may_be_header = |&row: &usize| {
            let is_words =
                !self.grid.is_comment(row, column) && !self.grid.cells(row).any(is_number);
            is_words || self.names_smiles(row, column)
        };
        let rows = self.rows_above_data(column).filter(may_be_header);
        self.exact_name(column).or_else(|| rows.max_by_key(likeness))
    }
}

/// Judges by the characters alone, so that a salt or a slip of the pen still counts as data.
fn looks_like_smiles(cell: &str) -> bool {
    const ATOMS: &[u8] = b"BCNOPSFIbcnops[*";
    let cell = without_extension(cell);
    let (mut in_brackets, mut previous) = (false, 0);
    let fits = |byte: u8| {
        in_brackets = byte == b'[' || (in_brackets && previous != b']');
        let pair = [std::mem::replace(&mut previous, byte), byte];
        (in_brackets && (byte.is_ascii_alphanumeric() || b"[]@+-:*".contains(&byte)))
            || ATOMS.contains(&byte)
            || b"0123456789()=#-:/\\.%".contains(&byte)
            || matches!(&pair, b"Cl" | b"Br")
    };
    cell.bytes().next().is_some_and(|first| ATOMS.contains(&first)) && cell.bytes().all(fits)
}

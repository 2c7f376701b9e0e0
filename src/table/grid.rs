//! Splitting text into cells.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use bitvec::vec::BitVec;

use crate::files::MAX_TEXT_MEGABYTES;

/// A small workbook or SD file can describe a vast table, nearly all of it empty.
const MAX_CELLS: usize = 100_000_000;

/// What stands between two cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
#[non_exhaustive]
pub enum Separator {
    /// As in TSV.
    Tab = b'\t',
    /// As in CSV from countries with a decimal comma.
    Semicolon = b';',
    /// As in CSV.
    Comma = b',',
    /// `|`.
    Bar = b'|',
    /// Any run of spaces and tabs.
    Space = b' ',
}

impl Separator {
    /// Those least likely to occur inside a cell come first.
    pub(super) const ALL: [Self; 5] =
        [Self::Tab, Self::Semicolon, Self::Comma, Self::Bar, Self::Space];

    pub(super) fn character(self) -> char {
        char::from(self as u8)
    }
}

impl fmt::Display for Separator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Tab => "tab",
            Self::Semicolon => "semicolon",
            Self::Comma => "comma",
            Self::Bar => "bar",
            Self::Space => "space",
        })
    }
}

impl FromStr for Separator {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.replace("\\t", "\t");
        let is_named = |it: &Self| text == it.to_string() || text.chars().eq([it.character()]);
        Self::ALL.into_iter().find(is_named).ok_or("use tab, semicolon, comma, bar or space")
    }
}

/// The rows that are not blank, with their cells trimmed. One buffer holds all the text.
#[derive(Default)]
pub(super) struct Grid {
    text: String,
    cells: Vec<Range<usize>>,
    /// Each row's line, and its cells up to the last that is not empty.
    rows: Vec<(usize, Range<usize>)>,
    /// The cells that a workbook stores as numbers, whose decimal mark is never in doubt.
    stored_numbers: BitVec,
}

impl Grid {
    pub fn split(text: &str, separator: Separator, most_rows: usize) -> Self {
        let text = tidy(text, separator);
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(separator as u8)
            .has_headers(false)
            .flexible(true)
            .from_reader(text.as_bytes());
        let (mut grid, mut record) = (Self::default(), csv::StringRecord::new());
        while grid.rows() < most_rows
            && reader.read_record(&mut record).expect("ragged UTF-8 in memory cannot fail")
        {
            let start = record.position().expect("a record that was read has a position");
            let skipped =
                text.as_bytes()[start.byte() as usize..].iter().take_while(|&&b| b == b'\n');
            let is_cell = |cell: &&str| !cell.is_empty() && !is_extension(cell);
            let cells = record.iter().filter(|cell| separator != Separator::Space || is_cell(cell));
            grid.push(start.line() as usize + skipped.count(), cells);
        }
        grid
    }

    /// Adds a row, unless it is blank.
    pub fn push<'a>(&mut self, line: usize, cells: impl Iterator<Item = &'a str>) {
        self.push_even_if_blank(line, cells);
        self.rows.pop_if(|(_, cells)| Range::is_empty(cells));
    }

    pub fn push_even_if_blank<'a>(&mut self, line: usize, cells: impl Iterator<Item = &'a str>) {
        let first = self.cells.len();
        let mut end = first;
        for cell in cells.map(trim) {
            self.cells.push(self.text.len()..self.text.len() + cell.len());
            self.text += cell;
            if !cell.is_empty() {
                end = self.cells.len();
            }
        }
        self.cells.truncate(end);
        self.rows.push((line, first..end));
    }

    /// Marks a filled cell of the last row.
    pub fn mark_stored_number(&mut self, column: usize) {
        self.stored_numbers.resize(self.cells.len(), false);
        self.stored_numbers.set(self.rows[self.rows.len() - 1].1.start + column, true);
    }

    pub fn stored_number(&self, row: usize, column: usize) -> Option<f64> {
        let cell = self.rows[row].1.clone().nth(column)?;
        self.stored_numbers.get(cell).filter(|is_stored| **is_stored)?;
        self.cell(row, column).parse().ok()
    }

    pub fn check_size(&self) -> Result<(), String> {
        if self.cells.len() <= MAX_CELLS && self.text.len() as u64 <= MAX_TEXT_MEGABYTES << 20 {
            return Ok(());
        }
        Err(format!("holds more than the limit of {MAX_CELLS} cells or {MAX_TEXT_MEGABYTES} MB"))
    }

    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    pub fn line(&self, row: usize) -> usize {
        self.rows[row].0
    }

    pub fn width(&self, row: usize) -> usize {
        self.rows[row].1.len()
    }

    pub fn cells(&self, row: usize) -> impl Iterator<Item = &str> {
        (0..self.width(row)).map(move |column| self.cell(row, column))
    }

    /// Empty past the end of the row.
    pub fn cell(&self, row: usize, column: usize) -> &str {
        let cell = self.rows[row].1.clone().nth(column);
        cell.map_or("", |cell| &self.text[self.cells[cell].clone()])
    }

    /// `#N/A` in place of a SMILES, or `#12` beside one, is data.
    pub fn is_comment(&self, row: usize, smiles_column: usize) -> bool {
        let Some(rest) = self.cell(row, 0).strip_prefix('#') else { return false };
        let is_error_value = rest.contains(['/', '!', '?']) && !rest.contains(' ');
        if smiles_column == 0 { !is_error_value } else { self.cell(row, smiles_column).is_empty() }
    }
}

/// Whether the text is the extension of a CXSMILES, such as `|&1:2|`.
fn is_extension(text: &str) -> bool {
    text.len() > 2 && text.starts_with('|') && text.ends_with('|')
}

/// A CXSMILES adds coordinates, labels and stereo groups, none of which a network can see.
pub(super) fn without_extension(cell: &str) -> &str {
    match cell.split_once([' ', '\t']) {
        Some((smiles, rest)) if is_extension(rest.trim()) => smiles,
        _ => cell,
    }
}

/// Rewrites the two forms that the CSV reader does not know: tabs among spaces, and a space
/// between a separator and an opening quote.
fn tidy(text: &str, separator: Separator) -> Cow<'_, str> {
    let mark = separator.character();
    let padded_quote = format!("{mark} \"");
    match separator {
        Separator::Space => text.replace(['\t', '\u{a0}'], " ").into(),
        _ if text.contains(&padded_quote) => {
            text.replace(&padded_quote, &format!("{mark}\"")).into()
        }
        _ => text.into(),
    }
}

/// Also drops the invisible characters that pasting leaves, and Excel's `="text"` wrapper.
fn trim(cell: &str) -> &str {
    let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{200b}'..='\u{200f}' | '\u{feff}');
    let cell = cell.trim_matches(is_blank);
    cell.strip_prefix("=\"").and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell)
}

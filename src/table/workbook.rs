//! Excel workbooks: choosing the sheet, and reading its cells.

use std::io::Cursor;

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxError};

use super::{Grid, Layout, Options};
use crate::files::excerpt;

const ZIP: &[u8] = b"PK\x03\x04";
/// The container of the old binary format, and of any workbook with a password.
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";
/// Excel's own limit.
const MAX_COLUMNS: usize = 16_384;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND_FILE)
}

/// The sheet that was asked for, or else the one that holds SMILES.
pub(super) fn read(bytes: &[u8], options: &Options) -> Result<(Grid, Layout), String> {
    const ADVICE: &str = "save the table as .xlsx or CSV";
    if bytes.starts_with(COMPOUND_FILE) {
        return Err(format!("is an .xls workbook, or has a password; {ADVICE}, without one"));
    }
    let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(|cause| {
        format!("is an archive, but not an intact .xlsx workbook ({cause}); {ADVICE}")
    })?;
    let (mut tables, mut refusals) = (Vec::new(), Vec::new());
    for name in candidates(&workbook, options.sheet.as_deref())? {
        let about = |cause| format!("sheet `{}`: {cause}", excerpt(&name));
        let grid = cells(&mut workbook, &name).map_err(about)?;
        match Layout::of_cells(&grid, options) {
            Ok(layout) => tables.push((name, grid, layout)),
            Err(cause) => refusals.push(about(cause)),
        }
    }
    // A page of notes may hold a word that passes for a SMILES, such as `NO`.
    if tables.iter().any(|(.., layout)| layout.is_named) {
        tables.retain(|(.., layout)| layout.is_named);
    }
    if tables.len() > 1 {
        let names = list(tables.iter().map(|(name, ..)| name));
        return Err(format!("several sheets hold SMILES; pass --sheet (found {names})"));
    }
    tables.pop().map(|(_, grid, layout)| (grid, layout)).ok_or_else(|| refusals.join("; "))
}

fn candidates(workbook: &Workbook, wanted: Option<&str>) -> Result<Vec<String>, String> {
    let sheets = workbook.sheets_metadata();
    let Some(wanted) = wanted else {
        let shown = (sheets.iter())
            .filter(|it| it.typ == SheetType::WorkSheet && it.visible == SheetVisible::Visible);
        let names = Vec::from_iter(shown.map(|sheet| sheet.name.clone()));
        return if names.is_empty() { Err("has no visible sheet".into()) } else { Ok(names) };
    };
    let loose = |name: &str| name.trim().to_lowercase();
    let named = sheets.iter().find(|sheet| loose(&sheet.name) == loose(wanted));
    let numbered = || sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
    named.or_else(numbered).map(|sheet| vec![sheet.name.clone()]).ok_or_else(|| {
        format!("has no sheet `{wanted}` (found {})", list(sheets.iter().map(|sheet| &sheet.name)))
    })
}

fn list<'a>(names: impl Iterator<Item = &'a String>) -> String {
    Vec::from_iter(names.take(30).map(|name| format!("`{}`", excerpt(name)))).join(", ")
}

/// Reads cell by cell, since one stray cell in a far corner would make a dense range vast.
fn cells(workbook: &mut Workbook, sheet: &str) -> Result<Grid, String> {
    let damaged = |cause: XlsxError| format!("is damaged ({cause})");
    let mut reader = workbook.worksheet_cells_reader(sheet).map_err(damaged)?;
    let (mut grid, mut line, mut row) = (Grid::default(), 0, Vec::new());
    while let Some(cell) = reader.next_cell().map_err(damaged)? {
        let Some(contents) = Contents::of(cell.get_value()) else { continue };
        let (down, across) = cell.get_position();
        let (cell_line, column) = (down as usize + 1, across as usize);
        if cell_line < line || column >= MAX_COLUMNS {
            return Err(format!("is damaged (a cell of row {cell_line} is out of place)"));
        }
        if cell_line > line {
            push_row(&mut grid, line, &std::mem::take(&mut row))?;
            line = cell_line;
        }
        row.resize_with(row.len().max(column + 1), Contents::default);
        row[column] = contents;
    }
    push_row(&mut grid, line, &row)?;
    Ok(grid)
}

fn push_row(grid: &mut Grid, line: usize, row: &[Contents]) -> Result<(), String> {
    grid.push(line, row.iter().map(|cell| cell.text.as_str()));
    (0..row.len()).filter(|&at| row[at].is_number).for_each(|at| grid.mark_stored_number(at));
    grid.check_size()
}

#[derive(Default)]
struct Contents {
    text: String,
    is_number: bool,
}

impl Contents {
    fn of(value: &DataRef) -> Option<Self> {
        let text = match value {
            DataRef::Empty => return None,
            DataRef::Int(number) => number.to_string(),
            DataRef::Float(number) => number.to_string(),
            DataRef::Bool(truth) => truth.to_string().to_uppercase(),
            DataRef::Error(error) => error.to_string(),
            DataRef::SharedString(text) => (*text).to_owned(),
            DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
                text.clone()
            }
            // Excel turns a typed `1.5` into the first of May. Its day number is no measurement.
            DataRef::DateTime(date) => match date.to_ymd_hms_milli() {
                (year, month, day, 0, 0, 0, _) => format!("{year}-{month:02}-{day:02}"),
                (year, month, day, hour, minute, second, _) => {
                    format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}")
                }
            },
        };
        Some(Self { text, is_number: matches!(value, DataRef::Float(it) if it.is_finite()) })
    }
}

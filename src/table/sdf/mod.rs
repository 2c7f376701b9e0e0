//! SD files as tables: a row for each record, with its SMILES, its title and its data fields.

mod atom;
mod fields;
mod molfile;

use rustc_hash::FxHashMap;

use self::molfile::{is_counts_line, is_end};
use super::{Faults, Grid, Layout, Options};

/// The counts line is the fourth, unless blank lines or a comment were put above the record.
const HEADER_LINES_SEARCHED: usize = 12;

pub(super) fn is_sdf(text: &str, extension: &str) -> bool {
    // A CSV file can hold connection tables too, in quotes.
    let mut start = text.lines().take(HEADER_LINES_SEARCHED).take_while(|it| !it.contains('"'));
    start.any(is_counts_line)
        || (["sdf", "sd", "mol"].contains(&extension) && text.lines().any(is_end))
}

pub(super) fn read(text: &str, options: &Options) -> Result<(Grid, Layout, Faults), String> {
    let lines = Vec::from_iter(text.lines());
    let records = records(&lines);
    let mut header = vec!["smiles"];
    let has_titles = records.iter().any(|record| !record.title.is_empty());
    header.extend(has_titles.then_some("title"));
    let mut columns = FxHashMap::default();
    for (name, _) in records.iter().flat_map(Record::fields) {
        columns.entry(name).or_insert_with(|| {
            header.push(name);
            header.len() - 1
        });
    }
    if options.smiles_column.is_some() {
        header[0] = "connection table";
    }

    let (mut grid, mut faults) = (Grid::default(), Faults::default());
    grid.push(0, header.into_iter());
    for record in &records {
        let mut cells = vec![String::new()];
        cells.extend(has_titles.then(|| record.title.to_owned()));
        for (name, value) in record.fields() {
            let column = columns[name];
            cells.resize(cells.len().max(column + 1), String::new());
            // A field that is given twice keeps both values, and so is not taken for a number.
            let cell = &mut cells[column];
            *cell =
                if cell.is_empty() || *cell == value { value } else { format!("{cell}\n{value}") };
        }
        match record.smiles() {
            Ok(smiles) => cells[0] = smiles,
            Err(cause) => _ = faults.insert(grid.rows(), cause),
        }
        grid.push_even_if_blank(record.line, cells.iter().map(String::as_str));
        grid.check_size()?;
    }
    if options.smiles_column.is_none() {
        let layout = Layout::plain(&grid);
        return Ok((grid, layout, faults));
    }
    let layout = Layout { header: Some(0), is_named: true, ..Layout::of_cells(&grid, options)? };
    faults.retain(|_, _| layout.smiles == 0);
    Ok((grid, layout, faults))
}

struct Record<'a> {
    line: usize,
    title: &'a str,
    /// From the counts line up to `M  END`.
    block: &'a [&'a str],
    /// What follows that. `None` if the block does not end.
    data: Option<&'a [&'a str]>,
}

fn records<'a>(lines: &'a [&'a str]) -> Vec<Record<'a>> {
    let mut next_line = 1;
    let pieces = lines.split(|line| line.trim() == "$$$$").filter_map(|piece| {
        let line = next_line;
        next_line += piece.len() + 1;
        piece.iter().any(|line| !line.trim().is_empty()).then(|| Record::new(line, piece))
    });
    pieces.collect()
}

impl<'a> Record<'a> {
    fn new(line: usize, lines: &'a [&'a str]) -> Self {
        // The oldest files state no version.
        let mut first_block = lines.iter().take_while(|line| !is_end(line));
        let counts = first_block.position(|line| is_counts_line(line)).unwrap_or(3);
        let (header, rest) = lines.split_at(counts.min(lines.len()));
        let end = rest.iter().position(|line| is_end(line));
        Self {
            line: line + header.len().saturating_sub(3),
            title: header.len().checked_sub(3).map_or("", |title| header[title].trim()),
            block: &rest[..end.unwrap_or(0)],
            data: end.map(|end| &rest[end + 1..]),
        }
    }

    fn smiles(&self) -> Result<String, String> {
        match self.data {
            None => Err("the record is cut short or damaged: no `M  END` closes it".into()),
            Some(data) if data.iter().any(|line| is_end(line)) => {
                Err("the record runs into the next: a `$$$$` line is missing".into())
            }
            Some(_) => molfile::smiles(self.block),
        }
    }

    /// Each field's name and value.
    fn fields(&self) -> impl Iterator<Item = (&'a str, String)> + use<'a> {
        let data = self.data.unwrap_or_default();
        (0..data.len()).filter_map(move |index| {
            let name = field_name(data[index])?;
            let is_value = |line: &&str| !line.is_empty() && field_name(line).is_none();
            let value = data[index + 1..].iter().map(|line| line.trim()).take_while(is_value);
            Some((name, Vec::from_iter(value).join("\n")))
        })
    }
}

/// From a line like `>  <Tb>  (1)`.
fn field_name(line: &str) -> Option<&str> {
    let (_, rest) = line.trim_start().strip_prefix('>')?.split_once('<')?;
    rest.rsplit_once('>').map(|(name, _)| name.trim())
}

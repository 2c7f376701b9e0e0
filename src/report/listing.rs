//! The ranked molecules as files for spreadsheets and chemistry toolkits.

use std::fmt::Write;
use std::iter::zip;
use std::path::Path;

use super::layout::{layout, steps_from};
use super::titled;
use crate::files::inert;
use crate::molecule::{BondOrder, Molecule};
use crate::search::{Ranked, Solution};
use crate::{Error, Result, files};

const BOND_ANGSTROMS: f64 = 1.5;
/// A double bond in a smaller ring cannot be trans.
const LEAST_TRANS_RING: f64 = 8.0;

/// A file format for the ranked molecules.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Listing {
    /// A row for each, with its predictions.
    Csv,
    /// The same, with 2D coordinates.
    Sdf,
    /// A SMILES and a rank on each line.
    Smiles,
}

impl Listing {
    /// The format that the file's extension names.
    pub fn for_path(path: &Path) -> Result<Self> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("csv") => Ok(Self::Csv),
            Some("sdf") => Ok(Self::Sdf),
            Some("smi") => Ok(Self::Smiles),
            _ => Err(Error::file(path, "the name must end in .csv, .sdf or .smi")),
        }
    }

    /// Writes the file in the format that its extension names, whole or not at all.
    pub fn save(solution: &Solution, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        files::write_atomically(path, Self::for_path(path)?.render(solution).as_bytes())
    }

    /// The contents of the file.
    pub fn render(self, solution: &Solution) -> String {
        let header = header(solution);
        let ranked = zip(1.., &solution.molecules);
        match self {
            Self::Csv => {
                let rows = ranked.map(|(rank, found)| cells(solution, rank, found));
                csv(std::iter::once(header).chain(rows))
            }
            Self::Sdf => ranked
                .map(|(rank, found)| sdf_record(found, &header, &cells(solution, rank, found)))
                .collect(),
            Self::Smiles => {
                ranked.map(|(rank, found)| format!("{} rank_{rank}\n", found.smiles)).collect()
            }
        }
    }
}

fn has_trust(solution: &Solution) -> bool {
    solution.molecules.iter().any(|found| found.trust.is_some())
}

fn header(solution: &Solution) -> Vec<String> {
    let outputs =
        || solution.outputs.iter().map(|output| titled(&output.name, output.unit.as_deref()));
    let mut names = Vec::from(["rank", "smiles", "formula"].map(String::from));
    names.extend(outputs().map(|title| inert(&title)));
    if has_trust(solution) {
        names.extend(outputs().map(|title| format!("measured {title}")));
        names.extend(["in_training_set", "unseen_environments"].map(String::from));
    }
    names.push("status".into());
    if has_trust(solution) {
        names.push("outside_training_range".into());
        names.extend(["smiles", "similarity", "measured"].map(|what| format!("nearest_{what}")));
    }
    names
}

fn cells(solution: &Solution, rank: usize, found: &Ranked) -> Vec<String> {
    let mut cells = vec![rank.to_string(), found.smiles.clone(), found.formula.clone()];
    let trust = found.trust.clone().unwrap_or_default();
    cells.extend(found.values.iter().map(f64::to_string));
    if has_trust(solution) {
        let measured = (0..solution.outputs.len()).map(|output| trust.measured(output));
        cells
            .extend(measured.map(|value| value.map(|value| value.to_string()).unwrap_or_default()));
        cells.extend([
            trust.in_training_set.to_string(),
            trust.unseen_environments.len().to_string(),
        ]);
    }
    cells.push(solution.status.to_string());
    if has_trust(solution) {
        cells.push(trust.outside_range(solution.output).is_some().to_string());
        cells.extend(trust.nearest(solution.output).map_or_else(Default::default, |nearest| {
            [inert(&nearest.smiles), nearest.similarity.to_string(), nearest.measured.to_string()]
        }));
    }
    cells
}

pub(crate) fn csv(rows: impl Iterator<Item = Vec<String>>) -> String {
    // Some spreadsheets split at semicolons and tabs too, so all text is quoted.
    let mut writer =
        csv::WriterBuilder::new().quote_style(csv::QuoteStyle::NonNumeric).from_writer(Vec::new());
    for row in rows {
        writer.write_record(row).expect("rows are equally long");
    }
    String::from_utf8(writer.into_inner().expect("memory can be written")).expect("cells are text")
}

fn sdf_record(found: &Ranked, header: &[String], cells: &[String]) -> String {
    let mut record = format!(
        "{}\n  molbranc          2D\n\n{}",
        found.smiles,
        connection_table(&found.molecule)
    );
    for (name, cell) in zip(header, cells).filter(|(_, cell)| !cell.is_empty()) {
        // Either would end the field's name early.
        let name = name.replace(|c: char| c.is_control() || "<>".contains(c), "_");
        _ = write!(record, ">  <{name}>\n{cell}\n\n");
    }
    record + "$$$$\n"
}

/// The V2000 block, with 2D coordinates.
fn connection_table(molecule: &Molecule) -> String {
    let (atoms, bonds) = (molecule.atom_count(), molecule.bonds().count());
    let mut table = format!("{atoms:3}{bonds:3}  0  0  0  0  0  0  0  0999 V2000\n");
    for (atom, point) in layout(molecule, 1).into_iter().enumerate() {
        let (at, symbol) = (point * BOND_ANGSTROMS, molecule.element(atom).symbol());
        _ = writeln!(
            table,
            "{:10.4}{:10.4}    0.0000 {symbol:<3} 0{}",
            at.x,
            -at.y,
            "  0".repeat(11)
        );
    }
    for (a, b, order) in molecule.bonds() {
        // 3 means "cis or trans". Without it, a reader would take one from the drawing.
        let stereo = if order == BondOrder::Double && may_be_trans(molecule, a, b) { 3 } else { 0 };
        _ = writeln!(table, "{:3}{:3}{:3}{stereo:3}", a + 1, b + 1, order as u8);
    }
    for atom in (0..atoms).filter(|&atom| molecule.charge(atom) != 0) {
        _ = writeln!(table, "M  CHG  1{:4}{:4}", atom + 1, molecule.charge(atom));
    }
    table + "M  END\n"
}

fn may_be_trans(molecule: &Molecule, a: usize, b: usize) -> bool {
    let mut opened = molecule.clone();
    opened.remove_bond(a, b);
    opened.degree(a).min(opened.degree(b)) > 0
        && steps_from(&opened, a)[b] + 1.0 >= LEAST_TRANS_RING
}

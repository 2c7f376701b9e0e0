//! `molbranch inspect`.

use std::path::PathBuf;
use std::process::ExitCode;

use rayon::prelude::*;
use serde::Serialize;

use super::model_flags::{MoleculeFlags, TableFlags};
use super::space_flags::catalogue;
use crate::molecule::Molecule;
use crate::space::Catalogue;
use crate::{Result, files};

const EXAMPLES: &str = "Examples:
  molbranch inspect 'CC(=O)Nc1ccc(O)cc1' ON=NON=O
  molbranch inspect --known-from stock.csv --input ideas.smi --json";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    molecules: MoleculeFlags,
    /// A table of compounds to use as the catalogue [default: the bundled one]
    #[arg(long, value_name = "FILE")]
    known_from: Option<PathBuf>,
    /// How many compounds must hold an environment or a ring system [default: 3; with a file, 1]
    #[arg(long, value_name = "K")]
    known_count: Option<usize>,
    /// Print JSON, with the type of each atom, the kind of each bond and the ring systems
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    table: TableFlags,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Entry {
    Read {
        smiles: String,
        /// In the order in which the heavy atoms were written.
        types: Vec<String>,
        bonds: Vec<(usize, usize, &'static str)>,
        ring_systems: Vec<String>,
        unknown: Vec<String>,
    },
    Refused {
        error: String,
    },
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let table = args.molecules.input.as_ref().map(|path| args.table.read(path)).transpose()?;
    let given =
        args.molecules.smiles.iter().map(|smiles| Molecule::from_smiles_with_charges(smiles));
    let given = given.collect::<Result<Vec<_>>>()?;
    let catalogue = catalogue(args.known_from.as_deref(), args.known_count)?;
    let mut entries = Vec::from_iter(given.iter().map(|molecule| Entry::new(molecule, &catalogue)));
    let rows = Vec::from_iter(table.iter().flat_map(|table| table.rows()));
    entries.par_extend(rows.par_iter().map(|row| {
        match row.checked_smiles().and_then(Molecule::from_smiles_with_charges) {
            Ok(molecule) => Entry::new(&molecule, &catalogue),
            Err(cause) => Entry::Refused { error: format!("line {}: {cause}", row.line) },
        }
    }));
    files::print(&if args.json {
        format!(
            "{{\"molecules\":{}}}\n",
            serde_json::to_string(&entries).expect("it is plain data")
        )
    } else {
        entries.iter().map(Entry::text).collect()
    })?;
    Ok(ExitCode::SUCCESS)
}

impl Entry {
    fn new(molecule: &Molecule, catalogue: &Catalogue) -> Self {
        let seen = molecule.perceive();
        Self::Read {
            smiles: molecule.aromatic_smiles(),
            types: seen.types.iter().map(ToString::to_string).collect(),
            bonds: seen.bonds().map(|(a, b, kind)| (a, b, kind.mark())).collect(),
            ring_systems: seen.ring_systems().into_iter().map(|system| system.smiles).collect(),
            unknown: catalogue.unknown_parts(molecule),
        }
    }

    fn text(&self) -> String {
        match self {
            Self::Read { smiles, unknown, .. } if unknown.is_empty() => {
                format!("{smiles} is known chemistry\n")
            }
            Self::Read { smiles, unknown, .. } => {
                format!("{smiles} is not; the catalogue lacks\n  {}\n", unknown.join("\n  "))
            }
            Self::Refused { error } => format!("{error}\n"),
        }
    }
}

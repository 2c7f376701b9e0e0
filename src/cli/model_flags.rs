//! The flags that say where a command's inputs are.

use std::path::{Path, PathBuf};

use crate::network::Network;
use crate::table::{Decimal, Options, Separator, Table};
use crate::{Result, files};

#[derive(Clone, Debug, Default, clap::Args)]
pub(super) struct ModelFlags {
    /// A model card, or `properties` for the bundled model of known chemistry [default: the bundled boiling-point model]
    #[arg(long, value_name = "CARD")]
    pub model: Option<PathBuf>,
}

impl ModelFlags {
    pub fn load(&self) -> Result<Network> {
        self.model.as_ref().map_or_else(|| Ok(Network::bundled()), Network::open)
    }
}

#[derive(Clone, Debug, Default, clap::Args)]
pub(super) struct TableFlags {
    /// The column of SMILES, by name or by number from 1 [default: detected]
    #[arg(long, value_name = "NAME", help_heading = "Table")]
    smiles_column: Option<String>,
    /// tab, semicolon, comma, bar or space [default: detected]
    #[arg(long, value_name = "NAME", help_heading = "Table")]
    separator: Option<Separator>,
    /// The decimal mark, point or comma [default: detected]
    #[arg(long, value_name = "MARK", help_heading = "Table")]
    decimal: Option<Decimal>,
    /// The sheet of a workbook, by name or by number from 1 [default: the one with SMILES]
    #[arg(long, value_name = "NAME", help_heading = "Table")]
    sheet: Option<String>,
}

impl TableFlags {
    pub fn read(&self, path: &Path) -> Result<Table> {
        let Self { smiles_column, separator, decimal, sheet } = self.clone();
        let table = Table::read(path, &Options { smiles_column, separator, decimal, sheet })?;
        if let Some(guess) = table.guessed_header() {
            files::note(&format!("note: {guess}"));
        }
        Ok(table)
    }
}

#[derive(clap::Args)]
pub(super) struct MoleculeFlags {
    /// Molecules, as SMILES
    #[arg(required_unless_present = "input", conflicts_with = "input")]
    pub smiles: Vec<String>,
    /// A table of molecules: CSV, TSV, .smi, .sdf or .xlsx, perhaps gzipped
    #[arg(long, value_name = "FILE")]
    pub input: Option<PathBuf>,
}

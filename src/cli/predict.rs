//! `molbranch predict`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::model_flags::{ModelFlags, MoleculeFlags, TableFlags};
use crate::table::Predictions;
use crate::{Error, Result, files};

const EXAMPLES: &str = "Examples:
  molbranch predict CCO 'CC(C)=O'
  molbranch predict --model net.toml --input solvents.csv --out predicted.csv";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    molecules: MoleculeFlags,
    #[command(flatten)]
    model: ModelFlags,
    /// Fail if any molecule is refused or needs a warning
    #[arg(long)]
    strict: bool,
    /// Write the predictions to a CSV file, with the input's columns, instead of printing them
    #[arg(long, value_name = "FILE.csv")]
    out: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Count the refused rows on standard error, but do not list them
    #[arg(long)]
    quiet: bool,
    #[command(flatten)]
    table: TableFlags,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    args.check_out()?;
    let network = args.model.load()?;
    let table = args.molecules.input.as_ref().map(|path| args.table.read(path)).transpose()?;
    let predictions = match &table {
        Some(table) => Predictions::of_table(&network, table, args.strict),
        None => Predictions::of_smiles(&network, &args.molecules.smiles, args.strict),
    };
    predictions.warnings().for_each(|warning| files::note(&format!("warning: {warning}")));
    args.report_refusals(&predictions)?;
    if let Some(path) = &args.out {
        files::write_atomically(path, &predictions.csv())?;
    }
    if args.json {
        files::print(&predictions.json())?;
    } else if args.out.is_none() {
        files::print(&predictions.text())?;
    }
    Ok(ExitCode::SUCCESS)
}

impl Args {
    fn check_out(&self) -> Result<()> {
        let Some(out) = &self.out else { return Ok(()) };
        if out.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("csv")) {
            return Err(Error::file(out, "predictions are written as .csv"));
        }
        if let Some(input) = &self.molecules.input {
            files::check_distinct(out, input)?;
        }
        files::check_writable(out)
    }

    fn report_refusals(&self, predictions: &Predictions) -> Result<()> {
        let refusals = predictions.refusals();
        if refusals.is_empty() {
            return Ok(());
        }
        let Some(path) = &self.molecules.input else {
            return Err(Error::input(refusals.join("\n")));
        };
        let fails = self.strict || refusals.len() == predictions.entries().len();
        if fails || !self.quiet {
            refusals.iter().for_each(|it| files::note(&format!("{}: {it}", path.display())));
        }
        let summary =
            format!("{} of {} rows were refused", refusals.len(), predictions.entries().len());
        if fails {
            return Err(Error::file(path, summary));
        }
        files::note(&format!("warning: {summary}"));
        Ok(())
    }
}

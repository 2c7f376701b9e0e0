//! `molbranch verify`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::model_flags::ModelFlags;
use super::search_flags::{SearchFlags, attached};
use super::signals::exit_code;
use crate::export::Export;
use crate::molecule::Molecule;
use crate::problem::output_named;
use crate::search::{self, Status};
use crate::{Result, files};

const EXAMPLES: &str = "\
Examples:
  molbranch verify CCO --epsilon 0.01
  molbranch verify CCO --epsilon 0.05 --export highest.mps";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The molecule, whose graph stays fixed
    smiles: String,
    /// How far each feature of each atom may move, within [0, 1]
    #[arg(long, value_name = "E", allow_negative_numbers = true)]
    epsilon: f64,
    #[command(flatten)]
    model: ModelFlags,
    /// The output to examine [default: the first]
    #[arg(long, value_name = "NAME")]
    output: Option<String>,
    #[command(flatten)]
    search: SearchFlags,
    /// Print the result as JSON
    #[arg(long, help_heading = "Output")]
    json: bool,
    /// Do not solve: write the MILP for the maximum
    #[arg(long, value_name = "FILE.mps|.lp", help_heading = "Export", conflicts_with_all = ["json", "tree"])]
    export: Option<PathBuf>,
    /// Write the MILP for the minimum instead
    #[arg(long, requires = "export", help_heading = "Export")]
    minimize: bool,
    /// Tighten its big-M constants with LPs
    #[arg(long, requires = "export", help_heading = "Export")]
    obbt: bool,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let network = args.model.load()?;
    let molecule = Molecule::from_smiles(&args.smiles)?;
    let output = args.output.as_ref().map_or(Ok(0), |name| output_named(&network, name))?;
    if let Some(path) = &args.export {
        let export = Export { obbt: args.obbt, ..Export::default() };
        let (epsilon, maximise) = (args.epsilon, !args.minimize);
        let size =
            export.write_verification(&network, &molecule, epsilon, output, maximise, path)?;
        super::export::note_written(path, size);
        return Ok(ExitCode::SUCCESS);
    }
    let (settings, tree) = args.search.settings()?;
    let range = search::verify(
        &network,
        &molecule,
        args.epsilon,
        output,
        &attached(settings, args.search.quiet),
    )?;
    files::print(&if args.json { range.to_json() + "\n" } else { range.to_string() })?;
    tree.save()?;
    Ok(exit_code(range.status == Status::Interrupted))
}

//! `molbranch solve`.

mod problem_file;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use super::model_flags::ModelFlags;
use super::objective_flags::ObjectiveFlags;
use super::output_flags::OutputFlags;
use super::search_flags::{SearchFlags, exit_code, less_memory_held, relaxation_parser};
use super::space_flags::SpaceFlags;
use crate::molecule::Molecule;
use crate::search::{self, Part, RelaxationKind, Solution, Status};
use crate::{Result, files};

const EXAMPLES: &str = "\
Examples:
  molbranch solve --atoms 10 --rings 0..1 --stable --top 5
  molbranch solve --model model.toml --atoms 4..8 --target 420 --json
  molbranch solve --problem solvent.toml --time-limit 60";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Read flags from a TOML file, whose keys are their names; the command line overrides it
    #[arg(long, value_name = "FILE.toml")]
    problem: Option<PathBuf>,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    space: SpaceFlags,
    #[command(flatten)]
    objective: ObjectiveFlags,
    /// Rank this many distinct molecules
    #[arg(long, value_name = "K", default_value_t = 1, help_heading = "Objective")]
    top: usize,
    /// How nodes are bounded
    #[arg(long, value_name = "NAME", default_value = "auto", help_heading = "Search")]
    #[arg(value_parser = relaxation_parser())]
    relaxation: RelaxationKind,
    /// A known molecule of the space to start from (repeatable)
    #[arg(long, value_name = "SMILES", help_heading = "Search")]
    start: Vec<String>,
    /// Fail, and name the step, if the search wrongly drops this molecule
    #[arg(long, value_name = "SMILES", help_heading = "Search")]
    debug_molecule: Option<String>,
    /// Solve only share I of N, counted from 0; `merge` joins the JSON results
    #[arg(long, value_name = "I/N", help_heading = "Search")]
    part: Option<Part>,
    #[command(flatten)]
    search: SearchFlags,
    /// Print the result as JSON
    #[arg(long, help_heading = "Output")]
    json: bool,
    #[command(flatten)]
    files: OutputFlags,
}

/// `typed` are the words that `args` was parsed from.
pub(super) fn run(args: Args, typed: &[OsString]) -> Result<ExitCode> {
    let args = match &args.problem {
        Some(path) => problem_file::reparse(path, typed)?,
        None => args,
    };
    args.files.check()?;
    let (mut settings, tree) = args.search.settings()?;
    settings.top = args.top;
    settings.relaxation = args.relaxation;
    settings.part = args.part;
    settings.starts = args.start.iter().map(|s| Molecule::from_smiles(s)).collect::<Result<_>>()?;
    settings.debug_molecule =
        args.debug_molecule.as_deref().map(Molecule::from_smiles).transpose()?;
    let problem = args.objective.problem(args.model.load()?, &args.space)?;

    let solution = search::solve(&problem, &less_memory_held(settings))?;
    // Each is tried, so that one failure does not lose the others.
    print(&solution, args.json).and(args.files.write(&problem, &solution)).and(tree.save())?;
    Ok(exit_code(solution.status == Status::Interrupted))
}

pub(super) fn print(solution: &Solution, json: bool) -> Result<()> {
    files::print(&if json { solution.to_json() + "\n" } else { solution.to_string() })
}

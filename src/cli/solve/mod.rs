//! `molbranch solve`.

mod problem_file;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use super::model_flags::ModelFlags;
use super::objective_flags::ObjectiveFlags;
use super::output_flags::OutputFlags;
use super::search_flags::{SearchFlags, TreeFile, attached, relaxation_parser};
use super::signals::{catch_ctrl_c, deferring_sigterm, exit_code};
use super::space_flags::SpaceFlags;
use crate::molecule::Molecule;
use crate::network::Network;
use crate::problem::Problem;
use crate::search::{self, Part, RelaxationKind, Settings, Solution, Status};
use crate::train::rare_element_advice;
use crate::{Error, Result, files};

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
    /// Save the run in this file, at intervals and when it stops
    #[arg(long, value_name = "FILE", help_heading = "Search")]
    checkpoint: Option<PathBuf>,
    /// Carry on from a checkpoint, and go on saving to it unless --checkpoint names another
    #[arg(long, value_name = "FILE", help_heading = "Search")]
    resume: Option<PathBuf>,
    #[command(flatten)]
    search: SearchFlags,
    /// Print the result as JSON
    #[arg(long, help_heading = "Output")]
    json: bool,
    #[command(flatten)]
    files: OutputFlags,
}

/// A solve, as its flags describe it.
#[non_exhaustive]
pub struct SolveRequest {
    /// What to solve.
    pub problem: Problem,
    /// How to solve it. It has no log and no interrupt flag.
    pub settings: Settings,
    files: OutputFlags,
    tree: TreeFile,
}

impl SolveRequest {
    /// Writes the files that the flags asked for. Each is tried, so one failure loses no other.
    pub fn save(self, solution: &Solution) -> Result<()> {
        let checkpoint =
            solution.checkpoint_failure.as_ref().map_or(Ok(()), |it| Err(Error::input(it)));
        self.files.write(&self.problem, solution).and(self.tree.save()).and(checkpoint)
    }
}

impl Args {
    /// With the flags of its problem file, if it has one. `typed` are the words that it came from.
    pub fn completed(self, typed: &[OsString]) -> Result<Self> {
        match &self.problem {
            Some(path) => problem_file::reparse(path, typed),
            None => Ok(self),
        }
    }

    /// A given network takes the place of `--model`.
    pub fn request(self, network: Option<Network>) -> Result<SolveRequest> {
        self.files.check(self.space.known_from.as_deref())?;
        let (mut settings, tree) = self.search.settings()?;
        let read = |smiles: &String| Molecule::from_smiles_with_charges(smiles);
        settings.top = self.top;
        settings.relaxation = self.relaxation;
        settings.part = self.part;
        (settings.checkpoint, settings.resume) = (self.checkpoint, self.resume);
        settings.checkpoint_path().map_or(Ok(()), |path| self.files.check_apart(path))?;
        settings.starts = self.start.iter().map(read).collect::<Result<_>>()?;
        settings.debug_molecule = self.debug_molecule.as_ref().map(read).transpose()?;
        let network = network.map_or_else(|| self.model.load(), Ok)?;
        let problem = self.objective.problem(network, &self.space)?;
        Ok(SolveRequest { problem, settings, files: self.files, tree })
    }
}

pub(super) fn run(args: Args, typed: &[OsString]) -> Result<ExitCode> {
    catch_ctrl_c();
    let args = args.completed(typed)?;
    let (json, quiet) = (args.json, args.search.quiet);
    let request = args.request(None)?;
    warn(&request.problem);
    let settings = attached(request.settings.clone(), quiet);
    let solve = || {
        let solution = search::solve(&request.problem, &settings)?;
        print(&solution, json).and(request.save(&solution))?;
        Ok(exit_code(solution.status == Status::Interrupted))
    };
    if settings.checkpoint_path().is_some() { deferring_sigterm(solve) } else { solve() }
}

/// What the author of a problem may not have meant, as the commands print it.
pub fn warnings(Problem { network, space, .. }: &Problem) -> Vec<String> {
    space.warnings().into_iter().chain(rare_element_advice(network, &space.elements)).collect()
}

pub(super) fn warn(problem: &Problem) {
    warnings(problem).iter().for_each(|warning| files::note(&format!("warning: {warning}")));
}

pub(super) fn print(solution: &Solution, json: bool) -> Result<()> {
    files::print(&if json { solution.to_json() + "\n" } else { solution.to_string() })
}

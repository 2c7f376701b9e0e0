//! `molbranch export`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::model_flags::ModelFlags;
use super::objective_flags::ObjectiveFlags;
use super::space_flags::SpaceFlags;
use crate::export::{Export, ModelSize};
use crate::molecule::Molecule;
use crate::{Result, files};

const EXAMPLES: &str = "\
Examples:
  molbranch export --atoms 4 --rings any --out design.mps
  molbranch export --model gcn.toml --atoms 2..6 --bilinear --no-symmetry-breaking --out paper.lp";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The file to write, in the format that its name ends in
    #[arg(long, value_name = "FILE.mps|.lp")]
    out: PathBuf,
    #[command(flatten)]
    model: ModelFlags,
    /// Keep a GCN's normalisation as products, in quadratic rows (.lp only)
    #[arg(long)]
    bilinear: bool,
    /// Allow every numbering in which each atom bonds to an earlier one, as the paper does
    #[arg(long)]
    no_symmetry_breaking: bool,
    /// Tighten the big-M constants with two LPs for each undecided ReLU
    #[arg(long)]
    obbt: bool,
    /// Pin the molecule's binaries by their bounds, so that the objective is its prediction
    #[arg(long, value_name = "SMILES")]
    fix: Option<String>,
    #[command(flatten)]
    space: SpaceFlags,
    #[command(flatten)]
    objective: ObjectiveFlags,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let problem = args.objective.problem(args.model.load()?, &args.space)?;
    super::solve::warn(&problem);
    let export = Export {
        break_symmetry: !args.no_symmetry_breaking,
        obbt: args.obbt,
        bilinear: args.bilinear,
        fixed: args.fix.as_deref().map(Molecule::from_smiles).transpose()?,
    };
    note_written(&args.out, export.write_problem(&problem, &args.out)?);
    Ok(ExitCode::SUCCESS)
}

pub(super) fn note_written(path: &Path, size: ModelSize) {
    files::note(&format!("wrote {}: {size}", path.display()));
}

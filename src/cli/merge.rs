//! `molbranch merge`.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::Result;
use crate::search::{self, Missing, Solution};

const EXAMPLES: &str = "\
Example:
  molbranch solve --atoms 12 --part 0/2 --json > part-0.json
  molbranch solve --atoms 12 --part 1/2 --json > part-1.json
  molbranch merge part-0.json part-1.json";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The JSON result of each part
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Accept that parts are missing; the status is then never `optimal`
    #[arg(long)]
    partial: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Accepted for symmetry with `solve`; `merge` has no log
    #[arg(long, hide = true)]
    quiet: bool,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let parts: Vec<_> = args.files.iter().map(Solution::load).collect::<Result<_>>()?;
    let missing = if args.partial { Missing::Allow } else { Missing::Refuse };
    super::solve::print(&search::merge(&parts, missing)?, args.json)?;
    Ok(ExitCode::SUCCESS)
}

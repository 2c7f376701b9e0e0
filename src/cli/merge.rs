//! `molbranch merge`.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::search::{self, Missing, Solution};
use crate::{Error, Result, files};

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
    /// Accept that parts are missing, or their files empty or cut short; the status is then never `optimal`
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
    let parts = if args.partial {
        finished(&args.files)?
    } else {
        args.files.iter().map(Solution::load).collect::<Result<_>>()?
    };
    let missing = if args.partial { Missing::Allow } else { Missing::Refuse };
    super::solve::print(&search::merge(&parts, missing)?, args.json)?;
    Ok(ExitCode::SUCCESS)
}

fn finished(paths: &[PathBuf]) -> Result<Vec<Solution>> {
    let mut parts = Vec::new();
    for path in paths {
        match Solution::load_if_finished(path)? {
            Some(part) => parts.push(part),
            None => files::note(&format!(
                "warning: {} is empty or cut short, and counts as missing",
                path.display()
            )),
        }
    }
    if parts.is_empty() { Err(Error::input("no part has a result to merge")) } else { Ok(parts) }
}

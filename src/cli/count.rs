//! `molbranch count`.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::Ordering;

use rayon::prelude::*;

use super::model_flags::ModelFlags;
use super::signals::{catch_ctrl_c, exit_code};
use super::space_flags::SpaceFlags;
use crate::files::{self, Draft};
use crate::space::Space;
use crate::{Error, Result};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  molbranch count --atoms 8 --bonds single --rings any
  molbranch count --known --atoms 6 --out six.smi")]
pub(super) struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Also list the molecules, one SMILES to a line
    #[arg(long, value_name = "FILE.smi")]
    out: Option<PathBuf>,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    space: SpaceFlags,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    if let Some(out) = &args.out {
        check_output(out, args.space.known_from.as_deref())?;
    }
    let space = match args.model.model {
        None if args.space.names_a_catalogue() => args.space.space_without_model()?,
        _ => args.space.space(&args.model.load()?)?,
    };
    space.warnings().iter().for_each(|warning| files::note(&format!("warning: {warning}")));
    let count = match &args.out {
        Some(out) => list(&space, out)?,
        None => Some(space.count()),
    };
    let Some(count) = count else { return Ok(exit_code(true)) };
    let text = if args.json { serde_json::json!({ "count": count }) } else { count.into() };
    files::print(&format!("{text}\n"))?;
    Ok(ExitCode::SUCCESS)
}

fn check_output(out: &Path, catalogue: Option<&Path>) -> Result<()> {
    // A name with no extension may be a pipe or a device.
    if out.extension().is_some_and(|extension| !extension.eq_ignore_ascii_case("smi")) {
        return Err(Error::file(out, "`count` lists SMILES, so give a name that ends in .smi"));
    }
    catalogue.map_or(Ok(()), |input| files::check_distinct(out, input))?;
    files::check_writable(out)
}

/// Returns the number of molecules. After Ctrl-C returns `None`, and leaves the file as it was.
fn list(space: &Space, out: &Path) -> Result<Option<u64>> {
    let interrupt = catch_ctrl_c();
    let (mut draft, mut molecules, mut count) = (Draft::beside(out)?, space.molecules(), 0);
    while let Some(batch) = molecules.next_batch(&|| interrupt.load(Ordering::Relaxed)) {
        let lines: String =
            batch.par_iter().map(|molecule| space.smiles(molecule) + "\n").collect();
        draft.write_all(lines.as_bytes()).map_err(|cause| Error::file(out, cause))?;
        count += batch.len() as u64;
    }
    if interrupt.load(Ordering::Relaxed) {
        files::note(&format!("interrupted: {} was not written", out.display()));
        return Ok(None);
    }
    draft.commit().map(|()| Some(count))
}

//! `molbranch count`.

use std::process::ExitCode;

use super::model_flags::ModelFlags;
use super::space_flags::SpaceFlags;
use crate::{Result, files};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  molbranch count --atoms 8 --bonds single --rings any")]
pub(super) struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    space: SpaceFlags,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let count = args.space.space(&args.model.load()?)?.count();
    let text = if args.json { serde_json::json!({ "count": count }) } else { count.into() };
    files::print(&format!("{text}\n"))?;
    Ok(ExitCode::SUCCESS)
}

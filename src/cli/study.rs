//! `molbranch study`.

use std::process::ExitCode;

use crate::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_: Args) -> Result<ExitCode> {
    Err(Error::Internal("`study` is not built yet".into()))
}

//! The flags that save a solve's result to files.

use std::path::{Path, PathBuf};

use crate::files::{check_distinct, check_writable, write_atomically};
use crate::problem::Problem;
use crate::report::{Listing, solution_page};
use crate::search::Solution;
use crate::{Error, Result};

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub(super) struct OutputFlags {
    /// Write an HTML page with the problem, each candidate's drawing and the search's progress
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Write the candidates as CSV, SDF or SMILES, by the file's extension (.csv, .sdf or .smi)
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

impl OutputFlags {
    /// Refuses now what [`Self::write`] would refuse after a long solve.
    pub fn check(&self, catalogue: Option<&Path>) -> Result<()> {
        if let Some(out) = &self.out {
            Listing::for_path(out)?;
            if self.report == self.out {
                return Err(Error::file(out, "is given to both --out and --report"));
            }
        }
        self.out.iter().chain(&self.report).try_for_each(|path| check_output(path, catalogue))
    }

    pub fn check_apart(&self, checkpoint: &Path) -> Result<()> {
        match self.out.iter().chain(&self.report).any(|path| path == checkpoint) {
            true => {
                Err(Error::file(checkpoint, "is both the checkpoint and a file for the result"))
            }
            false => Ok(()),
        }
    }

    pub fn write(&self, problem: &Problem, solution: &Solution) -> Result<()> {
        if let Some(path) = &self.out {
            Listing::save(solution, path)?;
        }
        if let Some(path) = &self.report {
            write_atomically(path, solution_page(problem, solution)?.as_bytes())?;
        }
        Ok(())
    }
}

/// Fails if the file cannot be written, or is the catalogue.
pub(super) fn check_output(path: &Path, catalogue: Option<&Path>) -> Result<()> {
    catalogue.map_or(Ok(()), |input| check_distinct(path, input))?;
    check_writable(path)
}

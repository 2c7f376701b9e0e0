//! The command line: one file per command.

mod card;
mod compare;
mod count;
mod export;
mod ga;
mod inspect;
mod keywords;
mod merge;
mod model_flags;
mod objective_flags;
mod output_flags;
mod predict;
mod request;
mod search_flags;
mod signals;
mod solve;
mod space_flags;
mod study;
mod train;
mod verify;

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
pub use compare::CompareRequest;
pub use request::Keywords;
pub use solve::{SolveRequest, warnings};

use crate::Error;

#[derive(Parser)]
#[command(name = "molbranch", version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Find the best molecules, and prove it
    Solve(Box<solve::Args>),
    /// Run the network on given molecules
    Predict(Box<predict::Args>),
    /// Count the molecules in a design space
    Count(Box<count::Args>),
    /// Say whether molecules are known chemistry, and if not, why
    Inspect(Box<inspect::Args>),
    /// Fit a network to a table of SMILES and values
    Train(Box<train::Args>),
    /// Draft a model card from a checkpoint, or check one
    Card(Box<card::Args>),
    /// Write the paper's formulation for another solver
    Export(Box<export::Args>),
    /// Bound the prediction when the features of a molecule move
    Verify(Box<verify::Args>),
    /// Run the paper's genetic algorithm
    Ga(Box<ga::Args>),
    /// Run branching rules against each other
    Compare(Box<compare::Args>),
    /// Join the results of `solve --part`
    Merge(Box<merge::Args>),
    /// Reproduce the paper's experiments
    Study(Box<study::Args>),
}

/// Runs the `molbranch` program on this process's arguments.
pub fn main() -> ExitCode {
    run(std::env::args_os())
}

/// Runs the `molbranch` program on these arguments, its name first. Like any program, it takes
/// over Ctrl-C and the panic hook, and ends the process after `--help` or a wrong flag.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    crate::lp::silence_library_panics();
    let words = Vec::from_iter(arguments);
    let outcome = match Cli::parse_from(&words).command {
        Command::Solve(args) => solve::run(*args, &words[2..]),
        Command::Predict(args) => predict::run(*args),
        Command::Count(args) => count::run(*args),
        Command::Inspect(args) => inspect::run(*args),
        Command::Train(args) => train::run(*args),
        Command::Card(args) => card::run(*args),
        Command::Export(args) => export::run(*args),
        Command::Verify(args) => verify::run(*args),
        Command::Ga(args) => ga::run(*args),
        Command::Compare(args) => compare::run(*args),
        Command::Merge(args) => merge::run(*args),
        Command::Study(args) => study::run(*args),
    };
    outcome.unwrap_or_else(|error| {
        // With standard error closed there is nowhere left to report.
        let _ = writeln!(std::io::stderr(), "error: {error}");
        ExitCode::from(if matches!(error, Error::Internal(_)) { 1 } else { 2 })
    })
}

//! `molbranch card`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::model_flags::TableFlags;
use crate::network::{Check, Network, draft_card};
use crate::{Error, Result, files};

const EXAMPLES: &str = "Examples:
  molbranch card draft net.pt --out net.toml
  molbranch card check net.toml from_pytorch.csv";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Start a card from a checkpoint, with "?" for what only you can know
    #[command(after_help = "Example:\n  molbranch card draft net.pt --out net.toml")]
    Draft(DraftArgs),
    /// Compare a card's predictions with your own, and suggest a remedy if they differ
    #[command(after_help = "Example:\n  molbranch card check net.toml from_pytorch.csv")]
    Check(CheckArgs),
}

#[derive(clap::Args)]
struct DraftArgs {
    /// Weights from torch.save or safetensors
    weights: PathBuf,
    /// The entry to read, if the checkpoint holds several sets of weights
    #[arg(long, value_name = "NAME")]
    state_dict: Option<String>,
    /// Write the draft to this new file instead of printing it
    #[arg(long, value_name = "CARD")]
    out: Option<PathBuf>,
}

#[derive(clap::Args)]
struct CheckArgs {
    /// The model card
    card: PathBuf,
    /// A table of SMILES and your network's predictions, in the outputs' units
    predictions: PathBuf,
    /// The column for each output, in order [default: those named like the outputs]
    #[arg(long, value_name = "NAME")]
    column: Vec<String>,
    /// The largest difference to accept, in the outputs' units [default: 0.001 * std]
    #[arg(long, value_name = "X", value_parser = positive)]
    tolerance: Option<f64>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    table: TableFlags,
}

fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|x: &f64| x.is_finite() && *x > 0.0).ok_or("give a positive number")
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    match args.action {
        Action::Draft(args) => draft(&args)?,
        Action::Check(args) => check(&args)?,
    }
    Ok(ExitCode::SUCCESS)
}

fn draft(args: &DraftArgs) -> Result<()> {
    let text = draft_card(&args.weights, args.state_dict.as_deref(), args.out.as_deref())?;
    match &args.out {
        None => files::print(&text),
        Some(path) if path.metadata().is_ok_and(|old| old.is_file() && old.len() > 0) => {
            Err(Error::file(path, "exists already, and a draft would replace what you filled in"))
        }
        Some(path) => files::write_atomically(path, text.as_bytes()),
    }
}

fn check(args: &CheckArgs) -> Result<()> {
    let network = Network::load(&args.card)?;
    let examples = args.table.read(&args.predictions)?.examples(&network, &args.column)?;
    let check = Check::run(&args.card, &examples, args.tolerance)?;
    files::print(&if args.json { check.json() } else { check.text() })?;
    if check.matches {
        return Ok(());
    }
    Err(Error::file(&args.card, format!("does not reproduce {}", args.predictions.display())))
}

//! `molbranch ga`.

use std::num::NonZeroUsize;
use std::process::ExitCode;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::model_flags::ModelFlags;
use super::objective_flags::ObjectiveFlags;
use super::search_flags::seconds;
use super::signals::{catch_ctrl_c, exit_code};
use super::space_flags::SpaceFlags;
use crate::search::{Evolution, GeneticSettings, evolve};
use crate::{Result, files};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  molbranch ga --atoms 8 --rings any --time-limit 2 --seed 1")]
pub(super) struct Args {
    /// Stop after this long
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    #[arg(allow_negative_numbers = true)]
    time_limit: Duration,
    /// Stop after this many generations, so that a run repeats exactly
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    generations: Option<u64>,
    /// Stop once the objective is at least this good
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    stop_at: Option<f64>,
    /// Molecules in each generation
    #[arg(long, value_name = "N", default_value_t = 10)]
    #[arg(value_parser = clap::value_parser!(u16).range(2..))]
    population: u16,
    /// List this many distinct molecules
    #[arg(long, value_name = "K", default_value = "1")]
    top: NonZeroUsize,
    /// Seeds every random choice
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Write no log
    #[arg(long)]
    quiet: bool,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    space: SpaceFlags,
    #[command(flatten)]
    objective: ObjectiveFlags,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let problem = args.objective.problem(args.model.load()?, &args.space)?;
    super::solve::warn(&problem);
    let ctrl_c = catch_ctrl_c();
    let settings = GeneticSettings {
        time_limit: args.time_limit,
        generations: args.generations,
        stop_at: args.stop_at,
        population: args.population.into(),
        top: args.top.get(),
        seed: args.seed,
        interrupt: Some(ctrl_c.clone()),
    };
    let evolution = evolve(&problem, &settings)?;
    if !args.quiet {
        let Evolution { generations, seconds, .. } = evolution;
        files::note(&format!("{generations} generations in {seconds:.2} s; nothing is proven"));
    }
    files::print(&if args.json {
        evolution.to_json()
            + "
"
    } else {
        evolution.to_string()
    })?;
    Ok(exit_code(ctrl_c.load(Ordering::Relaxed)))
}

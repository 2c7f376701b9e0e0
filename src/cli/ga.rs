//! `molbranch ga`.

use std::num::NonZeroUsize;
use std::process::ExitCode;
use std::sync::atomic::Ordering;
use std::time::Duration;

use serde_json::{Value, json};

use super::model_flags::ModelFlags;
use super::objective_flags::ObjectiveFlags;
use super::search_flags::{catch_ctrl_c, exit_code, seconds};
use super::space_flags::SpaceFlags;
use crate::heuristics::{Evolution, GeneticSettings, evolve};
use crate::problem::Problem;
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
    let sign = problem.objective.goal.sign();
    let settings = GeneticSettings {
        time_limit: args.time_limit,
        generations: args.generations,
        target: args.stop_at.map(|objective| sign * objective),
        population: args.population.into(),
        top: args.top.get(),
        seed: args.seed,
    };
    let ctrl_c = catch_ctrl_c();
    let interrupted = || ctrl_c.load(Ordering::Relaxed);
    let evolution = evolve(&problem, &settings, interrupted);
    if !args.quiet {
        let Evolution { generations, seconds, .. } = evolution;
        files::note(&format!("{generations} generations in {seconds:.2} s; nothing is proven"));
    }
    let text = if args.json {
        format!("{}\n", as_json(&problem, &evolution, sign))
    } else {
        as_text(&problem, &evolution)
    };
    files::print(&text)?;
    Ok(exit_code(interrupted()))
}

fn molecules(problem: &Problem, evolution: &Evolution) -> Vec<(String, String, f64)> {
    let molecules = evolution.ranked.iter().map(|found| &found.molecule);
    let value = |molecule| problem.network.values(molecule)[problem.objective.output];
    molecules.map(|molecule| (molecule.smiles(), molecule.formula(), value(molecule))).collect()
}

fn as_json(problem: &Problem, evolution: &Evolution, sign: f64) -> Value {
    let molecules = molecules(problem, evolution).into_iter().map(
        |(smiles, formula, value)| json!({ "smiles": smiles, "formula": formula, "value": value }),
    );
    let best = evolution.ranked.first();
    json!({
        "objective": best.map(|found| sign * found.score),
        "seconds": evolution.seconds,
        "seconds_to_best": best.map(|_| evolution.seconds_to_best),
        "generations": evolution.generations,
        "molecules": Vec::from_iter(molecules),
    })
}

fn as_text(problem: &Problem, evolution: &Evolution) -> String {
    if evolution.ranked.is_empty() {
        return "No molecule was found.\n".into();
    }
    let unit = problem.network.outputs[problem.objective.output].unit.as_deref().unwrap_or("");
    let lines = molecules(problem, evolution).into_iter().zip(1..).map(|(molecule, rank)| {
        let (smiles, formula, value) = molecule;
        format!("{rank:>4}  {value:>10.4} {unit}  {formula:<12}  {smiles}\n")
    });
    lines.collect()
}

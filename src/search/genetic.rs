//! The paper's genetic algorithm, which proves nothing.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use serde::Serialize;

use super::{Property, Ranked};
use crate::problem::Problem;
use crate::{Error, Result, heuristics};

/// The options of [`evolve`]. Start from [`GeneticSettings::default`] and change fields.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GeneticSettings {
    /// Wall-clock time after which to stop.
    pub time_limit: Duration,
    /// Generations after which to stop, so that a run repeats exactly.
    pub generations: Option<u64>,
    /// Stop once the objective is at least this good.
    pub stop_at: Option<f64>,
    /// Molecules in each generation.
    pub population: usize,
    /// How many distinct molecules to rank.
    pub top: usize,
    /// Seeds every random choice.
    pub seed: u64,
    /// Set this flag from another thread to stop the run.
    pub interrupt: Option<Arc<AtomicBool>>,
}

impl Default for GeneticSettings {
    fn default() -> Self {
        let heuristics::GeneticSettings { time_limit, generations, population, top, seed, .. } =
            heuristics::GeneticSettings::default();
        Self { time_limit, generations, stop_at: None, population, top, seed, interrupt: None }
    }
}

/// What [`evolve`] found. Numbers are in the output's unit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Evolution {
    /// The best molecule's value, or its distance from the target. `None` if none was found.
    pub objective: Option<f64>,
    /// Wall-clock time.
    pub seconds: f64,
    /// When the best molecule appeared.
    pub seconds_to_best: Option<f64>,
    /// How many generations were bred.
    pub generations: u64,
    /// Distinct molecules, best first.
    pub molecules: Vec<Ranked>,
    /// The output that was optimised.
    pub output: Property,
}

/// Looks for good molecules with the genetic algorithm that the paper measures itself against.
pub fn evolve(problem: &Problem, settings: &GeneticSettings) -> Result<Evolution> {
    let GeneticSettings { time_limit, generations, population, top, seed, .. } = *settings;
    if population < 2 || top == 0 {
        return Err(Error::input("the population must be 2 or more, and top 1 or more"));
    }
    if problem.space.is_known() {
        return Err(Error::input(
            "`ga` does not take known chemistry (--known, --known-from, or the model's default): \
             its genes have no charges or ring systems. Use `solve`, or --free",
        ));
    }
    let sign = problem.objective.goal.sign();
    let target = settings.stop_at.map(|objective| sign * objective);
    let heuristics::Evolution { ranked, seconds, seconds_to_best, generations } =
        heuristics::evolve(
            problem,
            &heuristics::GeneticSettings { time_limit, generations, target, population, top, seed },
            || settings.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)),
        );
    let best = ranked.first();
    Ok(Evolution {
        objective: best.map(|found| sign * found.score),
        seconds,
        seconds_to_best: best.map(|_| seconds_to_best),
        generations,
        molecules: ranked.iter().map(|found| Ranked::new(problem, &found.molecule)).collect(),
        output: Property::of(problem.output()),
    })
}

impl Evolution {
    /// The result as one JSON object.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("an evolution is plain data")
    }
}

impl fmt::Display for Evolution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.molecules.is_empty() {
            return writeln!(f, "No molecule was found.");
        }
        let unit = self.output.unit.as_deref().unwrap_or("");
        self.molecules.iter().zip(1..).try_for_each(|(found, rank)| {
            let Ranked { smiles, formula, value, .. } = found;
            writeln!(f, "{rank:>4}  {value:>10.4} {unit}  {formula:<12}  {smiles}")
        })
    }
}

//! Runs several ways of searching on the same problems, and sums up how each did.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::branching::BranchingRule;
use super::selection::NodeSelection;
use super::text::aligned;
use super::{RelaxationKind, Settings, Solution, Status, solve};
use crate::lp::has_strays;
use crate::problem::Problem;
use crate::{Error, Result};

/// The shifts of the geometric means, which keep the easiest runs from deciding them.
pub(crate) const SECONDS_SHIFT: f64 = 1.0;
pub(crate) const NODES_SHIFT: f64 = 10.0;

/// One way of searching.
pub(crate) struct Contender {
    pub relaxation: RelaxationKind,
    pub branching: Arc<dyn BranchingRule>,
    pub node_selection: Arc<dyn NodeSelection>,
}

impl Contender {
    pub fn names(&self) -> [&str; 3] {
        [self.relaxation.name(), self.branching.name(), self.node_selection.name()]
    }
}

/// A problem and a seed.
pub(crate) struct Case {
    pub model: String,
    pub problem: Problem,
    pub seed: u64,
}

impl Case {
    pub fn atoms(&self) -> String {
        let (least, most) = self.problem.space.atoms.clone().into_inner();
        if least == most { least.to_string() } else { format!("{least}..{most}") }
    }

    pub fn label(&self) -> String {
        format!("{}, {} atoms, seed {}", self.model, self.atoms(), self.seed)
    }
}

pub(crate) struct Comparison {
    pub contenders: Vec<Contender>,
    /// Each case that every contender has run, with their results in order.
    pub results: Vec<(Case, Vec<Solution>)>,
    pub interrupted: bool,
}

impl Comparison {
    /// Runs one solve at a time, so that they do not disturb each other's timing. The log of
    /// `base` gets one line for each.
    pub fn run(contenders: Vec<Contender>, cases: Vec<Case>, base: &Settings) -> Result<Self> {
        let mut results = Vec::new();
        for case in cases {
            let mut solutions = Vec::new();
            for contender in &contenders {
                let solution = run_one(contender, &case, base)?;
                if solution.status == Status::Interrupted {
                    return Ok(Self { contenders, results, interrupted: true });
                }
                solutions.push(solution);
            }
            check_agreement(&case, &solutions)?;
            results.push((case, solutions));
        }
        Ok(Self { contenders, results, interrupted: false })
    }

    /// A header, and one row for each contender. A run that was stopped counts with what it used.
    pub fn summary(&self) -> Vec<Vec<String>> {
        let header = [
            "relaxation",
            "branching",
            "node selection",
            "solved",
            "seconds",
            "nodes",
            "LP solves",
            "method",
        ];
        let rows = self.contenders.iter().enumerate().map(|(index, contender)| {
            let runs = || self.results.iter().map(|(_, solutions)| &solutions[index]);
            let mut row = Vec::from(contender.names().map(String::from));
            row.extend([
                format!("{}/{}", runs().filter(|run| run.status.is_proven()).count(), runs().len()),
                format!(
                    "{:.3}",
                    shifted_geometric_mean(runs().map(|run| run.seconds), SECONDS_SHIFT)
                ),
                format!(
                    "{:.0}",
                    shifted_geometric_mean(runs().map(|run| run.nodes as f64), NODES_SHIFT)
                ),
                format!(
                    "{:.0}",
                    shifted_geometric_mean(runs().map(|run| run.lp_solves as f64), NODES_SHIFT)
                ),
            ]);
            let methods: BTreeSet<_> =
                runs().filter_map(|run| Some(run.method?.to_string())).collect();
            row.push(Vec::from_iter(methods).join(", "));
            row
        });
        std::iter::once(header.map(String::from).into()).chain(rows).collect()
    }

    pub fn note() -> String {
        format!("Shifted geometric means: time by {SECONDS_SHIFT} s, counts by {NODES_SHIFT}.")
    }

    pub fn text(&self) -> String {
        format!("{}\n{}\n", aligned(&self.summary()), Self::note())
    }

    /// For each case that the contender solved, its time over the fastest one's; least first.
    pub fn time_ratios(&self, contender: usize) -> Vec<f64> {
        let time = |run: &Solution| run.status.is_proven().then_some(run.seconds.max(1e-6));
        let ratios = self.results.iter().filter_map(|(_, runs)| {
            Some(
                time(&runs[contender])?
                    / runs.iter().filter_map(time).fold(f64::INFINITY, f64::min),
            )
        });
        let mut ratios: Vec<_> = ratios.collect();
        ratios.sort_by(f64::total_cmp);
        ratios
    }
}

fn run_one(contender: &Contender, case: &Case, base: &Settings) -> Result<Solution> {
    let settings = Settings {
        relaxation: contender.relaxation,
        branching: Arc::clone(&contender.branching),
        node_selection: Arc::clone(&contender.node_selection),
        seed: case.seed,
        log: None,
        ..base.clone()
    };
    wait_for_idle_cores(base);
    let solution = solve(&case.problem, &settings)?;
    if let Some(log) = &base.log {
        let (Solution { status, nodes, seconds, .. }, names) =
            (&solution, contender.names().join(" "));
        let by = solution.method.map_or(String::new(), |method| format!(" by {method}"));
        log(&format!("{}; {names}: {status}{by}, {nodes} nodes, {seconds:.2} s", case.label()));
    }
    Ok(solution)
}

/// An LP that the last run gave up would slow the next one. It may never end, so the wait does.
fn wait_for_idle_cores(settings: &Settings) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while has_strays() && Instant::now() < deadline && !settings.is_interrupted() {
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Every run's bound must cover every other run's molecule.
fn check_agreement(case: &Case, solutions: &[Solution]) -> Result<()> {
    let score = |value: Option<f64>| {
        value.map_or(f64::NEG_INFINITY, |v| case.problem.objective.goal.sign() * v)
    };
    let best = solutions.iter().map(|run| score(run.objective)).fold(f64::NEG_INFINITY, f64::max);
    if solutions.iter().any(|run| score(run.bound) + 1e-6 * case.problem.output().std < best) {
        return Err(Error::Internal(format!("two runs contradict each other on {}", case.label())));
    }
    Ok(())
}

fn shifted_geometric_mean(values: impl ExactSizeIterator<Item = f64>, shift: f64) -> f64 {
    let count = values.len().max(1) as f64;
    shift * (values.map(|value| (value / shift).ln_1p()).sum::<f64>() / count).exp_m1()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shift_is_added_and_taken_away() {
        // The geometric mean of 10 and 1000 is 100.
        assert!((shifted_geometric_mean([0.0, 990.0].into_iter(), 10.0) - 90.0).abs() < 1e-9);
    }
}

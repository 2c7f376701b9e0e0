//! Runs several ways of searching on the same problems, and sums up how each did.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::branching::BranchingRule;
use super::selection::NodeSelection;
use super::text::aligned;
use super::{RelaxationKind, Settings, Solution, Status, solve};
use crate::lp::has_strays;
use crate::order::Order;
use crate::problem::Problem;
use crate::{Error, Result};

/// The shifts of the geometric means, which keep the easiest runs from deciding them.
const SECONDS_SHIFT: f64 = 1.0;
const NODES_SHIFT: f64 = 10.0;

/// One way of searching.
#[derive(Clone)]
#[non_exhaustive]
pub struct Contender {
    /// How nodes are bounded.
    pub relaxation: RelaxationKind,
    /// Chooses the decision that splits a node.
    pub branching: Arc<dyn BranchingRule>,
    /// Chooses the next node.
    pub node_selection: Arc<dyn NodeSelection>,
}

impl Contender {
    /// The relaxation, the rule and the selector of these settings.
    pub fn of(settings: &Settings) -> Self {
        let Settings { relaxation, branching, node_selection, .. } = settings.clone();
        Self { relaxation, branching, node_selection }
    }

    fn settings(&self, case: &Case, base: &Settings) -> Settings {
        Settings {
            relaxation: self.relaxation,
            branching: Arc::clone(&self.branching),
            node_selection: Arc::clone(&self.node_selection),
            seed: case.seed,
            log: None,
            ..base.clone()
        }
    }

    /// Of its relaxation, its rule and its selector.
    pub fn names(&self) -> [&str; 3] {
        [self.relaxation.name(), self.branching.name(), self.node_selection.name()]
    }
}

/// A problem and a seed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Case {
    /// What the tables call the network.
    pub model: String,
    /// What each contender solves.
    pub problem: Problem,
    /// Seeds each contender's run.
    pub seed: u64,
}

impl Case {
    /// `model` names the problem's network in the tables.
    pub fn new(model: impl Into<String>, problem: Problem, seed: u64) -> Self {
        Self { model: model.into(), problem, seed }
    }

    /// The size of the molecules, as `N` or `A..B`.
    pub fn atoms(&self) -> String {
        let (least, most) = self.problem.space.atoms.clone().into_inner();
        if least == most { least.to_string() } else { format!("{least}..{most}") }
    }

    pub(crate) fn label(&self) -> String {
        format!("{}, {} atoms, seed {}", self.model, self.atoms(), self.seed)
    }
}

/// Every contender's result on every case.
#[non_exhaustive]
pub struct Comparison {
    /// The ways of searching.
    pub contenders: Vec<Contender>,
    /// Each case that every contender has run, with their results in order.
    pub results: Vec<(Case, Vec<Solution>)>,
    /// Whether it was stopped before every case was run.
    pub interrupted: bool,
}

/// How one contender did. A run that was stopped counts with what it used. Means are shifted
/// geometric ones: time by 1 s, counts by 10.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Standing {
    /// The relaxation that was asked for.
    pub relaxation: String,
    /// The branching rule.
    pub branching: String,
    /// The node selector.
    pub node_selection: String,
    /// How many cases it proved.
    pub solved: usize,
    /// How many cases it ran.
    pub cases: usize,
    /// The mean time.
    pub seconds: f64,
    /// The mean number of nodes.
    pub nodes: f64,
    /// The mean number of linear programs.
    pub lp_solves: f64,
    /// The methods that gave its bounds, with commas between them.
    pub method: String,
}

impl Comparison {
    /// Runs one solve at a time, so that they do not disturb each other's timing. The log of
    /// `base` gets one line for each.
    pub fn run(contenders: Vec<Contender>, cases: Vec<Case>, base: &Settings) -> Result<Self> {
        for case in &cases {
            contenders.iter().try_for_each(|it| it.settings(case, base).check(&case.problem))?;
        }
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

    /// One for each contender.
    pub fn standings(&self) -> Vec<Standing> {
        let standing = |(index, contender): (usize, &Contender)| {
            let runs = || self.results.iter().map(|(_, solutions)| &solutions[index]);
            let mean =
                |read: fn(&Solution) -> f64, shift| shifted_geometric_mean(runs().map(read), shift);
            let methods =
                BTreeSet::from_iter(runs().filter_map(|run| Some(run.method?.to_string())));
            let [relaxation, branching, node_selection] = contender.names().map(String::from);
            Standing {
                relaxation,
                branching,
                node_selection,
                solved: runs().filter(|run| run.status.is_proven()).count(),
                cases: runs().len(),
                seconds: mean(|run| run.seconds, SECONDS_SHIFT),
                nodes: mean(|run| run.nodes as f64, NODES_SHIFT),
                lp_solves: mean(|run| run.lp_solves as f64, NODES_SHIFT),
                method: Vec::from_iter(methods).join(", "),
            }
        };
        self.contenders.iter().enumerate().map(standing).collect()
    }

    /// The standings as text, under a header.
    pub(crate) fn summary(&self) -> Vec<Vec<String>> {
        let header = "relaxation,branching,node selection,solved,seconds,nodes,LP solves,method";
        let rows = self.standings().into_iter().map(|standing| {
            vec![
                standing.relaxation,
                standing.branching,
                standing.node_selection,
                format!("{}/{}", standing.solved, standing.cases),
                format!("{:.3}", standing.seconds),
                format!("{:.0}", standing.nodes),
                format!("{:.0}", standing.lp_solves),
                standing.method,
            ]
        });
        std::iter::once(header.split(',').map(String::from).collect()).chain(rows).collect()
    }

    pub(crate) fn note() -> String {
        format!("Shifted geometric means: time by {SECONDS_SHIFT} s, counts by {NODES_SHIFT}.")
    }

    /// For each case that the contender solved, its time over the fastest one's; least first.
    pub(crate) fn time_ratios(&self, contender: usize) -> Vec<f64> {
        let time = |run: &Solution| run.status.is_proven().then_some(run.seconds.max(1e-6));
        let ratios = self.results.iter().filter_map(|(_, runs)| {
            Some(
                time(&runs[contender])?
                    / runs.iter().filter_map(time).fold(f64::INFINITY, f64::min),
            )
        });
        let mut ratios: Vec<_> = ratios.collect();
        ratios.order_by(f64::total_cmp);
        ratios
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\n{}", aligned(&self.summary()), Self::note())
    }
}

fn run_one(contender: &Contender, case: &Case, base: &Settings) -> Result<Solution> {
    wait_for_idle_cores(base);
    let solution = solve(&case.problem, &contender.settings(case, base))?;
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

//! The result of a solve.

use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};

use super::engine::Outcome;
use super::{Method, Settings, Snapshot, Status};
use crate::bounds::Run;
use crate::molecule::Molecule;
use crate::network::{Output, Trust};
use crate::problem::{Goal, Problem};

/// The version of the JSON that this program writes and reads.
pub(super) const FORMAT: u32 = 1;

/// What a solve found and proved. Numbers are in the output's unit.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Solution {
    pub(super) format: u32,
    /// How the run ended.
    pub status: Status,
    /// The best molecule's value, or its distance from the target. `None` if none is known.
    pub objective: Option<f64>,
    /// No molecule has a better objective, whatever the status. `None` if there is no molecule.
    pub bound: Option<f64>,
    /// The distance from `objective` to `bound`.
    pub gap: Option<f64>,
    /// How far a molecule outside the list could still beat the last one in it. `None` if the
    /// list is empty, and in a file from before this was recorded.
    #[serde(default)]
    pub list_gap: Option<f64>,
    /// What gave the bound, which need not be what was asked for. `None` only in a file from
    /// before this was recorded.
    #[serde(default)]
    pub method: Option<Method>,
    /// How many nodes were evaluated.
    pub nodes: u64,
    /// How many linear programs were solved.
    pub lp_solves: u64,
    /// Wall-clock time.
    pub seconds: f64,
    /// Distinct molecules, best first.
    pub molecules: Vec<Ranked>,
    /// The direction of the search.
    pub goal: Goal,
    /// The network's outputs.
    pub outputs: Vec<Property>,
    /// Which of `outputs` was optimised.
    pub output: usize,
    /// How many molecules were asked for.
    pub top: usize,
    /// If there is no molecule: constraints that cannot hold together.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub conflicts: Vec<String>,
    /// After a partial merge: the parts that were not there.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub missing_parts: Vec<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) part: Option<PartRecord>,
    /// Why the last checkpoint could not be written, if it could not. The one before still stands.
    #[serde(skip)]
    pub checkpoint_failure: Option<String>,
    /// The objective and the bound over time.
    pub history: Vec<Snapshot>,
}

/// A molecule of the result.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Ranked {
    /// Its graph.
    #[serde(skip)]
    pub molecule: Molecule,
    /// Its SMILES.
    pub smiles: String,
    /// Its molecular formula.
    pub formula: String,
    /// The prediction for the optimised output.
    pub value: f64,
    /// The prediction for every output.
    pub values: Vec<f64>,
    /// How it relates to the training data, if the model has a record of that.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub trust: Option<Trust>,
}

/// A predicted property.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Property {
    /// Its name on the model card.
    pub name: String,
    /// Its physical unit, if it has one.
    pub unit: Option<String>,
}

impl Property {
    pub(super) fn of(output: &Output) -> Self {
        Self { name: output.name.clone(), unit: output.unit.clone() }
    }
}

/// What `merge` needs to know about a part.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct PartRecord {
    pub index: usize,
    pub count: usize,
    /// A fingerprint of the network, the space, the objective, `top` and the gap.
    pub problem: String,
    /// A fingerprint of the nodes that were dealt out; `None` if the run stopped before that.
    pub frontier: Option<String>,
    /// With the part's own objective, this bounds all the parts.
    pub whole_bound: Option<f64>,
    /// Bounds the molecules of this part that were never ranked, if there are any.
    #[serde(default)]
    pub unranked_bound: Option<f64>,
}

impl Solution {
    pub(super) fn new(run: &Run, settings: &Settings, method: Method, outcome: Outcome) -> Self {
        let Outcome { status, last, history, unexplored, cut } = outcome;
        let (problem, found) = (run.problem, run.incumbents.ranked());
        let goal = problem.objective.goal;
        let shown = |score: f64| score.is_finite().then(|| goal.sign() * score);
        Self {
            format: FORMAT,
            status,
            objective: last.objective,
            bound: last.bound,
            gap: last.gap(),
            list_gap: found.last().map(|found| (unexplored - found.score).max(0.0)),
            method: Some(method),
            nodes: last.nodes,
            lp_solves: run.lp_solves.load(Relaxed),
            seconds: last.seconds,
            molecules: found.iter().map(|found| Ranked::new(problem, &found.molecule)).collect(),
            goal,
            outputs: problem.network.outputs().iter().map(Property::of).collect(),
            output: problem.objective.output,
            top: settings.top,
            conflicts: Vec::new(),
            missing_parts: Vec::new(),
            part: settings.part.map(|part| PartRecord {
                index: part.index,
                count: part.count,
                problem: settings.fingerprint(problem).to_string(),
                frontier: cut.frontier.map(|frontier| frontier.to_string()),
                whole_bound: shown(cut.bound),
                unranked_bound: shown(unexplored),
            }),
            checkpoint_failure: None,
            history,
        }
    }

    /// The result as one JSON object.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a solution is plain data")
    }
}

impl Ranked {
    pub(super) fn new(problem: &Problem, molecule: &Molecule) -> Self {
        let values = problem.network.values(molecule);
        Self {
            molecule: molecule.clone(),
            smiles: problem.space.smiles(molecule),
            formula: molecule.formula(),
            value: values[problem.objective.output],
            values,
            trust: problem.network.trust(molecule),
        }
    }
}

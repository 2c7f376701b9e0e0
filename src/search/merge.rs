//! Joining the results of a problem's parts.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::solution::{FORMAT, PartRecord};
use super::text::listed;
use super::{Part, Ranked, Snapshot, Solution, Status};
use crate::molecule::Molecule;
use crate::order::Order;
use crate::{Error, Result, files};

/// What [`merge`] does when it is not given every part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Missing {
    /// Fail, and name the parts.
    Refuse,
    /// Treat them as interrupted before they began. The bound still covers them.
    Allow,
}

impl Solution {
    /// Reads a file that holds [`Self::to_json`].
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let cause = "not a result of `solve --json`: it is empty or cut short, as a killed job \
                     leaves it (`merge --partial` counts it as missing)";
        Self::load_if_finished(path)?.ok_or_else(|| Error::file(path, cause))
    }

    /// Like [`Self::load`], but `None` if the file is empty or cut short, as a killed job leaves it.
    pub fn load_if_finished(path: impl AsRef<Path>) -> Result<Option<Self>> {
        let path = path.as_ref();
        match serde_json::from_str(&files::read_text(path)?) {
            Ok(value) => Self::from_json(value).map(Some),
            Err(cause) if cause.is_eof() => Ok(None),
            Err(cause) => Err(foreign(cause)),
        }
        .map_err(|cause| Error::file(path, cause))
    }

    fn from_json(value: serde_json::Value) -> Result<Self, String> {
        if let Some(format) = value.get("format").filter(|&format| format != FORMAT) {
            return Err(format!("has format {format}, but this version reads format {FORMAT}"));
        }
        let mut solution: Self = serde_json::from_value(value).map_err(foreign)?;
        if solution.output >= solution.outputs.len() {
            return Err("`output` is not one of `outputs`".into());
        }
        if let Some(part) = &solution.part {
            Part::new(part.index, part.count).map_err(|cause| cause.to_string())?;
        }
        for ranked in &mut solution.molecules {
            ranked.molecule = Molecule::from_smiles_with_charges(&ranked.smiles)
                .map_err(|cause| cause.to_string())?;
        }
        Ok(solution)
    }
}

fn foreign(cause: serde_json::Error) -> String {
    format!("not a result of `solve --json`: {cause}")
}

/// The result of the whole problem, from those of its parts in any order. Its time is that of the
/// slowest part; nodes and LP solves add up.
pub fn merge(parts: &[Solution], missing: Missing) -> Result<Solution> {
    let records = check(parts)?;
    let absent: Vec<_> =
        (0..records[0].count).filter(|&i| records.iter().all(|r| r.index != i)).collect();
    if missing == Missing::Refuse && !absent.is_empty() {
        let list = listed(&absent);
        return Err(Error::input(format!(
            "of the {} parts, these are missing: {list}",
            records[0].count
        )));
    }
    let (first, goal) = (&parts[0], parts[0].goal);
    let molecules = best_distinct(parts);
    let objective = molecules.first().map(|best| goal.sign() * goal.score(best.value) + 0.0);
    let uncovered = records[0].whole_bound.filter(|_| !absent.is_empty());
    let bounds = parts.iter().map(|part| part.bound).chain([objective, uncovered]).flatten();
    let last = Snapshot {
        seconds: parts.iter().map(|part| part.seconds).fold(0.0, f64::max),
        nodes: parts.iter().map(|part| part.nodes).fold(0, u64::saturating_add),
        objective,
        bound: bounds.max_by(|a, b| (goal.sign() * a).total_cmp(&(goal.sign() * b))),
    };
    let unranked = records.iter().map(|record| record.unranked_bound).chain([uncovered]).flatten();
    // A part that names no method is from before its unranked molecules were bounded.
    let listed_last = molecules.last().filter(|_| parts.iter().all(|part| part.method.is_some()));
    let list_gap = listed_last.map(|last| {
        unranked.map(|bound| goal.sign() * bound - goal.score(last.value)).fold(0.0, f64::max)
    });
    let loosest = parts.iter().find(|part| part.bound == last.bound).unwrap_or(first);
    let unfinished = parts.iter().map(|part| part.status).find(|status| !status.is_proven());
    let proven = if molecules.is_empty() { Status::Infeasible } else { Status::Optimal };
    Ok(Solution {
        status: unfinished.unwrap_or(if absent.is_empty() { proven } else { Status::Interrupted }),
        objective,
        bound: last.bound,
        gap: last.gap(),
        list_gap,
        method: loosest.method,
        nodes: last.nodes,
        lp_solves: parts.iter().map(|part| part.lp_solves).fold(0, u64::saturating_add),
        seconds: last.seconds,
        molecules,
        missing_parts: absent,
        part: None,
        history: vec![last],
        ..first.clone()
    })
}

/// The parts' records, if they are distinct shares of one cut of one problem.
fn check(parts: &[Solution]) -> Result<Vec<&PartRecord>> {
    let records: Option<Vec<_>> = parts.iter().map(|solution| solution.part.as_ref()).collect();
    let records = records.filter(|records| !records.is_empty());
    let records =
        records.ok_or_else(|| Error::input("only results of `solve --part I/N` can be merged"))?;
    for (place, a) in records.iter().enumerate() {
        for b in &records[..place] {
            let fault = if a.problem != b.problem {
                "belong to different problems: the model, space, objective, top or gap differs"
            } else if a.count != b.count {
                "do not agree on the number of parts"
            } else if a.index == b.index {
                "are the same part"
            } else if a.frontier.as_ref().zip(b.frontier.as_ref()).is_some_and(|(a, b)| a != b) {
                "cut the problem differently: run every part with the same version, search flags and kind of CPU"
            } else {
                continue;
            };
            return Err(Error::input(format!(
                "{}/{} and {}/{} {fault}",
                b.index, b.count, a.index, a.count
            )));
        }
    }
    Ok(records)
}

fn best_distinct(parts: &[Solution]) -> Vec<Ranked> {
    let (goal, top) = (parts[0].goal, parts[0].top);
    let mut all: Vec<_> = parts.iter().flat_map(|part| &part.molecules).collect();
    all.order_by(|a, b| {
        goal.score(b.value).total_cmp(&goal.score(a.value)).then(a.smiles.cmp(&b.smiles))
    });
    let mut seen = FxHashSet::default();
    all.into_iter()
        .filter(|ranked| seen.insert(ranked.molecule.identity()))
        .take(top)
        .cloned()
        .collect()
}

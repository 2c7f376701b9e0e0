//! Why a problem has no molecule.

use std::time::Duration;

use super::{Settings, Status};
use crate::enumerate::is_empty;
use crate::problem::{Problem, Stop};

/// Flags that together leave nothing. Each one that a short search proves needless is left out.
pub(super) fn explain(problem: &Problem, settings: &Settings, stop: &Stop) -> Vec<String> {
    let Problem { network, space, objective } = problem;
    if objective.conditions.is_empty() || is_empty(space, stop) {
        return space.conflict(|relaxed| is_empty(relaxed, stop));
    }
    let brief = Settings {
        time_limit: Some(Duration::from_millis(500)),
        threads: settings.threads,
        memory_limit: settings.memory_limit,
        ..Settings::default()
    };
    let mut kept = problem.clone();
    for index in (0..objective.conditions.len()).rev() {
        let mut rest = kept.clone();
        rest.objective.conditions.remove(index);
        let worth_trying = !stop.requested() && !rest.objective.conditions.is_empty();
        if worth_trying
            && super::search(&rest, &brief, false).is_ok_and(|s| s.status == Status::Infeasible)
        {
            kept = rest;
        }
    }
    let conditions = kept.objective.conditions.iter();
    conditions
        .map(|c| format!("--where '{}'", c.written(network)))
        .chain([space.to_string()])
        .collect()
}

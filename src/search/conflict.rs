//! Why a problem has no molecule.

use std::time::Duration;

use super::Settings;
use crate::enumerate::is_empty;
use crate::problem::{Problem, Stop};

/// Flags that together leave nothing. Each one that a short search proves needless is left out.
pub(super) fn explain(
    problem: &Problem,
    settings: &Settings,
    stop: &Stop,
    is_infeasible: impl Fn(&Problem, &Settings) -> bool,
) -> Vec<String> {
    let Problem { network, space, objective } = problem;
    if objective.conditions.is_empty() || is_empty(space, stop) {
        return space.conflict(|relaxed| is_empty(relaxed, stop));
    }
    let brief = Settings {
        time_limit: Some(Duration::from_millis(500)),
        threads: settings.threads,
        memory_limit: settings.memory_limit,
        interrupt: settings.interrupt.clone(),
        ..Settings::default()
    };
    let mut kept = problem.clone();
    for index in (0..objective.conditions.len()).rev() {
        let mut rest = kept.clone();
        rest.objective.conditions.remove(index);
        let worth_trying = !stop.requested() && !rest.objective.conditions.is_empty();
        if worth_trying && is_infeasible(&rest, &brief) {
            kept = rest;
        }
    }
    let conditions = kept.objective.conditions.iter();
    conditions
        .map(|c| format!("--where '{}'", c.written(network)))
        .chain([space.to_string()])
        .collect()
}

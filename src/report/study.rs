//! The paper's tables, in Markdown.

use std::collections::BTreeSet;
use std::time::Duration;

use serde_json::json;

use crate::train::{Configuration, LayerType, Trial};

pub(crate) fn study_text(trials: &[Trial], ga_limit: Duration) -> String {
    let mut text = String::new();
    for (layer, name) in [(LayerType::Gcn, "GCN"), (LayerType::Sage, "GraphSAGE")] {
        let trials =
            Vec::from_iter(trials.iter().filter(|trial| trial.configuration.layer == layer));
        if !trials.is_empty() {
            text += &table(name, &trials);
        }
    }
    let Totals { proven, seconds, ga_reached } = Totals::of(trials);
    let (count, limit) = (trials.len(), ga_limit.as_secs_f64());
    text + &format!(
        "Proven: {proven} of {count}, in {seconds:.2} s in all.\n\
         The GA reached the proven optimum of {ga_reached} of {count} within {limit} s each.\n"
    )
}

pub(crate) fn study_json(trials: &[Trial], ga_limit: Duration) -> serde_json::Value {
    let Totals { proven, seconds, ga_reached } = Totals::of(trials);
    json!({
        "proven": proven,
        "seconds": seconds,
        "ga_reached": ga_reached,
        "ga_time_limit": ga_limit.as_secs_f64(),
        "instances": trials,
    })
}

struct Totals {
    proven: usize,
    seconds: f64,
    ga_reached: usize,
}

impl Totals {
    fn of(trials: &[Trial]) -> Self {
        let proven = || trials.iter().filter(|trial| trial.status.is_proven());
        Self {
            proven: proven().count(),
            seconds: trials.iter().map(|trial| trial.seconds).sum(),
            ga_reached: proven().filter(|trial| trial.ga_seconds.is_some()).count(),
        }
    }
}

/// A row's label, its number of decimals, and its figure for one trial.
type Measure = (&'static str, usize, fn(&Trial) -> Option<f64>);

/// As in the paper, a dash stands for a run that did not finish.
const MEASURES: [Measure; 4] = [
    ("time (s)", 3, |trial| trial.status.is_proven().then_some(trial.seconds)),
    ("gap", 2, |trial| trial.gap),
    ("best value", 2, |trial| trial.objective),
    ("GA time (s)", 3, |trial| trial.ga_seconds),
];

/// One column per network, and one group of rows per molecule size.
fn table(name: &str, trials: &[&Trial]) -> String {
    let mut columns = Vec::from_iter(trials.iter().map(|trial| trial.configuration));
    columns.dedup();
    let line = |size: &str, label: &str, cell: &dyn Fn(Configuration) -> String| {
        let cells =
            String::from_iter(columns.iter().map(|&column| format!(" {:>8} |", cell(column))));
        format!("| {size:<5} | {label:<11} |{cells}\n")
    };
    let mut text = line("atoms", name, &Configuration::shape)
        + &line("-----", "-----------", &|_| "-------:".into());
    for atoms in BTreeSet::from_iter(trials.iter().map(|trial| trial.atoms)) {
        for (label, decimals, measure) in MEASURES {
            text += &line(&atoms.to_string(), label, &|column| {
                let trial = trials.iter().find(|t| (t.configuration, t.atoms) == (column, atoms));
                trial
                    .and_then(|trial| measure(trial))
                    .map_or("-".into(), |x| format!("{x:.decimals$}"))
            });
        }
    }
    text + "\n"
}

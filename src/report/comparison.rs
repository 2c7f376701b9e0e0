//! A comparison as CSV and as a page.

use super::{Chart, Mark, Page, Scale, csv};
use crate::files::inert;
use crate::search::compare::{Case, Comparison};
use crate::search::{Snapshot, Solution};

const COLUMNS: &str = "model,atoms,seed,relaxation,branching,node_selection,\
                       status,objective,bound,gap,nodes,lp_solves,seconds,method,list_gap";

/// Every run as a row.
pub fn comparison_csv(comparison: &Comparison) -> String {
    let rows = comparison.results.iter().flat_map(|(case, runs)| {
        runs.iter().zip(&comparison.contenders).map(move |(run, contender)| {
            let mut row = vec![inert(&case.model), case.atoms(), case.seed.to_string()];
            row.extend(contender.names().map(String::from));
            row.push(run.status.to_string());
            row.extend([run.objective, run.bound, run.gap].map(cell));
            row.extend([run.nodes.to_string(), run.lp_solves.to_string(), run.seconds.to_string()]);
            row.extend([cell(run.method), cell(run.list_gap)]);
            row
        })
    });
    csv(std::iter::once(COLUMNS.split(',').map(String::from).collect()).chain(rows))
}

fn cell(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}

/// An HTML page with the standings, a performance profile and the bounds over time.
pub fn comparison_page(comparison: &Comparison) -> String {
    let (summary, labels) = (comparison.summary(), labels(comparison));
    let header: Vec<_> = summary[0].iter().map(String::as_str).collect();
    let mut page = Page::new("molbranch compare");
    page.table(&header, &summary[1..]).paragraph(&Comparison::note());
    page.heading("Performance profile")
        .paragraph(
            "The share of cases solved within a factor of the fastest time. Higher is better.",
        )
        .markup(&profile(comparison, &labels).svg());
    for (case, runs) in &comparison.results {
        page.heading(&case.label()).markup(&bounds(case, runs, &labels).svg());
    }
    page.html()
}

/// Each contender's names, without those that all share.
fn labels(comparison: &Comparison) -> Vec<String> {
    let all: Vec<_> = comparison.contenders.iter().map(|contender| contender.names()).collect();
    let telling =
        |&field: &usize| all.len() == 1 || all.iter().any(|names| names[field] != all[0][field]);
    let label = |names: &[&str; 3]| {
        (0..3).filter(telling).map(|field| names[field]).collect::<Vec<_>>().join(", ")
    };
    all.iter().map(label).collect()
}

fn profile(comparison: &Comparison, labels: &[String]) -> Chart {
    let ratios: Vec<_> =
        (0..labels.len()).map(|contender| comparison.time_ratios(contender)).collect();
    let end = 1.2 * ratios.iter().flatten().copied().fold(2.0, f64::max);
    let share = |solved: usize| solved as f64 / comparison.results.len() as f64;
    let mut chart =
        Chart::new(("time over the fastest", Scale::Log), ("share of cases", Scale::Linear));
    for (label, ratios) in labels.iter().zip(&ratios) {
        let steps = ratios.iter().enumerate().map(|(before, &ratio)| (ratio, share(before + 1)));
        chart.add(
            label,
            Mark::Steps,
            [(1.0, 0.0)].into_iter().chain(steps).chain([(end, share(ratios.len()))]),
        );
    }
    chart
}

fn bounds(case: &Case, runs: &[Solution], labels: &[String]) -> Chart {
    let axis = format!("bound on {}", case.problem.output().name);
    let mut chart = Chart::new(("seconds", Scale::Log), (&axis, Scale::Linear));
    for (label, run) in labels.iter().zip(runs) {
        let point = |moment: &Snapshot| Some((moment.seconds, moment.bound?));
        chart.add(label, Mark::Steps, run.history.iter().filter_map(point));
    }
    chart
}

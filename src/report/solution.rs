//! The page for a solve: the problem, the candidates and the proof.

use std::iter::zip;

use rayon::prelude::*;

use super::html::{element, escape};
use super::picture::{Picture, picture};
use super::{Chart, Mark, Page, Scale, quantity, titled};
use crate::network::Output;
use crate::problem::{Condition, Goal, Problem};
use crate::search::{Ranked, Snapshot, Solution, Status};
use crate::{Error, Result};

/// More pictures than this make a page slow to write and to open.
const MOST_PICTURES: usize = 200;

/// An HTML page with the problem, each candidate's drawing and the search's progress. Fails if the
/// solution is plainly that of another problem.
pub fn solution_page(problem: &Problem, solution: &Solution) -> Result<String> {
    Ok(page(problem, solution)?.html())
}

/// [`solution_page`] as one element, for a notebook or another page.
pub fn solution_fragment(problem: &Problem, solution: &Solution) -> Result<String> {
    Ok(page(problem, solution)?.fragment())
}

fn page(problem: &Problem, solution: &Solution) -> Result<Page> {
    let outputs = problem.network.outputs();
    if outputs.len() != solution.outputs.len() || solution.output != problem.objective.output {
        return Err(Error::input("the solution belongs to another problem"));
    }
    let output = problem.output();
    let mut page = Page::new(&title(solution.goal, output));
    page.facts(&problem_facts(problem));
    page.heading("Candidates").paragraph(&verdict(solution));
    if solution.molecules.len() > MOST_PICTURES {
        page.paragraph(&format!("The first {MOST_PICTURES} are drawn. --out lists them all."));
    }
    let cards = (solution.molecules.par_iter().take(MOST_PICTURES).enumerate())
        .map(|(index, found)| card(index + 1, found, outputs, solution.output));
    page.markup(&format!("<div class=\"cards\">\n{}</div>", cards.collect::<String>()));
    page.heading("Search").facts(&search_facts(solution, output));
    if solution.objective.is_some() {
        page.markup(&progress_chart(solution, output).svg());
    }
    Ok(page)
}

fn title(goal: Goal, output: &Output) -> String {
    match goal {
        Goal::Maximize => format!("Highest {}", output.name),
        Goal::Minimize => format!("Lowest {}", output.name),
        Goal::Target(target) => format!("{} nearest to {}", output.name, quantity(target, output)),
    }
}

fn problem_facts(problem: &Problem) -> Vec<(&'static str, String)> {
    let Problem { network, space, objective } = problem;
    let mut facts = space.facts();
    for &Condition { output, lower, upper } in &objective.conditions {
        let output = &network.outputs[output];
        let sides = [("≥", lower), ("≤", upper)].into_iter().filter(|(_, limit)| limit.is_finite());
        facts.extend(sides.map(|(sign, limit)| {
            ("Where", format!("{} {sign} {}", output.name, quantity(limit, output)))
        }));
    }
    let error = network.training().and_then(|record| record.test_error(objective.output));
    facts.extend(error.map(|error| {
        let mae = quantity(error.mae, &network.outputs[objective.output]);
        ("Model's test error", format!("{mae} MAE on {} compounds", error.molecules))
    }));
    facts
}

fn verdict(solution: &Solution) -> String {
    match solution.status {
        Status::Optimal => {
            "Proven: the network scores no other molecule of this space better.".into()
        }
        Status::Infeasible if solution.conflicts.is_empty() => {
            "No molecule meets the constraints.".into()
        }
        Status::Infeasible => format!(
            "No molecule meets these constraints together: {}.",
            solution.conflicts.join("; ")
        ),
        _ if solution.molecules.is_empty() => {
            "The search stopped before it found a molecule.".into()
        }
        _ => "Not proven: the search stopped early, and better molecules may exist.".into(),
    }
}

fn card(rank: usize, found: &Ranked, outputs: &[Output], chosen: usize) -> String {
    let Picture { svg, is_wide } = picture(&found.molecule);
    let class = if is_wide { "card wide" } else { "card" };
    let mut card = format!(
        "<div class=\"{class}\"><header><span class=\"rank\">{rank}</span><span>{}</span>{}</header>{svg}<p>{}</p>",
        subscripted(&found.formula),
        element("b", &quantity(found.value, &outputs[chosen])),
        element("code", &found.smiles),
    );
    for (_, (output, &value)) in
        zip(outputs, &found.values).enumerate().filter(|&(i, _)| i != chosen)
    {
        card += &element("p", &format!("{}: {}", output.name, quantity(value, output)));
    }
    let trust = found.trust.clone().unwrap_or_default();
    let unit = outputs[chosen].unit.as_deref();
    for (class, mark) in [
        ("known", trust.data_mark(chosen, unit)),
        ("warning", trust.range_mark(chosen, unit)),
        ("nearest", trust.nearest_mark(chosen, unit)),
    ] {
        card.extend(mark.map(|mark| format!("<p class=\"{class}\">{}</p>", escape(&mark))));
    }
    if let Some(warning) = trust.warning() {
        let list =
            String::from_iter(trust.unseen_environments.iter().map(|text| element("li", text)));
        card += &format!(
            "<details class=\"warning\">{}<ul>{list}</ul></details>",
            element("summary", &warning)
        );
    }
    card + "</div>\n"
}

fn subscripted(formula: &str) -> String {
    let lower = |c: char| c.to_digit(10).and_then(|digit| char::from_u32(u32::from('₀') + digit));
    escape(&String::from_iter(formula.chars().map(|c| lower(c).unwrap_or(c))))
}

fn search_facts(solution: &Solution, output: &Output) -> Vec<(&'static str, String)> {
    let known = |value: Option<f64>| value.map_or("none".into(), |value| quantity(value, output));
    vec![
        ("Status", solution.status.to_string()),
        ("Objective", known(solution.objective)),
        ("Bound", known(solution.bound)),
        ("Gap", known(solution.gap)),
        ("List gap", known(solution.list_gap)),
        ("Method", solution.method.map_or("unknown".into(), |method| method.to_string())),
        ("Nodes", solution.nodes.to_string()),
        ("LP solves", solution.lp_solves.to_string()),
        ("Time", format!("{:.3} s", solution.seconds)),
    ]
}

fn progress_chart(solution: &Solution, output: &Output) -> Chart {
    let name = if matches!(solution.goal, Goal::Target(_)) {
        "distance from the target"
    } else {
        &output.name
    };
    let label = titled(name, output.unit.as_deref());
    let mut chart = Chart::new(("seconds", Scale::Linear), (&label, Scale::Linear));
    let reach = 4.0 * output.std.max(solution.gap.unwrap_or(0.0));
    let is_near = |value: f64| solution.objective.is_none_or(|best| (value - best).abs() <= reach);
    let curve = |read: fn(&Snapshot) -> Option<f64>| {
        let all =
            Vec::from_iter(solution.history.iter().filter_map(|at| Some((at.seconds, read(at)?))));
        let near = Vec::from_iter(all.iter().copied().filter(|&(_, value)| is_near(value)));
        // The first bounds can be so loose that they flatten the rest, if there is a rest to show.
        if near.iter().any(|&(_, value)| value != near[0].1) { near } else { all }
    };
    chart.add("incumbent", Mark::Steps, curve(|at| at.objective));
    chart.add("bound", Mark::Steps, curve(|at| at.bound));
    chart
}

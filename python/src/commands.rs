//! The commands as jobs. Their flags arrive as one JSON object.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use molbranch::cli::{self, Keywords};
use molbranch::problem::Problem;
use molbranch::report::{self, Listing};
use molbranch::search::branching::BranchingRule;
use molbranch::search::{self, Event};
use molbranch::train;
use pyo3::prelude::*;

use crate::error::to_python;
use crate::job::{Caller, Job, Message, Progress, Step};
use crate::network::Network;
use crate::rule::PythonRule;

#[derive(IntoPyObject)]
#[expect(clippy::large_enum_variant, reason = "each call makes one, and hands it to Python")]
pub enum Outcome {
    Solution(Solution),
    Comparison(Comparison),
    Fit(Fit),
    Listed(usize),
}

#[pyclass(frozen, module = "molbranch._native")]
pub struct Solution(Box<(Problem, search::Solution)>);

#[pymethods]
impl Solution {
    fn json(&self) -> String {
        self.0.1.to_json()
    }

    fn text(&self) -> String {
        self.0.1.to_string()
    }

    fn html(&self, py: Python, whole_page: bool) -> PyResult<String> {
        let (problem, solution) = &*self.0;
        let render = if whole_page { report::solution_page } else { report::solution_fragment };
        py.detach(|| render(problem, solution)).map_err(to_python)
    }

    fn save_listing(&self, py: Python, path: PathBuf) -> PyResult<()> {
        py.detach(|| Listing::save(&self.0.1, path)).map_err(to_python)
    }
}

#[pyclass(frozen, get_all, module = "molbranch._native")]
pub struct Comparison {
    standings_json: String,
    runs_csv: String,
    interrupted: bool,
}

#[pyclass(frozen, get_all, module = "molbranch._native")]
pub struct Fit {
    network: Network,
    json: String,
    html: String,
    interrupted: bool,
}

#[pyfunction]
pub fn keywords(command: &str) -> Vec<String> {
    Keywords::names(command)
}

fn rules(caller: &Caller, names: Vec<String>) -> Vec<Arc<dyn BranchingRule>> {
    let rule = |(index, name)| Arc::new(PythonRule { caller: caller.clone(), index, name }) as _;
    names.into_iter().enumerate().map(rule).collect()
}

/// A file that cannot be written must not cost the result that was to go into it.
fn warn_of(caller: &Caller, saved: molbranch::Result<()>) {
    caller.warn(saved.err().map(|error| error.to_string()));
}

#[pyfunction]
pub fn solve(network: Option<Network>, flags: String, rule_names: Vec<String>) -> PyResult<Job> {
    Job::start(move |caller| {
        let request = Keywords::from_json(&flags)?.solve(network.map(|network| network.0))?;
        let (problem, mut settings) = (request.problem.clone(), request.settings.clone());
        caller.warn(cli::warnings(&problem));
        settings.branching = rules(caller, rule_names).pop().unwrap_or(settings.branching);
        settings.interrupt = Some(Arc::clone(&caller.cancelled));
        let listener = caller.clone();
        settings.events = Some(Arc::new(move |event| {
            if let Event::Progress { now, open_nodes, .. } = *event {
                let search::Snapshot { seconds, nodes, objective, bound, .. } = now;
                let progress = Progress { seconds, nodes, open_nodes, objective, bound };
                listener.mention(Message::Progress(progress));
            }
        }));
        let solution = search::solve(&problem, &settings)?;
        warn_of(caller, request.save(&solution));
        Ok(Outcome::Solution(Solution(Box::new((problem, solution)))))
    })
}

#[pyfunction]
pub fn compare(
    networks: Vec<(String, Network)>,
    flags: String,
    rule_names: Vec<String>,
) -> PyResult<Job> {
    Job::start(move |caller| {
        let networks = networks.into_iter().map(|(name, network)| (name, network.0)).collect();
        let request = Keywords::from_json(&flags)?.compare(networks, rules(caller, rule_names))?;
        caller.warn(cli::warnings(&request.cases[0].problem));
        let (contenders, cases) = (request.contenders.clone(), request.cases.clone());
        let mut settings = request.settings.clone();
        settings.interrupt = Some(Arc::clone(&caller.cancelled));
        let advance = counter(caller, contenders.len() * cases.len());
        settings.log = Some(Arc::new(move |line| advance(1, line.to_owned())));
        let comparison = search::compare::Comparison::run(contenders, cases, &settings)?;
        warn_of(caller, request.save(&comparison));
        Ok(Outcome::Comparison(Comparison {
            standings_json: serde_json::json!(comparison.standings()).to_string(),
            runs_csv: report::comparison_csv(&comparison),
            interrupted: comparison.interrupted,
        }))
    })
}

#[pyfunction(name = "train")]
pub fn fit(table: PathBuf, flags: String) -> PyResult<Job> {
    Job::start(move |caller| {
        // Skipped rows are in the fit, and Python sums them up.
        let note = |line: &str| {
            let warning = line.strip_prefix("warning: ").or(line.strip_prefix("note: "));
            caller.warn(warning.map(String::from));
        };
        let fit = Keywords::from_json(&flags)?.train(&table, &note, |settings| {
            let most = settings.epochs;
            let advance = counter(caller, most.saturating_mul(settings.restarts));
            settings.interrupt = Some(Arc::clone(&caller.cancelled));
            settings.events = Some(Arc::new(move |event| match event {
                train::Event::Epoch { error, .. } => {
                    advance(1, format!("validation MAE {error:.3}"))
                }
                train::Event::RunEnded { epochs, .. } => advance(most - epochs, String::new()),
                _ => {}
            }));
        })?;
        let (json, html, interrupted) = (fit.json(), fit.html(), fit.interrupted);
        Ok(Outcome::Fit(Fit { network: Network(fit.network), json, html, interrupted }))
    })
}

/// Tells the caller of so many more steps, with a note.
fn counter(caller: &Caller, total: usize) -> impl Fn(usize, String) + use<> {
    let (caller, done) = (caller.clone(), AtomicUsize::new(0));
    move |steps, note| {
        let done = done.fetch_add(steps, Relaxed) + steps;
        caller.mention(Message::Step(Step { done, total, note }));
    }
}

#[pyfunction]
pub fn molecules(py: Python, network: Option<Network>, flags: &str) -> PyResult<Job> {
    let network = network.as_ref().map(|network| &network.0);
    let space = py.detach(|| Keywords::from_json(flags)?.space(network)).map_err(to_python)?;
    Job::start(move |caller| {
        caller.warn(space.warnings());
        let (mut molecules, mut count) = (space.molecules(), 0);
        while let Some(batch) = molecules.next_batch(&|| caller.has_cancelled()) {
            count += batch.len();
            caller.send(Message::Molecules(batch.iter().map(|one| space.smiles(one)).collect()));
        }
        Ok(Outcome::Listed(count))
    })
}

/// Runs the `molbranch` program, and returns its exit status.
#[pyfunction]
pub fn main(py: Python, arguments: Vec<OsString>) -> u8 {
    let status = py.detach(|| cli::run(arguments));
    // An `ExitCode` does not show its number.
    (0..=u8::MAX).find(|&number| ExitCode::from(number) == status).unwrap_or(1)
}

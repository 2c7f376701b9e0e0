//! `molbranch compare`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use super::model_flags::ModelFlags;
use super::objective_flags::ObjectiveFlags;
use super::search_flags::{
    LimitFlags, exit_code, less_memory_held, relaxation_parser, rule_parser, selector_parser,
    standard_error,
};
use super::space_flags::SpaceFlags;
use crate::report::{comparison_csv, comparison_page};
use crate::search::branching::{self, BranchingRule};
use crate::search::compare::{Case, Comparison, Contender};
use crate::search::selection::NodeSelection;
use crate::search::{RelaxationKind, Settings};
use crate::space::MAX_ATOMS;
use crate::{Result, files};

const EXAMPLES: &str = "\
Each run is limited to 60 s unless --time-limit or --node-limit is given.

Examples:
  molbranch compare --relaxation bigm --sizes 3,4 --branching structure-first,strong,random
  molbranch compare --model a.toml b.toml --sizes 12,16 --seeds 0,1,2 --out runs.csv --report runs.html";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Model cards [default: the bundled boiling-point model]
    #[arg(long = "model", value_name = "CARD", num_args = 1..)]
    models: Vec<PathBuf>,
    /// Numbers of heavy atoms, one problem for each [default: one problem, as --atoms says]
    #[arg(long, value_name = "N,..", value_delimiter = ',', conflicts_with_all = ["atoms", "skeleton"])]
    #[arg(value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(2..=MAX_ATOMS as u64))]
    sizes: Vec<usize>,
    /// Each problem is run once with each seed
    #[arg(long, alias = "seed", value_name = "N,..", value_delimiter = ',', default_value = "0")]
    seeds: Vec<u64>,
    /// Branching rules [default: all]
    #[arg(long, value_name = "NAME,..", value_delimiter = ',', value_parser = rule_parser())]
    branching: Vec<Arc<dyn BranchingRule>>,
    /// Node selectors
    #[arg(long, value_name = "NAME,..", value_delimiter = ',', value_parser = selector_parser())]
    #[arg(default_value = Settings::default().node_selection.name().to_owned())]
    node_selection: Vec<Arc<dyn NodeSelection>>,
    /// Relaxations
    #[arg(long, value_name = "NAME,..", value_delimiter = ',', value_parser = relaxation_parser())]
    #[arg(default_value = "auto")]
    relaxation: Vec<RelaxationKind>,
    /// Threads for each run; with one, node counts repeat exactly
    #[arg(long, value_name = "N", default_value_t = 1)]
    threads: usize,
    /// Save every run as a row
    #[arg(long, value_name = "FILE.csv")]
    out: Option<PathBuf>,
    /// Write a page with a performance profile and the bounds over time
    #[arg(long, value_name = "FILE.html")]
    report: Option<PathBuf>,
    /// Write no line for each run
    #[arg(long)]
    quiet: bool,
    #[command(flatten)]
    space: SpaceFlags,
    #[command(flatten)]
    objective: ObjectiveFlags,
    #[command(flatten)]
    limits: LimitFlags,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    args.out.iter().chain(&args.report).try_for_each(|path| files::check_writable(path))?;
    let mut settings = args.limits.settings();
    settings.threads = Some(args.threads);
    settings.log = (!args.quiet).then(standard_error);
    if settings.node_limit.is_none() {
        settings.time_limit.get_or_insert(Duration::from_secs(60));
    }
    let comparison =
        Comparison::run(args.contenders(), args.cases()?, &less_memory_held(settings))?;
    files::print(&comparison.to_string())?;
    if let Some(path) = &args.out {
        files::write_atomically(path, comparison_csv(&comparison).as_bytes())?;
    }
    if let Some(path) = &args.report {
        files::write_atomically(path, comparison_page(&comparison).as_bytes())?;
    }
    Ok(exit_code(comparison.interrupted))
}

impl Args {
    fn contenders(&self) -> Vec<Contender> {
        let rules =
            if self.branching.is_empty() { branching::rules() } else { self.branching.clone() };
        let mut contenders = Vec::new();
        for &relaxation in &self.relaxation {
            for rule in &rules {
                contenders.extend(self.node_selection.iter().map(|selector| Contender {
                    relaxation,
                    branching: Arc::clone(rule),
                    node_selection: Arc::clone(selector),
                }));
            }
        }
        contenders
    }

    fn cases(&self) -> Result<Vec<Case>> {
        let mut cases = Vec::new();
        for card in each_or_none(&self.models) {
            let model = card.map_or("bundled".into(), |card| card.display().to_string());
            let network = ModelFlags { model: card.cloned() }.load()?;
            let mut problem = self.objective.problem(network, &self.space)?;
            for size in each_or_none(&self.sizes) {
                if let Some(&atoms) = size {
                    problem.space.atoms = atoms..=atoms;
                }
                let case = |&seed| Case { model: model.clone(), problem: problem.clone(), seed };
                cases.extend(self.seeds.iter().map(case));
            }
        }
        Ok(cases)
    }
}

/// An empty list stands for one default.
fn each_or_none<T>(items: &[T]) -> impl Iterator<Item = Option<&T>> {
    items.iter().map(Some).chain(items.is_empty().then_some(None))
}

//! `molbranch compare`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use super::model_flags::ModelFlags;
use super::objective_flags::ObjectiveFlags;
use super::output_flags::check_output;
use super::search_flags::{LimitFlags, attached, relaxation_parser, rule_parser, selector_parser};
use super::signals::exit_code;
use super::space_flags::SpaceFlags;
use crate::network::Network;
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
    pub branching: Vec<Arc<dyn BranchingRule>>,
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

/// A comparison, as its flags describe it.
#[non_exhaustive]
pub struct CompareRequest {
    /// The ways of searching.
    pub contenders: Vec<Contender>,
    /// What each of them solves.
    pub cases: Vec<Case>,
    /// The limits of each run. It has no log and no interrupt flag.
    pub settings: Settings,
    out: Option<PathBuf>,
    report: Option<PathBuf>,
}

impl CompareRequest {
    /// Writes the files that the flags asked for.
    pub fn save(&self, comparison: &Comparison) -> Result<()> {
        let write = |path: &Option<PathBuf>, render: fn(&Comparison) -> String| {
            path.iter()
                .try_for_each(|path| files::write_atomically(path, render(comparison).as_bytes()))
        };
        write(&self.out, comparison_csv).and(write(&self.report, comparison_page))
    }
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let quiet = args.quiet;
    let request = args.request(Vec::new())?;
    super::solve::warn(&request.cases[0].problem);
    let settings = attached(request.settings.clone(), quiet);
    let comparison = Comparison::run(request.contenders.clone(), request.cases.clone(), &settings)?;
    files::print(&comparison.to_string()).and(request.save(&comparison))?;
    Ok(exit_code(comparison.interrupted))
}

impl Args {
    /// The given networks, each with a name, come before those of `--model`.
    pub fn request(self, mut networks: Vec<(String, Network)>) -> Result<CompareRequest> {
        let catalogue = self.space.known_from.as_deref();
        self.out.iter().chain(&self.report).try_for_each(|path| check_output(path, catalogue))?;
        let mut settings = self.limits.limits();
        settings.threads = Some(self.threads);
        if settings.node_limit.is_none() {
            settings.time_limit.get_or_insert(Duration::from_secs(60));
        }
        for card in &self.models {
            networks.push((
                card.display().to_string(),
                ModelFlags { model: Some(card.clone()) }.load()?,
            ));
        }
        if networks.is_empty() {
            networks.push(("bundled".into(), Network::bundled()));
        }
        let (contenders, cases) = (self.contenders(), self.cases(&networks)?);
        Ok(CompareRequest { contenders, cases, settings, out: self.out, report: self.report })
    }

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

    fn cases(&self, networks: &[(String, Network)]) -> Result<Vec<Case>> {
        let mut sizes = Vec::from_iter(self.sizes.iter().map(|&atoms| Some(atoms..=atoms)));
        if sizes.is_empty() {
            sizes.push(self.space.atoms.clone());
        }
        let (mut cases, mut space) = (Vec::new(), self.space.clone());
        for (model, network) in networks {
            for atoms in &sizes {
                space.atoms = atoms.clone();
                let problem = self.objective.problem(network.clone(), &space)?;
                cases
                    .extend(self.seeds.iter().map(|&seed| Case::new(model, problem.clone(), seed)));
            }
        }
        Ok(cases)
    }
}

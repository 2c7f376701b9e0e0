//! `molbranch study`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, RangedU64ValueParser};

use super::search_flags::{LimitFlags, relaxation_parser, seconds};
use super::signals::exit_code;
use super::train::fit_with_bar;
use crate::files::{check_writable, note, print};
use crate::network::Network;
use crate::report::{study_json, study_text};
use crate::search::{RelaxationKind, Settings};
use crate::space::MAX_ATOMS;
use crate::train::{Configuration, Dataset, Trial, is_interrupted};
use crate::{Error, Result};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  molbranch study
  molbranch study --networks paper/ --atoms 4,6 --relaxation bigm --time-limit 60")]
pub(super) struct Args {
    /// A folder of cards named gcn_0x0.toml to sage_2x64.toml [default: train them on the bundled data]
    #[arg(long, value_name = "FOLDER")]
    networks: Option<PathBuf>,
    /// Study only these networks [default: all 14]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    #[arg(value_parser = PossibleValuesParser::new(Configuration::all().into_iter().map(Configuration::name)))]
    only: Vec<String>,
    /// The largest molecule of each instance
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_value = "4,6,8")]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(2..=MAX_ATOMS as u64))]
    atoms: Vec<usize>,
    /// How nodes are bounded
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = relaxation_parser())]
    relaxation: RelaxationKind,
    /// How long the genetic algorithm gets for each instance
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    ga_time_limit: Duration,
    /// The most epochs for each network that is trained
    #[arg(long, value_name = "N", default_value_t = 100, conflicts_with = "networks")]
    epochs: usize,
    /// Keep the trained networks in this folder, for a later --networks
    #[arg(long, value_name = "FOLDER", conflicts_with = "networks")]
    save: Option<PathBuf>,
    /// Seeds the training, the search and the genetic algorithm
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Print every instance as JSON
    #[arg(long)]
    json: bool,
    /// Show no progress
    #[arg(long)]
    quiet: bool,
    #[command(flatten)]
    limits: LimitFlags,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let chosen = Configuration::all()
        .into_iter()
        .filter(|c| args.only.is_empty() || args.only.contains(&c.name()));
    let mut data = None;
    let networks =
        chosen.map(|c| Ok((c, args.network(c, &mut data)?))).collect::<Result<Vec<_>>>()?;
    let settings =
        Settings { relaxation: args.relaxation, seed: args.seed, ..args.limits.settings() };
    let instances =
        networks.iter().flat_map(|network| args.atoms.iter().map(move |&atoms| (network, atoms)));
    let mut trials = Vec::new();
    for ((configuration, network), atoms) in instances.take_while(|_| !is_interrupted(&settings)) {
        let trial = Trial::run(*configuration, network, atoms, &settings, args.ga_time_limit)?;
        args.note(&format!(
            "{} at {atoms} atoms: {} in {:.3} s",
            trial.model, trial.status, trial.seconds
        ));
        trials.push(trial);
    }
    print(&if args.json {
        format!("{}\n", study_json(&trials, args.ga_time_limit))
    } else {
        study_text(&trials, args.ga_time_limit)
    })?;
    Ok(exit_code(is_interrupted(&settings)))
}

impl Args {
    /// `data` is read when the first network has to be trained.
    fn network(&self, configuration: Configuration, data: &mut Option<Dataset>) -> Result<Network> {
        let name = configuration.name();
        let card = |folder: &Path| folder.join(format!("{name}.toml"));
        if let Some(folder) = &self.networks {
            return Network::load(card(folder));
        }
        if let Some(folder) = &self.save {
            std::fs::create_dir_all(folder).map_err(|cause| Error::file(folder, cause))?;
            check_writable(&card(folder))?;
        }
        let data = match data {
            Some(data) => data,
            None => data.insert(Dataset::boiling_points()?),
        };
        let settings = configuration.settings(self.epochs, self.seed);
        let network = fit_with_bar(data, settings, self.quiet)?.network;
        if let Some(error) = network.training().and_then(|record| record.test_error(0)) {
            self.note(&format!("{name} trained: test MAE {:.1} K", error.mae));
        }
        self.save.iter().try_for_each(|folder| network.save(card(folder)))?;
        Ok(network)
    }

    fn note(&self, line: &str) {
        if !self.quiet {
            note(line);
        }
    }
}

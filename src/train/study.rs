//! The paper's experiment: 14 networks, each maximised by the solver and by the genetic algorithm.

use std::path::Path;
use std::sync::atomic::Ordering;
use std::time::Duration;

use serde::Serialize;

use super::{Architecture, Dataset, LayerType, Selection, Settings};
use crate::Result;
use crate::heuristics::{GeneticSettings, evolve};
use crate::molecule::BondOrder;
use crate::network::{FeatureBlock, Network};
use crate::problem::{Goal, Objective, Problem};
use crate::search::{self, Status};
use crate::space::Space;
use crate::table::{Options, Table};

const BOILING_POINTS: &str = include_str!("../../data/boiling_points.csv");

/// One of the paper's networks: `hidden` convolutions of one width, then one of width 32.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Configuration {
    pub layer: LayerType,
    hidden: usize,
    width: usize,
}

impl Configuration {
    pub fn all() -> Vec<Self> {
        let shapes = [(0, 0), (1, 16), (1, 32), (1, 64), (2, 16), (2, 32), (2, 64)];
        let of_type = |layer| shapes.map(|(hidden, width)| Self { layer, hidden, width });
        [LayerType::Gcn, LayerType::Sage].map(of_type).concat()
    }

    /// Such as `1x16`.
    pub fn shape(self) -> String {
        format!("{}x{}", self.hidden, self.width)
    }

    /// Such as `gcn_1x16`.
    pub fn name(self) -> String {
        let layer = if self.layer == LayerType::Gcn { "gcn" } else { "sage" };
        format!("{layer}_{}", self.shape())
    }

    /// The paper's features and head, for [`Dataset::boiling_points`].
    pub fn settings(self, epochs: usize, seed: u64) -> Settings {
        let widths = std::iter::repeat_n(self.width, self.hidden).chain([32]).collect();
        Settings {
            architecture: Architecture { layer: self.layer, widths, head: vec![16] },
            features: Some(vec![
                FeatureBlock::Element,
                FeatureBlock::Degree,
                FeatureBlock::Hydrogens,
            ]),
            epochs,
            patience: 20,
            restarts: 2,
            seed,
            ..Settings::default()
        }
    }
}

impl Dataset {
    /// The data of the bundled boiling-point model.
    pub(crate) fn boiling_points() -> Result<Self> {
        let table =
            Table::parse(Path::new("boiling_points.csv"), BOILING_POINTS, &Options::default())?;
        Self::from_table(&table, &Selection::default())
    }
}

/// How one network fared at one molecule size.
#[derive(Debug, Serialize)]
pub(crate) struct Trial {
    #[serde(skip)]
    pub configuration: Configuration,
    pub model: String,
    pub atoms: usize,
    pub status: Status,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub gap: Option<f64>,
    pub smiles: Option<String>,
    pub nodes: u64,
    pub seconds: f64,
    /// When the genetic algorithm matched the objective; `None` if it did not in time.
    pub ga_seconds: Option<f64>,
}

impl Trial {
    /// Maximises over molecules of 2 to `atoms` atoms, with single bonds and any rings.
    pub fn run(
        configuration: Configuration,
        network: &Network,
        atoms: usize,
        settings: &search::Settings,
        ga_limit: Duration,
    ) -> Result<Self> {
        let space = Space::builder(network)
            .atoms(2..=atoms)
            .bonds(&[BondOrder::Single])
            .any_rings()
            .build()?;
        let problem = Problem::new(network.clone(), space, Objective::new(Goal::Maximize))?;
        let solution = search::solve(&problem, settings)?;
        let ga_seconds =
            solution.objective.and_then(|best| time_to_match(&problem, best, settings, ga_limit));
        let search::Solution { status, objective, bound, gap, nodes, seconds, .. } = solution;
        let smiles = solution.molecules.first().map(|best| best.smiles.clone());
        let model = configuration.name();
        Ok(Self {
            configuration,
            model,
            atoms,
            status,
            objective,
            bound,
            gap,
            smiles,
            nodes,
            seconds,
            ga_seconds,
        })
    }
}

fn time_to_match(
    problem: &Problem,
    best: f64,
    settings: &search::Settings,
    time_limit: Duration,
) -> Option<f64> {
    // Tied molecules differ by rounding.
    let target = best - 1e-6 * problem.output().std;
    let genetic = GeneticSettings {
        time_limit,
        target: Some(target),
        seed: settings.seed,
        ..Default::default()
    };
    let evolution = evolve(problem, &genetic, || is_interrupted(settings));
    (evolution.ranked.first()?.score >= target).then_some(evolution.seconds_to_best)
}

pub(crate) fn is_interrupted(settings: &search::Settings) -> bool {
    settings.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
}

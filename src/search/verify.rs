//! The range of a prediction when the features of one molecule move.

use std::fmt;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use serde::Serialize;

use super::context::Context;
use super::engine::Engine;
use super::primal::Primal;
use super::progress::Progress;
use super::solution::FORMAT;
use super::{Property, Settings, Status};
use crate::bounds::bigm::{Extreme, Perturbation};
use crate::lp::Guard;
use crate::molecule::Molecule;
use crate::network::Network;
use crate::problem::{Pace, Stop};
use crate::{Error, Result};

/// What [`verify`] proved. Numbers are in the output's unit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Verification {
    format: u32,
    /// `Optimal` if both ends are within the gap of values that are attained.
    pub status: Status,
    /// No prediction is lower, whatever the status.
    pub min: f64,
    /// No prediction is higher, whatever the status.
    pub max: f64,
    /// The lowest prediction that was found.
    pub min_attained: f64,
    /// The highest prediction that was found.
    pub max_attained: f64,
    /// The prediction for the molecule's own features.
    pub prediction: f64,
    /// The output that was examined.
    pub output: Property,
    /// How many nodes were evaluated.
    pub nodes: u64,
    /// How many linear programs were solved.
    pub lp_solves: u64,
    /// Wall-clock time.
    pub seconds: f64,
}

/// Finds the range of the network's output number `output`, on the graph of `molecule`, when each
/// input feature of each atom moves by up to `epsilon` within `[0, 1]`.
///
/// Of the settings, `top`, `relaxation`, `starts` and `part` are not used. The search for the
/// minimum gets half of the time and node limits, and that for the maximum gets the rest.
pub fn verify(
    network: &Network,
    molecule: &Molecule,
    epsilon: f64,
    output: usize,
    settings: &Settings,
) -> Result<Verification> {
    settings.check_numbers()?;
    let perturbation = Perturbation::new(network, molecule, epsilon, output)?;
    let property = &network.outputs()[output];
    let (started, lp_solves) = (Instant::now(), AtomicU64::new(0));
    let (mut nodes, mut next_id) = (0, 0);
    let mut search = |sign: f64, searches_left: u32| {
        let settings = Settings {
            time_limit: settings
                .time_limit
                .map(|all| all.saturating_sub(started.elapsed()) / searches_left),
            node_limit: settings.node_limit.map(|all| (all - nodes) / u64::from(searches_left)),
            part: None,
            ..settings.clone()
        };
        let (stop, pace) = (Stop::default(), Pace::default());
        let guard =
            Guard { engine: settings.lp_engine, stop: &stop, pace: &pace, solves: &lp_solves };
        let extreme = Extreme::new(perturbation, sign, settings.gap_for(property), guard);
        let engine = Engine::new(Context {
            settings: &settings,
            stop: &stop,
            pace: &pace,
            primal: &extreme,
            progress: Progress::new(extreme.ceiling(), &settings),
            sign,
            next_id: AtomicU64::new(next_id),
            journal: None,
        });
        let ((), outcome) = engine.supervise(|| engine.run(&extreme))?;
        (nodes, next_id) = (nodes + outcome.last.nodes, engine.context.next_id.load(Relaxed));
        let bound = outcome.last.bound.unwrap_or(sign * f64::INFINITY);
        Ok::<_, Error>((outcome.status, bound, sign * extreme.best_score()))
    };
    let (low_status, min, min_attained) = search(-1.0, 2)?;
    let (high_status, max, max_attained) = search(1.0, 1)?;
    Ok(Verification {
        format: FORMAT,
        status: if high_status.is_proven() { low_status } else { high_status },
        min,
        max,
        min_attained,
        max_attained,
        prediction: network.values(molecule)[output],
        output: Property::of(property),
        nodes,
        lp_solves: lp_solves.into_inner(),
        seconds: started.elapsed().as_secs_f64(),
    })
}

impl Primal for Extreme<'_> {
    fn best(&self) -> Option<(f64, &'static str)> {
        Some((self.best_score(), "forward pass"))
    }

    fn cutoff(&self) -> f64 {
        self.cutoff()
    }
}

impl Verification {
    /// The result as one JSON object.
    pub fn to_json(&self) -> String {
        serde_json::to_string(self).expect("a verification is plain data")
    }
}

impl fmt::Display for Verification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let amount = |value| self.output.amount(Some(value));
        let meaning = if self.status.is_proven() {
            "the range is exact"
        } else {
            "the range may be too wide"
        };
        writeln!(f, "status      {}: {meaning}", self.status)?;
        writeln!(f, "prediction  {} ({})", amount(self.prediction), self.output.name)?;
        writeln!(f, "min         {} (attained: {})", amount(self.min), amount(self.min_attained))?;
        writeln!(f, "max         {} (attained: {})", amount(self.max), amount(self.max_attained))?;
        let Self { nodes, lp_solves, seconds, .. } = self;
        writeln!(f, "effort      {nodes} nodes, {lp_solves} LP solves, {seconds:.2} s")
    }
}

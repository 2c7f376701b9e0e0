//! One molecule whose features may move: the graph is fixed, and only ReLUs are left to decide.

use std::sync::Mutex;

use super::design::sides;
use super::formulation::in_unit;
use super::graph::Graph;
use super::input::Input;
use super::neurons::{Encoder, Phases, Site, describe_phase};
use super::scope::check_network;
use crate::bounds::{Candidate, CandidateKind, Effort, Relaxation, Verdict};
use crate::lp::{Guard, Linear, Model, Range};
use crate::molecule::Molecule;
use crate::network::Network;
use crate::problem::Stop;
use crate::{Error, Result};

/// How one output of a network varies when each feature of a molecule moves by up to `epsilon`
/// within `[0, 1]`.
#[derive(Clone, Copy)]
pub(crate) struct Perturbation<'a> {
    network: &'a Network,
    molecule: &'a Molecule,
    epsilon: f64,
    output: usize,
}

impl<'a> Perturbation<'a> {
    pub fn new(
        network: &'a Network,
        molecule: &'a Molecule,
        epsilon: f64,
        output: usize,
    ) -> Result<Self> {
        check_network(network, "`verify`")?;
        network.check_unit_inputs()?;
        molecule.check_plain()?;
        network.predict(molecule)?;
        if output >= network.outputs().len() {
            return Err(Error::input("the model has no such output"));
        }
        if !(epsilon.is_finite() && epsilon >= 0.0) {
            return Err(Error::input("epsilon must be a finite number, 0 or more"));
        }
        Ok(Self { network, molecule, epsilon, output })
    }

    /// The molecule's own features, atom after atom.
    fn features(&self) -> Vec<f64> {
        let atoms = 0..self.molecule.atom_count();
        atoms.flat_map(|atom| self.network.features.encode(self.molecule.atom_type(atom))).collect()
    }

    pub fn feature_ranges(&self) -> Vec<Range> {
        let around = |x: f64| ((x - self.epsilon).max(0.0), (x + self.epsilon).min(1.0));
        self.features().into_iter().map(around).collect()
    }

    /// The plain forward pass on any features.
    pub fn value(&self, features: &[f64]) -> f64 {
        self.network.values_on(self.molecule, features)[self.output]
    }

    /// The features and the output, as expressions. `None` if the run is stopped first.
    pub(super) fn encode(
        &self,
        encoder: &mut Encoder,
        ranges: &[Range],
    ) -> Option<(Vec<Linear>, Linear)> {
        let width = self.network.features.width();
        let features: Vec<_> = (ranges.iter().enumerate())
            .map(|(index, &range)| {
                let name = format_args!("x_a{}_f{}", index / width, index % width);
                if range.0 == range.1 {
                    range.0.into()
                } else {
                    encoder.model.continuous(name, range)
                }
            })
            .collect();
        let states = features.chunks(width).enumerate().map(|(atom, input)| {
            encoder.dense(
                &self.network.encoder,
                Site { layer: 1, atom: Some(atom) },
                input.to_vec(),
            )
        });
        let input = Input::States(states.collect());
        let raw = encoder.network(self.network, &Graph::fixed(self.molecule), input)?;
        Some((features, in_unit(&self.network.outputs()[self.output], &raw[self.output])))
    }
}

/// The search for one end of a perturbation's range.
pub(crate) struct Extreme<'a> {
    perturbation: Perturbation<'a>,
    /// 1 for the highest value, -1 for the lowest.
    sign: f64,
    gap: f64,
    guard: Guard<'a>,
    best_score: Mutex<f64>,
}

#[derive(Clone)]
pub(crate) struct Region {
    phases: Phases,
    /// Features whose range was cut in two, and whether the upper half was kept.
    halves: Vec<(usize, bool)>,
    origin: String,
}

impl<'a> Extreme<'a> {
    pub fn new(perturbation: Perturbation<'a>, sign: f64, gap: f64, guard: Guard<'a>) -> Self {
        let value = perturbation.value(&perturbation.features());
        // A continuous problem cannot be closed more tightly than its LPs are solved.
        let gap =
            gap.max(1e-7 * (value.abs() + perturbation.network.outputs()[perturbation.output].std));
        Self { perturbation, sign, gap, guard, best_score: Mutex::new(sign * value) }
    }

    /// The best score that a forward pass has given.
    pub fn best_score(&self) -> f64 {
        *self.best_score.lock().expect("no thread panics while it holds the score")
    }

    pub fn cutoff(&self) -> f64 {
        self.best_score() + self.gap
    }

    /// A bound by FBBT alone.
    pub fn ceiling(&self) -> f64 {
        let never = Stop::default();
        let mut encoder = Encoder::new(Model::default(), &never, &[]);
        let encoded = self.perturbation.encode(&mut encoder, &self.perturbation.feature_ranges());
        encoded.map_or(f64::INFINITY, |(_, value)| interval_bound(&encoder, &(&value * self.sign)))
    }

    fn ranges(&self, region: &Region) -> Vec<Range> {
        let mut ranges = self.perturbation.feature_ranges();
        for &(feature, upper_half) in &region.halves {
            let (lower, upper) = &mut ranges[feature];
            let middle = lower.midpoint(*upper);
            *(if upper_half { lower } else { upper }) = middle;
        }
        ranges
    }

    fn offer(&self, features: impl Iterator<Item = f64>, ranges: &[Range]) {
        let features: Vec<_> =
            features.zip(ranges).map(|(x, range)| x.clamp(range.0, range.1)).collect();
        let score = self.sign * self.perturbation.value(&features);
        let mut best = self.best_score.lock().expect("no thread panics while it holds the score");
        *best = best.max(score);
    }
}

impl Relaxation for Extreme<'_> {
    type Node = Region;

    fn root(&self) -> Region {
        Region { phases: Phases::new(), halves: Vec::new(), origin: "root".into() }
    }

    fn evaluate(&self, region: &mut Region, _: Effort) -> Verdict {
        let ranges = self.ranges(region);
        let mut encoder = Encoder::new(Model::default(), self.guard.stop, &region.phases);
        let Some((features, value)) = self.perturbation.encode(&mut encoder, &ranges) else {
            return Verdict::Stopped { bound: f64::INFINITY };
        };
        let score = &value * self.sign;
        let (bound, point) =
            encoder.bound(&score, interval_bound(&encoder, &score), self.cutoff(), self.guard);
        match &point {
            Some(point) => self.offer(features.iter().map(|x| x.at(point)), &ranges),
            None => self.offer(ranges.iter().map(|range| range.0.midpoint(range.1)), &ranges),
        }
        encoder.verdict(bound, self.cutoff(), || {
            let relus: Vec<_> = encoder.candidates(point.as_deref()).collect();
            // With every ReLU decided the LP is exact, so a node is open only if the LP failed.
            if relus.is_empty() { vec![widest_feature(&ranges)] } else { relus }
        })
    }

    fn split(&self, region: &Region, candidate: &Candidate) -> Vec<Region> {
        let child = |side| {
            let mut child = region.clone();
            if candidate.kind == CandidateKind::Relu {
                child.phases.push((candidate.id, side));
                child.origin = describe_phase((candidate.id, side));
            } else {
                child.halves.push((candidate.id as usize, side));
                child.origin =
                    format!("feature {} is {}", candidate.id, if side { "high" } else { "low" });
            }
            child
        };
        sides(candidate).map(child).into()
    }

    fn describe(&self, region: &Region) -> String {
        region.origin.clone()
    }
}

fn interval_bound(encoder: &Encoder, score: &Linear) -> f64 {
    let (lower, upper) = encoder.model.range(score);
    upper + 1e-12 * (lower.abs() + upper.abs())
}

fn widest_feature(ranges: &[Range]) -> Candidate {
    let width = |&feature: &usize| ranges[feature].1 - ranges[feature].0;
    let widest = (0..ranges.len()).max_by(|a, b| width(a).total_cmp(&width(b)));
    Candidate {
        kind: CandidateKind::AtomType,
        id: widest.unwrap_or_default() as u64,
        lp_value: None,
        neuron_bounds: None,
        relaxation_error: 0.0,
    }
}

//! The whole model of a design problem: a molecule, the network on it, and the objective.

use super::graph::expectation;
use super::layers::State;
use super::neurons::Encoder;
use super::partial::{Partial, Rules};
use super::structure::Structure;
use crate::lp::{Linear, Model};
use crate::network::{Network, Output};
use crate::problem::{Goal, Problem};

pub(super) struct Formulation {
    pub structure: Structure,
    /// To be maximised.
    pub score: Linear,
    /// What FBBT alone says about the score.
    pub interval_bound: f64,
}

impl Formulation {
    /// Adds the problem to the encoder's model. `None` if the run is stopped first.
    pub fn new(
        encoder: &mut Encoder,
        problem: &Problem,
        rules: &Rules,
        partial: &Partial,
    ) -> Option<Self> {
        let network = &problem.network;
        let structure = Structure::new(&mut encoder.model, partial, rules);
        let states = initial_states(network, rules, &structure);
        let raw = encoder.network(network, &structure.graph, states)?;
        let interval_bound = problem.score_bound(&encoder.ranges(&raw));
        let values: Vec<_> =
            network.outputs().iter().zip(&raw).map(|(output, raw)| in_unit(output, raw)).collect();
        let score = add_objective(&mut encoder.model, problem, &values);
        Some(Self { structure, score, interval_bound })
    }
}

pub(super) fn in_unit(output: &Output, raw: &Linear) -> Linear {
    raw * output.std + &output.mean.into()
}

/// An atom's type fixes its features, so its first state is linear in its type's binaries, and so
/// is that state's part in each degree case.
fn initial_states(network: &Network, rules: &Rules, structure: &Structure) -> Vec<State> {
    let table: Vec<_> = rules.types.iter().map(|&atom| network.initial_state(atom)).collect();
    let entries = || 0..table[0].len();
    let atoms = structure.types.iter().zip(&structure.graph.degrees);
    atoms
        .map(|(kinds, degrees)| {
            let part = |entry: usize, degree: usize| {
                expectation(kinds, |kind| {
                    table[kind][entry] * f64::from(rules.types[kind].degree() == degree)
                })
            };
            let parts = |entry| degrees.iter().map(|case| part(entry, case.0)).collect();
            State {
                whole: entries()
                    .map(|entry| expectation(kinds, |kind| table[kind][entry]))
                    .collect(),
                by_degree: Some(entries().map(parts).collect()),
            }
        })
        .collect()
}

fn add_objective(model: &mut Model, problem: &Problem, values: &[Linear]) -> Linear {
    let objective = &problem.objective;
    for (index, condition) in objective.conditions.iter().enumerate() {
        // A molecule right at an end must not be lost to rounding.
        let widened = |end: f64, outward: f64| end + outward * 1e-11 * (1.0 + end.abs());
        let range = widened(condition.lower, -1.0)..=widened(condition.upper, 1.0);
        model.require(format_args!("where_{index}"), values[condition.output].clone(), range);
    }
    let value = &values[objective.output];
    match objective.goal {
        Goal::Maximize | Goal::Minimize => value * objective.goal.sign(),
        Goal::Target(target) => {
            let excess = value.clone() - &target.into();
            let (lower, upper) = model.range(&excess);
            let distance =
                model.continuous(format_args!("distance"), (0.0, 2.0 * upper.max(-lower)));
            model.require_at_most(format_args!("above_target"), &excess, &distance);
            model.require_at_most(format_args!("below_target"), &(&excess * -1.0), &distance);
            &distance * -1.0
        }
    }
}

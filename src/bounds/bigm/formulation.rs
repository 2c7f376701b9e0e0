//! The whole model of a design problem: a molecule, the network on it, and the objective.

use super::graph::expectation;
use super::input::Input;
use super::neurons::Encoder;
use super::partial::{Partial, Rules};
use super::structure::Structure;
use crate::lp::{Linear, Model};
use crate::network::Output;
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
        let binaries = structure.types.iter().map(|kinds| {
            (0..rules.types.len())
                .map(|wanted| expectation(kinds, |kind| f64::from(kind == wanted)))
                .collect()
        });
        let input = Input::Types(&rules.types, binaries.collect());
        let raw = encoder.network(network, &structure.graph, input)?;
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

//! A bound on a whole space that takes microseconds, so that every run has one from the start.

use super::interval::Intervals;
use crate::network::Convolution;
use crate::problem::Problem;

/// No molecule of the problem scores more. It is minus infinity only if there is no molecule.
pub(crate) fn score_ceiling(problem: &Problem) -> f64 {
    raw_outputs(problem).map_or(f64::NEG_INFINITY, |raw| {
        let ranges = raw.lower.iter().copied().zip(raw.upper);
        problem.score_bound(&ranges.collect::<Vec<_>>())
    })
}

/// Carries one box through the network for each degree that an atom may have.
fn raw_outputs(problem: &Problem) -> Option<Intervals> {
    let Problem { network, space, .. } = problem;
    if space.is_plainly_empty() {
        return None;
    }
    let mut types = space.atom_types();
    types.sort_by_key(|atom| atom.degree());
    let mut states = Vec::new();
    for alike in types.chunk_by(|a, b| a.degree() == b.degree()) {
        let initial = alike.iter().map(|&atom| Intervals::point(network.initial_state(atom)));
        states.push((alike[0].degree(), Intervals::hull(initial)?));
    }
    for convolution in &network.convolutions {
        states = convolve(convolution, &states)?;
    }
    let atom = Intervals::hull(states.into_iter().map(|(_, state)| state))?;
    let sizes = [*space.atoms.start(), *space.atoms.end()];
    let pooled = sizes.map(|atoms| atom.scaled(atoms as f64 * network.pooling.scale(atoms)));
    Some(Intervals::hull(pooled)?.through(&network.head))
}

fn convolve(layer: &Convolution, states: &[(usize, Intervals)]) -> Option<Vec<(usize, Intervals)>> {
    let factors = layer.aggregation;
    let sent =
        states.iter().map(|(degree, h)| h.mapped(&layer.neighbour).scaled(factors.send(*degree)));
    let message = Intervals::hull(sent)?;
    let next = states.iter().map(|&(degree, ref state)| {
        let received = message.scaled(degree as f64 * factors.receive(degree));
        let own = state.mapped(&layer.own).scaled(factors.own(degree)).shifted(&layer.bias);
        (degree, own.plus(&received).rectified_if(layer.relu).through(&layer.after))
    });
    Some(next.collect())
}

impl Problem {
    /// Bounds the score of molecules whose raw outputs lie in these ranges.
    pub(super) fn score_bound(&self, raw: &[(f64, f64)]) -> f64 {
        let ranges = self.network.outputs().iter().zip(raw).map(|(output, &(lower, upper))| {
            let [lower, upper] = [lower, upper].map(|end| output.std * end);
            // The forward pass adds in another order, so it rounds differently.
            let rounding = 1e-11 * (lower.abs() + upper.abs()) + 1e-15 * output.mean.abs();
            (output.mean + lower - rounding, output.mean + upper + rounding)
        });
        self.objective.best_score(ranges.collect())
    }
}

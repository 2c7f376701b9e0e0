//! A bound on a whole space that takes microseconds, so that every run has one from the start.

use super::atom::Atom;
use super::interval::Interval;
use crate::problem::Problem;

/// No molecule of the problem scores more. It is minus infinity only if there is no molecule.
pub(crate) fn score_ceiling(problem: &Problem) -> f64 {
    raw_outputs(problem).map_or(f64::NEG_INFINITY, |raw| {
        problem.score_bound(&Vec::from_iter(raw.iter().map(|range| (range.low, range.high))))
    })
}

/// Carries one box through the network for each degree that an atom may have.
fn raw_outputs(problem: &Problem) -> Option<Vec<Interval>> {
    let Problem { network, space, .. } = problem;
    if space.is_plainly_empty() {
        return None;
    }
    let mut types = Atom::all(problem);
    types.sort_by_key(|atom| atom.degree());
    let mut states = Vec::new();
    for alike in types.chunk_by(|a, b| a.degree() == b.degree()) {
        let initial = alike.iter().map(|&atom| Interval::points(&atom.initial_state(network)));
        states.push((alike[0].degree(), Interval::hull_of_boxes(initial)?));
    }
    for convolution in &network.convolutions {
        states = Interval::convolved(convolution, &states);
    }
    let atom = Interval::hull_of_boxes(states.into_iter().map(|(_, state)| state))?;
    let pooled = [*space.atoms.start(), *space.atoms.end()].map(|atoms| {
        let factor = atoms as f64 * network.pooling.scale(atoms);
        atom.iter().map(|range| range.times(factor)).collect()
    });
    Some(Interval::through(&network.head, Interval::hull_of_boxes(pooled)?))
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

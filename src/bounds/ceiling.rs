//! A bound on a whole space that takes microseconds, so that every run has one from the start.

use super::atom::Atom;
use super::interval::Interval;
use crate::network::Pooling;
use crate::order::Order;
use crate::problem::Problem;

/// No molecule of the problem scores more. It is minus infinity only if there is no molecule.
pub(crate) fn score_ceiling(problem: &Problem) -> f64 {
    raw_outputs(problem).map_or(f64::NEG_INFINITY, |raw| {
        problem.score_bound(&Vec::from_iter(raw.iter().map(|range| (range.low, range.high))))
    })
}

/// Carries one box through the network for each degree that a node may have.
pub(super) fn raw_outputs(problem: &Problem) -> Option<Vec<Interval>> {
    let Problem { network, space, .. } = problem;
    if space.is_plainly_empty() {
        return None;
    }
    let (mut types, hydrogen) = (Atom::all(problem), network.hydrogen_state());
    let hydrogens = |atom: &Atom| if hydrogen.is_some() { atom.hydrogens() } else { 0 };
    let degree = |atom: &Atom| atom.degree() + hydrogens(atom);
    types.order_by_key(degree);
    let mut states = Vec::from_iter(hydrogen.iter().map(|state| (1, Interval::points(state))));
    for alike in types.chunk_by(|a, b| degree(a) == degree(b)) {
        let initial = alike.iter().map(|&atom| Interval::points(&atom.initial_state(network)));
        states.push((degree(&alike[0]), Interval::hull_of_boxes(initial)?));
    }
    for convolution in &network.convolutions {
        states = Interval::convolved(convolution, &states);
    }
    let node = Interval::hull_of_boxes(states.into_iter().map(|(_, state)| state))?;
    let most_nodes = space.atoms.end() * (1 + types.iter().map(hydrogens).max()?);
    let pooled = [*space.atoms.start(), most_nodes].map(|nodes| {
        let factors = network.pools.iter().map(|&it| if it == Pooling::Sum { nodes } else { 1 });
        factors.flat_map(|factor| node.iter().map(move |it| it.times(factor as f64))).collect()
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

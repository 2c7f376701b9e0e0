//! What an atom can add to the score, given its environment but not those of its neighbours.
//!
//! Under an affine head the score is a sum over atoms, plus a weight times the peak of each channel.
//! The first part is bounded by lines around the last convolution's activations. That leaves a sum
//! over arms, and each arm takes its best message. The peaks are bounded by intervals.

use ndarray::Array1;
use rayon::prelude::*;

use super::Rules;
use super::rules::Environment;
use crate::bounds::{Interval, pulled_back, straighten};
use crate::network::{Activation, Convolution, Dense, Network, Pooling};
use crate::problem::{Goal, Problem, Stop};
use crate::simd::{Line, Single};

/// By environment.
pub(in crate::enumerate) struct Prospects {
    /// For its centre.
    pub(super) centres: Vec<Prospect>,
    /// For its centre and its end atoms, as one of several that an atom may take. So a peak that
    /// lowers the score is minus infinity.
    pub(super) groups: Vec<Prospect>,
    /// Covers the peaks' share in the rounding of a score.
    pub(super) rounding: f64,
}

#[derive(Clone)]
pub(super) struct Prospect {
    /// Through the sum and through the mean, before that is divided.
    gains: [f64; 2],
    /// By channel, the end of its range that scores more.
    pub peaks: Vec<Single>,
}

/// The score's weights on the atoms' final states.
struct Weights {
    /// Those of the sum and of the mean.
    sums: [Array1<f64>; 2],
    peaks: Array1<f64>,
}

/// What an atom may receive along one bond.
struct Messages<'a> {
    each: Vec<&'a Array1<f64>>,
    hull: Vec<Interval>,
}

impl Prospects {
    pub fn suit(Problem { network, space, objective }: &Problem) -> bool {
        space.is_known()
            && network.pools.contains(&Pooling::Max)
            && matches!(network.head[..], [] | [Dense { activation: Activation::None, .. }])
            && (1..=2).contains(&network.convolutions.len())
            && !network.reads_bonds()
            && network.hydrogen_input.is_none()
            && !matches!(objective.goal, Goal::Target(_))
    }

    /// The problem must [suit](Self::suit). `None` if the run is stopped, or the states are too large.
    pub fn new(problem: &Problem, rules: &Rules, stop: &Stop) -> Option<Self> {
        let (last, weights) = (problem.network.convolutions.last()?, Weights::of(problem));
        let terms = last_terms(&problem.network, rules);
        let mut senders = vec![Vec::new(); rules.links.len()];
        for (sender, environment) in rules.environments.iter().enumerate() {
            for equal in environment.links.chunk_by(|a, b| a == b) {
                senders[rules.link(equal[0]).reverse as usize].push(sender);
            }
        }
        let along =
            senders.iter().map(|senders| Messages::of(senders.iter().map(|&it| &terms[it].1)));
        let along = Vec::from_iter(along);
        let prospects = |(number, Environment { links, .. }): (usize, &Environment)| {
            (!stop.requested()).then_some(())?;
            let ((own, sent), arms) = (&terms[number], links.iter().map(|&it| &along[it as usize]));
            let centre = weights.prospect(last, own, &Vec::from_iter(arms))?;
            let mut group = centre.clone();
            for &link in links.iter().filter(|&&it| rules.type_of(rules.link(it).far).degree() == 1)
            {
                let end = &terms[senders[link as usize][0]].0;
                group.join(&weights.prospect(last, end, &[&Messages::of([sent])])?);
            }
            let peaks = group.peaks.iter_mut().flat_map(Line::lanes_mut).zip(&weights.peaks);
            peaks
                .filter(|(_, weight)| **weight < 0.0)
                .for_each(|(peak, _)| *peak = f32::NEG_INFINITY);
            Some((centre, group))
        };
        let environments = rules.environments.par_iter().enumerate();
        let (centres, groups): (Vec<_>, Vec<_>) =
            environments.map(prospects).collect::<Option<_>>()?;
        Some(Self { rounding: weights.rounding(&centres), centres, groups })
    }
}

impl Prospect {
    pub fn gain(&self, atoms: usize) -> f64 {
        self.gains[0] + self.gains[1] / atoms as f64
    }

    fn join(&mut self, other: &Self) {
        self.gains = [0, 1].map(|pool| self.gains[pool] + other.gains[pool]);
        raise(&mut self.peaks, &other.peaks);
    }
}

#[inline(always)]
pub(super) fn raise(peaks: &mut [Single], floors: &[Single]) {
    for (peaks, floors) in peaks.iter_mut().zip(floors) {
        for (peak, &floor) in peaks.lanes_mut().iter_mut().zip(floors.lanes()) {
            *peak = if floor > *peak { floor } else { *peak };
        }
    }
}

/// By environment: its centre's own term in the last convolution, and its message there.
fn last_terms(network: &Network, rules: &Rules) -> Vec<(Array1<f64>, Array1<f64>)> {
    let terms = |step: &Convolution, state: &Array1<f64>, degree: usize| {
        (step.own_term(state, degree), step.message(state, degree))
    };
    let first = &network.convolutions[0];
    let by_type = rules.types.iter().map(|&it| terms(first, &network.known_state(it), it.degree()));
    let by_type = Vec::from_iter(by_type);
    let of = |Environment { centre, links, .. }: &Environment| {
        let centre = &by_type[usize::from(*centre)];
        let Some(second) = network.convolutions.get(1) else { return centre.clone() };
        let received = links.iter().map(|&link| &by_type[usize::from(rules.link(link).far)].1);
        terms(second, &first.update(centre.0.clone(), &mut Vec::from_iter(received)), links.len())
    };
    rules.environments.par_iter().map(of).collect()
}

impl<'a> Messages<'a> {
    fn of(messages: impl IntoIterator<Item = &'a Array1<f64>>) -> Self {
        let each = Vec::from_iter(messages);
        let hull = Interval::hull_of_boxes(each.iter().copied().map(Interval::points));
        Self { each, hull: hull.expect("each link has its reverse") }
    }
}

impl Weights {
    fn of(problem @ Problem { network, objective, .. }: &Problem) -> Self {
        let row = match network.head.first() {
            Some(layer) => layer.weight.row(objective.output).to_owned(),
            None => {
                (0..network.outputs.len()).map(|it| f64::from(it == objective.output)).collect()
            }
        };
        let sign = if objective.goal == Goal::Minimize { -1.0 } else { 1.0 };
        let width = row.len() / network.pools.len();
        let on = |wanted: Pooling| {
            let parts = row.exact_chunks(width).into_iter().zip(&network.pools);
            let parts = parts.filter(|(_, pool)| **pool == wanted);
            parts.fold(Array1::zeros(width), |sum, (part, _)| sum + part)
                * sign
                * problem.output().std
        };
        Self { sums: [Pooling::Sum, Pooling::Mean].map(on), peaks: on(Pooling::Max) }
    }

    /// `None` if the state is too large.
    fn prospect(
        &self,
        last: &Convolution,
        own: &Array1<f64>,
        arms: &[&Messages],
    ) -> Option<Prospect> {
        let (receive, mut sum) = (last.aggregation.receive(arms.len()), Interval::points(own));
        for arm in arms {
            sum.iter_mut().zip(&arm.hull).for_each(|(sum, it)| *sum = sum.plus(it.times(receive)));
        }
        let rectified = Interval::all_rectified_if(&sum, last.relu);
        let state = last.after.iter().fold(rectified.clone(), |state, layer| {
            Interval::all_under(layer.activation, &Interval::into_layer(layer, &state))
        });
        let gain = |weights: &Array1<f64>| {
            if weights.iter().all(|&weight| weight == 0.0) {
                return 0.0;
            }
            let (mut slopes, mut gain) = pulled_back(&last.after, &rectified, weights.view());
            gain += straighten(&mut slopes, Activation::relu_if(last.relu), &sum) + slopes.dot(own);
            let best = |arm: &&Messages| {
                arm.each.iter().map(|&it| slopes.dot(it)).fold(f64::NEG_INFINITY, f64::max)
            };
            gain + receive * arms.iter().map(best).sum::<f64>()
        };
        let gains = self.sums.each_ref().map(gain);
        let ends = state.iter().zip(&self.peaks);
        let peaks =
            Single::pack(ends.map(|(it, &weight)| if weight < 0.0 { it.low } else { it.high }));
        let is_moderate = gains.iter().all(|gain| gain.is_finite())
            && state.iter().all(|range| (0.0..Single::LARGEST).contains(&range.magnitude()));
        is_moderate.then_some(Prospect { gains, peaks })
    }

    /// Every end atom is the centre of an environment too, whose range holds its own.
    fn rounding(&self, centres: &[Prospect]) -> f64 {
        let magnitude = |(channel, weight): (usize, &f64)| {
            let peaks = centres.iter().map(|it| Single::get(&it.peaks, channel).abs());
            weight.abs() * peaks.fold(f32::MIN_POSITIVE.into(), f64::max)
        };
        let roundings = (3 * self.peaks.len() + 4 * Single::LANES) as f64;
        roundings * Single::ROUNDOFF * self.peaks.iter().enumerate().map(magnitude).sum::<f64>()
    }
}

//! The [split](Split) of a third convolution, in the precision and layout that lifting works in.

use fearless_simd::prelude::*;
use ndarray::Array1;

use super::appraisal::Surroundings;
use super::lines::Matrix;
use crate::bounds::environment::groups::{Domain, Embedding, Member, stacked_weights};
use crate::bounds::environment::prices::Split;
use crate::molecule::MAX_DEGREE;
use crate::simd::Line;

/// How a product of the sender's state enters the bounds on a receiver.
pub struct Term<L: Line> {
    factor: L::Number,
    /// Zero for an end, whose ReLU is exact in the lower bound too. Otherwise minus infinity.
    floor: L::Number,
    /// By neuron: the shift and the slope.
    pub neurons: Vec<[L::Number; 2]>,
}

impl<L: Line> Term<L> {
    fn split(factor: f64, shifts: &[f64], slopes: &[f64]) -> Self {
        let neurons =
            shifts.iter().zip(slopes).map(|(&shift, &slope)| [shift, slope].map(L::round));
        Self { factor: L::round(factor), floor: L::floor(false), neurons: neurons.collect() }
    }

    #[inline(always)]
    fn splat<S: Simd>(&self, simd: S, width: usize) -> Splat<'_, S, L> {
        let (factor, floor) = (L::splat(simd, self.factor), L::splat(simd, self.floor));
        Splat { factor, floor, neurons: &self.neurons[..width] }
    }

    fn exact(factor: f64, rest: &[f64]) -> Self {
        Self { floor: L::floor(true), ..Self::split(factor, rest, &vec![1.0; rest.len()]) }
    }
}

/// A term, ready for a loop over its neurons.
struct Splat<'a, S: Simd, L: Line> {
    factor: L::Vector<S>,
    floor: L::Vector<S>,
    neurons: &'a [[L::Number; 2]],
}

/// The terms that a member and its ends receive.
struct Receiver<L: Line> {
    own: Term<L>,
    /// By arm.
    arms: Vec<Term<L>>,
    ends: Vec<Term<L>>,
}

impl<L: Line> Receiver<L> {
    fn new(embedding: &Embedding, split: &Split, member: &Member) -> Self {
        let (group, split) = (&embedding.groups[member.group], split.at(member.group));
        let (degree, factors) =
            (group.centre.degree(), embedding.network.convolutions[2].aggregation);
        let term = |term: usize, factor| Term::split(factor, &split.shifts[term], &split.slopes);
        let arms = group.arms.iter().enumerate().map(|(arm, (_, sender))| {
            term(1 + arm, factors.send(sender.degree()) * factors.receive(degree))
        });
        let (ends, to_end) =
            (&embedding.end_terms[member.group], factors.send(degree) * factors.receive(1));
        Self {
            own: term(0, factors.own(degree)),
            arms: arms.collect(),
            ends: ends.iter().map(|end| Term::exact(to_end, end)).collect(),
        }
    }
}

pub struct Third<L: Line> {
    /// See [`stacked_weights`].
    pub matrix: Matrix<L>,
    first_own: usize,
    /// By member.
    receivers: Vec<Receiver<L>>,
    /// By port: its member and arm.
    places: Vec<(usize, usize)>,
    /// What a neighbour that is not there receives.
    nothing: Term<L>,
}

impl<L: Line> Third<L> {
    /// The split must have no transfers.
    pub fn new(embedding: &Embedding, domain: &Domain, split: &Split) -> Self {
        let third = &embedding.network.convolutions[2];
        let place = |port: usize| (domain.ports[port].member, domain.arm_at(port));
        let weights = stacked_weights(third);
        Self {
            matrix: Matrix::new(weights.view()),
            first_own: weights.nrows() - third.own.nrows(),
            receivers: domain
                .members
                .iter()
                .map(|it| Receiver::new(embedding, split, it))
                .collect(),
            places: (0..domain.ports.len()).map(place).collect(),
            nothing: Term::exact(0.0, &vec![0.0; third.bias.len()]),
        }
    }

    /// By neuron: bounds every partial sum in [`Self::bracket`], given a bound on the state.
    pub fn magnitude(&self, embedding: &Embedding, state: &Array1<f64>) -> Array1<f64> {
        let (third, mut shifts) = (&embedding.network.convolutions[2], vec![0.0f64; self.width()]);
        for Receiver { own, arms, ends } in &self.receivers {
            for term in arms.iter().chain(ends).chain([own]) {
                for (most, &[shift, _]) in shifts.iter_mut().zip(&term.neurons) {
                    *most = most.max(shift.into().abs());
                }
            }
        }
        third.own.abs().dot(state)
            + third.neighbour.abs().dot(state) * 4.0
            + Array1::from(shifts) * 6.0
    }

    pub fn width(&self) -> usize {
        self.nothing.neurons.len()
    }

    /// The term that a member sends to a port. Without arms, its last end stands in for one.
    #[inline(always)]
    pub fn term(&self, member: usize, mate: Option<usize>) -> &Term<L> {
        match mate.map(|mate| self.places[mate]) {
            Some((receiver, arm)) => &self.receivers[receiver].arms[arm],
            None => self.receivers[member].ends.last().expect("a group has two neighbours"),
        }
    }

    /// Calls `each` with every neuron, and the most and the least that environments of a member add
    /// to its pooled sum. `product` is that of the matrix and the centre's state.
    #[inline(always)]
    pub fn bracket<S: Simd>(
        &self,
        simd: S,
        (member, around): (usize, Surroundings<L>),
        product: &[L],
        mut each: impl FnMut(usize, L::Vector<S>, L::Vector<S>),
    ) {
        let (Receiver { own, ends, .. }, width) = (&self.receivers[member], self.width());
        let ends = &ends[..ends.len() - usize::from(around.last_mate.is_none())];
        let mut others = [&self.nothing; MAX_DEGREE - 1];
        let arms = around.mates.iter().map(|&mate| self.term(member, Some(mate)));
        let (to_arms, to_ends) = others.split_at_mut(around.mates.len());
        to_arms.iter_mut().zip(arms).for_each(|(other, term)| *other = term);
        to_ends.iter_mut().zip(ends).for_each(|(other, term)| *other = term);
        let (last, zero) = (self.term(member, around.last_mate), L::zero(simd));
        let [a, b, c] = others;
        let others = [a.splat(simd, width), b.splat(simd, width), c.splat(simd, width)];
        let (own, last) = (own.splat(simd, width), last.splat(simd, width));

        let (sent, kept) = (&product[..width], &product[self.first_own..][..width]);
        let lanes = &around.last[around.partial.len()..].as_chunks::<2>().0[..width];
        for neuron in 0..width {
            let (sent, [shift, slope]) = (sent[neuron].load(simd), own.neurons[neuron]);
            let term = kept[neuron].load(simd).mul_add(own.factor, shift);
            let (mut upper, mut lower) = (term.max(zero), term * slope);
            for other in &others {
                let [shift, slope] = other.neurons[neuron];
                let term = sent.mul_add(other.factor, shift);
                upper += term.max(zero);
                lower = term.max(other.floor).mul_add(slope, lower);
            }
            let [shift, slope] = &lanes[neuron];
            let term = sent.mul_add(last.factor, shift.load(simd));
            each(
                neuron,
                upper + term.max(zero),
                term.max(last.floor).mul_add(slope.load(simd), lower),
            );
        }
    }
}

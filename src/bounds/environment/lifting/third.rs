//! Splits a third convolution, so that the pooled sum is bounded by depth-2 environments.
//!
//! An atom's input to it is a sum of terms: its own, and one from each arm. Each term is known
//! within the depth-2 environment of the atom that sends it. Shift the terms by amounts that add up
//! to zero. Then `relu(Σ xⱼ) ≤ Σ relu(xⱼ)`, and with a slope in [0, 1], `relu(Σ xⱼ) ≥ Σ slope · xⱼ`.

use fearless_simd::prelude::*;
use ndarray::{Array1, Axis};
use rayon::prelude::*;

use super::appraisal::Surroundings;
use super::lines::Matrix;
use crate::bounds::environment::groups::{Domain, Embedding, Scope};
use crate::bounds::environment::kernels::add_scaled;
use crate::bounds::environment::prices::{Focus, MEMORY};
use crate::bounds::environment::rows::Rows;
use crate::molecule::MAX_DEGREE;
use crate::network::Convolution;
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
    fn split(factor: f64, shifts: &Array1<f64>, slopes: &Array1<f64>) -> Self {
        let neurons =
            shifts.iter().zip(slopes).map(|(&shift, &slope)| [shift, slope].map(L::round));
        Self { factor: L::round(factor), floor: L::floor(false), neurons: neurons.collect() }
    }

    #[inline(always)]
    fn splat<S: Simd>(&self, simd: S, width: usize) -> Splat<'_, S, L> {
        let (factor, floor) = (L::splat(simd, self.factor), L::splat(simd, self.floor));
        Splat { factor, floor, neurons: &self.neurons[..width] }
    }

    fn exact(factor: f64, rest: &Array1<f64>) -> Self {
        Self { floor: L::floor(true), ..Self::split(factor, rest, &Array1::ones(rest.len())) }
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

pub struct Third<L: Line> {
    /// The weights on neighbours, then those on the atom itself unless they are the same.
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
    pub fn new(embedding: &Embedding, scope: &Scope, focus: &Focus) -> Self {
        let (third, domain) = (&embedding.network.convolutions[2], &scope.domain);
        let typical = Typical::new(embedding, scope, focus);
        let members = (0..domain.members.len()).into_par_iter().with_min_len(64);
        let place = |port: usize| (domain.ports[port].member, domain.arm_at(port));
        let mut weights = third.neighbour.clone();
        if third.own != third.neighbour {
            weights.append(Axis(0), third.own.view()).expect("both matrices have one shape");
        }
        Self {
            matrix: Matrix::new(weights.view()),
            first_own: weights.nrows() - third.own.nrows(),
            receivers: members.map(|member| typical.receiver(member, third)).collect(),
            places: (0..domain.ports.len()).map(place).collect(),
            nothing: Term::exact(0.0, &Array1::zeros(third.bias.len())),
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

/// The surroundings at which the split is exact: those of the focus, or else middling ones.
struct Typical<'a> {
    embedding: &'a Embedding<'a>,
    domain: &'a Domain,
    /// By port.
    partners: Vec<Vec<usize>>,
    message: Rows,
}

impl<'a> Typical<'a> {
    fn new(embedding: &'a Embedding<'a>, scope: &'a Scope, focus: &Focus) -> Self {
        let domain = &scope.domain;
        let mut message = Rows::filled(domain.ports.len(), embedding.base.width(), 0.0);
        let partners: Vec<Vec<usize>> =
            (0..domain.ports.len()).map(|port| focus.partners(domain, port)).collect();
        for (port, mates) in partners.iter().enumerate() {
            for &mate in mates {
                add_scaled(
                    &mut message[port],
                    1.0 / mates.len() as f64,
                    embedding.sent(domain, mate),
                );
            }
        }
        Self { embedding, domain, partners, message }
    }

    /// Shifts that leave every term the same distance from the kink, and the commonest slope.
    fn receiver<L: Line>(&self, index: usize, third: &Convolution) -> Receiver<L> {
        let (member, factors) = (&self.domain.members[index], third.aggregation);
        let (group, ends) =
            (&self.embedding.groups[member.group], &self.embedding.end_states[member.group]);
        let degree = group.centre.degree();
        let receive = factors.receive(degree);
        let constant =
            ends.iter().fold(third.bias.clone(), |sum, end| sum + third.message(end, 1) * receive);
        let own = third.own.dot(&self.state(index, None)) * factors.own(degree) + &constant;
        let mut received: Vec<Array1<f64>> = Vec::new();
        let mut totals = vec![own.clone(); MEMORY];
        for equal in member.ports.chunk_by(|a, b| a == b) {
            let messages = self.received(equal[0], third);
            for (turn, message) in messages.iter().cycle().take(MEMORY * equal.len()).enumerate() {
                totals[turn / equal.len()].scaled_add(receive, message);
            }
            received.extend(std::iter::repeat_n(mean(messages) * receive, equal.len()));
        }
        let slopes =
            mean(totals.iter().map(|it| it.mapv(|input| f64::from(input > 0.0))).collect());
        let total = received.iter().fold(own.clone(), |sum, term| sum + term);
        let margin = total / (1 + received.len()) as f64;
        let arms = received.iter().zip(&group.arms).map(|(typical, (_, sender))| {
            Term::split(factors.send(sender.degree()) * receive, &(&margin - typical), &slopes)
        });
        let to_end = factors.send(degree) * factors.receive(1);
        Receiver {
            own: Term::split(factors.own(degree), &(constant + &margin - own), &slopes),
            arms: arms.collect(),
            ends: ends.iter().map(|end| Term::exact(to_end, &third.own_term(end, 1))).collect(),
        }
    }

    /// The member's state after the second convolution, perhaps with a given mate at one port.
    fn state(&self, member: usize, given: Option<(usize, usize)>) -> Array1<f64> {
        let member = &self.domain.members[member];
        let receive = self.embedding.receive(member.group);
        let mut input = self.embedding.base[member.group].to_vec();
        let free = given.map_or(&member.ports, |(port, _)| &self.domain.ports[port].others);
        free.iter().for_each(|&port| add_scaled(&mut input, receive, &self.message[port]));
        given.iter().for_each(|&(_, mate)| {
            add_scaled(&mut input, receive, self.embedding.sent(self.domain, mate))
        });
        self.embedding.network.convolutions[1].activate(input.into())
    }

    /// The message that each partner sends to the port in the third convolution.
    fn received(&self, port: usize, third: &Convolution) -> Vec<Array1<f64>> {
        let message = |&mate: &usize| {
            let state = self.state(self.domain.ports[mate].member, Some((mate, port)));
            third.message(&state, self.embedding.groups[self.domain.group_at(mate)].centre.degree())
        };
        self.partners[port].iter().map(message).collect()
    }
}

fn mean(vectors: Vec<Array1<f64>>) -> Array1<f64> {
    let count = vectors.len() as f64;
    vectors.into_iter().reduce(|sum, vector| sum + vector).unwrap_or_default() / count
}

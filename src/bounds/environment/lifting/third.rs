//! Splits a third convolution, so that the pooled sum is bounded by depth-2 environments.
//!
//! An atom's input to it is a sum of terms: its own, and one from each arm. Each term is known
//! within the depth-2 environment of the atom that sends it. With floors that add up to zero,
//! `relu(Σ xⱼ) ≤ Σ max(xⱼ, floorⱼ)`, and with a slope in [0, 1], `relu(Σ xⱼ) ≥ Σ slope · xⱼ`.

use fearless_simd::prelude::*;
use ndarray::Array1;

use super::appraisal::Surroundings;
use super::lines::{Matrix, packed};
use crate::bounds::environment::groups::{Domain, Embedding, Scope};
use crate::bounds::environment::kernels::add_scaled;
use crate::bounds::environment::prices::{Focus, MEMORY};
use crate::bounds::environment::rows::Rows;
use crate::network::Convolution;
use crate::simd::Line;

/// How one term enters the bounds on its receiver.
struct Term<L: Line> {
    factor: L::Number,
    /// By line: the floors and the slopes.
    lines: Vec<[L; 2]>,
}

struct Centre<L: Line> {
    own: Term<L>,
    /// The bias and the ends' messages.
    constant: Vec<L>,
    send: L::Number,
    /// Each end's own term.
    ends: Vec<Vec<L>>,
}

pub struct Third<L: Line> {
    /// The weights on neighbours, then those on the atom itself unless they are the same.
    pub matrix: Matrix<L>,
    end_floor: L::Number,
    end_factor: L::Number,
    /// By member.
    centres: Vec<Centre<L>>,
    /// By port: the term that its member receives there.
    arms: Vec<Term<L>>,
    /// By neuron: the largest floor or known term, in magnitude.
    largest_constant: Array1<f64>,
}

impl<L: Line> Third<L> {
    pub fn new(embedding: &Embedding, scope: &Scope, focus: &Focus, rectifies_input: bool) -> Self {
        let third = &embedding.network.convolutions[2];
        let typical = Typical::new(embedding, scope, focus);
        let domain = &scope.domain;
        let mut centres = Vec::new();
        let mut arms: Vec<Option<Term<L>>> = domain.ports.iter().map(|_| None).collect();
        let mut largest = Array1::<f64>::zeros(third.bias.len());
        for (index, member) in domain.members.iter().enumerate() {
            let degree = embedding.groups[member.group].centre.degree();
            let receive = third.aggregation.receive(degree);
            let ends = &embedding.end_states[member.group];
            let constant = ends
                .iter()
                .fold(third.bias.clone(), |sum, end| sum + third.message(end, 1) * receive);
            let own = third.own.dot(&typical.state(index, None)) * third.aggregation.own(degree)
                + &constant;
            let mut received: Vec<Array1<f64>> = Vec::new();
            let mut totals = vec![own.clone(); MEMORY];
            for equal in member.ports.chunk_by(|a, b| a == b) {
                let messages = typical.received(equal[0], third);
                for (turn, message) in
                    messages.iter().cycle().take(MEMORY * equal.len()).enumerate()
                {
                    totals[turn / equal.len()].scaled_add(receive, message);
                }
                received.extend(std::iter::repeat_n(mean(messages) * receive, equal.len()));
            }
            let total = received.iter().fold(own.clone(), |sum, term| sum + term);
            let slope = mean(
                totals
                    .iter()
                    .map(|total| total.mapv(|input| f64::from(input > 0.0 || !third.relu)))
                    .collect(),
            );
            let margin = total / (1 + received.len()) as f64;
            let mut term = |factor: f64, reference: &Array1<f64>| {
                let floor = reference - &margin;
                largest.zip_mut_with(&floor, |largest, floor| *largest = largest.max(floor.abs()));
                let floor = if third.relu { floor } else { floor.mapv(|_| f64::NEG_INFINITY) };
                let lines = packed(&floor).into_iter().zip(packed(&slope)).map(<[L; 2]>::from);
                Term { factor: L::round(factor), lines: lines.collect() }
            };
            for (&port, reference) in member.ports.iter().zip(&received) {
                arms[port] = Some(term(receive, reference));
            }
            let own = term(third.aggregation.own(degree), &own);
            let ends: Vec<_> = ends.iter().map(|end| third.own_term(end, 1)).collect();
            for known in ends.iter().chain([&constant]) {
                largest.zip_mut_with(known, |largest, value| *largest = largest.max(value.abs()));
            }
            let (constant, send) = (packed(&constant), L::round(third.aggregation.send(degree)));
            centres.push(Centre { own, constant, send, ends: ends.iter().map(packed).collect() });
        }

        let weights = [&third.neighbour, &third.own];
        Self {
            matrix: Matrix::stacking(
                &weights[..if third.own == third.neighbour { 1 } else { 2 }],
                rectifies_input,
            ),
            end_floor: L::floor(third.relu),
            end_factor: L::round(third.aggregation.receive(1)),
            centres,
            arms: arms.into_iter().flatten().collect(),
            largest_constant: largest,
        }
    }

    pub fn lines(&self) -> usize {
        self.matrix.lines
    }

    /// By neuron: bounds every partial sum in [`Self::bracket`], given a bound on the state.
    pub fn magnitude(&self, embedding: &Embedding, state: &Array1<f64>) -> Array1<f64> {
        let third = &embedding.network.convolutions[2];
        third.own.abs().dot(state)
            + third.neighbour.abs().dot(state) * 4.0
            + &self.largest_constant * 6.0
    }

    /// The middle and the half-width of the range of an environment's share of the pooled sum, from
    /// the `product` of the matrix and the centre's state.
    #[inline(always)]
    pub fn bracket<S: Simd>(
        &self,
        simd: S,
        around: Surroundings<L>,
        product: &[L],
        [middle, spread]: [&mut [L]; 2],
    ) {
        let centre = &self.centres[around.member];
        let (lines, half) = (centre.constant.len(), L::splat(simd, L::round(0.5)));
        for line in 0..lines {
            let sent = product[line].load(simd) * centre.send;
            let own = product[self.matrix.lines - lines + line].load(simd) * centre.own.factor
                + centre.constant[line].load(simd);
            let [floor, slope] = &centre.own.lines[line];
            let (mut upper, mut lower) = (own.max(floor.load(simd)), own * slope.load(simd));
            for end in &centre.ends {
                let state = (end[line].load(simd) + sent * self.end_factor)
                    .max(L::splat(simd, self.end_floor));
                upper += state;
                lower += state;
            }
            for &mate in around.mates {
                let arm = &self.arms[mate];
                let (term, [floor, slope]) = (sent * arm.factor, &arm.lines[line]);
                upper += term.max(floor.load(simd));
                lower = term.mul_add(slope.load(simd), lower);
            }
            middle[line].store((upper + lower) * half);
            spread[line].store((upper - lower) * half);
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

//! Brackets what a depth-2 environment adds to the pooled sum through a third convolution.

use fearless_simd::prelude::*;

use super::appraisal::Surroundings;
use super::layered::{self, Layered};
use super::lines::{Active, Linear, Matrix, padded};
use super::rounding::Rounding;
use super::terms::{Kind, Term, Terms};
use crate::bounds::environment::groups::{Domain, Embedding, stacked_weights};
use crate::bounds::environment::prices::Split;
use crate::bounds::interval::Interval;
use crate::molecule::MAX_DEGREE;
use crate::simd::Line;

pub struct Third<L: Line> {
    pub terms: Terms<L>,
    shape: Shape<L>,
}

enum Shape<L: Line> {
    OneRelu(OneRelu<L>),
    Layered(Layered<L>),
}

pub struct OneRelu<L: Line> {
    /// See [`stacked_weights`].
    matrix: Matrix<L>,
    outputs: usize,
    /// What a neighbour that is not there receives.
    nothing: Term<L>,
}

impl<L: Line> Third<L> {
    /// The split must have no transfers.
    pub fn new(embedding: &Embedding, domain: &Domain, split: &Split) -> Self {
        let third = &embedding.network.convolutions[2];
        let shape = if embedding.third().is_layered {
            Shape::Layered(Layered::new(third, &embedding.third().stages))
        } else {
            let (weights, zero) = (stacked_weights(third), L::round(0.0));
            let neurons = vec![[zero; 2]; third.bias.len()];
            let nothing = Term { kind: Kind::End, bond: None, factor: zero, neurons };
            let (matrix, outputs) = (Matrix::new(weights.view()), weights.nrows());
            Shape::OneRelu(OneRelu { matrix, outputs, nothing })
        };
        Self { terms: Terms::new(embedding, domain, split), shape }
    }

    /// That of the brackets, given that of the state.
    pub fn rounding(&self, embedding: &Embedding, state: &Rounding) -> Rounding {
        let third = &embedding.network.convolutions[2];
        let nothing = Rounding::constant(vec![Interval::point(0.0); third.bias.len()]);
        let additions = (third.by_bond.values())
            .map(|layers| layers.iter().fold(state.clone(), |sent, layer| sent.through(layer)));
        let addition = additions.fold(nothing, Rounding::or);
        // The factors on a term, its slopes and its ReLUs never raise its magnitude.
        let message = state.times(&third.neighbour).plus(&addition, 1).symmetric();
        let mut sum = state.times(&third.own).symmetric().plus(&message, MAX_DEGREE);
        let stages = &embedding.third().stages;
        for (stage, shifts) in stages.iter().zip(self.terms.largest_shifts(stages)) {
            let input = stage.layer.iter().fold(sum, |sum, layer| sum.times(&layer.weight));
            let shift = Rounding::constant(Interval::points(&shifts)).symmetric();
            sum = input.plus(&shift, 1 + MAX_DEGREE);
        }
        sum
    }

    pub fn workspace(&self) -> Workspace<'_, L> {
        match &self.shape {
            Shape::OneRelu(it) => Workspace::OneRelu(&self.terms, it, padded(it.outputs)),
            Shape::Layered(it) => Workspace::Layered(&self.terms, it, Box::new(it.workspace())),
        }
    }
}

/// The work at one member.
pub enum Workspace<'a, L: Line> {
    /// With the product of the matrix and the centre's state.
    OneRelu(&'a Terms<L>, &'a OneRelu<L>, Vec<L>),
    Layered(&'a Terms<L>, &'a Layered<L>, Box<layered::Workspace<L>>),
}

impl<L: Line> Workspace<'_, L> {
    /// Takes in the centre's state in some environments of a member.
    #[inline(always)]
    pub fn send<S: Simd>(
        &mut self,
        simd: S,
        at: (usize, Surroundings<L>),
        linear: Linear<L>,
        state: &Active<L>,
    ) {
        match self {
            Self::OneRelu(_, it, product) => {
                it.matrix.multiply_onto(simd, linear, state, it.outputs, product)
            }
            Self::Layered(terms, it, workspace) => it.send_all(simd, (terms, at), state, workspace),
        }
    }

    /// Calls `each` with every neuron, and the most and the least that those add to its pooled sum.
    #[inline(always)]
    pub fn bracket<S: Simd>(
        &self,
        simd: S,
        (member, around): (usize, Surroundings<L>),
        width: usize,
        mut each: impl FnMut(usize, L::Vector<S>, L::Vector<S>),
    ) {
        let (terms, nothing, product, first_own) = match self {
            Self::OneRelu(terms, it, product) => (terms, &it.nothing, product, it.outputs - width),
            Self::Layered(.., workspace) => {
                let [middles, radii] = workspace.sum(width);
                for neuron in 0..width {
                    let (middle, radius) = (middles[neuron].load(simd), radii[neuron].load(simd));
                    each(neuron, middle + radius, middle - radius);
                }
                return;
            }
        };
        let (own, ends) = (terms.own(member), terms.to_ends(member, around.last_mate));
        let mut others = [nothing; MAX_DEGREE - 1];
        let arms = around.mates.iter().map(|&mate| terms.sent(member, Some(mate)));
        let (to_arms, to_ends) = others.split_at_mut(around.mates.len());
        to_arms.iter_mut().zip(arms).for_each(|(other, term)| *other = term);
        to_ends.iter_mut().zip(ends).for_each(|(other, term)| *other = term);
        let last = terms.sent(member, around.last_mate);
        let [a, b, c] = others;
        let others = [splat(simd, a, width), splat(simd, b, width), splat(simd, c, width)];
        let (own, last) = (splat(simd, own, width), splat(simd, last, width));

        let (sent, kept) = (&product[..width], &product[first_own..][..width]);
        let lanes = &around.last[around.partial.len()..].as_chunks::<2>().0[..width];
        let sum = Sum { own, others, last, sent, kept, lanes };
        // Hubs have most of the environments, and without ends their loop fits in the registers.
        if ends.is_empty() && around.last_mate.is_some() {
            sum.bracket::<false>(simd, each);
        } else {
            sum.bracket::<true>(simd, each);
        }
    }
}

/// The terms that a line of environments sends.
struct Sum<'a, S: Simd, L: Line> {
    own: Splat<'a, S, L>,
    others: [Splat<'a, S, L>; MAX_DEGREE - 1],
    last: Splat<'a, S, L>,
    /// By neuron: the products that the centre sends and keeps, and the last term's shifts and slopes.
    sent: &'a [L],
    kept: &'a [L],
    lanes: &'a [[L; 2]],
}

impl<S: Simd, L: Line> Sum<'_, S, L> {
    #[inline(always)]
    fn bracket<const HAS_ENDS: bool>(
        &self,
        simd: S,
        mut each: impl FnMut(usize, L::Vector<S>, L::Vector<S>),
    ) {
        let (Self { own, others, last, sent, kept, lanes }, zero) = (self, L::zero(simd));
        for neuron in 0..sent.len() {
            let (sent, [shift, slope]) = (sent[neuron].load(simd), own.neurons[neuron]);
            let term = kept[neuron].load(simd).mul_add(own.factor, shift);
            let (mut upper, mut lower) = (term.max(zero), term * slope);
            for other in others {
                let [shift, slope] = other.neurons[neuron];
                let term = sent.mul_add(other.factor, shift);
                upper += term.max(zero);
                lower = if HAS_ENDS { term.max(other.floor) } else { term }.mul_add(slope, lower);
            }
            let [shift, slope] = &lanes[neuron];
            let term = sent.mul_add(last.factor, shift.load(simd));
            let floored = if HAS_ENDS { term.max(last.floor) } else { term };
            each(neuron, upper + term.max(zero), floored.mul_add(slope.load(simd), lower));
        }
    }
}

/// A term, ready for a loop over its neurons.
struct Splat<'a, S: Simd, L: Line> {
    factor: L::Vector<S>,
    /// Zero for an end, whose ReLU is exact in the lower bound too. Otherwise minus infinity.
    floor: L::Vector<S>,
    neurons: &'a [[L::Number; 2]],
}

#[inline(always)]
fn splat<S: Simd, L: Line>(simd: S, term: &Term<L>, width: usize) -> Splat<'_, S, L> {
    let floor = L::splat(simd, L::floor(term.kind == Kind::End));
    Splat { factor: L::splat(simd, term.factor), floor, neurons: &term.neurons[..width] }
}

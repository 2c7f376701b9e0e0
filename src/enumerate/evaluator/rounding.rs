//! How far the evaluator's raw outputs can be from those of the plain forward pass.
//!
//! A result reached through at most `n` roundings of relative size `u` is off by at most
//! `n·u / (1 - n·u)` times what the same sums give on absolute values. A ReLU or a maximum adds no
//! error. Tanh and ELU pass through zero with a slope of at most 1, so they add only their own rounding.

use fearless_simd::prelude::*;
use ndarray::{Array1, Array2, aview1};

use crate::molecule::MAX_DEGREE;
use crate::network::{Convolution, Curve, Dense};
use crate::problem::Problem;
use crate::simd::{Double, Line};

/// Added to every magnitude, so that the bounds also cover underflow.
const TINY: f64 = f32::MIN_POSITIVE as f64;

pub(super) struct Rounding {
    /// The error of the plain pass and of the evaluator's double-precision part.
    double_error: f64,
    /// The relative error of the last convolution and of what follows it.
    relative_error: f64,
    /// How much each input of the last convolution, in all atoms at once, can move an output: by
    /// their own terms, and by their messages.
    sensitivity: [Vec<Double>; 2],
    /// The most that any state met so far moves an output in those two ways.
    reach: [f64; 2],
    /// The magnitude that the biases from there on add to an output.
    offset: f64,
    pub margin: f64,
}

impl Rounding {
    pub fn new<L: Line>(problem: &Problem, earlier: &[Convolution], last: &Convolution) -> Self {
        let (network, atoms) = (&problem.network, *problem.space.atoms.end());
        // A maximum may take each channel from another atom, so it counts as a sum.
        let gains = network.pools.iter().map(|pool| atoms as f64 * pool.scale(atoms));
        let gains = Vec::from_iter(gains);

        let mut whole = Magnitudes::new(network.largest_inputs());
        whole.through(&network.encoder);
        for convolution in earlier {
            whole.convolve(convolution);
            whole.through(&convolution.after);
        }
        let mut tail = Magnitudes::new(Array1::from_elem(last.own.ncols(), TINY));
        for magnitudes in [&mut whole, &mut tail] {
            magnitudes.convolve(last);
            magnitudes.roundings += 2 * MAX_DEGREE + atoms + 2;
            magnitudes.through(&last.after);
            magnitudes.vector = gains.iter().flat_map(|&gain| &magnitudes.vector * gain).collect();
            magnitudes.through(&network.head);
        }

        let back = |layers: &[Dense], from: Array1<f64>| {
            layers.iter().rev().fold(from, |next, layer| absolute(&layer.weight).t().dot(&next))
        };
        let by_pool = back(&network.head, Array1::ones(network.outputs.len()));
        let by_pool = by_pool.to_shape((gains.len(), by_pool.len() / gains.len()));
        let by_channel = aview1(&gains).dot(&by_pool.expect("the pools have one width"));
        let sensitivity = back(&last.after, by_channel);
        let may_overflow = !L::round(whole.peak * 1e3).into().is_finite();
        let shift = network.outputs.iter().map(|o| (o.mean / o.std).abs()).fold(0.0, f64::max);
        let double_error = 2.0 * whole.relative_error::<Double>() * largest(&whole.vector)
            + 8.0 * Double::ROUNDOFF * shift;
        Self {
            double_error,
            relative_error: if may_overflow { f64::INFINITY } else { tail.relative_error::<L>() },
            sensitivity: [absolute(&last.own), on_messages(last)]
                .map(|weight| Double::pack(weight.t().dot(&sensitivity))),
            reach: [0.0; 2],
            offset: largest(&tail.vector),
            margin: double_error,
        }
    }

    /// Widens the margin to cover a state that enters the last convolution.
    #[inline(always)]
    pub fn cover<S: Simd>(&mut self, simd: S, state: &[Double]) {
        for (reach, sensitivity) in self.reach.iter_mut().zip(&self.sensitivity) {
            let mut sum = Double::splat(simd, 0.0);
            for (line, weights) in state.iter().zip(sensitivity) {
                sum = line.load(simd).abs().mul_add(weights.load(simd), sum);
            }
            *reach = reach.max(sum.reduce_sum());
        }
        let magnitude = self.reach[0] + MAX_DEGREE as f64 * self.reach[1] + self.offset;
        self.margin = self.double_error + self.relative_error * magnitude;
    }
}

/// A forward pass on absolute values.
struct Magnitudes {
    vector: Array1<f64>,
    /// The largest weight or value on the way.
    peak: f64,
    /// The most roundings on any path so far.
    roundings: usize,
}

impl Magnitudes {
    fn new(vector: Array1<f64>) -> Self {
        Self { vector, peak: 0.0, roundings: 0 }
    }

    fn affine(&mut self, weight: &Array2<f64>, bias: &Array1<f64>) {
        self.vector = weight.dot(&self.vector) + bias.mapv(|b| b.abs() + TINY);
        self.peak = weight.fold(self.peak.max(largest(&self.vector)), |peak, &w| peak.max(w));
        self.roundings += weight.ncols() + 12;
    }

    fn through(&mut self, layers: &[Dense]) {
        for layer in layers {
            self.affine(&absolute(&layer.weight), &layer.bias);
            self.roundings += Curve::ROUNDINGS * usize::from(layer.is_smooth());
        }
    }

    fn convolve(&mut self, convolution: &Convolution) {
        let (input, before, width) = (self.vector.clone(), self.roundings, convolution.bias.len());
        let mut added = Array1::<f64>::zeros(width);
        for layers in convolution.by_bond.values() {
            let mut along = Self { vector: input.clone(), peak: self.peak, roundings: before };
            along.through(layers);
            added.zip_mut_with(&along.vector, |most, &value| *most = most.max(value));
            (self.peak, self.roundings) = (along.peak, self.roundings.max(along.roundings));
        }
        self.affine(&gain(convolution), &(convolution.bias.abs() + added * MAX_DEGREE as f64));
    }

    fn relative_error<L: Line>(&self) -> f64 {
        let first_order = self.roundings as f64 * L::ROUNDOFF;
        1.001 * first_order / (1.0 - first_order).max(0.0)
    }
}

/// No aggregation scales a term up.
fn gain(convolution: &Convolution) -> Array2<f64> {
    absolute(&convolution.own) + absolute(&convolution.neighbour) * MAX_DEGREE as f64
}

/// How much each input can move each entry of a message, along any bond.
fn on_messages(convolution: &Convolution) -> Array2<f64> {
    let mut most = Array2::<f64>::zeros(convolution.neighbour.dim());
    for layers in convolution.by_bond.values() {
        let start = Array2::eye(most.ncols());
        let along = layers.iter().fold(start, |before, layer| absolute(&layer.weight).dot(&before));
        most.zip_mut_with(&along, |most, &value| *most = most.max(value));
    }
    absolute(&convolution.neighbour) + most
}

fn absolute(weight: &Array2<f64>) -> Array2<f64> {
    weight.mapv(|w| w.abs() + TINY)
}

fn largest(vector: &Array1<f64>) -> f64 {
    vector.fold(0.0, |most, &value| most.max(value))
}

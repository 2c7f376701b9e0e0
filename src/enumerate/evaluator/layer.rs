//! A dense layer, laid out so that applying it reads memory in order.

use fearless_simd::prelude::*;
use ndarray::Array2;

use crate::network::{Activation, Curve, Dense};
use crate::simd::Line;

/// With this many outputs or fewer, a dot product for each beats a pass over the inputs.
const NARROW: usize = 2;
/// Independent sums, so that each multiply-add need not wait for the one before.
const SUMS: usize = 4;

#[derive(Clone, Copy, PartialEq)]
enum Shape {
    /// It only carries an activation.
    Identity,
    Narrow,
    Wide,
}

pub(super) struct Layer<L: Line> {
    /// For each line of outputs, one line per input. In a narrow layer, each output's inputs.
    weights: Vec<L>,
    bias: Vec<L>,
    /// The stride of `weights`.
    inputs: usize,
    shape: Shape,
    floor: L::Number,
    activation: Activation,
    output: Vec<L>,
}

impl<L: Line> Layer<L> {
    pub fn all(layers: &[Dense]) -> Vec<Self> {
        layers.iter().map(Self::new).collect()
    }

    fn new(layer @ Dense { weight, bias, .. }: &Dense) -> Self {
        let shape = match bias.len() {
            width if weight == Array2::<f64>::eye(width) && bias.iter().all(|&it| it == 0.0) => {
                Shape::Identity
            }
            ..=NARROW => Shape::Narrow,
            _ => Shape::Wide,
        };
        let bias = L::pack(bias.iter().copied());
        let (inputs, weights) = if shape == Shape::Narrow {
            let rows = weight.rows().into_iter().flat_map(|row| L::pack(row.iter().copied()));
            (weight.ncols().div_ceil(L::LANES), rows.collect())
        } else {
            let inputs = weight.ncols().next_multiple_of(L::LANES);
            let mut weights = vec![L::default(); bias.len() * inputs];
            for ((row, column), &value) in weight.indexed_iter() {
                let line = &mut weights[row / L::LANES * inputs + column];
                line.lanes_mut()[row % L::LANES] = L::round(value);
            }
            (inputs, weights)
        };
        Self {
            weights,
            output: bias.clone(),
            bias,
            inputs,
            shape,
            floor: L::floor(layer.has_relu()),
            activation: layer.activation,
        }
    }

    pub fn output_lines(&self) -> usize {
        self.output.len()
    }

    #[inline(always)]
    pub fn apply_all<'a, S: Simd>(simd: S, layers: &'a mut [Self], input: &'a [L]) -> &'a [L] {
        let mut vector = input;
        for layer in layers {
            match layer.shape {
                Shape::Identity => layer.copy(simd, vector),
                Shape::Narrow => layer.apply_narrow(simd, vector),
                Shape::Wide => layer.apply_wide(simd, vector),
            }
            if let Activation::Smooth { curve, channels } = layer.activation {
                layer.bend(simd, curve, channels);
            }
            vector = &layer.output;
        }
        vector
    }

    #[inline(never)]
    fn bend<S: Simd>(&mut self, simd: S, curve: Curve, channels: usize) {
        simd.vectorize(
            #[inline(always)]
            || {
                for (first, line) in (0..channels).step_by(L::LANES).zip(&mut self.output) {
                    let mut bent = *line;
                    let lanes = bent.lanes_mut().iter_mut();
                    match curve {
                        Curve::Tanh => lanes.for_each(|x| *x = Curve::Tanh.approximate(*x)),
                        Curve::Elu => lanes.for_each(|x| *x = Curve::Elu.approximate(*x)),
                    }
                    for lane in channels - first..L::LANES {
                        bent.lanes_mut()[lane] = line.lanes()[lane];
                    }
                    *line = bent;
                }
            },
        );
    }

    #[inline(always)]
    fn copy<S: Simd>(&mut self, simd: S, input: &[L]) {
        for (output, input) in self.output.iter_mut().zip(input) {
            output.store::<S>(input.load(simd).max(L::splat(simd, self.floor)));
        }
    }

    #[inline(always)]
    fn apply_narrow<S: Simd>(&mut self, simd: S, input: &[L]) {
        for row in (0..NARROW).take_while(|row| row * self.inputs < self.weights.len()) {
            let mut sum = L::splat(simd, L::Number::default());
            for (input, weight) in
                input.iter().zip(&self.weights[row * self.inputs..][..self.inputs])
            {
                sum = weight.load(simd).mul_add(input.load(simd), sum);
            }
            let value = sum.reduce_sum().into() + self.bias[0].lanes()[row].into();
            self.output[0].lanes_mut()[row] = L::round(value.max(self.floor.into()));
        }
    }

    #[inline(always)]
    fn apply_wide<S: Simd>(&mut self, simd: S, input: &[L]) {
        for (line, (output, bias)) in self.output.iter_mut().zip(&self.bias).enumerate() {
            let weights = &self.weights[line * self.inputs..][..self.inputs];
            let mut sums = [L::splat(simd, L::Number::default()); SUMS];
            for (input, weights) in input.iter().zip(weights.chunks_exact(L::LANES)) {
                for (lane, (weight, &value)) in weights.iter().zip(input.lanes()).enumerate() {
                    let sum = &mut sums[lane % SUMS];
                    *sum = weight.load(simd).mul_add(L::splat(simd, value), *sum);
                }
            }
            let sum = (sums[0] + sums[1]) + (sums[2] + sums[3]) + bias.load(simd);
            output.store::<S>(sum.max(L::splat(simd, self.floor)));
        }
    }
}

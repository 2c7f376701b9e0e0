//! Vector kernels, generic over the precision and the instruction set.

use fearless_simd::prelude::*;
use fearless_simd::{SimdFloatElement, f32x16, f64x8};
use ndarray::{Array1, Array2};

use crate::network::Dense;

/// One cache line of numbers. Vectors are padded with zeros to a whole number of lines.
pub(crate) trait Line: Copy + Default {
    type Number: SimdFloatElement + Default + Into<f64>;
    type Vector<S: Simd>: SimdFloat<S, Element = Self::Number>;
    const LANES: usize;
    /// The largest relative error of one operation.
    const ROUNDOFF: f64;

    fn round(value: f64) -> Self::Number;
    fn lanes(&self) -> &[Self::Number];
    fn lanes_mut(&mut self) -> &mut [Self::Number];

    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> Self::Vector<S> {
        Self::Vector::from_slice(simd, self.lanes())
    }

    #[inline(always)]
    fn store<S: Simd>(&mut self, vector: Self::Vector<S>) {
        vector.store_slice(self.lanes_mut());
    }

    #[inline(always)]
    fn splat<S: Simd>(simd: S, number: Self::Number) -> Self::Vector<S> {
        Self::Vector::splat(simd, number)
    }

    /// The value below which an activation clips.
    fn floor(relu: bool) -> Self::Number {
        Self::round(if relu { 0.0 } else { f64::NEG_INFINITY })
    }

    fn pack(values: impl IntoIterator<Item = f64>) -> Vec<Self> {
        let mut lines = Vec::new();
        for (index, value) in values.into_iter().enumerate() {
            lines.resize(index / Self::LANES + 1, Self::default());
            lines[index / Self::LANES].lanes_mut()[index % Self::LANES] = Self::round(value);
        }
        lines
    }

    #[inline(always)]
    fn get(lines: &[Self], index: usize) -> f64 {
        lines[index / Self::LANES].lanes()[index % Self::LANES].into()
    }
}

macro_rules! line {
    ($name:ident, $number:ty, $vector:ident, $lanes:literal) => {
        #[derive(Clone, Copy, Default)]
        #[repr(align(64))]
        pub(crate) struct $name([$number; $lanes]);

        impl Line for $name {
            type Number = $number;
            type Vector<S: Simd> = $vector<S>;
            const LANES: usize = $lanes;
            const ROUNDOFF: f64 = <$number>::EPSILON as f64 / 2.0;

            #[inline(always)]
            fn round(value: f64) -> $number {
                value as $number
            }

            #[inline(always)]
            fn lanes(&self) -> &[$number] {
                &self.0
            }

            #[inline(always)]
            fn lanes_mut(&mut self) -> &mut [$number] {
                &mut self.0
            }
        }
    };
}

line!(Single, f32, f32x16, 16);
line!(Double, f64, f64x8, 8);

/// A dense layer, laid out so that applying it reads memory in order.
pub(super) struct Layer<L: Line> {
    /// For each line of outputs, one line per input.
    weights: Vec<L>,
    bias: Vec<L>,
    inputs: usize,
    floor: L::Number,
    output: Vec<L>,
}

impl<L: Line> Layer<L> {
    pub fn new(weight: &Array2<f64>, bias: &Array1<f64>, relu: bool) -> Self {
        let (bias, inputs) =
            (L::pack(bias.iter().copied()), weight.ncols().next_multiple_of(L::LANES));
        let mut weights = vec![L::default(); bias.len() * inputs];
        for ((row, column), &value) in weight.indexed_iter() {
            weights[row / L::LANES * inputs + column].lanes_mut()[row % L::LANES] = L::round(value);
        }
        Self { weights, output: bias.clone(), bias, inputs, floor: L::floor(relu) }
    }

    pub fn all(layers: &[Dense]) -> Vec<Self> {
        layers.iter().map(|layer| Self::new(&layer.weight, &layer.bias, layer.relu)).collect()
    }

    #[inline(always)]
    pub fn apply<S: Simd>(&mut self, simd: S, input: &[L]) -> &[L] {
        let zero = L::splat(simd, L::Number::default());
        for (line, (output, bias)) in self.output.iter_mut().zip(&self.bias).enumerate() {
            let weights = &self.weights[line * self.inputs..][..self.inputs];
            // Four sums, so that each multiply-add need not wait for the one before.
            let mut sums = [bias.load(simd), zero, zero, zero];
            for (input, weights) in input.iter().zip(weights.chunks_exact(L::LANES)) {
                for (inputs, weights) in input.lanes().chunks_exact(4).zip(weights.chunks_exact(4))
                {
                    for k in 0..4 {
                        sums[k] = weights[k].load(simd).mul_add(L::splat(simd, inputs[k]), sums[k]);
                    }
                }
            }
            let sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
            output.store::<S>(sum.max(L::splat(simd, self.floor)));
        }
        &self.output
    }

    #[inline(always)]
    pub fn apply_all<'a, S: Simd>(simd: S, layers: &'a mut [Self], input: &'a [L]) -> &'a [L] {
        let mut vector = input;
        for layer in layers {
            vector = layer.apply(simd, vector);
        }
        vector
    }
}

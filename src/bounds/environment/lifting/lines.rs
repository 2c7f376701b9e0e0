//! Layers in the precision and layout that lifting works in: a line for each neuron, and in it a
//! lane for each environment.

use fearless_simd::prelude::*;
use ndarray::ArrayView2;

use crate::simd::Line;

/// The outputs that share their inputs' loads.
const UNITS: usize = 8;

/// A layer's values, and which of its neurons are not zero in every lane.
pub struct Active<L> {
    pub lines: Vec<L>,
    /// One bit for each neuron.
    words: Vec<u64>,
}

impl<L: Line> Active<L> {
    pub fn new(width: usize) -> Self {
        Self { lines: vec![L::default(); width], words: vec![0; width.div_ceil(64)] }
    }

    /// Takes note of the first `width` lines.
    #[inline(always)]
    pub fn survey<S: Simd>(&mut self, simd: S, width: usize) {
        let (lines, zero) = (&self.lines[..width], L::zero(simd));
        for word in 0..self.words.len() {
            let mut bits = 0;
            for neuron in (64 * word..width.min(64 * word + 64)).rev() {
                bits = 2 * bits + u64::from(lines[neuron].load(simd).simd_eq(zero).any_false());
            }
            self.words[word] = bits;
        }
    }
}

pub struct Matrix<L: Line> {
    /// By block of outputs, then input.
    blocks: Vec<[L::Number; UNITS]>,
    inputs: usize,
}

impl<L: Line> Matrix<L> {
    pub fn new(weights: ArrayView2<f64>) -> Self {
        let (outputs, inputs) = weights.dim();
        let mut blocks = vec![[L::round(0.0); UNITS]; outputs.div_ceil(UNITS) * inputs];
        for ((output, input), &weight) in weights.indexed_iter() {
            blocks[output / UNITS * inputs + input][output % UNITS] = L::round(weight);
        }
        Self { blocks, inputs }
    }

    /// Room for a product, padding included.
    pub fn product(&self) -> Vec<L> {
        vec![L::default(); self.blocks.len() / self.inputs * UNITS]
    }

    #[inline(always)]
    pub fn multiply<S: Simd>(&self, simd: S, input: &Active<L>, product: &mut [L]) {
        // Where a line takes several registers, the sums of a whole block would not fit in them.
        if size_of::<S::f32s>() < size_of::<L>() {
            self.multiply_by::<S, { UNITS / 2 }>(simd, input, product);
        } else {
            self.multiply_by::<S, UNITS>(simd, input, product);
        }
    }

    #[inline(always)]
    fn multiply_by<S: Simd, const N: usize>(&self, simd: S, input: &Active<L>, product: &mut [L]) {
        for first in (0..self.blocks.len() / self.inputs * UNITS).step_by(N) {
            let columns = &self.blocks[first / UNITS * self.inputs..][..self.inputs];
            let part = first / N % (UNITS / N);
            let (lines, mut sums) = (&input.lines[..self.inputs], [L::zero(simd); N]);
            for word in 0..input.words.len() {
                let mut bits = input.words[word];
                while bits != 0 {
                    let neuron = 64 * word + bits.trailing_zeros() as usize;
                    bits &= bits - 1;
                    let values = lines[neuron].load(simd);
                    let weights = &columns[neuron].as_chunks::<N>().0[part];
                    for unit in 0..N {
                        sums[unit] = values.mul_add(weights[unit], sums[unit]);
                    }
                }
            }
            let outputs = &mut product[first..][..N];
            for unit in 0..N {
                outputs[unit].store(sums[unit]);
            }
        }
    }
}

pub fn rounded<'a, L: Line>(values: impl IntoIterator<Item = &'a f64>) -> Vec<L::Number> {
    values.into_iter().map(|&value| L::round(value)).collect()
}

//! Layers in the precision and layout that lifting works in: a line for each neuron, and in it a
//! lane for each environment.

use fearless_simd::prelude::*;
use ndarray::ArrayView2;

use crate::network::Dense;
use crate::simd::Line;

/// The outputs that share their inputs' loads.
pub const UNITS: usize = 8;

/// A layer's values, and which of its neurons are not zero in every lane.
pub struct Active<L> {
    pub lines: Vec<L>,
    /// One bit for each neuron.
    words: Vec<u64>,
}

impl<L: Line> Active<L> {
    pub fn new(width: usize) -> Self {
        Self { lines: padded(width), words: vec![0; width.div_ceil(64)] }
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

/// By output: the linear part that a [mirror](super::mirror) takes out of a product. It is the sum of
/// what all lanes share, and what each has from its last arm.
#[derive(Clone, Copy)]
pub struct Linear<'a, L: Line> {
    pub partial: &'a [L::Number],
    pub last: &'a [L],
}

impl<L: Line> Linear<'_, L> {
    pub const NONE: Self = Self { partial: &[], last: &[] };
}

pub struct Matrix<L: Line> {
    /// By block of outputs, then input.
    blocks: Vec<[L::Number; UNITS]>,
    inputs: usize,
    /// By block: one bit for each input that it reads. Skip connections leave many blocks nearly empty.
    masks: Vec<u64>,
}

impl<L: Line> Matrix<L> {
    pub fn new(weights: ArrayView2<f64>) -> Self {
        let (outputs, inputs) = weights.dim();
        let (count, words) = (outputs.div_ceil(UNITS), inputs.div_ceil(64));
        let mut blocks = vec![[L::round(0.0); UNITS]; count * inputs];
        let mut masks = vec![0; count * words];
        for ((output, input), &weight) in weights.indexed_iter() {
            blocks[output / UNITS * inputs + input][output % UNITS] = L::round(weight);
            masks[output / UNITS * words + input / 64] |= u64::from(weight != 0.0) << (input % 64);
        }
        Self { blocks, inputs, masks }
    }

    /// Sets the first `outputs` lines of the [padded] product, and perhaps a few more.
    #[inline(always)]
    pub fn multiply<S: Simd>(&self, simd: S, input: &Active<L>, outputs: usize, product: &mut [L]) {
        self.multiply_onto(simd, Linear::NONE, input, outputs, product);
    }

    /// Likewise, with a linear part added.
    #[inline(never)]
    pub fn multiply_onto<S: Simd>(
        &self,
        simd: S,
        linear: Linear<L>,
        input: &Active<L>,
        outputs: usize,
        product: &mut [L],
    ) {
        let product = &mut product[..outputs.next_multiple_of(UNITS)];
        simd.vectorize(
            #[inline(always)]
            || {
                // Where a line takes several registers, the sums of a whole block would not fit in them.
                if size_of::<S::f32s>() < size_of::<L>() {
                    self.multiply_by::<S, { UNITS / 2 }>(simd, linear, input, product);
                } else {
                    self.multiply_by::<S, UNITS>(simd, linear, input, product);
                }
            },
        );
    }

    #[inline(always)]
    fn multiply_by<S: Simd, const N: usize>(
        &self,
        simd: S,
        linear: Linear<L>,
        input: &Active<L>,
        product: &mut [L],
    ) {
        let words = self.inputs.div_ceil(64);
        for (index, outputs) in product.as_chunks_mut::<N>().0.iter_mut().enumerate() {
            let (block, part) = (index * N / UNITS, index % (UNITS / N));
            let columns = &self.blocks[block * self.inputs..][..self.inputs];
            let (lines, mut sums) = (&input.lines[..self.inputs], [L::zero(simd); N]);
            if !linear.last.is_empty() {
                let partial = &linear.partial.as_chunks::<N>().0[index];
                let last = &linear.last.as_chunks::<N>().0[index];
                for unit in 0..N {
                    sums[unit] = last[unit].load(simd) + partial[unit];
                }
            }
            for word in 0..words {
                let mut bits = input.words[word] & self.masks[block * words + word];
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
            for unit in 0..N {
                outputs[unit].store(sums[unit]);
            }
        }
    }
}

/// A per-atom layer, with a ReLU or no activation.
pub struct Layer<L: Line> {
    matrix: Matrix<L>,
    pub bias: Vec<L::Number>,
    floor: L::Number,
}

impl<L: Line> Layer<L> {
    pub fn new(layer: &Dense) -> Self {
        let (matrix, bias) = (Matrix::new(layer.weight.view()), rounded::<L>(&layer.bias));
        Self { matrix, bias, floor: L::floor(layer.has_relu()) }
    }

    /// Sets the first `width` lines of the [padded] output.
    #[inline(always)]
    pub fn apply<S: Simd>(
        &self,
        simd: S,
        linear: Linear<L>,
        input: &Active<L>,
        width: usize,
        output: &mut [L],
    ) {
        self.matrix.multiply_onto(simd, linear, input, width, output);
        for (line, &bias) in output[..width].iter_mut().zip(&self.bias) {
            line.store((line.load(simd) + bias).max(self.floor));
        }
    }
}

/// Room for a product with so many outputs.
pub fn padded<L: Line>(outputs: usize) -> Vec<L> {
    vec![L::default(); outputs.next_multiple_of(UNITS)]
}

pub fn rounded<'a, L: Line>(values: impl IntoIterator<Item = &'a f64>) -> Vec<L::Number> {
    values.into_iter().map(|&value| L::round(value)).collect()
}

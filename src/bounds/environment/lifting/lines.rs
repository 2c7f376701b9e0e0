//! Layers in the precision and layout that lifting works in.

use fearless_simd::prelude::*;
use ndarray::Array2;

use crate::simd::Line;

pub fn packed<'a, L: Line>(values: impl IntoIterator<Item = &'a f64>) -> Vec<L> {
    L::pack(values.into_iter().copied())
}

/// `sum = a + b`.
#[inline(always)]
pub fn add<S: Simd, L: Line>(simd: S, sum: &mut [L], a: &[L], b: &[L]) {
    for (sum, (a, b)) in sum.iter_mut().zip(a.iter().zip(b)) {
        sum.store(a.load(simd) + b.load(simd));
    }
}

/// Some matrices stacked on each other, for inputs that a ReLU has mostly zeroed.
pub struct Matrix<L: Line> {
    /// By input, then line of output.
    columns: Vec<L>,
    pub lines: usize,
    /// Inputs at or below this count as zero.
    floor: L::Number,
}

impl<L: Line> Matrix<L> {
    pub fn stacking(matrices: &[&Array2<f64>], rectifies_input: bool) -> Self {
        let inputs = matrices[0].ncols();
        let column = |input: usize| {
            matrices.iter().flat_map(move |matrix| packed::<L>(matrix.column(input)))
        };
        let mut columns: Vec<L> = (0..inputs).flat_map(column).collect();
        let lines = columns.len() / inputs;
        // The input's padding is zero, but without a ReLU it is still multiplied.
        columns.resize(inputs.next_multiple_of(L::LANES) * lines, L::default());
        Self { columns, lines, floor: L::floor(rectifies_input) }
    }

    #[inline(always)]
    pub fn multiply<S: Simd>(&self, simd: S, input: &[L], output: &mut [L]) {
        let (fours, rest) = output[..self.lines].as_chunks_mut::<4>();
        for (index, four) in fours.iter_mut().enumerate() {
            self.multiply_lines(simd, input, 4 * index, four);
        }
        let (two, one) = rest.as_chunks_mut::<2>();
        if let Some(two) = two.first_mut() {
            self.multiply_lines(simd, input, self.lines / 4 * 4, two);
        }
        if let Some(one) = one.first_chunk_mut::<1>() {
            self.multiply_lines(simd, input, self.lines - 1, one);
        }
    }

    #[inline(always)]
    fn multiply_lines<S: Simd, const N: usize>(
        &self,
        simd: S,
        input: &[L],
        first: usize,
        output: &mut [L; N],
    ) {
        let mut sums = [L::default().load(simd); N];
        for (word, lines) in input.chunks(64 / L::LANES).enumerate() {
            let mut active = 0u64;
            for (index, line) in lines.iter().enumerate() {
                active |= line.load(simd).simd_gt(L::splat(simd, self.floor)).to_bitmask()
                    << (index * L::LANES);
            }
            while active != 0 {
                let bit = active.trailing_zeros() as usize;
                active &= active - 1;
                let value = L::splat(simd, lines[bit / L::LANES].lanes()[bit % L::LANES]);
                let column = &self.columns[(64 * word + bit) * self.lines + first..][..N];
                for line in 0..N {
                    sums[line] = column[line].load(simd).mul_add(value, sums[line]);
                }
            }
        }
        for line in 0..N {
            output[line].store(sums[line]);
        }
    }
}

//! Vectors, generic over the precision and the instruction set.

use fearless_simd::prelude::*;
use fearless_simd::{SimdFloatElement, f32x16, f64x8};
use ndarray::NdFloat;

/// Runs an `#[inline(always)]` closure, compiled for AVX2 if this CPU has it.
#[inline(always)]
pub(crate) fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    if let Some(avx2) = fearless_simd::Level::new().as_avx2() {
        return fearless_simd::Simd::vectorize(avx2, work);
    }
    work()
}

/// Its lanes are fixed and it fuses nothing, so every CPU gives the same bits.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    const LANES: usize = 8;
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut lanes = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    a_rest.iter().zip(b_rest).fold(lanes.iter().sum(), |sum, (a, b)| sum + a * b)
}

/// One cache line of numbers. Vectors are padded with zeros to a whole number of lines.
pub(crate) trait Line: Copy + Default + Send + Sync {
    type Number: SimdFloatElement + NdFloat + Default + Into<f64> + Send + Sync;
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

    #[inline(always)]
    fn zero<S: Simd>(simd: S) -> Self::Vector<S> {
        Self::splat(simd, Self::round(0.0))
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

    /// Appends the first `width` numbers of a vector, in this precision.
    #[inline(always)]
    fn append_rounded(lines: &mut Vec<Self>, vector: &[Double], width: usize) {
        let start = lines.len();
        lines.resize(start + width.div_ceil(Self::LANES), Self::default());
        for index in 0..width {
            lines[start + index / Self::LANES].lanes_mut()[index % Self::LANES] =
                Self::round(Double::get(vector, index));
        }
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

impl Single {
    /// Sums below this are far from overflow.
    pub const LARGEST: f64 = 1e15;
}

/// Runs the body with the best instruction set at hand. On x86-64 that is AVX2 or else SSE2: the
/// kernels are large, and compiling them for every level would slow the build a lot. After
/// `widest`, AVX-512 is tried first.
macro_rules! vectorised {
    (widest $level:expr, $simd:ident => $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        let result = match $level.as_avx512() {
            Some($simd) => $simd.vectorize(
                #[inline(always)]
                || $body,
            ),
            None => vectorised!($level, $simd => $body),
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = vectorised!($level, $simd => $body);
        result
    }};
    ($level:expr, $simd:ident => $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        let result = if let Some($simd) = $level.as_avx2() {
            $simd.vectorize(
                #[inline(always)]
                || $body,
            )
        } else {
            let $simd = $level.as_sse2().expect("every x86-64 processor has SSE2");
            $body
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!($level, $simd => $body);
        result
    }};
}

pub(crate) use vectorised;

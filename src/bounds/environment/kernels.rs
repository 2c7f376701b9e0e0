//! Vector loops. Their lanes are fixed and they fuse nothing, so every CPU gives the same bits.

const LANES: usize = 8;

/// Runs an `#[inline(always)]` closure, compiled for AVX2 if this CPU has it.
#[inline(always)]
pub fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    if let Some(avx2) = fearless_simd::Level::new().as_avx2() {
        return fearless_simd::Simd::vectorize(avx2, work);
    }
    work()
}

/// `f64::max` without its care for NaN, which would keep loops from vectorising.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut lanes = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            lanes[lane] += a[lane] * b[lane];
        }
    }
    a_rest.iter().zip(b_rest).fold(lanes.iter().sum(), |sum, (a, b)| sum + a * b)
}

/// `target += factor * source`.
#[inline(always)]
pub fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// `target += factor * max(source, floor)`.
#[inline(always)]
pub fn add_floored(target: &mut [f64], factor: f64, source: &[f64], floor: f64) {
    for (target, &source) in target.iter_mut().zip(source) {
        *target += factor * larger(source, floor);
    }
}

/// `target = max(target, source + offset)`.
#[inline(always)]
pub fn raise(target: &mut [f64], source: &[f64], offset: f64) {
    for (target, source) in target.iter_mut().zip(source) {
        *target = larger(*target, source + offset);
    }
}

/// The largest `a[i] + b[i]`.
#[inline(always)]
pub fn best_sum(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LANES>(), b.as_chunks::<LANES>());
    let mut lanes = [f64::NEG_INFINITY; LANES];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LANES {
            lanes[lane] = larger(lanes[lane], a[lane] + b[lane]);
        }
    }
    let best = lanes.into_iter().fold(f64::NEG_INFINITY, larger);
    a_rest.iter().zip(b_rest).fold(best, |best, (a, b)| larger(best, a + b))
}

/// The best way to share `total` atoms between two parts: the largest `a[i] + b[total - i]`.
#[inline(always)]
pub fn best_share(a: &[f64], b: &[f64], total: usize) -> f64 {
    let pairs = a[..=total].iter().zip(b[..=total].iter().rev());
    pairs.fold(f64::NEG_INFINITY, |best, (a, b)| larger(best, a + b))
}

/// The first index with the largest value; 0 if there is none.
pub fn argmax(values: impl IntoIterator<Item = f64>) -> usize {
    let first = (0, f64::NEG_INFINITY);
    values
        .into_iter()
        .enumerate()
        .fold(first, |best, next| if next.1 > best.1 { next } else { best })
        .0
}

/// Equal rows in one allocation.
#[derive(Clone, Debug, Default)]
pub struct Rows {
    width: usize,
    values: Vec<f64>,
}

impl Rows {
    pub fn filled(rows: usize, width: usize, value: f64) -> Self {
        Self { width, values: vec![value; rows * width] }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn push<'a>(&mut self, row: impl IntoIterator<Item = &'a f64>) {
        let start = self.values.len();
        self.values.extend(row);
        self.width = self.values.len() - start;
    }
}

impl std::ops::Index<usize> for Rows {
    type Output = [f64];

    #[inline(always)]
    fn index(&self, row: usize) -> &[f64] {
        &self.values[row * self.width..][..self.width]
    }
}

impl std::ops::IndexMut<usize> for Rows {
    #[inline(always)]
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.values[row * self.width..][..self.width]
    }
}

//! Vector loops. Their lanes are fixed and they fuse nothing, so every CPU gives the same bits.

pub(crate) use crate::simd::dot;

const LANES: usize = 8;

/// The value of what cannot be.
pub const NONE: f64 = f64::NEG_INFINITY;

/// `f64::max` without its care for NaN, which would keep loops from vectorising.
#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The sum of a function of the rows' entries, place by place.
#[inline(always)]
pub fn sum_over<const N: usize>(rows: [&[f64]; N], term: impl Fn([f64; N]) -> f64) -> f64 {
    let (width, mut lanes) = (rows[0].len(), [0.0; LANES]);
    let whole = width / LANES * LANES;
    for start in (0..whole).step_by(LANES) {
        let chunks: [&[f64]; N] = std::array::from_fn(|row| &rows[row][start..][..LANES]);
        for lane in 0..LANES {
            lanes[lane] += term(std::array::from_fn(|row| chunks[row][lane]));
        }
    }
    let [a, b, c, d]: [f64; LANES / 2] =
        std::array::from_fn(|at| lanes[at] + lanes[at + LANES / 2]);
    (whole..width).fold((a + c) + (b + d), |sum, place| sum + term(rows.map(|row| row[place])))
}

/// `target += factor * source`.
#[inline(always)]
pub fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    for (target, source) in target.iter_mut().zip(source) {
        *target += factor * source;
    }
}

/// `factors[0] * first + factors[1] * second`.
pub fn weighted_sum(first: &[f64], second: &[f64], factors: [f64; 2]) -> Vec<f64> {
    first.iter().zip(second).map(|(a, b)| factors[0] * a + factors[1] * b).collect()
}

/// The ways to choose `count` among so many `kinds`, with repeats and in no order.
pub fn multisets(kinds: usize, count: usize) -> f64 {
    (0..count).map(|chosen| (kinds + chosen) as f64 / (chosen + 1) as f64).product()
}

/// How far past a row the kernels over many rows may read.
pub const OVERHANG: usize = LANES;

/// Calls a kernel for as many lanes at once as the registers hold, and drops those past the end.
macro_rules! in_registers {
    ($target:ident, $kernel:ident($($argument:expr),*)) => {{
        let (wide, rest) = $target.as_chunks_mut::<{ 4 * LANES }>();
        let done = wide.len() * 4 * LANES;
        for (index, lanes) in wide.iter_mut().enumerate() {
            *lanes = $kernel(*lanes, index * 4 * LANES, $($argument),*);
        }
        for (index, lanes) in rest.chunks_mut(LANES).enumerate() {
            let start = std::array::from_fn(|lane| lanes.get(lane).copied().unwrap_or(0.0));
            let values: [f64; LANES] = $kernel(start, done + index * LANES, $($argument),*);
            lanes.iter_mut().zip(values).for_each(|(lane, value)| *lane = value);
        }
    }};
}

/// `target[i] += Σ weight * max(values[start + i], floor)`, over terms `(start, weight, floor)`.
#[inline(always)]
pub fn floored_sum(target: &mut [f64], values: &[f64], terms: &[(usize, f64, f64)]) {
    #[inline(always)]
    fn lanes<const N: usize>(
        mut sums: [f64; N],
        at: usize,
        values: &[f64],
        terms: &[(usize, f64, f64)],
    ) -> [f64; N] {
        for &(start, weight, floor) in terms {
            let values = &values[start + at..][..N];
            for lane in 0..N {
                sums[lane] += weight * larger(values[lane], floor);
            }
        }
        sums
    }
    in_registers!(target, lanes(values, terms));
}

/// Raises `target[i]` to `values[start + i] + offset`, for all rows `(start, offset)`.
#[inline(always)]
pub fn best_of_rows(target: &mut [f64], values: &[f64], rows: &[(usize, f64)]) {
    #[inline(always)]
    fn lanes<const N: usize>(
        mut best: [f64; N],
        at: usize,
        values: &[f64],
        rows: &[(usize, f64)],
    ) -> [f64; N] {
        for &(start, offset) in rows {
            let values = &values[start + at..][..N];
            for lane in 0..N {
                best[lane] = larger(best[lane], values[lane] + offset);
            }
        }
        best
    }
    in_registers!(target, lanes(values, rows));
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

/// The largest magnitude of a finite value.
#[inline(always)]
pub fn largest_finite(values: &[f64]) -> f64 {
    let magnitude = |value: f64| if value > NONE { value.abs() } else { 0.0 };
    let (chunks, rest) = values.as_chunks::<LANES>();
    let mut lanes = [0.0; LANES];
    for chunk in chunks {
        for lane in 0..LANES {
            lanes[lane] = larger(lanes[lane], magnitude(chunk[lane]));
        }
    }
    rest.iter().copied().map(magnitude).chain(lanes).fold(0.0, larger)
}

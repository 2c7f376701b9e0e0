//! The curves as ratios of polynomials, which vectorise. A math library's functions do not.
//!
//! Padé's approximant of `e^2x` is `(even + odd) / (even - odd)`, for the even and the odd part of
//! one polynomial. So `tanh x` is `odd / even`. All coefficients are positive, so nothing cancels.

use ndarray::NdFloat;

use super::Curve;

/// For one precision: the coefficients, and where tanh is 1 to the last place.
struct Approximant<const TERMS: usize> {
    coefficients: [f64; TERMS],
    saturation: f64,
}

const SINGLE: Approximant<14> = Approximant::up_to(9.0);
const DOUBLE: Approximant<30> = Approximant::up_to(19.0);

impl Curve {
    /// Short of underflow, the error of [`Self::approximate`] is below that of this many roundings.
    /// Each term takes two in its coefficient, and three in Horner's scheme for every second one.
    pub const ROUNDINGS: usize = 256;

    #[inline(always)]
    pub fn approximate<T: NdFloat>(self, input: T) -> T {
        let parts = |x| if size_of::<T>() == 4 { SINGLE.parts(x) } else { DOUBLE.parts(x) };
        match self {
            Self::Tanh => {
                let (even, odd) = parts(input);
                odd / even
            }
            Self::Elu => {
                let (even, odd) = parts(input * number(0.5));
                if input < T::zero() { (odd + odd) / (even - odd) } else { input }
            }
        }
    }
}

impl<const TERMS: usize> Approximant<TERMS> {
    const fn up_to(saturation: f64) -> Self {
        let (mut coefficients, degree, mut k) = ([1.0; TERMS], TERMS - 1, 0);
        while k < degree {
            let ratio = (2 * (degree - k)) as f64 / ((2 * degree - k) * (k + 1)) as f64;
            coefficients[k + 1] = coefficients[k] * ratio;
            k += 1;
        }
        Self { coefficients, saturation }
    }

    #[inline(always)]
    fn parts<T: NdFloat>(&self, x: T) -> (T, T) {
        let most: T = number(self.saturation);
        let x = if x > most { most } else { x };
        let x = if x < -most { -most } else { x };
        let (mut even, mut odd, square) = (T::zero(), T::zero(), x * x);
        for pair in (0..TERMS / 2).rev() {
            even = even * square + number(self.coefficients[2 * pair]);
            odd = odd * square + number(self.coefficients[2 * pair + 1]);
        }
        (even, odd * x)
    }
}

#[inline(always)]
fn number<T: NdFloat>(value: f64) -> T {
    T::from(value).expect("a float converts to any other")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_curves_are_well_within_their_stated_error() {
        let inputs = (1e-30f32.to_bits()..1e30f32.to_bits()).step_by(4099).map(f32::from_bits);
        for input in inputs.flat_map(|x| [x, -x]) {
            for curve in [Curve::Tanh, Curve::Elu] {
                let exact = curve.at(input.into());
                let single = (f64::from(curve.approximate(input)), f64::from(f32::EPSILON));
                for (value, epsilon) in [single, (curve.approximate(input.into()), f64::EPSILON)] {
                    assert!(
                        (value - exact).abs() <= 8.0 * epsilon * exact.abs(),
                        "{curve:?} {input}"
                    );
                }
            }
        }
    }
}

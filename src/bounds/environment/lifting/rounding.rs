//! How far rounding can move the values of a lift.
//!
//! A sum of k terms errs by at most k roundoffs of its terms' magnitudes, besides the errors of those
//! terms. No activation makes an error larger.

use ndarray::{Array1, Array2, ArrayView1};

use crate::bounds::interval::Interval;
use crate::network::Dense;

/// Added to every magnitude, so that the allowance for rounding also covers underflow.
pub const UNDERFLOW: f64 = 1e-15;
/// Of a neuron besides those of its sum: for its weights, its bias or shift, and its bracket.
const FURTHER_ROUNDINGS: f64 = 12.0;

/// By neuron of some layer.
#[derive(Clone)]
pub struct Rounding {
    /// Of the exact values.
    ranges: Vec<Interval>,
    /// The computed values lie within so many roundoffs of those.
    pub error: Array1<f64>,
    /// Bounds every partial sum so far.
    pub largest: f64,
}

impl Rounding {
    /// For sums whose terms' magnitudes add up to at most `terms`, and are rounded this often.
    pub fn new(ranges: Vec<Interval>, terms: Array1<f64>, roundings: f64) -> Self {
        let largest = terms.fold(0.0, |largest: f64, &term| largest.max(term));
        Self { ranges, error: (terms + UNDERFLOW) * roundings, largest }
    }

    /// For a bias or a shift.
    pub fn constant(ranges: Vec<Interval>) -> Self {
        let terms = ranges.iter().map(|range| range.magnitude()).collect();
        Self::new(ranges, terms, FURTHER_ROUNDINGS)
    }

    /// Of the computed values, in either precision.
    pub fn magnitude(&self) -> Array1<f64> {
        let exact = Array1::from_iter(self.ranges.iter().map(|range| range.magnitude()));
        exact + &self.error * f64::from(f32::EPSILON)
    }

    pub fn times(&self, weights: &Array2<f64>) -> Self {
        let magnitudes = weights.abs();
        let terms = magnitudes.dot(&self.magnitude());
        let mut product = Self::new(Interval::product(weights, &self.ranges), terms, 1.0);
        let count = |row: ArrayView1<f64>| row.iter().filter(|&&it| it != 0.0).count() as f64;
        product.error *= &(Array1::from_iter(weights.outer_iter().map(count)) + FURTHER_ROUNDINGS);
        product.error += &magnitudes.dot(&self.error);
        Self { largest: product.largest.max(self.largest), ..product }
    }

    pub fn through(&self, layer: &Dense) -> Self {
        let bias = Self::constant(Interval::points(&layer.bias));
        self.times(&layer.weight).plus(&bias, 1).rectified_if(layer.has_relu())
    }

    /// With so many values like the other's added.
    pub fn plus(self, other: &Self, count: usize) -> Self {
        let times = count as f64;
        let ranges = self.ranges.iter().zip(&other.ranges);
        Self {
            ranges: ranges.map(|(own, other)| own.plus(other.times(times))).collect(),
            error: self.error + &other.error * times,
            largest: self.largest + other.largest * times,
        }
    }

    pub fn rectified_if(self, relu: bool) -> Self {
        Self { ranges: Interval::all_rectified_if(&self.ranges, relu), ..self }
    }

    /// Holds for either.
    pub fn or(mut self, other: Self) -> Self {
        self.ranges.iter_mut().zip(other.ranges).for_each(|(own, other)| *own = own.hull(other));
        self.error.zip_mut_with(&other.error, |own, &others| *own = own.max(others));
        Self { largest: self.largest.max(other.largest), ..self }
    }

    /// Holds for all values of no greater magnitude. A sum of such bounds the sum of those magnitudes.
    pub fn symmetric(self) -> Self {
        Self { ranges: self.ranges.iter().map(|it| it.hull(it.times(-1.0))).collect(), ..self }
    }
}

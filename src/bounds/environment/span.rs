//! Closed intervals, and their images under layers.

use ndarray::Array2;

use crate::network::Dense;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub low: f64,
    pub high: f64,
}

impl Span {
    pub const EMPTY: Self = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };

    pub fn point(value: f64) -> Self {
        Self { low: value, high: value }
    }

    pub fn is_empty(self) -> bool {
        self.low > self.high
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    pub fn straddles(self, value: f64) -> bool {
        self.low < value && value < self.high
    }

    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn meet(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    pub fn plus(self, other: Self) -> Self {
        Self { low: self.low + other.low, high: self.high + other.high }
    }

    pub fn times(self, factor: f64) -> Self {
        Self::point(self.low * factor).hull(Self::point(self.high * factor))
    }

    pub fn rectified_if(self, relu: bool) -> Self {
        if relu { Self { low: self.low.max(0.0), high: self.high.max(0.0) } } else { self }
    }

    /// The slope of the ReLU's chord over the span.
    pub fn chord_slope(self) -> f64 {
        if self.straddles(0.0) { self.high / self.width() } else { f64::from(self.high > 0.0) }
    }

    pub fn product(matrix: &Array2<f64>, input: &[Self]) -> Vec<Self> {
        let row_sum = |row: ndarray::ArrayView1<f64>| {
            row.iter()
                .zip(input)
                .fold(Self::point(0.0), |sum, (&weight, span)| sum.plus(span.times(weight)))
        };
        matrix.rows().into_iter().map(row_sum).collect()
    }

    /// The layer's range before its ReLU.
    pub fn into_layer(layer: &Dense, input: &[Self]) -> Vec<Self> {
        let product = Self::product(&layer.weight, input);
        product
            .into_iter()
            .zip(&layer.bias)
            .map(|(span, &bias)| span.plus(Self::point(bias)))
            .collect()
    }

    pub fn all_rectified_if(spans: &[Self], relu: bool) -> Vec<Self> {
        spans.iter().map(|span| span.rectified_if(relu)).collect()
    }

    pub fn through(layers: &[Dense], input: Vec<Self>) -> Vec<Self> {
        layers.iter().fold(input, |spans, layer| {
            Self::all_rectified_if(&Self::into_layer(layer, &spans), layer.relu)
        })
    }
}

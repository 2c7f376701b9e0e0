//! Closed intervals, and their images under layers.

use ndarray::Array2;

use crate::network::{Activation, Convolution, Dense};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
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

    /// The largest absolute value in it.
    pub fn magnitude(self) -> f64 {
        self.high.max(-self.low)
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

    /// The slope of the ReLU's chord over the interval.
    pub fn chord_slope(self) -> f64 {
        if self.straddles(0.0) { self.high / self.width() } else { f64::from(self.high > 0.0) }
    }

    /// How far the ReLU's chord lies above it at the nearest point of the interval.
    pub fn chord_excess(self, input: f64) -> f64 {
        let input = input.max(self.low).min(self.high);
        if self.straddles(0.0) {
            self.chord_slope() * (input - self.low) - input.max(0.0)
        } else {
            0.0
        }
    }

    pub fn product(matrix: &Array2<f64>, input: &[Self]) -> Vec<Self> {
        let row_sum = |row: ndarray::ArrayView1<f64>| {
            row.iter()
                .zip(input)
                .fold(Self::point(0.0), |sum, (&weight, interval)| sum.plus(interval.times(weight)))
        };
        matrix.rows().into_iter().map(row_sum).collect()
    }

    /// The layer's range before its activation.
    pub fn into_layer(layer: &Dense, input: &[Self]) -> Vec<Self> {
        let product = Self::product(&layer.weight, input);
        product
            .into_iter()
            .zip(&layer.bias)
            .map(|(interval, &bias)| interval.plus(Self::point(bias)))
            .collect()
    }

    pub fn all_rectified_if(intervals: &[Self], relu: bool) -> Vec<Self> {
        intervals.iter().map(|interval| interval.rectified_if(relu)).collect()
    }

    pub fn through(layers: &[Dense], input: Vec<Self>) -> Vec<Self> {
        layers.iter().fold(input, |intervals, layer| {
            Self::all_under(layer.activation, &Self::into_layer(layer, &intervals))
        })
    }

    pub fn under(self, activation: Activation, channel: usize) -> Self {
        Self { low: activation.at(channel, self.low), high: activation.at(channel, self.high) }
    }

    pub fn all_under(activation: Activation, inputs: &[Self]) -> Vec<Self> {
        inputs.iter().enumerate().map(|(channel, input)| input.under(activation, channel)).collect()
    }

    pub fn points<'a>(values: impl IntoIterator<Item = &'a f64>) -> Vec<Self> {
        values.into_iter().copied().map(Self::point).collect()
    }

    /// The smallest box around all of them, if there are any.
    pub fn hull_of_boxes(boxes: impl IntoIterator<Item = Vec<Self>>) -> Option<Vec<Self>> {
        boxes.into_iter().reduce(|mut hull, next| {
            hull.iter_mut().zip(next).for_each(|(hull, next)| *hull = hull.hull(next));
            hull
        })
    }

    /// The range of a convolution's output, from that of its summed input.
    pub fn activated(convolution: &Convolution, input: &[Self]) -> Vec<Self> {
        Self::through(&convolution.after, Self::all_rectified_if(input, convolution.relu))
    }

    /// The next state of an atom of each degree, when atoms of each degree have these states.
    pub fn convolved(
        layer: &Convolution,
        states: &[(usize, Vec<Self>)],
    ) -> Vec<(usize, Vec<Self>)> {
        let factors = layer.aggregation;
        let sent = states.iter().map(|(degree, state)| {
            let additions =
                layer.by_bond.values().map(|layers| Self::through(layers, state.clone()));
            let nothing = vec![Self::point(0.0); layer.bias.len()];
            let addition = Self::hull_of_boxes(additions.chain([nothing])).unwrap_or_default();
            let sent = Self::product(&layer.neighbour, state).into_iter().zip(addition);
            sent.map(|(range, addition)| range.plus(addition).times(factors.send(*degree)))
                .collect()
        });
        let message = Self::hull_of_boxes(sent).unwrap_or_default();
        let next = states.iter().map(|&(degree, ref state)| {
            let terms = Self::product(&layer.own, state).into_iter().zip(&message).zip(&layer.bias);
            let input = terms.map(|((own, message), &bias)| {
                let received = message.times(degree as f64 * factors.receive(degree));
                own.times(factors.own(degree)).plus(Self::point(bias)).plus(received)
            });
            (degree, Self::activated(layer, &Vec::from_iter(input)))
        });
        next.collect()
    }
}

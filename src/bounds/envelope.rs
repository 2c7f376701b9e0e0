//! Lines and polygons around the graph of an activation.

use std::f64::consts::PI;

use ndarray::{Array1, ArrayView1};

use super::interval::Interval;
use crate::network::{Activation, Curve, Dense};

/// A polygon follows a curve in this many pieces.
const PIECES: usize = 8;
/// Each side of a split keeps at least this part of the curve's rise.
const LEAST_SIDE: f64 = 0.2;

/// Within some range, an activation's output lies in `slope · input + offset`.
struct Band {
    slope: f64,
    offset: Interval,
}

impl Band {
    /// The one along the chord.
    fn around(activation: Activation, channel: usize, range: Interval) -> Self {
        match activation.curve(channel) {
            Some(curve) => curve.band(range),
            None if activation == Activation::Relu => Self {
                slope: range.chord_slope(),
                offset: Interval { low: 0.0, high: range.chord_excess(0.0) },
            },
            None => Self { slope: 1.0, offset: Interval::point(0.0) },
        }
    }

    fn at(&self, input: f64) -> Interval {
        self.offset.plus(Interval::point(self.slope * input))
    }
}

/// A linear bound on `direction · layers(x)`, as weights on `x` and a constant, for any `x`
/// within `ranges`.
pub fn pulled_back(
    layers: &[Dense],
    ranges: &[Interval],
    direction: ArrayView1<f64>,
) -> (Array1<f64>, f64) {
    let Some((layer, later)) = layers.split_first() else {
        return (direction.to_owned(), 0.0);
    };
    let inputs = Interval::into_layer(layer, ranges);
    let outputs = Interval::all_under(layer.activation, &inputs);
    let (mut weights, constant) = pulled_back(later, &outputs, direction);
    let loss = straighten(&mut weights, layer.activation, &inputs);
    (weights.dot(&layer.weight), constant + loss + weights.dot(&layer.bias))
}

/// Turns weights on an activation's outputs into weights on its inputs, and returns the most that
/// this can lose.
pub fn straighten(weights: &mut Array1<f64>, activation: Activation, inputs: &[Interval]) -> f64 {
    let mut loss = 0.0;
    for (channel, (weight, &input)) in weights.iter_mut().zip(inputs).enumerate() {
        if *weight != 0.0 {
            let Band { slope, offset } = Band::around(activation, channel, input);
            loss += offset.times(*weight).high;
            *weight *= slope;
        }
    }
    loss
}

impl Curve {
    pub fn bends_within(self, range: Interval) -> bool {
        self == Self::Tanh || range.low < 0.0
    }

    /// Points whose convex hull holds the graph over the range. The first two are its ends.
    pub fn corners(self, range: Interval) -> Vec<(f64, f64)> {
        let mut corners = Vec::from([range.low, range.high].map(|end| (end, self.at(end))));
        // The curve flattens as its rise ends, so the pieces get shorter there.
        let share = |piece: usize| 0.5 - 0.5 * (PI * piece as f64 / PIECES as f64).cos();
        let knots = (1..=PIECES).map(|piece| self.risen_by(share(piece), range));
        let (mut low, mut at_low) = (range.low, Interval::EMPTY);
        for high in knots.chain([range.high]) {
            if high > low {
                let band = self.band(Interval { low, high });
                at_low = at_low.hull(band.at(low));
                corners.extend([(low, at_low.low), (low, at_low.high)]);
                (low, at_low) = (high, band.at(high));
            }
        }
        corners
            .extend([(low, at_low.low), (low, at_low.high)].iter().filter(|_| !at_low.is_empty()));
        corners
    }

    /// Where to split the range, as near to the input as makes both sides smaller.
    pub fn split_near(self, input: f64, range: Interval) -> f64 {
        input.max(self.risen_by(LEAST_SIDE, range)).min(self.risen_by(1.0 - LEAST_SIDE, range))
    }

    /// The input at which the curve has made this share of its rise over the bent part of the range.
    fn risen_by(self, share: f64, range: Interval) -> f64 {
        let last = if self == Self::Elu { range.high.min(0.0) } else { range.high };
        let output = (1.0 - share) * self.at(range.low) + share * self.at(last);
        let input = if self == Self::Elu { output.ln_1p() } else { output.atanh() };
        input.max(range.low).min(range.high)
    }

    /// The curve less a line is extreme at an end, or where their slopes agree.
    fn band(self, range: Interval) -> Band {
        let slope = (self.at(range.high) - self.at(range.low)) / range.width();
        let slope = if slope > 0.0 { slope.min(1.0) } else { 0.0 };
        let touch = if self == Self::Elu { slope.ln() } else { slope.sqrt().recip().acosh() };
        let inner = [touch, -touch].into_iter().filter(|&input| range.straddles(input));
        let offsets = inner.chain([range.low, range.high]).map(|input| {
            let (on_curve, on_line) = (self.at(input), slope * input);
            let rounding = 1e-13 * (on_curve.abs() + on_line.abs());
            Interval { low: -rounding, high: rounding }.plus(Interval::point(on_curve - on_line))
        });
        Band { slope, offset: offsets.fold(Interval::EMPTY, Interval::hull) }
    }
}

#[cfg(test)]
mod tests {
    use rand::Rng;

    use super::*;
    use crate::testing::rng;

    #[test]
    fn bands_and_polygons_hold_their_curves() {
        let rng = &mut rng(1);
        for case in 0..2000 {
            let curve = [Curve::Tanh, Curve::Elu][case % 2];
            let mut draw = || rng.random_range(-1.0..1.0) * 10f64.powi(rng.random_range(-4..4));
            let range = Interval::point(draw()).hull(Interval::point(draw()));
            let (band, corners, tilt) = (curve.band(range), curve.corners(range), draw());
            let tilted = corners.iter().map(|(x, y)| Interval::point(y - tilt * x));
            let hull = tilted.fold(Interval::EMPTY, Interval::hull);
            for step in 0..=50 {
                let x = curve.risen_by(f64::from(step) / 50.0, range);
                let (y, rounding) = (curve.at(x), 1e-15 * (tilt * x).abs());
                assert!(band.at(x).low <= y && y <= band.at(x).high, "{curve:?} {range:?} {x}");
                let height = y - tilt * x;
                assert!(hull.low - rounding <= height && height <= hull.high + rounding, "{case}");
            }
        }
    }
}

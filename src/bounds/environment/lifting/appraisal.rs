//! Bounds what depth-2 environments add to the pooled sum along some directions, a line at a time.

use fearless_simd::prelude::*;
use ndarray::{Array1, Array2, ArrayView1};

use super::lines::{Active, Matrix, rounded};
use super::third::Third;
use crate::bounds::environment::groups::{Direction, Embedding, Scope, Steps};
use crate::bounds::environment::kernels::dot;
use crate::bounds::environment::prices::{Split, has_hidden_layers};
use crate::network::{Convolution, Dense, Network};
use crate::simd::Line;

/// Added to every magnitude, so that the allowance for rounding also covers underflow.
const UNDERFLOW: f64 = 1e-15;

/// Whether the network's shape is one that can be appraised.
pub fn can_be_lifted(network: &Network) -> bool {
    let is_piecewise_linear = |second: &Convolution| !second.after.iter().any(Dense::is_smooth);
    match Steps::of(network).convolutions {
        [_, second] => is_piecewise_linear(second),
        [_, second, third] => {
            let is_one_relu = third.relu && third.after.is_empty() && third.by_bond.is_empty();
            is_piecewise_linear(second) && is_one_relu && network.hydrogen_input.is_none()
        }
        _ => false,
    }
}

/// Whether there are prices for this network. Without them, its bound is a single interval.
pub fn can_be_priced(network: &Network) -> bool {
    network.has_one_sum() && (Steps::of(network).convolutions.len() <= 2 || can_be_lifted(network))
}

/// Whether each environment takes a product with a matrix.
pub fn has_dear_lifts(network: &Network) -> bool {
    Steps::of(network).convolutions.len() > 2 || has_hidden_layers(network)
}

/// A per-atom layer after the second convolution.
struct Hidden<L: Line> {
    matrix: Matrix<L>,
    bias: Vec<L::Number>,
    floor: L::Number,
}

/// What all members share.
pub struct Appraiser<'a, L: Line> {
    embedding: &'a Embedding<'a>,
    directions: Vec<Direction>,
    /// Where the second convolution clips.
    floor: L::Number,
    hidden: Vec<Hidden<L>>,
    pub third: Option<Third<L>>,
    /// By neuron of the last layer: bounds every partial sum.
    magnitude: Array1<f64>,
    /// No value is rounded more often.
    roundings: usize,
    /// Bounds every partial sum in any layer.
    pub largest: f64,
}

impl<'a, L: Line> Appraiser<'a, L> {
    /// There is one direction in each row.
    pub fn new(
        embedding: &'a Embedding<'a>,
        scope: &Scope,
        split: Option<&Split>,
        directions: &Array2<f64>,
    ) -> Self {
        let members = &scope.domain.members;
        let largest = |rows: &mut dyn Iterator<Item = &[f64]>| {
            rows.fold(Array1::<f64>::zeros(embedding.base.width()), |mut most, row| {
                most.zip_mut_with(&ArrayView1::from(row), |most, x| *most = most.max(x.abs()));
                most
            })
        };
        let own = largest(&mut members.iter().map(|member| &embedding.base[member.group]));
        let ports = 0..scope.domain.ports.len();
        let sent = largest(&mut ports.map(|port| embedding.sent(&scope.domain, port)));
        let mut peak = 0.0;
        let mut noted = |magnitude: Array1<f64>| {
            peak = magnitude.fold(peak, |peak: f64, &value| peak.max(value));
            magnitude + UNDERFLOW
        };
        let mut magnitude = noted(own + sent * 4.0);
        let mut roundings = 30 + magnitude.len();
        let (second, mut hidden) = (&embedding.network.convolutions[1], Vec::new());
        for layer in &second.after {
            hidden.push(Hidden {
                matrix: Matrix::new(layer.weight.view()),
                bias: rounded::<L>(&layer.bias),
                floor: L::floor(layer.has_relu()),
            });
            magnitude = noted(layer.weight.abs().dot(&magnitude) + layer.bias.abs());
            roundings += magnitude.len() + 3;
        }
        let third = split.map(|split| Third::new(embedding, &scope.domain, split));
        if let Some(third) = &third {
            magnitude = noted(third.magnitude(embedding, &magnitude) * 2.0);
            roundings += magnitude.len();
        }
        let directions =
            directions.rows().into_iter().map(|row| embedding.direction(&row.to_vec()));
        let directions = Vec::from_iter(directions);
        noted(directions.iter().map(|it| it.reach(&magnitude.to_vec())).collect());
        let floor = L::floor(second.relu);
        Self { embedding, directions, floor, hidden, third, magnitude, roundings, largest: peak }
    }

    /// `opposites` asks for the opposite directions too.
    pub fn at(&self, member: usize, group: usize, opposites: bool) -> Appraisal<'_, L> {
        let mut weights = Array2::zeros((self.directions.len(), self.magnitude.len()));
        for (mut row, direction) in weights.rows_mut().into_iter().zip(&self.directions) {
            row.assign(&ArrayView1::from(&direction.on_state(self.embedding, group)[..]));
        }
        let rounding = weights.abs().dot(&self.magnitude) * (self.roundings as f64 * L::ROUNDOFF);
        let settled = self.directions.iter().zip(rounding).map(|(direction, rounding)| {
            (dot(&direction.pooled, &self.embedding.settled[group]), rounding + UNDERFLOW)
        });
        let settled = Vec::from_iter(settled);
        let signs = [1.0, -1.0].into_iter().take(1 + usize::from(opposites));
        let constants = signs.flat_map(|sign| settled.iter().map(move |it| sign * it.0 + it.1));
        let aim = if opposites {
            let [middle, spread] = [Matrix::new(weights.view()), Matrix::new(weights.abs().view())];
            Aim::Both { products: [middle.product(), spread.product()], middle, spread }
        } else {
            let parts = weights.iter().map(|weight| [weight.max(0.0), weight.min(0.0)]);
            Aim::One(parts.map(|parts| parts.map(L::round)).collect())
        };
        let matrices = self.hidden.iter().map(|layer| &layer.matrix);
        let products = matrices.chain(self.third.as_ref().map(|third| &third.matrix));
        let product = products.map(Matrix::product).max_by_key(Vec::len).unwrap_or_default();
        let width = product.len().max(self.embedding.base.width());
        let (active, spread) = (Active::new(width), Active::new(width));
        let constants = constants.collect();
        Appraisal { shared: self, member, constants, aim, active, spread, product }
    }
}

enum Aim<L: Line> {
    /// By neuron: the positive and the negative part of its weight.
    One(Vec<[L::Number; 2]>),
    /// Several directions and their opposites: their weights, and the magnitudes of those.
    Both { middle: Matrix<L>, spread: Matrix<L>, products: [Vec<L>; 2] },
}

/// The work at one member.
pub struct Appraisal<'a, L: Line> {
    shared: &'a Appraiser<'a, L>,
    member: usize,
    /// By value: what no partner changes, and the allowance for rounding.
    pub constants: Vec<f64>,
    aim: Aim<L>,
    active: Active<L>,
    spread: Active<L>,
    product: Vec<L>,
}

/// Environments that differ only in their last arm, one in each lane.
#[derive(Clone, Copy)]
pub struct Surroundings<'a, L: Line> {
    /// The ports that the other arms meet, and the input to the second convolution with them.
    pub mates: &'a [usize],
    pub partial: &'a [L::Number],
    /// One that the last arm may meet.
    pub last_mate: Option<usize>,
    /// By neuron, what the last arm adds to that input; then its terms in the third convolution.
    pub last: &'a [L],
}

impl<L: Line> Appraisal<'_, L> {
    /// Upper bounds, less the constants: along each direction, then along their opposites.
    #[inline(always)]
    pub fn bound<S: Simd>(&mut self, simd: S, around: Surroundings<L>, values: &mut [L]) {
        let width = self.activate(simd, around);
        let Self { shared, member, aim, active, spread: spreads, product, .. } = self;
        if let Some(third) = &shared.third {
            active.survey(simd, width);
            third.matrix.multiply(simd, active, product);
        }
        match aim {
            Aim::One(weights) => {
                let [mut gains, mut losses] = [L::zero(simd); 2];
                if let Some(third) = &shared.third {
                    let weights = &weights[..third.width()];
                    third.bracket(
                        simd,
                        (*member, around),
                        product,
                        #[inline(always)]
                        |neuron, upper, lower| {
                            gains = upper.mul_add(weights[neuron][0], gains);
                            losses = lower.mul_add(weights[neuron][1], losses);
                        },
                    );
                } else {
                    let (states, weights) = (&active.lines[..width], &weights[..width]);
                    for neuron in 0..width {
                        gains = states[neuron].load(simd).mul_add(weights[neuron][0], gains);
                        losses = states[neuron].load(simd).mul_add(weights[neuron][1], losses);
                    }
                }
                values[0].store(gains + losses);
            }
            Aim::Both { middle, spread, products } => {
                if let Some(third) = &shared.third {
                    let middles = &mut active.lines[..third.width()];
                    let halves = &mut spreads.lines[..third.width()];
                    third.bracket(
                        simd,
                        (*member, around),
                        product,
                        #[inline(always)]
                        |neuron, upper, lower| {
                            middles[neuron].store((upper + lower) * L::round(0.5));
                            halves[neuron].store((upper - lower) * L::round(0.5));
                        },
                    );
                    spreads.survey(simd, third.width());
                }
                active.survey(simd, shared.magnitude.len());
                middle.multiply(simd, active, &mut products[0]);
                spread.multiply(simd, spreads, &mut products[1]);
                let count = values.len() / 2;
                for row in 0..count {
                    let (middle, spread) =
                        (products[0][row].load(simd), products[1][row].load(simd));
                    values[row].store(spread + middle);
                    values[count + row].store(spread - middle);
                }
            }
        }
    }

    /// Leaves the centre's state after the second convolution in `active`, and returns its width.
    #[inline(always)]
    fn activate<S: Simd>(&mut self, simd: S, around: Surroundings<L>) -> usize {
        let Self { shared, active, product, .. } = self;
        let mut width = around.partial.len();
        clip(simd, (around.last, around.partial), shared.floor, &mut active.lines);
        for layer in &shared.hidden {
            active.survey(simd, width);
            layer.matrix.multiply(simd, active, product);
            clip(simd, (product, &layer.bias), layer.floor, &mut active.lines);
            width = layer.bias.len();
        }
        width
    }
}

/// Adds a number to each line, and raises the sums to the floor.
#[inline(always)]
fn clip<S: Simd, L: Line>(
    simd: S,
    (lines, numbers): (&[L], &[L::Number]),
    floor: L::Number,
    states: &mut [L],
) {
    let (lines, states) = (&lines[..numbers.len()], &mut states[..numbers.len()]);
    for neuron in 0..numbers.len() {
        states[neuron].store((lines[neuron].load(simd) + numbers[neuron]).max(floor));
    }
}

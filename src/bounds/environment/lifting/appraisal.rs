//! Bounds what depth-2 environments add to the pooled sum along some directions, a line at a time.

use fearless_simd::prelude::*;
use ndarray::{Array1, Array2, ArrayView1};

use super::lines::{Active, Layer, Matrix, padded};
use super::rounding::{Rounding, UNDERFLOW};
use super::third::{Third, Workspace};
use crate::bounds::environment::groups::{Direction, Embedding, Scope, Steps};
use crate::bounds::environment::kernels::dot;
use crate::bounds::environment::prices::{Split, has_hidden_layers};
use crate::bounds::interval::Interval;
use crate::molecule::MAX_DEGREE;
use crate::network::{Dense, Network};
use crate::simd::Line;

/// Whether the network's shape is one that can be appraised.
pub fn can_be_lifted(network: &Network) -> bool {
    match Steps::of(network).convolutions {
        [_, second] => !second.after.iter().any(Dense::is_smooth),
        [_, second, third] => {
            let on_bonds = third.by_bond.values().flatten();
            let mut layers = second.after.iter().chain(on_bonds).chain(&third.after);
            !layers.any(Dense::is_smooth) && network.hydrogen_input.is_none()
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

/// What all members share.
pub struct Appraiser<'a, L: Line> {
    embedding: &'a Embedding<'a>,
    directions: Vec<Direction>,
    /// Where the second convolution clips.
    floor: L::Number,
    hidden: Vec<Layer<L>>,
    pub third: Option<Third<L>>,
    pub rounding: Rounding,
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
        let second = &embedding.network.convolutions[1];
        let inputs = (0..members.len()).map(|member| scope.second_input(member));
        let inputs = Interval::hull_of_boxes(inputs).unwrap_or_default();
        // Each term is rounded once, and then once for each arm.
        let (terms, roundings) = (own + sent * MAX_DEGREE as f64, (2 + MAX_DEGREE) as f64);
        let mut rounding = Rounding::new(inputs, terms, roundings).rectified_if(second.relu);
        rounding = second.after.iter().fold(rounding, |rounding, layer| rounding.through(layer));
        let third = split.map(|split| Third::new(embedding, &scope.domain, split));
        rounding = third.iter().fold(rounding, |state, third| third.rounding(embedding, &state));
        let directions =
            directions.rows().into_iter().map(|row| embedding.direction(&row.to_vec()));
        let (directions, magnitude) = (Vec::from_iter(directions), rounding.magnitude().to_vec());
        let reaches = directions.iter().map(|it| it.reach(&magnitude));
        rounding.largest = reaches.fold(rounding.largest, f64::max);
        // The last sums are along a direction, and those of the charges.
        rounding.error += &(rounding.magnitude() * (30 + magnitude.len()) as f64);
        let (floor, hidden) =
            (L::floor(second.relu), second.after.iter().map(Layer::new).collect());
        Self { embedding, directions, floor, hidden, third, rounding }
    }

    /// What rounding may add to each group's price along a direction, roughly.
    pub fn allowance(&self, direction: &[f64]) -> f64 {
        let error = self.rounding.error.as_slice().expect("errors are contiguous");
        self.embedding.direction(direction).reach(error) * L::ROUNDOFF
    }

    /// `opposites` asks for the opposite directions too.
    pub fn at(&self, member: usize, group: usize, opposites: bool) -> Appraisal<'_, L> {
        let error = &self.rounding.error;
        let mut weights = Array2::zeros((self.directions.len(), error.len()));
        for (mut row, direction) in weights.rows_mut().into_iter().zip(&self.directions) {
            row.assign(&ArrayView1::from(&direction.on_state(self.embedding, group)[..]));
        }
        let rounding = weights.abs().dot(error) * L::ROUNDOFF;
        let settled = self.directions.iter().zip(rounding).map(|(direction, rounding)| {
            (dot(&direction.pooled, &self.embedding.settled[group]), rounding + UNDERFLOW)
        });
        let settled = Vec::from_iter(settled);
        let signs = [1.0, -1.0].into_iter().take(1 + usize::from(opposites));
        let constants = signs.flat_map(|sign| settled.iter().map(move |it| sign * it.0 + it.1));
        let aim = if opposites {
            let [middle, spread] = [Matrix::new(weights.view()), Matrix::new(weights.abs().view())];
            Aim::Both { products: [(); 2].map(|()| padded(weights.nrows())), middle, spread }
        } else {
            let parts = weights.iter().map(|weight| [weight.max(0.0), weight.min(0.0)]);
            Aim::One(parts.map(|parts| parts.map(L::round)).collect())
        };
        let widths = self.hidden.iter().map(|layer| layer.bias.len()).chain([error.len()]);
        let width = widths.fold(self.embedding.base.width(), usize::max);
        let [active, spare] = [(); 2].map(|()| Active::new(width));
        let (constants, third) = (constants.collect(), self.third.as_ref().map(Third::workspace));
        Appraisal { shared: self, member, constants, aim, active, spare, third }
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
    spare: Active<L>,
    third: Option<Workspace<'a, L>>,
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
        let Self { shared, member, aim, active, spare, third, .. } = self;
        if let Some(third) = third {
            active.survey(simd, width);
            third.send(simd, (*member, around), active);
        }
        let width = shared.rounding.error.len();
        match aim {
            Aim::One(weights) => {
                let (weights, [mut gains, mut losses]) = (&weights[..width], [L::zero(simd); 2]);
                if let Some(third) = third {
                    third.bracket(
                        simd,
                        (*member, around),
                        width,
                        #[inline(always)]
                        |neuron, upper, lower| {
                            gains = upper.mul_add(weights[neuron][0], gains);
                            losses = lower.mul_add(weights[neuron][1], losses);
                        },
                    );
                } else {
                    let states = &active.lines[..width];
                    for neuron in 0..width {
                        gains = states[neuron].load(simd).mul_add(weights[neuron][0], gains);
                        losses = states[neuron].load(simd).mul_add(weights[neuron][1], losses);
                    }
                }
                values[0].store(gains + losses);
            }
            Aim::Both { middle, spread, products } => {
                if let Some(third) = third {
                    let (middles, radii) = (&mut active.lines[..width], &mut spare.lines[..width]);
                    third.bracket(
                        simd,
                        (*member, around),
                        width,
                        #[inline(always)]
                        |neuron, upper, lower| {
                            middles[neuron].store((upper + lower) * L::round(0.5));
                            radii[neuron].store((upper - lower) * L::round(0.5));
                        },
                    );
                }
                active.survey(simd, width);
                spare.survey(simd, if third.is_some() { width } else { 0 });
                let count = values.len() / 2;
                middle.multiply(simd, active, count, &mut products[0]);
                spread.multiply(simd, spare, count, &mut products[1]);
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
        let Self { shared, active, spare, .. } = self;
        let mut width = around.partial.len();
        let (last, states) = (&around.last[..width], &mut active.lines[..width]);
        for neuron in 0..width {
            states[neuron]
                .store((last[neuron].load(simd) + around.partial[neuron]).max(shared.floor));
        }
        for layer in &shared.hidden {
            active.survey(simd, width);
            width = layer.bias.len();
            layer.apply(simd, active, width, &mut spare.lines);
            std::mem::swap(active, spare);
        }
        width
    }
}

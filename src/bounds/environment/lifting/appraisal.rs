//! Bounds what depth-2 environments add to the pooled sum along some directions, a line at a time.

use fearless_simd::prelude::*;
use ndarray::{Array1, Array2, ArrayView1};

use super::lines::{Active, Layer, Linear, Matrix, padded};
use super::mirror::Mirror;
use super::rounding::{Rounding, UNDERFLOW};
use super::third::{Third, Workspace};
use crate::bounds::environment::groups::{
    Direction, Domain, Embedding, Member, Scope, Steps, stacked_weights,
};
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
    /// The matrix that reads the second convolution's ReLU, if members may be mirrored for it.
    next: Option<Array2<f64>>,
    pub rounding: Rounding,
}

impl<'a, L: Line> Appraiser<'a, L> {
    /// There is one direction in each row.
    pub fn new(
        embedding: &'a Embedding<'a>,
        scope: &Scope,
        split: Option<&Split>,
        directions: &Array2<f64>,
        mirrors: bool,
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
        let (terms, mut roundings) = (own + sent * MAX_DEGREE as f64, 2 + MAX_DEGREE);
        let next = if mirrors && second.relu { next_weights(embedding) } else { None };
        if next.is_some() {
            // So is its linear part. That and its image then go through the sum of the product.
            roundings = 2 * roundings + 2 * (2 + terms.len());
        }
        let mut rounding = Rounding::new(inputs, terms, roundings as f64).rectified_if(second.relu);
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
        Self { embedding, directions, floor, hidden, third, next, rounding }
    }

    /// With fewer than three arms, a member has too few environments for each partner to gain by one.
    pub fn mirror(&self, domain: &Domain, member: &Member) -> Mirror {
        let next = self.next.as_ref().filter(|_| member.ports.len() > 2);
        next.map(|next| Mirror::at(self.embedding, domain, member, next)).unwrap_or_default()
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
            // A bracket's ends are only added and subtracted, which leaves the halving to these.
            weights *= if self.third.is_some() { 0.5 } else { 1.0 };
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

/// Those of the one matrix that reads the second convolution's ReLU, if there is one.
fn next_weights(embedding: &Embedding) -> Option<Array2<f64>> {
    let convolutions = &embedding.network.convolutions;
    match convolutions[1].after.first() {
        Some(hidden) => Some(hidden.weight.clone()),
        None if embedding.depth() == 3 && !embedding.third().is_layered => {
            Some(stacked_weights(&convolutions[2]))
        }
        None => None,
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
    /// The ports that the other arms meet, and the second convolution's input with them, as
    /// the member's mirror shows it.
    pub mates: &'a [usize],
    pub partial: &'a [L::Number],
    /// One that the last arm may meet.
    pub last_mate: Option<usize>,
    /// By neuron, what the last arm adds to that input; then its terms in the third convolution.
    pub last: &'a [L],
}

impl<L: Line> Appraisal<'_, L> {
    /// Calls `each` with the upper bound on every value, less its constant: along each direction,
    /// and along their opposites.
    #[inline(always)]
    pub fn bound<S: Simd>(
        &mut self,
        simd: S,
        around: Surroundings<L>,
        mut each: impl FnMut(usize, L::Vector<S>),
    ) {
        let (width, linear) = self.activate(simd, around);
        let Self { shared, member, constants, aim, active, spare, third } = self;
        if let Some(third) = third {
            active.survey(simd, width);
            third.send(simd, (*member, around), linear, active);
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
                            // The branch lets the compiler leave out the other end.
                            match weights[neuron] {
                                [gain, _] if gain > L::round(0.0) => {
                                    gains = upper.mul_add(gain, gains)
                                }
                                [_, loss] => losses = lower.mul_add(loss, losses),
                            }
                        },
                    );
                } else {
                    let states = &active.lines[..width];
                    for neuron in 0..width {
                        gains = states[neuron].load(simd).mul_add(weights[neuron][0], gains);
                        losses = states[neuron].load(simd).mul_add(weights[neuron][1], losses);
                    }
                }
                each(0, gains + losses);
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
                            middles[neuron].store(upper + lower);
                            radii[neuron].store(upper - lower);
                        },
                    );
                }
                active.survey(simd, width);
                spare.survey(simd, if third.is_some() { width } else { 0 });
                let count = constants.len() / 2;
                middle.multiply(simd, active, count, &mut products[0]);
                spread.multiply(simd, spare, count, &mut products[1]);
                let (middles, spreads) = (&products[0][..count], &products[1][..count]);
                for row in 0..count {
                    let (middle, spread) = (middles[row].load(simd), spreads[row].load(simd));
                    each(row, spread + middle);
                    each(count + row, spread - middle);
                }
            }
        }
    }

    /// Leaves the centre's state after the second convolution in `active`, and returns its width
    /// and the linear part that it lacks.
    #[inline(always)]
    fn activate<'s, S: Simd>(
        &mut self,
        simd: S,
        around: Surroundings<'s, L>,
    ) -> (usize, Linear<'s, L>) {
        let Self { shared, active, spare, .. } = self;
        let mut width = shared.embedding.base.width();
        let (partial, last) = (around.partial, &around.last[..around.partial.len()]);
        let mut linear = Linear { partial: &partial[width..], last: &last[width..] };
        let states = &mut active.lines[..width];
        for neuron in 0..width {
            states[neuron].store((last[neuron].load(simd) + partial[neuron]).max(shared.floor));
        }
        for layer in &shared.hidden {
            active.survey(simd, width);
            width = layer.bias.len();
            layer.apply(simd, linear, active, width, &mut spare.lines);
            linear = Linear::NONE;
            std::mem::swap(active, spare);
        }
        (width, linear)
    }
}

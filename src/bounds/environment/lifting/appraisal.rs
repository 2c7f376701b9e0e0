//! Bounds what one depth-2 environment adds to the pooled sum, along some directions.

use fearless_simd::prelude::*;
use ndarray::{Array1, Array2, ArrayView1, Axis};

use super::lines::{Matrix, add, packed};
use super::third::Third;
use crate::bounds::environment::groups::{Embedding, Scope};
use crate::bounds::environment::prices::{Focus, has_hidden_layers};
use crate::network::{Convolution, Dense, Network};
use crate::simd::Line;

/// Added to every magnitude, so that the allowance for rounding also covers underflow.
const UNDERFLOW: f64 = 1e-15;

/// Whether the network's shape is one that can be appraised.
pub fn can_be_lifted(network: &Network) -> bool {
    let is_piecewise_linear = |second: &Convolution| !second.after.iter().any(Dense::is_smooth);
    match &network.convolutions[..] {
        [_, second] => is_piecewise_linear(second),
        [_, second, third] => {
            is_piecewise_linear(second) && third.after.is_empty() && third.by_bond.is_empty()
        }
        _ => false,
    }
}

/// Whether there are prices for this network. Without them, its bound is a single interval.
pub fn can_be_priced(network: &Network) -> bool {
    network.sums_heavy_atoms() && (network.convolutions.len() <= 2 || can_be_lifted(network))
}

/// Whether each environment takes a product with a matrix.
pub fn has_dear_lifts(network: &Network) -> bool {
    network.convolutions.len() > 2 || has_hidden_layers(network)
}

pub struct Appraiser<L: Line> {
    /// The per-atom layers after the second convolution, with their biases.
    after: Vec<(Matrix<L>, Vec<L>)>,
    /// Where the last of those clips.
    floor: L::Number,
    third: Option<Third<L>>,
    /// The first direction, and its magnitudes.
    row: [Vec<L>; 2],
    /// By line of directions, then neuron, up to a whole line of neurons.
    columns: Vec<Vec<L>>,
    /// By member, then direction, with two convolutions: its ends' share.
    pub settled: Vec<Array1<f64>>,
    /// By direction: bounds the rounding error of any value.
    pub rounding: Vec<f64>,
    /// Bounds every partial sum.
    pub largest: f64,
}

/// Space to work in. With three convolutions it ends up holding the share's range.
#[derive(Clone)]
pub struct Scratch<L> {
    state: Vec<L>,
    next: Vec<L>,
    middle: Vec<L>,
    spread: Vec<L>,
}

impl<L: Line> Appraiser<L> {
    /// There is one direction in each row.
    pub fn new(
        embedding: &Embedding,
        scope: &Scope,
        focus: &Focus,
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
        // No value is rounded more often than `roundings`, and no partial sum exceeds `magnitude`.
        let mut peak = 0.0;
        let mut noted = |magnitude: Array1<f64>| {
            peak = magnitude.fold(peak, |peak: f64, &value| peak.max(value));
            magnitude + UNDERFLOW
        };
        let mut magnitude = noted(own + sent * 4.0);
        let mut roundings = 30 + magnitude.len();
        let second = &embedding.network.convolutions[1];
        let (mut after, mut relu) = (Vec::new(), second.relu);
        for layer in &second.after {
            after.push((Matrix::stacking(&[&layer.weight], relu), packed(&layer.bias)));
            magnitude = noted(layer.weight.abs().dot(&magnitude) + layer.bias.abs());
            (relu, roundings) = (layer.has_relu(), roundings + magnitude.len() + 3);
        }
        let third = (embedding.depth() == 3).then(|| Third::new(embedding, scope, focus, relu));
        if let Some(third) = &third {
            magnitude = noted(third.magnitude(embedding, &magnitude) * 2.0);
            roundings += magnitude.len();
        }

        let magnitude = noted(directions.abs().dot(&magnitude));
        let first = directions.row(0);
        let columns = directions.axis_chunks_iter(Axis(0), L::LANES).map(|rows| {
            let columns = rows.columns().into_iter();
            let mut lines = Vec::from_iter(columns.flat_map(|it| L::pack(it.iter().copied())));
            lines.resize(lines.len().next_multiple_of(L::LANES), L::default());
            lines
        });
        Self {
            after,
            floor: L::floor(relu),
            third,
            row: [packed(first), packed(&first.abs())],
            columns: columns.collect(),
            settled: members
                .iter()
                .map(|member| directions.dot(&ArrayView1::from(&embedding.settled[member.group])))
                .collect(),
            rounding: (magnitude * (roundings as f64 * L::ROUNDOFF)).to_vec(),
            largest: peak,
        }
    }

    /// `lines` is the length of an input to the second convolution.
    pub fn scratch(&self, lines: usize) -> Scratch<L> {
        let widths = self
            .after
            .iter()
            .map(|(matrix, _)| matrix.lines)
            .chain(self.third.as_ref().map(Third::lines));
        let blank = vec![L::default(); widths.fold(lines, usize::max)];
        Scratch { state: blank.clone(), next: blank.clone(), middle: blank.clone(), spread: blank }
    }

    /// An upper bound along the first direction, less the member's `settled` share.
    #[inline(always)]
    pub fn along_first<S: Simd>(
        &self,
        simd: S,
        around: Surroundings<L>,
        scratch: &mut Scratch<L>,
    ) -> f64 {
        let mut sum = L::default().load(simd);
        let floor = L::splat(simd, self.floor);
        if self.after.is_empty() && self.third.is_none() {
            for (weight, (a, b)) in self.row[0].iter().zip(around.partial.iter().zip(around.last)) {
                sum += weight.load(simd) * (a.load(simd) + b.load(simd)).max(floor);
            }
            return sum.reduce_sum().into();
        }
        self.evaluate(simd, around, scratch);
        for (line, (weight, magnitude)) in self.row[0].iter().zip(&self.row[1]).enumerate() {
            sum += match self.third {
                Some(_) => {
                    weight.load(simd) * scratch.middle[line].load(simd)
                        + magnitude.load(simd) * scratch.spread[line].load(simd)
                }
                None => weight.load(simd) * scratch.state[line].load(simd).max(floor),
            };
        }
        sum.reduce_sum().into()
    }

    /// Upper bounds along every direction, then along their opposites.
    #[inline(always)]
    pub fn along_all<S: Simd>(
        &self,
        simd: S,
        around: Surroundings<L>,
        scratch: &mut Scratch<L>,
        values: &mut [L],
    ) {
        self.evaluate(simd, around, scratch);
        if self.third.is_none() {
            for (middle, state) in scratch.middle.iter_mut().zip(&scratch.state) {
                middle.store(state.load(simd).max(L::splat(simd, self.floor)));
            }
        }
        let lines = values.len() / 2;
        for (line, columns) in self.columns.iter().enumerate() {
            // Even and odd neurons are summed apart, so that no term waits for the last.
            let [mut even, mut odd] = [[L::default().load(simd); 2]; 2];
            let ranges = scratch.middle.iter().zip(&scratch.spread);
            for (columns, (middle, spread)) in columns.chunks_exact(L::LANES).zip(ranges) {
                for pair in 0..L::LANES / 2 {
                    even = add_term(simd, even, columns, [middle, spread], 2 * pair);
                    odd = add_term(simd, odd, columns, [middle, spread], 2 * pair + 1);
                }
            }
            let (middle, spread) = (even[0] + odd[0], even[1] + odd[1]);
            values[line].store(spread + middle);
            values[lines + line].store(spread - middle);
        }
    }

    #[inline(always)]
    fn evaluate<S: Simd>(&self, simd: S, around: Surroundings<L>, scratch: &mut Scratch<L>) {
        add(simd, &mut scratch.state, around.partial, around.last);
        let mut lines = around.partial.len();
        for (matrix, bias) in &self.after {
            matrix.multiply(simd, &scratch.state[..lines], &mut scratch.next);
            add(simd, &mut scratch.state, &scratch.next, bias);
            lines = matrix.lines;
        }
        if let Some(third) = &self.third {
            third.matrix.multiply(simd, &scratch.state[..lines], &mut scratch.next);
            third.bracket(simd, around, &scratch.next, [&mut scratch.middle, &mut scratch.spread]);
        }
    }
}

/// Adds one neuron of a line to the middles and half-widths along some directions.
#[inline(always)]
fn add_term<S: Simd, L: Line>(
    simd: S,
    sums: [L::Vector<S>; 2],
    columns: &[L],
    [middle, spread]: [&L; 2],
    lane: usize,
) -> [L::Vector<S>; 2] {
    let weights = columns[lane].load(simd);
    [
        weights.mul_add(middle.lanes()[lane], sums[0]),
        weights.abs().mul_add(spread.lanes()[lane], sums[1]),
    ]
}

/// A member whose arms meet the ports `mates`. Its input to the second convolution is `partial + last`.
#[derive(Clone, Copy)]
pub struct Surroundings<'a, L> {
    pub member: usize,
    pub mates: &'a [usize],
    pub partial: &'a [L],
    pub last: &'a [L],
}

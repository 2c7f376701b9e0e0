//! How far rounding can move any neuron of the head.
//!
//! Run the network on the magnitudes of its weights, biases and inputs, with no activations, none
//! of which makes a value or an error larger. The result bounds every partial sum of the real one, in whatever order it is added up and however much of
//! it cancels. So if no term is rounded more than k times, the error is at most kε times that. This
//! covers the forward pass, and equally the forms and prices that regroup the same terms.

use ndarray::Array1;

use crate::molecule::MAX_DEGREE;
use crate::network::{Dense, Network};

/// The separable bound adds shifts and constants, each no larger than a few of the terms.
const REGROUPING: f64 = 8.0;

/// What bounds the magnitudes in a network, up to its pooling.
#[derive(Clone, Debug)]
pub struct Magnitudes {
    /// Of one atom's last state.
    state: Array1<f64>,
    /// The longest chain of roundings so far.
    roundings: usize,
}

impl Magnitudes {
    /// No node has more than `neighbours`.
    pub fn of(
        network: &Network,
        initial_states: impl Iterator<Item = Array1<f64>>,
        neighbours: usize,
    ) -> Self {
        let largest = initial_states.map(|state| state.abs()).reduce(|mut most, state| {
            most.zip_mut_with(&state, |most, &value| *most = most.max(value));
            most
        });
        let mut magnitudes = Self { state: largest.unwrap_or_default(), roundings: 0 };
        for layer in &network.convolutions {
            let (mut bias, before) = (layer.bias.abs(), magnitudes.clone());
            for layers in layer.by_bond.values() {
                let mut sent = before.clone();
                layers.iter().for_each(|layer| sent.pass(layer));
                let with_bond = sent.state * neighbours as f64 + layer.bias.abs();
                bias.zip_mut_with(&with_bond, |most, &value| *most = most.max(value));
                magnitudes.roundings = magnitudes.roundings.max(sent.roundings);
            }
            let weight = layer.own.abs() + layer.neighbour.abs() * neighbours as f64;
            magnitudes.pass(&Dense::affine(weight, bias));
            layer.after.iter().for_each(|layer| magnitudes.pass(layer));
        }
        magnitudes
    }

    fn pass(&mut self, layer: &Dense) {
        let row = |(row, bias): (ndarray::ArrayView1<f64>, &f64)| {
            row.iter().zip(&self.state).fold(bias.abs(), |sum, (weight, x)| sum + weight.abs() * x)
        };
        self.state = layer.weight.rows().into_iter().zip(&layer.bias).map(row).collect();
        self.roundings += layer.weight.ncols() + 4 * MAX_DEGREE;
    }

    /// By channel: the most that rounding can change the pooled sum, in any price for it.
    pub fn pooled_noise(&self, atoms: usize) -> Vec<f64> {
        let roundings = self.roundings + atoms + self.state.len();
        (&self.state * (atoms as f64 * REGROUPING * roundings as f64 * f64::EPSILON)).to_vec()
    }

    /// By layer of the head, then neuron: the most that rounding can change its input.
    pub fn noise(&self, head: &[Dense], atoms: usize) -> Vec<Vec<f64>> {
        let mut pooled =
            Self { state: &self.state * atoms as f64, roundings: self.roundings + atoms };
        let next = |layer| {
            pooled.pass(layer);
            (&pooled.state * (REGROUPING * pooled.roundings as f64 * f64::EPSILON)).to_vec()
        };
        head.iter().map(next).collect()
    }
}

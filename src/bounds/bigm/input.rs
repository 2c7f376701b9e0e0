//! The atoms' vectors on their way into the first convolution.
//!
//! An atom's type fixes its features and its degree, so all that it keeps and sends in the first
//! convolution is linear in its type's binaries. That needs no big-M at all.

use ndarray::Array2;

use super::neurons::mapped;
use crate::lp::Linear;
use crate::molecule::AtomType;
use crate::network::{Convolution, Network};

/// An atom's vector between two layers.
pub(super) type State = Vec<Linear>;

/// What the first convolution sees.
pub(super) enum Input<'a> {
    States(Vec<State>),
    /// For each atom, one binary for each of these types.
    Types(&'a [AtomType], Vec<State>),
}

impl Input<'_> {
    pub fn into_states(self, network: &Network) -> Vec<State> {
        match self {
            Self::States(states) => states,
            Self::Types(types, binaries) => {
                let table = table(network, types, |_| 1.0);
                binaries.iter().map(|atom| mapped(&table, atom)).collect()
            }
        }
    }
}

/// The first convolution, with weights that act on type binaries. They include the atom's own
/// factor and the sender's, but not the receiver's.
pub(super) fn over_types(
    first: &Convolution,
    network: &Network,
    types: &[AtomType],
) -> Convolution {
    let factors = first.aggregation;
    Convolution {
        own: first.own.dot(&table(network, types, |degree| factors.own(degree))),
        neighbour: first.neighbour.dot(&table(network, types, |degree| factors.send(degree))),
        ..first.clone()
    }
}

/// One column for each type: its initial state, times a factor for its degree.
fn table(network: &Network, types: &[AtomType], factor: impl Fn(usize) -> f64) -> Array2<f64> {
    let columns: Vec<_> =
        types.iter().map(|&atom| network.initial_state(atom) * factor(atom.degree())).collect();
    Array2::from_shape_fn((columns[0].len(), columns.len()), |(row, column)| columns[column][row])
}

//! The activations of a third convolution: the one on its sum, and those of the layers after it.

use ndarray::{ArrayView2, s};

use crate::network::{Convolution, Dense};

pub struct Stage<'a> {
    /// `None` for the sum itself.
    pub layer: Option<&'a Dense>,
    pub relu: bool,
    pub width: usize,
    /// No message reaches the neurons from here on, such as those that carry a skip connection.
    /// They follow from the atom's own term alone, and are not split.
    pub reached: usize,
}

impl<'a> Stage<'a> {
    pub fn all(third: &'a Convolution) -> Vec<Self> {
        let width = third.bias.len();
        let by_bond = third.by_bond.values().map(|layers| match layers.last() {
            Some(last) => {
                let biased = last.bias.iter().rposition(|&bias| bias != 0.0);
                rows_in_use(last.weight.view()).max(biased.map_or(0, |row| row + 1))
            }
            None => width,
        });
        let reached = match is_layered(third) {
            true => by_bond.fold(rows_in_use(third.neighbour.view()), usize::max),
            false => width,
        };
        let mut stages = vec![Self { layer: None, relu: third.relu, width, reached }];
        for layer in &third.after {
            let inputs = stages[stages.len() - 1].reached;
            stages.push(Self {
                layer: Some(layer),
                relu: layer.has_relu(),
                width: layer.bias.len(),
                reached: rows_in_use(layer.weight.slice(s![.., ..inputs])),
            });
        }
        stages
    }
}

/// Whether it has hidden layers or bond messages.
pub fn is_layered(third: &Convolution) -> bool {
    !third.after.is_empty() || !third.by_bond.is_empty()
}

/// The rows from this one on are zero.
fn rows_in_use(weights: ArrayView2<f64>) -> usize {
    let is_used = |row: &usize| weights.row(*row).iter().any(|&weight| weight != 0.0);
    (0..weights.nrows()).rfind(is_used).map_or(0, |row| row + 1)
}

//! The layers inside a `GINConv`, as far as their names show them.

use std::collections::BTreeSet;

use super::ops::Layer;
use crate::network::checkpoint::Weights;

/// The key of the first linear layer, and the layers after it.
pub(super) fn inner_layers(weights: &Weights, key: &str) -> (String, Vec<Layer>) {
    let inner = format!("{}.nn", weights.bare(key));
    if weights.has(&format!("{inner}.weight")) {
        (inner, Vec::new())
    } else if weights.has(&format!("{inner}.lins.0.weight")) {
        (format!("{inner}.lins.0"), of_mlp(weights, &inner))
    } else {
        (format!("{inner}.0"), of_sequential(weights, &inner))
    }
}

fn batch_norm(weights: &Weights, key: String) -> Option<Layer> {
    let has = |name| weights.has(&format!("{key}.{name}"));
    (has("running_mean") || has("module.running_mean"))
        .then_some(Layer::BatchNorm { key, eps: None })
}

fn linear(weights: &Weights, key: String) -> Option<Layer> {
    weights.has(&format!("{key}.weight")).then_some(Layer::Linear { key })
}

/// PyG's `MLP`: each linear layer is followed by its norm, and then by a ReLU unless it is last.
fn of_mlp(weights: &Weights, inner: &str) -> Vec<Layer> {
    let mut layers = Vec::new();
    for index in 0.. {
        layers.extend(batch_norm(weights, format!("{inner}.norms.{index}")));
        let Some(next) = linear(weights, format!("{inner}.lins.{}", index + 1)) else { break };
        layers.extend([Layer::Relu {}, next]);
    }
    layers
}

/// A `Sequential`: a gap in the numbers is a module with no tensors. The first gap after each
/// linear layer is taken for a ReLU, and any other for dropout.
fn of_sequential(weights: &Weights, inner: &str) -> Vec<Layer> {
    let numbers =
        weights.names_under(inner).filter_map(|name| name.split('.').next()?.parse().ok());
    let (mut layers, mut previous, mut is_rectified) = (Vec::new(), 0_usize, false);
    for number in BTreeSet::<usize>::from_iter(numbers).into_iter().filter(|&number| number > 0) {
        let key = format!("{inner}.{number}");
        let Some(layer) = batch_norm(weights, key.clone()).or(linear(weights, key)) else { break };
        if number > previous + 1 && !is_rectified {
            layers.push(Layer::Relu {});
            is_rectified = true;
        }
        is_rectified &= !matches!(layer, Layer::Linear { .. });
        layers.push(layer);
        previous = number;
    }
    layers
}

//! What each `op` of a card means, in terms of the lowered form.

use ndarray::{Array1, Array2};

use super::gin;
use super::ops::{Aggregate, Layer};
use super::schema::Card;
use crate::molecule::BondType;
use crate::network::checkpoint::Weights;
use crate::network::stack::Stack;
use crate::network::{Activation, Aggregation, Convolution, Curve, Dense, Network};

const BATCH_NORM_EPS: f64 = 1e-5;

pub(super) fn lower(card: &Card, mut weights: Weights) -> Result<Network, String> {
    let features = card.input_features()?;
    let space = card.default_space(&features)?;
    let hydrogen_input = card.hydrogen_input(&features)?;
    let mut stack = Stack::new(features.width(), features.is_custom() || hydrogen_input.is_some());
    push_all(&mut stack, &card.layers, &mut weights)?;
    for name in &card.ignore {
        weights.ignore(name).map_err(|cause| format!("`ignore`: {cause}"))?;
    }
    weights.check_all_used()?;
    let network = Network { hydrogen_input, ..stack.finish(features, card.outputs.clone())? };
    Ok(network.with_default_space(space))
}

pub(super) fn push_all(
    stack: &mut Stack,
    layers: &[Layer],
    weights: &mut Weights,
) -> Result<(), String> {
    for (number, layer) in (1..).zip(layers) {
        push(stack, layer, layers, weights)
            .map_err(|cause| format!("layer {number}, {layer}: {cause}"))?;
    }
    Ok(())
}

fn push(
    stack: &mut Stack,
    layer: &Layer,
    all: &[Layer],
    weights: &mut Weights,
) -> Result<(), String> {
    let width = stack.width();
    match layer {
        Layer::Gcn { key } => stack.convolve(gcn(weights, key, width)?)?,
        Layer::GraphConv { key, aggr } if weights.has(&format!("{key}.weight")) => {
            stack.convolve(early_graph_conv(weights, key, *aggr, width)?)?;
        }
        Layer::Sage { key, aggr } => {
            stack.convolve(two_linears(weights, key, [SAGE, GRAPH_CONV], *aggr, width)?)?;
        }
        Layer::GraphConv { key, aggr } => {
            stack.convolve(two_linears(weights, key, [GRAPH_CONV, SAGE], *aggr, width)?)?;
        }
        Layer::Gin { key } => gin(stack, weights, key, all)?,
        &Layer::BondMessage { bond: kind, conjugated, ref layers } => {
            let bond = BondType { kind, conjugated };
            stack.add_messages(bond, |message| push_all(message, layers, weights))?;
        }
        Layer::BatchNorm { key, eps } => {
            stack.transform(batch_norm(weights, key, eps.unwrap_or(BATCH_NORM_EPS), width)?);
        }
        Layer::Linear { key } => stack.transform(linear(weights, key, width)?),
        Layer::Relu {} => stack.rectify(),
        Layer::Sigmoid {} => sigmoid(stack),
        Layer::Tanh { channels } => stack.activate(smooth(Curve::Tanh, *channels, width)?),
        Layer::Elu { channels } => stack.activate(smooth(Curve::Elu, *channels, width)?),
        Layer::Pool { aggr } => stack.pool(aggr),
    }
    Ok(())
}

fn smooth(curve: Curve, channels: Option<usize>, width: usize) -> Result<Activation, String> {
    match channels.unwrap_or(width) {
        channels if (1..=width).contains(&channels) => Ok(Activation::Smooth { curve, channels }),
        _ => Err(format!("`channels` must be from 1 to the width of its input, {width}")),
    }
}

/// It equals `(1 + tanh(x / 2)) / 2`.
fn sigmoid(stack: &mut Stack) {
    let channels = stack.width();
    let halving =
        |bias| Dense::affine(Array2::eye(channels) / 2.0, Array1::from_elem(channels, bias));
    stack.transform(halving(0.0));
    stack.activate(Activation::Smooth { curve: Curve::Tanh, channels });
    stack.transform(halving(0.5));
}

fn linear(weights: &mut Weights, key: &str, width: usize) -> Result<Dense, String> {
    let weight = weights.matrix(&format!("{key}.weight"), width)?;
    let bias = weights.vector_or(&format!("{key}.bias"), weight.nrows(), 0.0)?;
    Ok(Dense::affine(weight, bias))
}

fn check_same_shape(name: &str, matrix: &Array2<f64>, other: &Array2<f64>) -> Result<(), String> {
    let (shape, needed) = (matrix.shape(), other.shape());
    if shape == needed {
        return Ok(());
    }
    Err(format!("`{name}` has shape {shape:?}, but the layer's other matrix has {needed:?}"))
}

fn gcn(weights: &mut Weights, key: &str, width: usize) -> Result<Convolution, String> {
    let before_pyg_2 = format!("{key}.weight");
    let weight = if weights.has(&before_pyg_2) {
        weights.transposed(&before_pyg_2, width)?
    } else {
        weights.matrix(&format!("{key}.lin.weight"), width)?
    };
    let bias = weights.vector_or(&format!("{key}.bias"), weight.nrows(), 0.0)?;
    let name = format!("{key}.lin_self.weight");
    let own = if weights.has(&name) { weights.matrix(&name, width)? } else { weight.clone() };
    check_same_shape(&name, &own, &weight)?;
    Ok(Convolution::linear(own, weight, bias, Aggregation::Symmetric))
}

/// The names of the layer for the neighbours and of that for the atom itself.
type Names = [&'static str; 2];
const SAGE: Names = ["lin_l", "lin_r"];
const GRAPH_CONV: Names = ["lin_rel", "lin_root"];

/// `SAGEConv` and `GraphConv` share a formula, and each has had the other's names in PyG 1.
fn two_linears(
    weights: &mut Weights,
    key: &str,
    [current, older]: [Names; 2],
    aggr: Aggregate,
    width: usize,
) -> Result<Convolution, String> {
    let is_older = weights.has(&format!("{key}.{}.weight", older[0]));
    let [neighbour, own] = if is_older { older } else { current };
    let neighbour = linear(weights, &format!("{key}.{neighbour}"), width)?;
    let name = format!("{key}.{own}.weight");
    if current == SAGE && !weights.has(&name) {
        // This is `root_weight=False`.
        let own = Array2::zeros(neighbour.weight.dim());
        return Ok(Convolution::linear(own, neighbour.weight, neighbour.bias, aggr.into()));
    }
    let own = linear(weights, &format!("{key}.{own}"), width)?;
    check_same_shape(&name, &own.weight, &neighbour.weight)?;
    Ok(Convolution::linear(own.weight, neighbour.weight, own.bias + neighbour.bias, aggr.into()))
}

/// `GraphConv` up to PyG 1.5.
fn early_graph_conv(
    weights: &mut Weights,
    key: &str,
    aggr: Aggregate,
    width: usize,
) -> Result<Convolution, String> {
    let name = format!("{key}.weight");
    let neighbour = weights.transposed(&name, width)?;
    let own = linear(weights, &format!("{key}.lin"), width)?;
    check_same_shape(&name, &neighbour, &own.weight)?;
    Ok(Convolution::linear(own.weight, neighbour, own.bias, aggr.into()))
}

/// The first linear layer distributes over `(1 + eps) · own + Σ neighbours`.
fn gin(stack: &mut Stack, weights: &mut Weights, key: &str, all: &[Layer]) -> Result<(), String> {
    let eps = weights.vector(&format!("{key}.eps"), 1)?[0];
    let (first, mut rest) = gin::inner_layers(weights, key);
    let Dense { weight, bias, .. } = linear(weights, &first, stack.width())?;
    stack.convolve(Convolution::linear(&weight * (1.0 + eps), weight, bias, Aggregation::Sum))?;
    // The card takes over at the first inner layer that it lists itself, with any ReLU before it.
    let listed = Vec::from_iter(all.iter().filter_map(|layer| Some(weights.bare(layer.key()?))));
    let is_listed = |layer: &Layer| layer.key().is_some_and(|key| listed.contains(&key));
    if let Some(end) = rest.iter().position(is_listed) {
        rest.truncate(end);
        rest.pop_if(|last| *last == Layer::Relu {});
    }
    rest.iter().try_for_each(|layer| push(stack, layer, all, weights))
}

fn batch_norm(weights: &mut Weights, key: &str, eps: f64, width: usize) -> Result<Dense, String> {
    if !(eps.is_finite() && eps >= 0.0) {
        return Err("`eps` must be finite and not negative".into());
    }
    // PyG's own BatchNorm wraps PyTorch's.
    let wrapped = weights.has(&format!("{key}.module.running_mean"));
    let name = |tensor| format!("{key}.{}{tensor}", if wrapped { "module." } else { "" });
    let mean = weights.vector(&name("running_mean"), width)?;
    let variance = weights.vector(&name("running_var"), width)?;
    if variance.iter().any(|&variance| variance < 0.0 || variance + eps == 0.0) {
        return Err(format!("`{}` holds a variance that is not positive", name("running_var")));
    }
    let scale = weights.vector_or(&name("weight"), width, 1.0)? / (variance + eps).sqrt();
    let bias = weights.vector_or(&name("bias"), width, 0.0)? - &scale * mean;
    weights.skip(&name("num_batches_tracked"));
    Ok(Dense::affine(Array2::from_diag(&scale), bias))
}

impl From<Aggregate> for Aggregation {
    fn from(aggr: Aggregate) -> Self {
        match aggr {
            Aggregate::Sum => Self::Sum,
            Aggregate::Mean => Self::Mean,
        }
    }
}

//! Telling layers apart by the names and shapes of their tensors.

use std::collections::BTreeMap;

use crate::files::excerpt;
use crate::network::card::gin::inner_layers;
use crate::network::card::ops::{Layer, MAX_LAYERS};
use crate::network::checkpoint::Weights;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Kind {
    Gcn,
    Sage,
    GraphConv,
    Gin,
    /// A bare matrix in a checkpoint from before PyG 2.0.
    GcnOrLinear,
    BatchNorm,
    Linear,
}

impl Kind {
    pub fn is_convolution(self) -> bool {
        self < Self::GcnOrLinear
    }
}

#[derive(Clone)]
pub(super) struct Found {
    pub key: String,
    pub kind: Kind,
    pub inputs: usize,
    pub outputs: usize,
    /// A lone matrix looks just like an embedding.
    pub is_lone_matrix: bool,
}

/// The tensor that gives a layer away, its kind, and the others that it may have.
const SIGNS: [(&str, Kind, &[&str]); 9] = [
    ("lin_l.weight", Kind::Sage, &["lin_l.bias", "lin_r.weight"]),
    ("lin_rel.weight", Kind::GraphConv, &["lin_rel.bias", "lin_root.weight"]),
    ("nn.0.weight", Kind::Gin, &["eps", "nn.0.bias"]),
    ("nn.lins.0.weight", Kind::Gin, &["eps", "nn.lins.0.bias"]),
    ("nn.weight", Kind::Gin, &["eps", "nn.bias"]),
    (
        "module.running_mean",
        Kind::BatchNorm,
        &["module.running_var", "module.weight", "module.bias", "module.num_batches_tracked"],
    ),
    ("running_mean", Kind::BatchNorm, &["running_var", "weight", "bias", "num_batches_tracked"]),
    ("lin.weight", Kind::Gcn, &["bias", "lin_self.weight"]),
    ("weight", Kind::Linear, &["bias"]),
];

type Shapes<'a> = BTreeMap<&'a str, &'a [usize]>;

/// The layers, and the names of the tensors that look like buffers of the user's own.
pub(super) fn find_layers(weights: &Weights) -> Result<(Vec<Found>, Vec<&str>), String> {
    let mut left = Shapes::from_iter(weights.shapes());
    let mut layers: Vec<Found> = Vec::new();
    for (sign, kind, others) in SIGNS {
        let keys = left.keys().filter_map(|name| name.strip_suffix(sign)?.strip_suffix('.'));
        let is_modern = layers.iter().any(|layer| layer.kind.is_convolution());
        for key in Vec::from_iter(keys) {
            let Some(mut layer) = take_layer(&mut left, key, (sign, kind, others), is_modern)
            else {
                continue;
            };
            if kind == Kind::Gin {
                take_inner_layers(&mut left, &mut layer, weights);
            }
            layers.push(layer);
        }
    }
    if layers.len() > MAX_LAYERS {
        return Err(format!("has more than the limit of {MAX_LAYERS} layers"));
    }
    // Anything else inside a layer, such as attention weights, would change what the layer means.
    let is_inner = |name: &&str| layers.iter().any(|it| name.starts_with(&format!("{}.", it.key)));
    let is_buffer = |name: &&str| {
        let is_parameter = name.ends_with("weight") || name.ends_with("bias");
        let is_flat = left[name].iter().filter(|&&length| length > 1).count() <= 1;
        is_flat && !is_parameter && !is_inner(name) && !layers.is_empty()
    };
    let (buffers, strays): (Vec<_>, Vec<_>) = left.keys().copied().partition(is_buffer);
    let inner = layers.iter().map(|layer| layer.key.as_str()).filter(is_inner);
    let names = strays.into_iter().chain(inner).take(12).map(|name| format!("`{}`", excerpt(name)));
    match Vec::from_iter(names).join(", ") {
        names if names.is_empty() => Ok((layers, buffers)),
        names => Err(format!("no supported layer has {names}")),
    }
}

/// Removes the layer's tensors from `left`, if their shapes fit its kind.
fn take_layer(
    left: &mut Shapes,
    key: &str,
    (sign, mut kind, others): (&str, Kind, &[&str]),
    is_modern: bool,
) -> Option<Found> {
    let shape = |name: &str| left.get(format!("{key}.{name}").as_str()).copied();
    let (mut inputs, mut outputs) = match (kind, shape(sign)?) {
        (Kind::BatchNorm, &[width]) => (width, width),
        (_, &[outputs, inputs]) if kind != Kind::BatchNorm => (inputs, outputs),
        _ => return None,
    };
    let mut names = [others, &[sign]].concat();
    match kind {
        Kind::Gcn if shape("weight").is_some() => {
            kind = Kind::GraphConv;
            names.extend(["weight", "lin.bias"]);
        }
        // A GCN's own `lin` never has a bias; this is a linear layer that happens to be so named.
        Kind::Gcn if shape("lin.bias").is_some() => return None,
        Kind::Linear if !is_modern => match shape("bias").filter(|_| inputs != outputs) {
            Some(bias) if bias == [inputs] => {
                (kind, inputs, outputs) = (Kind::Gcn, outputs, inputs)
            }
            Some(_) => {}
            None => kind = Kind::GcnOrLinear,
        },
        _ => {}
    }
    let is_lone_matrix = sign == "weight" && shape("bias").is_none();
    for name in names {
        left.remove(format!("{key}.{name}").as_str());
    }
    Some(Found { key: key.to_owned(), kind, inputs, outputs, is_lone_matrix })
}

fn take_inner_layers(left: &mut Shapes, gin: &mut Found, weights: &Weights) {
    for key in inner_layers(weights, &gin.key).1.iter().filter_map(Layer::key) {
        if let Some(&&[outputs, _]) = left.get(format!("{key}.weight").as_str()) {
            gin.outputs = outputs;
        }
        for name in weights.names_under(key) {
            left.remove(format!("{key}.{name}").as_str());
        }
    }
}

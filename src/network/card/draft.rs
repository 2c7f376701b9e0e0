//! Drafting a card from the names and shapes in a checkpoint.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::{Component, Path, PathBuf};

use super::schema::{FORMAT, MAX_LAYERS, UNKNOWN, quoted};
use crate::files::excerpt;
use crate::network::checkpoint::{self, Weights};
use crate::{Error, Result};

/// Refuse longer lists of outputs rather than write a section for each.
const MAX_OUTPUTS: usize = 1024;

/// The text of a card for these weights, to be kept at `card` or else in the working folder.
pub(crate) fn draft_card(
    weights: &Path,
    entry: Option<&str>,
    card: Option<&Path>,
) -> Result<String> {
    let layers = find_layers(&checkpoint::read(weights, entry)?).map(chain);
    let layers = layers.map_err(|cause| Error::file(weights, cause))?;
    let (inputs, outputs) = (layers[0].inputs, layers[layers.len() - 1].outputs);
    if outputs > MAX_OUTPUTS {
        return Err(Error::file(
            weights,
            format!("has more than the limit of {MAX_OUTPUTS} outputs"),
        ));
    }
    let name = quoted(&relative(weights, card.unwrap_or(Path::new("card.toml"))));
    let entry = entry.map_or(String::new(), |entry| format!("state_dict = {}\n", quoted(entry)));
    let mut text = format!(
        "# A draft. Replace every {UNKNOWN}: a checkpoint does not record these. Then compare the card\n\
         # with a few of your own predictions: molbranch card check CARD PREDICTIONS.csv\n\
         format = {FORMAT}\nweights = {name}\n{entry}\
         elements = [{UNKNOWN}]  # in the order of the one-hot block, such as \"C\", \"O\", \"F\", \"Cl\"\n\
         # The blocks, in input order, must be {inputs} wide in all: \"element\" (one for each),\n\
         # \"degree\" (5), \"hydrogens\" (5), \"has_double\" (1), \"has_triple\" (1).\n\
         features = [{UNKNOWN}]\n\
         # The order, and the place of the pool, are inferred from names and shapes. Check them.\n\
         layers = [\n{}]\n",
        layer_lines(&layers)
    );
    for _ in 0..outputs {
        _ = write!(
            text,
            "\n[[outputs]]  # value = mean + std * raw: 0 and 1 if training did not scale the values\n\
             name = {UNKNOWN}\n# unit = \"K\"\nmean = {UNKNOWN}\nstd = {UNKNOWN}\n"
        );
    }
    Ok(text)
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Convolution(&'static str),
    /// A bare matrix in a checkpoint from before PyG 2.0.
    GcnOrLinear,
    BatchNorm,
    Linear,
}

struct Found {
    key: String,
    kind: Kind,
    inputs: usize,
    outputs: usize,
}

/// The tensor that gives a layer away, its kind, and the others that it may have.
const SIGNS: [(&str, Kind, &[&str]); 8] = [
    ("lin_l.weight", Kind::Convolution("sage"), &["lin_l.bias", "lin_r.weight"]),
    ("lin_rel.weight", Kind::Convolution("graph_conv"), &["lin_rel.bias", "lin_root.weight"]),
    ("nn.0.weight", Kind::Convolution("gin"), &["eps", "nn.0.bias"]),
    ("nn.weight", Kind::Convolution("gin"), &["eps", "nn.bias"]),
    (
        "module.running_mean",
        Kind::BatchNorm,
        &["module.running_var", "module.weight", "module.bias", "module.num_batches_tracked"],
    ),
    ("running_mean", Kind::BatchNorm, &["running_var", "weight", "bias", "num_batches_tracked"]),
    ("lin.weight", Kind::Convolution("gcn"), &["bias"]),
    ("weight", Kind::Linear, &["bias"]),
];

type Shapes<'a> = BTreeMap<&'a str, &'a [usize]>;

fn find_layers(weights: &Weights) -> Result<Vec<Found>, String> {
    let mut left = Shapes::from_iter(weights.shapes());
    let mut layers: Vec<Found> = Vec::new();
    for (sign, kind, others) in SIGNS {
        let keys = left.keys().filter_map(|name| name.strip_suffix(sign)?.strip_suffix('.'));
        let is_modern = layers.iter().any(|layer| matches!(layer.kind, Kind::Convolution(_)));
        for key in Vec::from_iter(keys) {
            layers.extend(take_layer(&mut left, key, (sign, kind, others), is_modern));
        }
    }
    // A layer inside another, such as a batch norm in a GIN, would change what the outer means.
    let is_inner =
        |key: &&str| layers.iter().any(|outer| key.starts_with(&format!("{}.", outer.key)));
    if layers.len() > MAX_LAYERS {
        return Err(format!("has more than the limit of {MAX_LAYERS} layers"));
    }
    let inner = layers.iter().map(|layer| layer.key.as_str()).filter(is_inner);
    let names = left.into_keys().chain(inner).take(12).map(|name| format!("`{}`", excerpt(name)));
    match Vec::from_iter(names).join(", ") {
        names if names.is_empty() => Ok(layers),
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
    let shape = |left: &Shapes, name: &str| {
        left.get(format!("{key}.{name}").as_str()).map(|it| it.to_vec())
    };
    let (mut inputs, mut outputs) = match (kind, &shape(left, sign)?[..]) {
        (Kind::BatchNorm, &[width]) => (width, width),
        (Kind::Convolution(_) | Kind::Linear, &[outputs, inputs]) => (inputs, outputs),
        _ => return None,
    };
    let mut names = Vec::from_iter(others.iter().chain([&sign]).map(ToString::to_string));
    match kind {
        Kind::Convolution("gin") => {
            let mut index = 2;
            while let Some(&[rows, _]) = shape(left, &format!("nn.{index}.weight")).as_deref() {
                names.extend(["weight", "bias"].map(|tensor| format!("nn.{index}.{tensor}")));
                (outputs, index) = (rows, index + 2);
            }
        }
        Kind::Convolution("gcn") if shape(left, "weight").is_some() => {
            kind = Kind::Convolution("graph_conv");
            names.extend(["weight", "lin.bias"].map(String::from));
        }
        // A GCN's own `lin` never has a bias; this is a linear layer that happens to be so named.
        Kind::Convolution("gcn") if shape(left, "lin.bias").is_some() => return None,
        Kind::Linear if !is_modern => match shape(left, "bias").filter(|_| inputs != outputs) {
            Some(bias) if bias == [inputs] => {
                (kind, inputs, outputs) = (Kind::Convolution("gcn"), outputs, inputs);
            }
            Some(_) => {}
            None => kind = Kind::GcnOrLinear,
        },
        _ => {}
    }
    for name in names {
        left.remove(format!("{key}.{name}").as_str());
    }
    Some(Found { key: key.to_owned(), kind, inputs, outputs })
}

/// Orders the layers so that widths fit, going by the numbers in their names where several do.
fn chain(mut layers: Vec<Found>) -> Vec<Found> {
    let stem = |layer: &Found| layer.key.replace(|c: char| c.is_ascii_digit(), "");
    let is_one_list = layers.iter().all(|layer| stem(layer) == stem(&layers[0]));
    layers.sort_by_cached_key(|layer| {
        let numbers = layer.key.split(|c: char| !c.is_ascii_digit());
        let numbers = Vec::from_iter(numbers.filter_map(|digits| digits.parse::<u64>().ok()));
        let is_head = !is_one_list && layer.kind == Kind::Linear;
        (is_head, numbers.is_empty(), numbers, layer.kind)
    });
    let is_fed = |layer: &Found| {
        let feeds = |other: &Found| other.outputs == layer.inputs && other.inputs != other.outputs;
        layers.iter().any(feeds)
    };
    let first = layers.iter().position(|layer| !is_fed(layer)).filter(|_| !is_one_list);
    let mut chain = vec![layers.remove(first.unwrap_or(0))];
    while !layers.is_empty() {
        let fits = |layer: &Found| is_one_list || layer.inputs == chain[chain.len() - 1].outputs;
        let next = layers.iter().position(fits).unwrap_or(0);
        chain.push(layers.remove(next));
    }
    chain
}

fn layer_lines(layers: &[Found]) -> String {
    let choice = format!("aggr = {UNKNOWN} }},  # \"sum\" or \"mean\"");
    let last_convolution =
        layers.iter().rposition(|layer| layer.kind < Kind::BatchNorm).unwrap_or(0);
    let norms = layers[last_convolution + 1..].iter().take_while(|it| it.kind == Kind::BatchNorm);
    let last_per_atom = last_convolution + norms.count();
    let mut text = String::new();
    for (index, Found { key, kind, inputs, outputs }) in layers.iter().enumerate() {
        let (op, end) = match *kind {
            Kind::Convolution("sage") => ("sage", format!(", {choice}; PyG's default is mean")),
            Kind::Convolution(op @ "graph_conv") => {
                (op, format!(", {choice}; PyG's default is sum"))
            }
            Kind::Convolution(op) => (op, format!(" }},  # {inputs} to {outputs}")),
            Kind::GcnOrLinear => ("?", " },  # \"gcn\" (before PyG 2.0) or \"linear\"".into()),
            Kind::BatchNorm => ("batch_norm", " },  # add eps if it was not 1e-5".into()),
            Kind::Linear => ("linear", format!(" }},  # {inputs} to {outputs}")),
        };
        _ = writeln!(text, "  {{ op = \"{op}\", key = {}{end}", quoted(key));
        if layers.get(index + 1).is_some_and(|next| next.kind != Kind::BatchNorm) {
            _ = writeln!(text, "  {{ op = {UNKNOWN} }},  # \"relu\", or delete this line");
        }
        if index == last_per_atom {
            _ = writeln!(text, "  {{ op = \"pool\", {choice}");
        }
    }
    text
}

/// The way from the card's folder to the weights, with forward slashes.
fn relative(weights: &Path, card: &Path) -> String {
    let resolve = |file: &Path| file.with_file_name(".").canonicalize().ok();
    let (Some(from), Some(to)) = (resolve(card), resolve(weights)) else {
        return weights.to_string_lossy().into_owned();
    };
    let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    let up = from.components().skip(shared).map(|_| Component::ParentDir);
    let folder: PathBuf = up.chain(to.components().skip(shared)).collect();
    folder.join(weights.file_name().unwrap_or_default()).to_string_lossy().replace('\\', "/")
}

//! Drafting a card from the names and shapes in a checkpoint.

mod find;
mod order;

use std::fmt::Write;
use std::path::{Component, Path, PathBuf};

use self::find::{Found, Kind, find_layers};
use super::lower::push_all;
use super::ops::{Aggregate, Layer};
use super::schema::{FORMAT, UNKNOWN, quoted};
use crate::files::excerpt;
use crate::network::checkpoint::{self, Weights};
use crate::network::stack::Stack;
use crate::{Error, Result};

/// Refuse longer lists of outputs rather than write a section for each.
const MAX_OUTPUTS: usize = 1024;

/// The text of a card for these weights, with `"?"` for what a checkpoint does not record.
///
/// `entry` names the `state_dict` in a checkpoint that holds several. `card` is where the text will
/// be kept, if not in the working folder; nothing is written.
///
/// # Errors
///
/// Names the tensors and layers that have no place in a card.
pub fn draft_card(weights: &Path, entry: Option<&str>, card: Option<&Path>) -> Result<String> {
    let tensors = checkpoint::read(weights, entry)?;
    let (layers, buffers) = place(&tensors).map_err(|cause| {
        Error::file(weights, format!("{cause}; `molbranch.from_torch` in Python converts more"))
    })?;
    let (inputs, outputs) = (layers[0].inputs, layers[layers.len() - 1].outputs);
    if outputs > MAX_OUTPUTS {
        let cause = format!("has more than the limit of {MAX_OUTPUTS} outputs");
        return Err(Error::file(weights, cause));
    }
    let name = quoted(&relative(weights, card.unwrap_or(Path::new("card.toml"))));
    let entry = entry.map_or(String::new(), |entry| format!("state_dict = {}\n", quoted(entry)));
    let mut text = format!(
        "# A draft. Replace every {UNKNOWN}: a checkpoint does not record these. Then compare the card\n\
         # with a few of your own predictions: molbranch card check CARD PREDICTIONS.csv\n\
         format = {FORMAT}\nweights = {name}\n{entry}{}\
         elements = [{UNKNOWN}]  # in the order of the one-hot block, such as \"C\", \"O\", \"F\", \"Cl\"\n\
         # The blocks, in input order, must be {inputs} wide in all: \"element\" (one for each),\n\
         # \"degree\" (5), \"hydrogens\" (5), \"has_double\" (1), \"has_triple\" (1), or your own,\n\
         # such as {{ value = \"aromatic\" }} or {{ one_hot = \"charge\", of = [-1, 0, 1] }}.\n\
         features = [{UNKNOWN}]\n\
         # The order, and the place of the pool, are inferred from names and shapes. Check them.\n\
         layers = [\n{}]\n",
        ignore_lines(&buffers, &tensors),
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

/// The layers in order, which are known to load, and the buffers beside them.
fn place(weights: &Weights) -> Result<(Vec<Found>, Vec<&str>), String> {
    if !weights.inexpressible.is_empty() {
        let parts = Vec::from_iter(weights.inexpressible.iter().take(12).map(|it| excerpt(it)));
        return Err(format!("{}, which a draft cannot express", parts.join(", and ")));
    }
    let (layers, buffers) = find_layers(weights)?;
    let layers = order::chain(layers)?;
    let trial = Vec::from_iter(layers.iter().map(layer_of));
    push_all(&mut Stack::new(layers[0].inputs, false), &trial, &mut weights.clone())?;
    Ok((layers, buffers))
}

/// With any answer to what the draft leaves open.
fn layer_of(found: &Found) -> Layer {
    let (key, aggr) = (found.key.clone(), Aggregate::Sum);
    match found.kind {
        Kind::Gcn => Layer::Gcn { key },
        Kind::Sage => Layer::Sage { key, aggr },
        Kind::GraphConv => Layer::GraphConv { key, aggr },
        Kind::Gin => Layer::Gin { key },
        Kind::BatchNorm => Layer::BatchNorm { key, eps: None },
        Kind::Linear | Kind::GcnOrLinear => Layer::Linear { key },
    }
}

fn ignore_lines(buffers: &[&str], weights: &Weights) -> String {
    if buffers.is_empty() {
        return String::new();
    }
    let lines = buffers.iter().map(|name| match weights.values(name) {
        Some(values) if values.len() <= 8 => format!("  {},  # {values:?}\n", quoted(name)),
        _ => format!("  {},\n", quoted(name)),
    });
    let lines = String::from_iter(lines);
    format!(
        "# No layer uses these. If they scale the outputs, copy their values to `mean` and `std`.\n\
         ignore = [\n{lines}]\n"
    )
}

fn layer_lines(layers: &[Found]) -> String {
    let choice = format!("aggr = {UNKNOWN} }},  # \"sum\" or \"mean\"");
    let last_convolution =
        layers.iter().rposition(|layer| layer.kind < Kind::BatchNorm).unwrap_or(0);
    let norms = layers[last_convolution + 1..].iter().take_while(|it| it.kind == Kind::BatchNorm);
    let last_per_atom = last_convolution + norms.count();
    let mut text = String::new();
    for (index, found @ Found { key, kind, inputs, outputs, .. }) in layers.iter().enumerate() {
        let op = if *kind == Kind::GcnOrLinear { "?" } else { layer_of(found).op() };
        let end = match kind {
            Kind::Sage => format!(", {choice}; PyG's default is mean"),
            Kind::GraphConv => format!(", {choice}; PyG's default is sum"),
            Kind::GcnOrLinear => " },  # \"gcn\" (before PyG 2.0) or \"linear\"".into(),
            Kind::BatchNorm => " },  # add eps if it was not 1e-5".into(),
            Kind::Gcn | Kind::Gin | Kind::Linear => format!(" }},  # {inputs} to {outputs}"),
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

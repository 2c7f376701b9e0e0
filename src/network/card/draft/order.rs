//! Putting layers in an order in which their widths fit.

use std::iter::zip;

use super::find::{Found, Kind};
use crate::files::excerpt;
use crate::order::Order;

/// Many layers of one width have more orders than could ever be tried.
const MAX_STEPS: usize = 20_000;

/// Where several orders fit, this goes by the names.
pub(super) fn chain(mut layers: Vec<Found>) -> Result<Vec<Found>, String> {
    let norms = take_norms(&mut layers);
    let is_one_list = layers.iter().all(|layer| stem(layer) == stem(&layers[0]));
    layers.sort_by_cached_key(|layer| {
        let is_head = !is_one_list && layer.kind >= Kind::BatchNorm;
        (is_head, numbers(layer).is_empty(), numbers(layer), layer.kind)
    });
    // The members of one list keep the order of their numbers, unless no such order fits.
    let names = Vec::from_iter(layers.iter().map(|layer| (stem(layer), numbers(layer))));
    let earlier = Vec::from_iter(names.iter().map(|(stem, numbers)| {
        let before = (0..names.len()).filter(|&i| names[i].0 == *stem && names[i].1 < *numbers);
        before.max_by_key(|&i| &names[i].1)
    }));
    let mut search = Search { layers: &layers, earlier, longest: Vec::new(), steps: 0 };
    search.extend(&mut Vec::new());
    (search.earlier, search.steps) = (vec![None; layers.len()], 0);
    search.extend(&mut Vec::new());
    let chain = search.longest;
    if chain.len() < layers.len() {
        return Err(unplaced(&layers, &chain));
    }
    let with_norm = |layer: Found| {
        let norm = norms.iter().find(|(host, _)| *host == layer.key).map(|(_, norm)| norm.clone());
        [layer].into_iter().chain(norm)
    };
    Ok(chain.into_iter().flat_map(|(_, layer)| with_norm(layer)).collect())
}

/// Each layer with its place among those given.
type Chain = Vec<(usize, Found)>;

struct Search<'a> {
    layers: &'a [Found],
    /// For each layer, one that must come before it.
    earlier: Vec<Option<usize>>,
    longest: Chain,
    steps: usize,
}

impl Search<'_> {
    fn extend(&mut self, chain: &mut Chain) {
        if chain.len() > self.longest.len() {
            self.longest.clone_from(chain);
        }
        self.steps += 1;
        let mut is_placed = vec![false; self.layers.len()];
        chain.iter().for_each(|&(index, _)| is_placed[index] = true);
        for (index, layer) in self.layers.iter().enumerate() {
            if is_placed[index] || self.earlier[index].is_some_and(|other| !is_placed[other]) {
                continue;
            }
            for layer in readings(layer) {
                if self.longest.len() == self.layers.len() || self.steps > MAX_STEPS {
                    return;
                } else if chain.last().is_none_or(|(_, last)| last.outputs == layer.inputs) {
                    chain.push((index, layer));
                    self.extend(chain);
                    chain.pop();
                }
            }
        }
    }
}

/// A bare matrix that is not square is a linear layer one way round, and an old GCN the other.
fn readings(layer: &Found) -> Vec<Found> {
    let Found { kind, inputs, outputs, .. } = *layer;
    if kind != Kind::GcnOrLinear || inputs == outputs {
        return vec![layer.clone()];
    }
    let gcn = Found { kind: Kind::Gcn, inputs: outputs, outputs: inputs, ..layer.clone() };
    vec![Found { kind: Kind::Linear, ..layer.clone() }, gcn]
}

/// Removes the batch norms that belong after a layer of another list, each with that layer's key.
fn take_norms(layers: &mut Vec<Found>) -> Vec<(String, Found)> {
    let (norms, hosts): (Vec<_>, Vec<_>) = layers.iter().partition(|it| it.kind == Kind::BatchNorm);
    let mut pairs = Vec::new();
    for norm in norms.iter().filter(|&norm| hosts.iter().all(|host| stem(host) != stem(norm))) {
        let fitting = hosts.iter().filter(|host| host.outputs == norm.inputs);
        pairs.extend(fitting.map(|host| (distance(norm, host), &host.key, *norm)));
    }
    pairs.order_by_key(|(distance, ..)| *distance);
    let mut taken: Vec<(String, Found)> = Vec::new();
    for (_, host, norm) in pairs {
        if taken.iter().all(|(other, its_norm)| other != host && its_norm.key != norm.key) {
            taken.push((host.clone(), norm.clone()));
        }
    }
    layers.retain(|layer| taken.iter().all(|(_, norm)| norm.key != layer.key));
    taken
}

/// How unlikely the norm is to follow the host. They should share a module, a word and a number.
fn distance(norm: &Found, host: &Found) -> (usize, bool, bool, Kind) {
    let shared = zip(norm.key.split('.'), host.key.split('.')).take_while(|(a, b)| a == b).count();
    let is_named = stem(norm).contains(stem(host).trim_matches('.'));
    (usize::MAX - shared, !is_named, numbers(norm) != numbers(host), host.kind)
}

fn stem(layer: &Found) -> String {
    layer.key.replace(|c: char| c.is_ascii_digit(), "")
}

fn numbers(layer: &Found) -> Vec<u64> {
    layer.key.split(|c: char| !c.is_ascii_digit()).filter_map(|it| it.parse().ok()).collect()
}

fn unplaced(layers: &[Found], chain: &Chain) -> String {
    let list = |layers: Vec<&Found>| {
        let describe =
            |it: &&Found| format!("`{}` ({} to {})", excerpt(&it.key), it.inputs, it.outputs);
        let more = if layers.len() > 12 { ", …" } else { "" };
        Vec::from_iter(layers.iter().take(12).map(describe)).join(", ") + more
    };
    let left = (0..layers.len()).filter(|&index| chain.iter().all(|(other, _)| *other != index));
    let tables = match Vec::from_iter(layers.iter().filter(|layer| layer.is_lone_matrix)) {
        tables if tables.is_empty() => String::new(),
        tables => format!(" Perhaps an embedding: {}.", list(tables)),
    };
    format!(
        "the layers' widths do not chain: could not place {} beside {}.{tables} A card is one run of \
         layers, with no embeddings, branches or joined pools",
        list(left.map(|index| &layers[index]).collect()),
        list(chain.iter().map(|(_, layer)| layer).collect()),
    )
}

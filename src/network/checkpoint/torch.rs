//! Finding the weights among whatever else `torch.save` was given.

use super::archive::{Archive, View};
use super::modules::inexpressible;
use super::pickle::Node;
use super::weights::{Tensor, Weights, check_size};
use crate::order::Order;

const MAX_DEPTH: usize = 64;
/// Shared values let a small pickle spell out endless names, so their total length is capped.
const MAX_NAME_BYTES: usize = 1 << 28;

/// `entry` names the `state_dict` in a training checkpoint that holds several.
pub(super) fn from_torch(bytes: &[u8], entry: Option<&str>) -> Result<Weights, String> {
    let archive = Archive::open(bytes)?;
    let mut contents = Contents::default();
    contents.visit(archive.pickle.root(), "", false)?;
    let prefix = choose_state_dict(contents.state_dicts, entry)?;
    let chosen = contents.tensors.iter();
    let chosen = Vec::from_iter(chosen.filter_map(|(name, view)| {
        name.strip_prefix(&prefix)?.strip_suffix('.').map(|name| (name, view))
    }));
    check_size(chosen.iter().map(|(_, view)| &view.shape[..]))?;
    let tensors = chosen.into_iter().map(|(name, view)| {
        Ok((name.to_owned(), Tensor { shape: view.shape.clone(), values: archive.values(view)? }))
    });
    let mut weights = Weights::new(tensors.collect::<Result<_, String>>()?);
    for (path, module) in contents.modules {
        if let Some(path) = path.strip_prefix(&prefix) {
            weights.inexpressible.extend(inexpressible(module, path.trim_end_matches('.')));
        }
    }
    Ok(weights)
}

/// Each part with its path, in which every name is followed by a dot.
#[derive(Default)]
struct Contents<'a> {
    tensors: Vec<(String, View)>,
    modules: Vec<(String, Node<'a>)>,
    /// The outermost modules, and the dictionaries that hold weights, unlike an optimiser's state.
    state_dicts: Vec<String>,
    ancestors: Vec<usize>,
    name_bytes: usize,
}

impl<'a> Contents<'a> {
    fn visit(&mut self, node: Node<'a>, path: &str, mut is_inside: bool) -> Result<(), String> {
        if let Some(view) = View::of(node) {
            self.tensors.push((path.to_owned(), view));
            return Ok(());
        } else if self.ancestors.len() == MAX_DEPTH || self.ancestors.contains(&node.id) {
            return Ok(());
        }
        let is_module = node.state().get("_modules").is_some();
        if is_module {
            self.modules.push((path.to_owned(), node));
        }
        let children = if is_module { members(node) } else { entries(node) };
        let is_weight = |(name, value): &(String, Node)| {
            name.ends_with(".weight") && View::of(*value).is_some()
        };
        if !is_inside && (is_module || children.iter().any(is_weight)) {
            is_inside = true;
            self.state_dicts.push(path.to_owned());
        }
        let (tensors, state_dicts) = (self.tensors.len(), self.state_dicts.len());
        self.ancestors.push(node.id);
        for (name, child) in children {
            let path = format!("{path}{name}.");
            self.name_bytes += path.len() + size_of::<View>();
            if self.name_bytes > MAX_NAME_BYTES {
                return Err("holds too many entries; save the state_dict on its own".into());
            }
            // Lightning keeps the constructor's arguments there, and they may be modules.
            if path != "hyper_parameters." {
                self.visit(child, &path, is_inside)?;
            }
        }
        self.ancestors.pop();
        // A module with no matrix, such as a loss, is not a rival set of weights.
        let has_matrix = || self.tensors[tensors..].iter().any(|(_, view)| view.shape.len() == 2);
        if is_module && self.state_dicts.last().is_some_and(|last| last == path) && !has_matrix() {
            self.state_dicts.truncate(state_dicts - 1);
        }
        Ok(())
    }
}

/// What a dictionary or a list holds.
fn entries(node: Node) -> Vec<(String, Node)> {
    let is_scripted = node.call().is_some_and(|(class, _)| class.starts_with("__torch__."));
    let items = if is_scripted { node.state() } else { node }.items();
    let named = items.filter_map(|(key, value)| Some((key.key()?, value)));
    // Long lists of numbers are common, and are not worth a name each.
    let numbered = node.elements().enumerate().filter(|(_, value)| value.is_container());
    named.chain(numbered.map(|(index, value)| (index.to_string(), value))).collect()
}

/// What a module's `state_dict` draws on.
fn members(module: Node) -> Vec<(String, Node)> {
    let table = |name| module.state().get(name);
    // Before protocol 4 a set is a call on a list.
    let transient = table("_non_persistent_buffers_set")
        .map(|set| set.call().map_or(set, |(_, arguments)| arguments.element(0)));
    let transient: std::collections::BTreeSet<_> =
        transient.into_iter().flat_map(Node::elements).filter_map(Node::key).collect();
    let all = ["_parameters", "_buffers", "_modules"].into_iter().filter_map(table);
    all.flat_map(entries).filter(|(name, _)| !transient.contains(name)).collect()
}

fn choose_state_dict(mut prefixes: Vec<String>, entry: Option<&str>) -> Result<String, String> {
    prefixes.order();
    let names = Vec::from_iter(prefixes.iter().map(|prefix| prefix.trim_end_matches('.')));
    match entry {
        Some(entry) if names.contains(&entry) => Ok(format!("{entry}.")),
        Some(entry) => Err(format!("has no state_dict under `{entry}`; found {names:?}")),
        None if prefixes.len() > 1 => Err(format!(
            "holds several sets of weights, {names:?}; name one with `state_dict` in the card \
             (--state-dict for a draft)"
        )),
        None => Ok(prefixes.pop().unwrap_or_default()),
    }
}

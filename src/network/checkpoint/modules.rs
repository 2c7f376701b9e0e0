//! What a whole pickled model shows, and a `state_dict` does not: the classes of its modules.

use super::pickle::Node;

/// Where the classes live that compute something on the way to a prediction.
const LAYER_PACKAGES: [&str; 5] = [
    "torch.nn.modules.",
    "torch_geometric.nn.conv.",
    "torch_geometric.nn.aggr.",
    "torch_geometric.nn.norm.",
    "torch_geometric.nn.pool.",
];
const PLAIN_PACKAGES: [&str; 4] = [".container.", ".dropout.", ".loss.", ".module."];
const EXPRESSIBLE: [&str; 17] = [
    "BatchNorm",
    "BatchNorm1d",
    "Flatten",
    "GCNConv",
    "GINConv",
    "GraphConv",
    "Identity",
    "Linear",
    "MeanAggregation",
    "ReLU",
    "SAGEConv",
    "SumAggregation",
    "dropout",
    "global_add_pool",
    "global_mean_pool",
    "relu",
    "relu_",
];
/// Settings that change a layer's formula and leave no tensor behind.
const OPTIONS: [(&str, &str, bool); 5] = [
    ("SAGEConv", "normalize", true),
    ("GCNConv", "normalize", false),
    ("GCNConv", "improved", true),
    ("GCNConv", "add_self_loops", false),
    ("MLP", "act_first", true),
];

/// The parts of one module that a draft cannot express, each in words. `path` is its key.
pub(super) fn inexpressible(module: Node, path: &str) -> Vec<String> {
    let Some((class, _)) = module.call() else { return Vec::new() };
    let place = if path.is_empty() { "the model".into() } else { format!("`{path}`") };
    let mut found = Vec::new();
    if is_layer(class) && !EXPRESSIBLE.contains(&short(class)) {
        found.push(format!("{place} is a {}", short(class)));
    }
    for (owner, option, value) in OPTIONS {
        if short(class) == owner && module.state().get(option).and_then(Node::flag) == Some(value) {
            found.push(format!("{place} has {option}={}", if value { "True" } else { "False" }));
        }
    }
    let functions = module.state().items().filter_map(|(_, attribute)| function(attribute));
    let functions = functions.filter(|name| !EXPRESSIBLE.contains(&name.as_str()));
    found.extend(functions.map(|name| format!("{place} calls {name}")));
    found
}

fn is_layer(name: &str) -> bool {
    LAYER_PACKAGES.iter().any(|package| name.starts_with(package))
        && !PLAIN_PACKAGES.iter().any(|package| name.contains(package))
}

/// The name of an activation or a pool that is kept as an attribute.
fn function(attribute: Node) -> Option<String> {
    if let Some(name) = attribute.global() {
        let is_functional =
            ["torch.nn.functional.", "torch._C._nn."].map(|it| name.starts_with(it));
        let is_loss = name.ends_with("_loss") || name.contains("entropy");
        return (is_layer(name) || is_functional.contains(&true) && !is_loss)
            .then(|| short(name).to_owned());
    }
    // This is how Python pickles `torch.tanh`.
    let (getter, arguments) = attribute.call()?;
    let is_builtin = short(getter) == "getattr" && arguments.element(0).global()?.contains("._C.");
    arguments.element(1).key().filter(|_| is_builtin)
}

fn short(name: &str) -> &str {
    name.rsplit('.').next().unwrap_or(name)
}

//! Cards for the reference networks that users wrote in PyTorch Geometric.

use std::fs;
use std::path::{Path, PathBuf};

const ZOO_INPUTS: &str = r#"
elements = ["C", "N", "O", "S", "F", "Si", "P", "Cl", "Br", "I", "B"]
features = [
  { one_hot = "element", of = ["C", "N", "O", "S", "F", "Si", "P", "Cl", "Br", "Mg", "Na", "I", "B"], other = "column" },
  { one_hot = "degree", of = [0, 1, 2, 3, 4], other = "column" },
  { one_hot = "charge", of = [-1, 0, 1], other = "column" },
  { one_hot = "hybridization", of = ["sp", "sp2", "sp3"], other = "column" },
  { value = "in_ring" },
  { value = "aromatic" },
  { value = "mass", scale = 0.01 },
  { constant = [1, 0, 0, 0] },
  { one_hot = "hydrogens", of = [0, 1, 2, 3], other = "column" },
]"#;
const SAGE2: &str = r#"
layers = [
  { op = "sage", key = "conv1", aggr = "sum" }, { op = "relu" },
  { op = "sage", key = "conv2", aggr = "sum" }, { op = "relu" },
  { op = "pool", aggr = "sum" },
  { op = "linear", key = "head.0" }, { op = "relu" }, { op = "linear", key = "head.2" },
]
outputs = [{ name = "log_solubility", mean = 0, std = 1 }, { name = "logp", mean = 0, std = 1 }]
"#;
const GCN3: &str = r#"
ignore = ["mean", "std"]
layers = [
  { op = "gcn", key = "convs.0" }, { op = "batch_norm", key = "norms.0" }, { op = "relu" },
  { op = "gcn", key = "convs.1" }, { op = "batch_norm", key = "norms.1" }, { op = "relu" },
  { op = "gcn", key = "convs.2" }, { op = "batch_norm", key = "norms.2" }, { op = "relu" },
  { op = "pool", aggr = "sum" },
  { op = "linear", key = "fc1" }, { op = "relu" }, { op = "linear", key = "fc2" },
]
outputs = [{ name = "log_solubility", mean = -2.9, std = 2.3 }]
"#;

/// Writes the card of `sage2` or `gcn3` into a folder, beside a copy of its weights.
pub fn card(reference: &Path, name: &str, folder: &Path) -> PathBuf {
    let (card, layers) =
        (folder.join(format!("{name}.toml")), if name == "sage2" { SAGE2 } else { GCN3 });
    let weights =
        fs::read(reference.join(format!("zoo/{name}.pt"))).expect("the weights are there");
    fs::write(card.with_extension("pt"), weights).expect("the folder is writable");
    let text = format!("format = 1\nweights = \"{name}.pt\"{ZOO_INPUTS}{layers}");
    fs::write(&card, text).expect("the folder is writable");
    card
}

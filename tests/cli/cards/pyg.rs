//! Checkpoints that PyTorch itself wrote, against PyG's own predictions.

use std::fs;
use std::path::{Path, PathBuf};

use molbranch::network::{Check, Example, Network, draft_card};

use super::common::read_csv;

const EXPRESSIBLE: [&str; 5] =
    ["gcn_legacy", "sage_training", "sage_rootless", "gin_mlp", "gin_whole"];

fn fixture(name: &str, extension: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/pyg/{name}.{extension}"))
}

fn check(card: &Path, name: &str) -> Check {
    let rows = read_csv(&fixture(name, "csv")).into_iter();
    let examples =
        rows.map(|row| Example::new(&row["smiles"], [row["y"].parse().unwrap()]).unwrap());
    Check::run(card, &Vec::from_iter(examples), Some(1e-4)).unwrap()
}

/// A copy of the fixture, with its card edited.
fn edited(name: &str, old: &str, new: &str) -> (tempfile::TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let card = folder.path().join(name).with_extension("toml");
    fs::copy(fixture(name, "pt"), card.with_extension("pt")).unwrap();
    let text = fs::read_to_string(fixture(name, "toml")).unwrap();
    assert!(text.contains(old));
    fs::write(&card, text.replace(old, new)).unwrap();
    (folder, card)
}

#[test]
fn every_fixture_matches_pyg() {
    for name in EXPRESSIBLE {
        let check = check(&fixture(name, "toml"), name);
        assert!(check.matches && check.inexpressible.is_empty(), "{name}\n{}", check.text());
    }
}

#[test]
fn a_draft_has_the_layers_of_the_true_card() {
    let outline = |card: &str| {
        let card: toml::Table = card.parse().unwrap();
        let layers = card["layers"].as_array().unwrap().iter();
        let layers = layers.filter(|layer| !["relu", "?"].contains(&layer["op"].as_str().unwrap()));
        let layers = layers.map(|layer| (layer["op"].clone(), layer.get("key").cloned()));
        (Vec::from_iter(layers), card.get("ignore").cloned())
    };
    for name in EXPRESSIBLE {
        let draft = draft_card(&fixture(name, "pt"), None, None).unwrap();
        assert_eq!(outline(&draft), outline(&fs::read_to_string(fixture(name, "toml")).unwrap()));
    }
}

#[test]
fn what_a_whole_model_holds_and_no_card_can_is_named() {
    let name = "sigmoid_whole";
    let refusal = draft_card(&fixture(name, "pt"), None, None).unwrap_err().to_string();
    let check = check(&fixture(name, "toml"), name);
    assert!(!check.matches);
    for part in ["`module_0` has normalize=True", "`module_1` is a Sigmoid"] {
        assert!(refusal.contains(part) && check.text().contains(part), "{refusal}");
    }
}

#[test]
fn only_tensors_that_no_layer_uses_can_be_ignored() {
    let cases = [
        ("\"y_mean\"", "no layer uses `y_std`"),
        ("\"y_mean\", \"y_std\", \"y_max\"", "no `y_max`"),
        ("\"y_mean\", \"y_std\", \"conv1\"", "`conv1.bias` is used by a layer"),
    ];
    for (names, expected) in cases {
        let (_folder, card) = edited("gcn_legacy", "\"y_mean\", \"y_std\"", names);
        let message = Network::load(card).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_card_can_list_the_inside_of_a_gin_itself() {
    let gin = r#"{ op = "gin", key = "module_0" },"#;
    let inside = r#"{ op = "batch_norm", key = "module_0.nn.1" }, { op = "relu" },
        { op = "linear", key = "module_0.nn.3" },"#;
    let (_folder, card) = edited("gin_whole", gin, &format!("{gin}{inside}"));
    assert!(check(&card, "gin_whole").matches);
}

//! Model cards, and the commands that draft and check them.

mod builder;
mod checkpoints;
mod features;
mod model;
mod ops;
mod pyg;
mod torch;

use std::fs;

use model::{INPUTS, MOLECULES, Model, predictions};
use molbranch::network::Network;

use crate::common::{self, arg, json, refusal, stdout};

#[test]
fn faults_in_a_card_are_named() {
    let pool = "{ op = \"pool\", aggr = \"sum\" },";
    let cases = [
        ("format = 1", "format = 2\nnew = 1", "format 2"),
        ("format = 1", "format = 1\ncolour = 1", "`colour`"),
        ("\"relu\"", "\"relu\", slope = 0.1", "`slope`"),
        ("\"relu\"", "\"gelu\"", "`gelu`"),
        ("\"relu\"", "\"tanh\", channels = 5", "`channels` must be from 1 to"),
        ("\"relu\"", "\"bond_message\", bond = \"~\", conjugated = true, layers = []", "`~`"),
        (
            "\"relu\"",
            "\"bond_message\", bond = \"=\", conjugated = true, layers = []",
            "has width 7",
        ),
        (
            pool,
            "{ op = \"bond_message\", bond = \"=\", conjugated = true, layers = [] },",
            "directly follow",
        ),
        (pool, "{ op = \"pool\", aggr = [\"sum\", \"median\"] },", "`median`"),
        ("format = 1", "format = 1\nhydrogen_nodes = [1]", "`hydrogen_nodes` must be 7"),
        ("\"conv\", aggr = \"sum\"", "\"conv\"", "`aggr`"),
        ("\"conv\", aggr = \"sum\"", "\"conv\", aggr = \"max\"", "`max`"),
        ("\"conv\"", "\"convs.0\"", "no `convs.0.lin_l.weight`"),
        (pool, "", "exactly one `pool`"),
        (pool, &format!("{pool}{}", "{ op = \"relu\" },".repeat(300)), "limit of 256"),
        ("\"O\", ", "\"O\", \"N\", ", "`conv.lin_l.weight` has shape [4, 7]"),
        ("\"O\", ", "\"C\", ", "`C` twice"),
        ("\"O\", ", "\"Xe\", ", "`Xe`"),
        ("\"degree\"", "\"charge\"", "`charge`"),
        ("std = 2.0", "std = 0", "`std`"),
        ("std = 2.0", "std = 2,0", "line 15"),
        ("mean = 3", "mean = nan", "`mean`"),
        (
            "std = 2.0",
            "std = 2.0\n[[outputs]]\nname = \"z\"\nmean = 0\nstd = 1",
            "`outputs` lists 2",
        ),
        ("net.pt", "gone.pt", "gone.pt"),
        ("net.pt", "models\\net.pt", "with /"),
        ("\"net.pt\"", "“net.pt”", "straight quotes"),
    ];
    for (old, new, expected) in cases {
        let mut model = Model::sage();
        model.card = model.card.replace(old, new);
        let message = model.load().unwrap_err().to_string();
        assert!(message.contains(expected) && message.contains("net.toml"), "{new}: {message}");
    }
}

#[test]
fn faults_in_the_weights_are_named() {
    let cases: [(&str, &[usize], f32, &str); 5] = [
        ("conv.att_src", &[4], 1.0, "no layer uses"),
        ("out.bias", &[1], f32::NAN, "non-finite"),
        ("out.bias", &[2], 1.0, "shape [2]"),
        ("conv.lin_r.weight", &[5, INPUTS], 1.0, "shape [5, 7]"),
        ("conv.lin_l.weight", &[4097, INPUTS], 1.0, "4096"),
    ];
    for (name, shape, value, expected) in cases {
        let mut model = Model::sage();
        model.tensors.insert(name.into(), (shape.into(), vec![value; shape.iter().product()]));
        let message = model.load().unwrap_err().to_string();
        assert!(message.contains(name) && message.contains(expected), "{message}");
    }
}

#[test]
fn cards_survive_windows_editors() {
    let model = Model::sage();
    let expected = model.load().unwrap();
    let text = model.card.replace('\n', "\r\n").replace("\"net.pt\"", "'.\\net.pt'");
    let marked = format!("\u{feff}{text}");
    let files: [Vec<u8>; 4] = [
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.into(),
        encoding_rs::WINDOWS_1252.encode(&text).0.into(),
        text.replace(" = ", "\u{a0}= ").into(),
    ];
    for bytes in files {
        fs::write(model.path("net.toml"), bytes).unwrap();
        assert_eq!(Network::load(model.path("net.toml")).unwrap(), expected);
    }
}

#[test]
fn a_draft_loads_only_once_it_is_filled_in() {
    let model = Model::new(
        &[
            "linear embed",
            "relu",
            "gcn conv1",
            "batch_norm bn1",
            "relu",
            "sage conv2 sum",
            "relu",
            "pool - sum",
            "linear fc",
        ],
        &[
            ("embed.weight", &[5, INPUTS]),
            ("conv1.lin.weight", &[4, 5]),
            ("bn1.running_mean", &[4]),
            ("bn1.running_var", &[4]),
            ("conv2.lin_l.weight", &[4, 4]),
            ("conv2.lin_r.weight", &[4, 4]),
            ("fc.weight", &[1, 4]),
        ],
    );
    let expected = predictions(&model.load().unwrap());
    fs::create_dir(model.path("cards")).unwrap();
    let (weights, card) = (model.path("net.pt"), model.path("cards/draft.toml"));
    let draft = ["card", "draft", arg(&weights), "--out", arg(&card)];
    stdout(&draft);
    assert!(refusal(&draft).contains("exists already"));

    let mut text = fs::read_to_string(&card).unwrap();
    let answers = [
        ("op = \"?\"", "op = \"relu\""),
        ("aggr = \"?\"", "aggr = \"sum\""),
        ("elements = [\"?\"]", "elements = [\"O\", \"C\"]"),
        ("features = [\"?\"]", "features = [\"degree\", \"element\"]"),
        ("name = \"?\"", "name = \"y\""),
        ("mean = \"?\"\nstd = \"?\"", "mean = 3\nstd = 2"),
    ];
    for (question, answer) in answers {
        assert!(refusal(&["predict", "--model", arg(&card), "C"]).contains("still a draft"));
        text = text.replace(question, answer);
        fs::write(&card, &text).unwrap();
    }
    assert_eq!(predictions(&Network::load(&card).unwrap()), expected, "{text}");
}

#[test]
fn a_draft_knows_an_old_gcn_and_refuses_attention() {
    let mut model = Model::new(
        &["gcn conv", "pool - sum", "linear out"],
        &[
            ("conv.weight", &[INPUTS, 4]),
            ("conv.bias", &[4]),
            ("out.weight", &[1, 4]),
            ("out.bias", &[1]),
        ],
    );
    model.load().unwrap();
    let weights = model.path("net.pt");
    assert!(stdout(&["card", "draft", arg(&weights)]).contains("op = \"gcn\", key = \"conv\""));
    model.tensors.insert("conv.att".into(), (vec![1], vec![1.0]));
    model.load().unwrap_err();
    assert!(refusal(&["card", "draft", arg(&weights)]).contains("`conv.att`"));
}

#[test]
fn a_draft_says_what_it_could_not_place() {
    let model = Model::new(
        &[],
        &[
            ("atoms.weight", &[119, 4]),
            ("conv.lin.weight", &[4, 4]),
            ("out.weight", &[1, 4]),
            ("out.bias", &[1]),
        ],
    );
    model.load().unwrap_err();
    let (weights, card) = (model.path("net.pt"), model.path("draft.toml"));
    let message = refusal(&["card", "draft", arg(&weights), "--out", arg(&card)]);
    assert!(message.contains("could not place") && message.contains("embedding: `atoms`"));
    assert!(!card.exists());
}

#[test]
fn a_check_finds_the_slip() {
    let model = Model::sage();
    let rows = MOLECULES.iter().zip(predictions(&model.load().unwrap()));
    let rows = String::from_iter(rows.map(|(smiles, value)| format!("{smiles},{value:.4}\n")));
    let (card, table) = (model.path("net.toml"), model.path("mine.csv"));
    fs::write(&table, format!("smiles,pytorch\n{rows}")).unwrap();
    let check = ["card", "check", arg(&card), arg(&table)];
    assert_eq!(json(&check)["matches"], true);

    let slips = [
        ("\"conv\", aggr = \"sum\"", "\"conv\", aggr = \"mean\"", "\"sum\" on every convolution"),
        ("\"O\", \"C\"", "\"C\", \"O\"", "elements = [\"O\", \"C\"]"),
        ("\"degree\", \"element\"", "\"element\", \"degree\"", "[\"degree\", \"element\"]"),
        ("{ op = \"relu\" },", "", "add a relu after layer 1"),
    ];
    for (right, wrong, remedy) in slips {
        fs::write(&card, model.card.replace(right, wrong)).unwrap();
        let output = common::run(&check);
        let text = String::from_utf8(output.stdout).unwrap();
        assert!(output.status.code() == Some(2) && text.contains(remedy), "{text}");
    }
}

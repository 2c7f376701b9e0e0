//! `compare`, `export` and `verify`, as a user meets them. scripts/check_solvers.py checks the
//! exported models themselves.

use std::fs;

use common::{arg, json, read_csv, refusal, stdout};

use crate::common;

#[test]
fn help_lists_every_rule_and_selector() {
    let help = stdout(&["solve", "--help"]);
    let rules = molbranch::search::branching::rules();
    let selectors = molbranch::search::selection::selectors();
    let names = rules.iter().map(|rule| rule.name()).chain(selectors.iter().map(|s| s.name()));
    for name in names {
        assert!(help.contains(&format!("- {name}:")), "{name}");
    }
}

#[test]
fn compare_saves_every_run() {
    let folder = tempfile::tempdir().unwrap();
    let (csv, page) = (folder.path().join("runs.csv"), folder.path().join("runs.html"));
    let flags = "compare --sizes 2,3 --elements C,O --seeds 1,2 --relaxation bigm,none --branching structure-first --node-selection plunge,depth-first";
    let mut args: Vec<_> = flags.split(' ').collect();
    args.extend(["--out", arg(&csv), "--report", arg(&page)]);
    assert_eq!(stdout(&args).matches("4/4").count(), 4);
    let runs = read_csv(&csv);
    assert!(runs.len() == 16 && runs.iter().all(|run| run["status"] == "optimal"));
    assert_ne!(runs[0]["objective"], runs[15]["objective"]);
    // The profile, and one chart for each case.
    assert_eq!(fs::read_to_string(&page).unwrap().matches("<svg").count(), 5);
}

#[test]
fn export_writes_readable_names_and_refuses_what_it_cannot_state() {
    let folder = tempfile::tempdir().unwrap();
    let [mps, lp, other] = ["m.mps", "m.lp", "m.txt"].map(|name| folder.path().join(name));
    for file in [&mps, &lp] {
        stdout(&["export", "--atoms", "4", "--out", arg(file)]);
        let text = fs::read_to_string(file).unwrap();
        assert!(
            ["atom_3_OH_s", "bond_1_3_double", "z_L2_a0_n"].iter().all(|name| text.contains(name))
        );
    }
    assert!(refusal(&["export", "--out", arg(&other)]).contains(".mps or .lp"));
    assert!(refusal(&["export", "--stable", "--out", arg(&lp)]).contains("--stable"));
    assert!(refusal(&["export", "--bilinear", "--out", arg(&lp)]).contains("GCN"));
    assert!(refusal(&["export", "--fix", "CC", "--out", arg(&lp)]).contains("outside"));
}

#[test]
fn verify_brackets_the_prediction() {
    let value = json(&["predict", "CCO"])["predictions"][0]["values"][0].as_f64().unwrap();
    let range = |flags: &[&str]| {
        let result = json(&[&["verify", "CCO", "--epsilon"], flags].concat());
        (result["status"].clone(), result["min"].as_f64().unwrap(), result["max"].as_f64().unwrap())
    };
    let (status, min, max) = range(&["0"]);
    assert!(status == "optimal" && (min - value).abs() < 1e-6 && (max - value).abs() < 1e-6);
    let (status, min, max) = range(&["0.01"]);
    assert!(status == "optimal" && min < value - 0.1 && value + 0.1 < max);
    let (status, outer_min, outer_max) = range(&["0.01", "--time-limit", "0"]);
    assert!(status == "time_limit" && outer_min <= min && max <= outer_max);
    assert!(refusal(&["verify", "CCO", "--epsilon", "-1"]).contains("epsilon"));
    assert!(refusal(&["verify", "CCN", "--epsilon", "0"]).contains("element"));
}

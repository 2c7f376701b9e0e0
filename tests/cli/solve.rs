//! `solve`, `merge` and their limits, as a user meets them.

use std::fs;

use common::{arg, json, refusal, run, stdout};
use serde_json::Value;

use crate::common;

fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

fn values(result: &Value) -> Vec<f64> {
    let molecules = result["molecules"].as_array().unwrap();
    molecules.iter().map(|molecule| molecule["value"].as_f64().unwrap()).collect()
}

#[test]
fn the_result_goes_to_stdout_and_the_log_to_stderr() {
    let output = run(&words("solve --atoms 4 --top 3"));
    let [text, log] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(text.contains("optimal") && text.contains("boiling_point (K)"), "{text}");
    assert!(["incumbent", "bound", "gap"].iter().all(|column| log.contains(column)), "{log}");
    assert!(run(&words("solve --atoms 4 --quiet")).stderr.is_empty());
}

#[test]
fn values_are_those_that_predict_gives() {
    let result = json(&words("solve --atoms 2..5 --top 6 --minimize"));
    assert!(values(&result).is_sorted() && result["objective"] == values(&result)[0]);
    for molecule in result["molecules"].as_array().unwrap() {
        let predicted = json(&["predict", molecule["smiles"].as_str().unwrap()]);
        let predicted = predicted["predictions"][0]["values"][0].as_f64().unwrap();
        assert!((predicted - molecule["value"].as_f64().unwrap()).abs() < 1e-9);
        assert!(molecule["trust"]["in_training_set"].is_boolean());
    }
}

#[test]
fn a_target_and_a_condition_agree_with_the_full_list() {
    let all = values(&json(&words("solve --atoms 3 --top 1000")));
    let nearest = all.iter().map(|value| (value - 300.0).abs()).fold(f64::INFINITY, f64::min);
    assert_eq!(json(&words("solve --atoms 3 --target 300 --gap 0"))["objective"], nearest);
    let below = all.iter().find(|&&value| value <= 300.0).unwrap();
    assert_eq!(json(&words("solve --atoms 3 --where boiling_point<=300"))["objective"], *below);
}

#[test]
fn an_empty_problem_names_the_conflict() {
    let result = json(&words("solve --atoms 5 --count F=1 --require C=O --count O=0"));
    let conflict = result["conflicts"].to_string();
    assert!(result["status"] == "infeasible" && result["objective"].is_null());
    assert!(conflict.contains("O=0") && !conflict.contains("F=1"), "{conflict}");
    let text =
        stdout(&words("solve --atoms 4 --where boiling_point>=5000 --where boiling_point>=1"));
    assert!(text.contains(">=5000") && !text.contains(">=1'"), "{text}");
}

#[test]
fn a_problem_file_stands_for_its_flags() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("problem.toml");
    let text = "atoms = 5\nelements = ['C', 'O']\ncount = { O = '1..2' }\nminimize = true\ntop = 9";
    fs::write(&file, text).unwrap();
    let by_flags = json(&words("solve --atoms 5 --elements C,O --count O=1..2 --minimize --top 2"));
    assert_eq!(values(&json(&["solve", "--problem", arg(&file), "--top", "2"])), values(&by_flags));
    let overridden =
        json(&["solve", "--problem", arg(&file), "--target", "300", "--elements", "C"]);
    assert!(overridden["goal"]["target"] == 300.0 && overridden["status"] == "infeasible");
    for (text, fault) in
        [("atom = 5", "`atom`"), ("atoms = 'many'", "--atoms"), ("stable = 1", "true or false")]
    {
        fs::write(&file, text).unwrap();
        let message = refusal(&["solve", "--problem", arg(&file)]);
        assert!(message.contains("problem.toml") && message.contains(fault), "{message}");
    }
    let example = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/solvent.toml");
    assert_eq!(values(&json(&["solve", "--problem", example])).len(), 5);
}

#[test]
fn bad_flags_are_refused() {
    for (flags, fault) in [
        ("--top 0", "top"),
        ("--threads 0", "threads"),
        ("--gap -1", "gap"),
        ("--time-limit nan", "seconds"),
        ("--target inf", "target"),
        ("--output logp", "boiling_point"),
        ("--where boiling_point<3", "NAME<=X"),
        ("--part 2/2", "count from 0"),
        ("--start CCO", "outside the design space"),
        ("--branching best", "structure-first"),
        ("--tree no/such/folder.jsonl", "cannot be written"),
    ] {
        let message = refusal(&words(&format!("solve {flags}")));
        assert!(message.contains(fault), "{flags}: {message}");
    }
}

#[test]
fn every_limit_leaves_a_molecule_and_a_bound() {
    for relaxation in ["auto", "bigm", "environment", "none"] {
        for limit in ["time-limit 0", "time-limit 0.2", "node-limit 0", "memory-limit 1"] {
            let line = format!("solve --atoms 30 --rings any --relaxation {relaxation} --{limit}");
            let result = json(&words(&line));
            assert_eq!(result["status"], words(limit)[0].replace('-', "_"), "{line}");
            assert!(result["bound"].as_f64().unwrap() >= values(&result)[0], "{line}");
        }
    }
}

#[test]
fn a_start_is_an_incumbent_from_the_first_moment() {
    let best = json(&words("solve --atoms 7"));
    let start = best["molecules"][0]["smiles"].as_str().unwrap();
    let started = json(&["solve", "--atoms", "7", "--node-limit", "0", "--start", start]);
    assert!((values(&started)[0] - values(&best)[0]).abs() < 0.01);
}

#[test]
fn the_saved_tree_is_a_tree() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("tree.jsonl");
    let result =
        json(&[&words("solve --atoms 3 --relaxation bigm --tree")[..], &[arg(&file)]].concat());
    let text = fs::read_to_string(&file).unwrap();
    let nodes: Vec<Value> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(
        result["nodes"],
        nodes.iter().filter(|node| node["outcome"] != "parent_bound").count()
    );
    assert!(result["lp_solves"].as_u64() > Some(0) && nodes[0]["decision"] == "root");
    for node in &nodes[1..] {
        let parent = nodes.iter().find(|parent| parent["id"] == node["parent"]).unwrap();
        assert!(
            parent["outcome"] == "branched" && node["bound"].as_f64() <= parent["bound"].as_f64()
        );
    }
}

#[test]
fn merge_joins_the_parts_of_one_problem_and_no_others() {
    let folder = tempfile::tempdir().unwrap();
    let part = |name: &str, flags: &str| {
        let file = folder.path().join(name);
        fs::write(
            &file,
            stdout(&words(&format!("solve --atoms 6 --top 4 --gap 0 --json {flags}"))),
        )
        .unwrap();
        arg(&file).to_owned()
    };
    let (first, second) = (part("0", "--part 0/2"), part("1", "--part 1/2 --threads 1"));
    let (whole, merged) = (part("whole", "--quiet"), json(&["merge", &second, &first]));
    let expected = values(&serde_json::from_str(&fs::read_to_string(&whole).unwrap()).unwrap());
    assert!(merged["status"] == "optimal" && values(&merged).len() == 4);
    assert!(values(&merged).iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-9));

    let stopped = json(&["merge", &first, &part("stopped", "--part 1/2 --node-limit 0")]);
    assert!(stopped["status"] == "node_limit" && stopped["bound"].as_f64() >= Some(expected[0]));
    assert_eq!(json(&["merge", "--partial", &first])["status"], "interrupted");
    assert!(refusal(&["merge", &first]).contains("missing: 1"));
    assert!(refusal(&["merge", &first, &first]).contains("same part"));
    assert!(refusal(&["merge", &first, &whole]).contains("--part"));
    assert!(
        refusal(&["merge", &first, &part("other", "--part 1/2 --minimize")])
            .contains("different problems")
    );
    assert!(refusal(&["merge", &first, &part("third", "--part 1/3")]).contains("number of parts"));
    fs::write(&second, "{").unwrap();
    assert!(refusal(&["merge", &first, &second]).contains("not a result"));
    for killed in ["", "\n", &fs::read_to_string(&first).unwrap()[..200]] {
        fs::write(&second, killed).unwrap();
        let output = run(&["merge", "--partial", "--json", &first, &second]);
        let merged: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert!(merged["status"] == "interrupted" && merged["missing_parts"][0] == 1);
        assert!(String::from_utf8(output.stderr).unwrap().contains(&second));
        assert!(refusal(&["merge", "--partial", &second]).contains("no part"));
    }
    fs::write(&second, "Segmentation fault").unwrap();
    assert!(refusal(&["merge", "--partial", &first, &second]).contains("not a result"));
}

#[test]
fn auto_proves_what_enumeration_cannot_reach() {
    let result =
        common::json(&["solve", "--atoms", "20", "--bonds", "single", "--node-limit", "500"]);
    assert_eq!(result["status"], "optimal");
    let best = result["molecules"][0]["smiles"].as_str().unwrap();

    let debug = ["solve", "--bonds", "single", "--debug-molecule", best, "--atoms"];
    let followed = common::json(&[&debug[..], &["20"]].concat());
    assert!(
        (followed["objective"].as_f64().unwrap() - result["objective"].as_f64().unwrap()).abs()
            < 0.01
    );
    assert!(common::refusal(&[&debug[..], &["19"]].concat()).contains("debug molecule"));
}

#[test]
fn the_result_names_the_method_that_ran() {
    for (relaxation, method) in
        [("auto", "enumeration"), ("environment", "environment"), ("bigm", "bigm")]
    {
        let line = format!("solve --atoms 2 --elements C,O --top 2 --relaxation {relaxation}");
        let result = json(&words(&line));
        assert!(
            result["method"] == method && result["list_gap"].as_f64().unwrap() < 0.01,
            "{line}"
        );
    }
    let stopped = json(&words("solve --atoms 9 --top 2 --node-limit 0"));
    let reach = stopped["list_gap"].as_f64().unwrap() + values(&stopped).last().unwrap();
    assert!((reach - stopped["bound"].as_f64().unwrap()).abs() < 1e-6);
}

#[test]
fn doubtful_patterns_and_rare_elements_are_warned_of() {
    let folder = tempfile::tempdir().unwrap();
    let [data, card] = ["data.csv", "model.toml"].map(|name| folder.path().join(name));
    let rows = (1..=20).map(|carbons| format!("{},{carbons}\n", "C".repeat(carbons)));
    fs::write(&data, format!("smiles,size\n{}CBr,9\n", String::from_iter(rows))).unwrap();
    stdout(&["train", arg(&data), "--out", arg(&card), "--epochs=1", "--restarts=1"]);
    let warnings = |flags: &str| {
        let flags = words(flags);
        let output = run(&[&["solve", "--quiet", "--model", arg(&card)], &flags[..]].concat());
        String::from_utf8(output.stderr).unwrap()
    };
    assert!(warnings("--atoms 3").contains("Br (1)"));
    assert_eq!(warnings("--atoms 3 --elements C"), "");
    assert!(warnings("--atoms 3 --elements C --forbid C1=CC=CC=C1").contains("c1ccccc1"));
}

#[test]
fn known_chemistry_works_from_a_problem_file_and_is_refused_where_it_cannot_be_stated() {
    let folder = tempfile::tempdir().unwrap();
    let [file, catalogue, lp] = ["p.toml", "c.smi", "m.lp"].map(|name| folder.path().join(name));
    fs::write(&catalogue, "Cc1ccccc1\nCCCC\n").unwrap();
    fs::write(&file, "known-from = 'c.smi'\nknown_count = 1\natoms = 6\nrings = 1").unwrap();
    let solve = ["solve", "--problem", arg(&file)];
    assert_eq!(json(&solve)["molecules"][0]["smiles"], "c1ccccc1");
    assert_ne!(json(&[&solve[..], &["--free"]].concat())["molecules"][0]["formula"], "C6H6");
    assert!(refusal(&[&solve[..], &["--out", arg(&catalogue)]].concat()).contains("input"));
    for command in [
        &["solve", "--relaxation", "bigm"][..],
        &["compare", "--relaxation", "none,bigm"],
        &["export", "--out", arg(&lp)],
        &["ga"],
    ] {
        let message = refusal(&[command, &["--known-from", arg(&catalogue)]].concat());
        assert!(message.contains("known chemistry"), "{message}");
    }
}

//! Files that version 0.1.0 wrote still open whole. tests/released/README.md says how they were made.

use std::fs;

use common::json;
use molbranch::search::Solution;
use serde_json::Value;

use crate::common;

fn path(name: &str) -> String {
    format!("{}/tests/released/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn saved(name: &str) -> Value {
    serde_json::from_str(&fs::read_to_string(path(name)).unwrap()).unwrap()
}

/// Everything in `old` is in `new`, which may hold more.
#[track_caller]
fn assert_holds(new: &Value, old: &Value) {
    match old {
        Value::Object(fields) => fields.iter().for_each(|(key, old)| assert_holds(&new[key], old)),
        Value::Array(items) => {
            assert_eq!(new.as_array().map(Vec::len), Some(items.len()), "{new} is not {old}");
            items.iter().enumerate().for_each(|(place, old)| assert_holds(&new[place], old));
        }
        Value::Number(number) => {
            let difference = new.as_f64().unwrap() - number.as_f64().unwrap();
            assert!(difference.abs() < 1e-9, "{new} is not {old}");
        }
        _ => assert_eq!(new, old),
    }
}

/// The ranking, with what the training record says of each molecule. Spellings may differ.
#[track_caller]
fn assert_ranks_as_released(result: &Value) {
    let mut old = saved("whole.json");
    for molecule in old["molecules"].as_array_mut().unwrap() {
        molecule.as_object_mut().unwrap().remove("smiles");
    }
    for field in ["status", "objective", "bound", "goal", "outputs", "top", "molecules"] {
        assert_holds(&result[field], &old[field]);
    }
}

#[test]
fn a_card_predicts_as_it_did() {
    let card = path("model.toml");
    let predicted = json(&["predict", "--model", &card, "CCO", "CC(C)=O", "C1CCC1"]);
    assert_holds(&predicted, &saved("predictions.json"));
}

#[test]
fn a_problem_file_and_a_training_record_give_the_same_result() {
    assert_ranks_as_released(&json(&["solve", "--problem", &path("problem.toml")]));
    let ethanol = ["--atoms", "3", "--require", "[CH3][CH2][OH]"];
    let result = json(&[&["solve", "--model", &path("model.toml")], &ethanol[..]].concat());
    assert_eq!(result["molecules"][0]["trust"]["measured"][0], 4.5);
}

#[test]
fn results_open_and_parts_merge() {
    for name in ["whole.json", "part-0.json"] {
        let reopened = Solution::load(path(name)).unwrap().to_json();
        assert_holds(&serde_json::from_str(&reopened).unwrap(), &saved(name));
    }
    let merged = json(&["merge", &path("part-1.json"), &path("part-0.json")]);
    assert_ranks_as_released(&merged);
    assert!(merged["method"].is_null() && merged["list_gap"].is_null());
}

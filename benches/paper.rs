//! The paper's 42 instances, each as its own process, beside Gurobi's published times; then the
//! big-M relaxation on those that Gurobi proved.
//!
//! `cargo bench --bench paper [FILTER]`, where the filter is part of a row's name.

#[path = "../tests/common/mod.rs"]
pub mod common;

use std::collections::HashMap;
use std::path::Path;
use std::time::Instant;

use molbranch::network::Network;
use serde_json::Value;

/// A row of gurobi.csv.
type Instance = HashMap<String, String>;

/// Solves an instance as the paper states it, and checks the proof against its known optimum.
/// Returns the result and the process's wall time.
fn prove(reference: &Path, instance: &Instance, relaxation: &str) -> (Value, f64) {
    let (model, atoms) = (&instance["model"], &instance["atoms"]);
    let card = reference.join(format!("paper/{model}.toml"));
    let problem = ["solve", "--model", common::arg(&card), "--atoms", atoms, "--rings", "any"];
    let search = ["--relaxation", relaxation, "--time-limit", "120", "--quiet"];
    let started = Instant::now();
    let result = common::json(&[&problem[..], &search].concat());
    let seconds = started.elapsed().as_secs_f64();

    let output = Network::load(card).unwrap().outputs()[0].clone();
    let optimum = output.mean + output.std * instance["raw_optimum"].parse::<f64>().unwrap();
    let value = result["objective"].as_f64().unwrap();
    assert!(result["status"] == "optimal" && (value - optimum).abs() < 0.01, "{model} {atoms}");
    (result, seconds)
}

fn main() {
    let Some(reference) = common::reference() else { return };
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let instances = common::read_csv(&reference.join("paper/gurobi.csv"));

    println!("| Network | Atoms | Optimum (K) | molbranch (s) | Gurobi (s) | Gurobi's gap |");
    println!("|---|--:|--:|--:|--:|--:|");
    let rows = Vec::from_iter(instances.iter().filter(|row| row["model"].contains(&filter)));
    let (mut ours, mut theirs) = (0.0, 0.0);
    for row in &rows {
        let (model, atoms) = (&row["model"], &row["atoms"]);
        let (result, seconds) = prove(&reference, row, "auto");
        let value = result["objective"].as_f64().unwrap();
        let (published, gap) = (&row["seconds"], &row["gap"]);
        println!("| {model} | {atoms} | {value:.2} | {seconds:.3} | {published} | {gap} |");
        ours += seconds;
        theirs += published.parse::<f64>().unwrap();
    }
    println!("| all {} | | | {ours:.3} | {theirs:.0} | |", rows.len());

    println!("\n| `--relaxation bigm` | Atoms | Nodes | LP solves | Seconds |");
    println!("|---|--:|--:|--:|--:|");
    for row in instances.iter().filter(|row| row["gap"].parse() == Ok(0.0)) {
        let (model, atoms) = (&row["model"], &row["atoms"]);
        if format!("bigm {model}").contains(&filter) {
            let (result, seconds) = prove(&reference, row, "bigm");
            let (nodes, solves) = (&result["nodes"], &result["lp_solves"]);
            println!("| {model} | {atoms} | {nodes} | {solves} | {seconds:.2} |");
        }
    }
}

//! The paper's 42 instances, each as its own process, beside Gurobi's published times; then the
//! big-M relaxation on four of them.
//!
//! `cargo bench --bench paper [FILTER]`, where the filter is part of a row's name.

#[path = "../tests/common/mod.rs"]
pub mod common;

use std::path::Path;
use std::time::Instant;

use molbranch::network::Network;
use serde_json::Value;

/// Solves an instance as the paper states it. Returns the result and the process's wall time.
fn solve(card: &Path, atoms: &str, relaxation: &str) -> (Value, f64) {
    let problem = ["solve", "--model", common::arg(card), "--atoms", atoms, "--rings", "any"];
    let search = ["--relaxation", relaxation, "--time-limit", "60", "--quiet"];
    let started = Instant::now();
    let result = common::json(&[&problem[..], &search].concat());
    (result, started.elapsed().as_secs_f64())
}

fn main() {
    let Some(reference) = common::reference() else { return };
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let card = |model: &str| reference.join(format!("paper/{model}.toml"));

    println!("| Network | Atoms | Optimum (K) | molbranch (s) | Gurobi (s) | Gurobi's gap |");
    println!("|---|--:|--:|--:|--:|--:|");
    let mut rows = common::read_csv(&reference.join("paper/gurobi.csv"));
    rows.retain(|row| row["model"].contains(&filter));
    let (mut ours, mut theirs) = (0.0, 0.0);
    for row in &rows {
        let (model, atoms) = (&row["model"], &row["atoms"]);
        let (result, seconds) = solve(&card(model), atoms, "auto");
        let output = Network::load(card(model)).unwrap().outputs()[0].clone();
        let optimum = output.mean + output.std * row["raw_optimum"].parse::<f64>().unwrap();
        let value = result["objective"].as_f64().unwrap();
        assert!(result["status"] == "optimal" && (value - optimum).abs() < 0.01, "{model} {atoms}");
        let (published, gap) = (&row["seconds"], &row["gap"]);
        println!("| {model} | {atoms} | {value:.2} | {seconds:.3} | {published} | {gap} |");
        ours += seconds;
        theirs += published.parse::<f64>().unwrap();
    }
    println!("| all {} | | | {ours:.3} | {theirs:.0} | |", rows.len());

    println!("\n| `--relaxation bigm`, 4 atoms | Status | Nodes | LP solves | Seconds |");
    println!("|---|---|--:|--:|--:|");
    for model in ["gcn_0x0", "gcn_1x16", "sage_0x0", "sage_1x16"] {
        if format!("bigm {model}").contains(&filter) {
            let (result, seconds) = solve(&card(model), "4", "bigm");
            let (status, nodes) = (result["status"].as_str().unwrap(), &result["nodes"]);
            println!("| {model} | {status} | {nodes} | {} | {seconds:.2} |", result["lp_solves"]);
        }
    }
}

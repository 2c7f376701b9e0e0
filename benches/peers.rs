//! molbranch, HiGHS and SCIP on the same instances. The peers get the file that `export` writes,
//! with symmetry breaking, and the same gap. Needs `python3` with highspy and pyscipopt.
//!
//! `cargo bench --bench peers [FILTER]`. `PEER_SECONDS` sets the time limit, 20 by default.

#[path = "../tests/common/mod.rs"]
pub mod common;

use std::path::Path;
use std::process::Command;

use serde_json::Value;

const INSTANCES: [(&str, &str); 7] = [
    ("gcn_0x0", "3"),
    ("sage_0x0", "3"),
    ("gcn_0x0", "4"),
    ("sage_0x0", "4"),
    ("gcn_1x16", "4"),
    ("sage_1x16", "4"),
    ("gcn_0x0", "6"),
];
const GAP: f64 = 0.006;

fn peer(solver: &str, file: &Path, limit: &str) -> Option<Value> {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("scripts/peer.py");
    let mut command = Command::new("python3");
    command.arg(script).arg(solver).arg(file).args([
        "--time-limit",
        limit,
        "--gap",
        &GAP.to_string(),
    ]);
    serde_json::from_slice(&command.output().ok()?.stdout).ok()
}

/// A solver's time and its ratio to ours, or else how far its bound still is from the optimum.
fn cell(outcome: &Value, proven: bool, ours: &Value) -> String {
    let [seconds, our_seconds] = [outcome, ours].map(|run| run["seconds"].as_f64().unwrap());
    let (ratio, optimum) = (seconds / our_seconds, ours["objective"].as_f64().unwrap());
    if proven {
        assert!((outcome["objective"].as_f64().unwrap() - optimum).abs() < 10.0 * GAP, "{outcome}");
        return format!("{seconds:.2} s ({ratio:.0}×)");
    }
    let excess = outcome["bound"].as_f64().map_or(f64::INFINITY, |bound| bound - optimum);
    format!("gap {excess:.0} K (over {ratio:.0}×)")
}

fn main() {
    let Some(reference) = common::reference() else { return };
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let limit = std::env::var("PEER_SECONDS").unwrap_or("20".into());
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("instance.mps");

    println!("One thread and {limit} s each; ratios are to molbranch.\n");
    println!("| Network | Atoms | molbranch | molbranch, big-M | HiGHS | SCIP |");
    println!("|---|--:|--:|--:|--:|--:|");
    for (model, atoms) in INSTANCES {
        if !format!("{model} {atoms}").contains(&filter) {
            continue;
        }
        let card = reference.join(format!("paper/{model}.toml"));
        let problem = ["--model", common::arg(&card), "--atoms", atoms, "--rings", "any"];
        common::stdout(&[&["export", "--out", common::arg(&file)], &problem[..]].concat());
        let [ours, bigm] = ["auto", "bigm"].map(|relaxation| {
            let solve =
                ["solve", "--threads", "1", "--time-limit", &limit, "--relaxation", relaxation];
            common::json(&[&solve[..], &problem].concat())
        });
        let [Some(highs), Some(scip)] = ["highs", "scip"].map(|name| peer(name, &file, &limit))
        else {
            return println!("skipped: scripts/peer.py did not run; install highspy and pyscipopt");
        };
        println!(
            "| {model} | {atoms} | {:.4} s | {} | {} | {} |",
            ours["seconds"].as_f64().unwrap(),
            cell(&bigm, bigm["status"] == "optimal", &ours),
            cell(&highs, highs["optimal"] == true, &ours),
            cell(&scip, scip["optimal"] == true, &ours),
        );
    }
}

//! A chemist's day with the bundled model: train it, then design with it.
//!
//! `cargo bench --bench design [-- FILTER]`

use std::path::Path;
use std::process::Command;
use std::time::Instant;

use molbranch::molecule::Molecule;
use molbranch::network::Network;
use serde_json::Value;

const DESIGNS: [&str; 3] = [
    "--atoms 12 --stable --top 10 --rings 0..1",
    "--atoms 12 --target 420",
    "--atoms 12 --target 420 --stable --top 10 --rings 0..1",
];
const TIME_LIMIT: &str = "90";

fn main() {
    let filter =
        std::env::args().skip(1).find(|argument| !argument.starts_with("--")).unwrap_or_default();
    println!("| Task | Seconds | Result |\n|---|---:|---|");
    if "train".contains(&filter) {
        train();
    }
    for flags in DESIGNS.into_iter().filter(|flags| format!("solve {flags}").contains(&filter)) {
        design(flags);
    }
}

/// The wall-clock time and the JSON of one process.
fn timed(command: &mut Command) -> (f64, Value) {
    let start = Instant::now();
    let output = command.args(["--json", "--quiet"]).output().expect("the binary starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    (
        start.elapsed().as_secs_f64(),
        serde_json::from_slice(&output.stdout).expect("the output is JSON"),
    )
}

fn molbranch(command: &str, flags: &str) -> Command {
    let mut process = Command::new(env!("CARGO_BIN_EXE_molbranch"));
    process.current_dir(env!("CARGO_MANIFEST_DIR")).arg(command).args(flags.split(' '));
    process
}

fn train() {
    let folder = tempfile::tempdir().expect("there is a temporary folder");
    let card = folder.path().join("model.toml");
    let flags = "data/boiling_points.csv --widths 16,16 --head 8";
    let (seconds, result) = timed(molbranch("train", flags).arg("--out").arg(&card));
    let overall = result["outputs"][0]["test"]["mae"].as_f64().expect("there is a test split");
    let small = test_error(&card, 14);
    println!(
        "| `train {flags}` | {seconds:.1} | test MAE {overall:.1} K; {small:.1} K up to 14 heavy atoms |"
    );
}

/// The saved model's mean absolute error on test compounds of at most `atoms` atoms.
fn test_error(card: &Path, atoms: usize) -> f64 {
    let network = Network::load(card).expect("the card loads");
    let record = std::fs::read(card.with_extension("training.json")).expect("there is a record");
    let record: Value = serde_json::from_slice(&record).expect("the record is JSON");
    let entries = record["molecules"].as_array().into_iter().flatten();
    let errors =
        Vec::from_iter(entries.filter(|entry| entry["split"] == "test").filter_map(|entry| {
            let molecule = Molecule::from_smiles(entry["smiles"].as_str()?).ok()?;
            let error = network.predict(&molecule).ok()?[0] - entry["values"][0].as_f64()?;
            (molecule.atom_count() <= atoms).then_some(error.abs())
        }));
    errors.iter().sum::<f64>() / errors.len() as f64
}

fn design(flags: &str) {
    let (seconds, result) = timed(molbranch("solve", flags).args(["--time-limit", TIME_LIMIT]));
    let (status, best) = (result["status"].as_str().unwrap_or("?"), &result["molecules"][0]);
    let [value, gap] =
        [&best["value"], &result["gap"]].map(|number| number.as_f64().unwrap_or(f64::NAN));
    let smiles = best["smiles"].as_str().unwrap_or("none");
    println!(
        "| `solve {flags}` | {seconds:.1} | {status}, gap {gap:.2} K; `{smiles}` at {value:.2} K |"
    );
}

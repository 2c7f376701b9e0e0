//! `--relaxation none`, the local search and the genetic algorithm, on the paper's networks.
//!
//! `cargo bench --bench enumeration [FILTER]`, where the filter is part of a table's name
//! (`sweep`, `incumbent`, `ga`) or of a network's.

#[path = "../tests/common/mod.rs"]
pub mod common;

use std::collections::HashMap;
use std::path::PathBuf;

use molbranch::network::Network;
use serde_json::Value;

type Row = HashMap<String, String>;

struct Paper {
    folder: PathBuf,
    filter: String,
}

impl Paper {
    /// The rows of a reference file that the filter selects for a table.
    fn rows(&self, table: &str, file: &str) -> Vec<Row> {
        let mut rows = common::read_csv(&self.folder.join(file));
        rows.retain(|row| format!("{table} {}", row["model"]).contains(&self.filter));
        rows
    }

    fn card(&self, row: &Row) -> PathBuf {
        self.folder.join(format!("{}.toml", row["model"]))
    }

    fn run(&self, command: &str, row: &Row, flags: &str) -> Value {
        let card = self.card(row);
        let fixed = [command, "--quiet", "--model", common::arg(&card), "--atoms", &row["atoms"]];
        common::json(&Vec::from_iter(fixed.into_iter().chain(flags.split_whitespace())))
    }
}

fn number(result: &Value, field: &str) -> f64 {
    result[field].as_f64().expect("the field is a number")
}

/// Every molecule of 10 atoms, on one thread and on two, within 200 MB.
fn sweep(paper: &Paper) {
    let mut rows = paper.rows("sweep", "optima.csv");
    rows.retain(|row| row["atoms"] == "10" && row["rings"] == "any" && row["sense"] == "max");
    println!(
        "| 10 atoms, any rings | One thread (s) | Two threads (s) | Speed-up |\n|---|--:|--:|--:|"
    );
    let print = |name: &str, [one, two]: [f64; 2]| {
        println!("| {name} | {one:.2} | {two:.2} | {:.2} |", one / two);
    };
    let mut means = [0.0; 2];
    for row in &rows {
        let seconds = [1, 2].map(|threads| {
            let flags =
                format!("--rings any --relaxation none --memory-limit 200 --threads {threads}");
            let result = paper.run("solve", row, &flags);
            let error = number(&result, "objective") - row["value"].parse::<f64>().unwrap();
            assert!(result["status"] == "optimal" && error.abs() < 0.01, "{}", row["model"]);
            number(&result, "seconds")
        });
        print(&row["model"], seconds);
        means = [0, 1].map(|index| means[index] + seconds[index] / rows.len() as f64);
    }
    if !rows.is_empty() {
        print("mean", means);
    }
}

/// The enumerator gets nowhere at these sizes, so the incumbent is the local search's.
fn incumbent(paper: &Paper) {
    let rows = paper.rows("incumbent", "best_known.csv");
    println!("\n| Local search, 1 s | Cases | Match the best known | Beat it |\n|---|--:|--:|--:|");
    for atoms in ["20", "30"] {
        let gains = Vec::from_iter(rows.iter().filter(|row| row["atoms"] == atoms).map(|row| {
            let (sign, goal) = if row["sense"] == "max" { (1.0, "") } else { (-1.0, "--minimize") };
            let flags = format!("--rings {} {goal} --relaxation none --time-limit 1", row["rings"]);
            let objective = number(&paper.run("solve", row, &flags), "objective");
            sign * (objective - row["value"].parse::<f64>().unwrap())
        }));
        let above = |least: f64| gains.iter().filter(|&&gain| gain > least).count();
        println!("| {atoms} atoms | {} | {} | {} |", gains.len(), above(-0.01), above(0.01));
    }
}

fn genetic(paper: &Paper) {
    let rows = paper.rows("ga", "gurobi.csv");
    let mut seconds = Vec::from_iter(rows.iter().filter_map(|row| {
        let output = Network::load(paper.card(row)).unwrap().outputs()[0].clone();
        let goal = output.mean + output.std * row["raw_optimum"].parse::<f64>().unwrap() - 0.005;
        let result = paper.run("ga", row, &format!("--rings any --time-limit 5 --stop-at {goal}"));
        (number(&result, "objective") >= goal).then(|| number(&result, "seconds"))
    }));
    seconds.sort_by(f64::total_cmp);
    let median = seconds.get(rows.len() / 2).map_or("-".into(), |median| format!("{median:.3}"));
    println!("\n| | Instances | Optimal within 5 s | Median (s) |\n|---|--:|--:|--:|");
    println!("| `ga` | {} | {} | {median} |", rows.len(), seconds.len());
}

fn main() {
    let Some(reference) = common::reference() else { return };
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let paper = Paper { folder: reference.join("paper"), filter };
    sweep(&paper);
    incumbent(&paper);
    genetic(&paper);
}

//! Proofs past the reach of enumeration, on two threads and within 2 GB.
//!
//! `cargo bench --bench scaling [FILTER]`, where the filter is part of a table's name: `proofs 20`,
//! `deep 30`, `incumbents`, `speed-up`, `overhead`, `chemistry`, `simplex` or `curve`.

#[path = "../tests/common/mod.rs"]
pub mod common;

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;

use serde_json::Value;

/// The enumerator is timed on one of this many parts, which are of about equal size.
const PARTS: f64 = 12.0;

struct Bench {
    reference: PathBuf,
    /// The rows of best_known.csv.
    known: Vec<HashMap<String, String>>,
}

struct Outcome {
    proven: bool,
    seconds: f64,
    result: Value,
}

impl Outcome {
    fn number(&self, field: &str) -> f64 {
        self.result[field].as_f64().expect("the field is a number")
    }
}

impl Bench {
    /// `model` is a card's path in the reference folder, or empty for the bundled model.
    fn solve(&self, model: &str, flags: &str) -> Outcome {
        let card = self.reference.join(format!("{model}.toml"));
        let mut args = vec!["solve", "--quiet", "--threads", "2", "--memory-limit", "2000"];
        args.extend(["--model", common::arg(&card)].into_iter().filter(|_| !model.is_empty()));
        args.extend(flags.split_whitespace());
        let result = common::json(&args);
        let seconds = result["seconds"].as_f64().expect("there is a time");
        Outcome { proven: result["status"] == "optimal", seconds, result }
    }

    fn networks(&self) -> BTreeSet<&str> {
        self.known.iter().map(|row| row["model"].as_str()).collect()
    }

    /// Solves a case, and checks it against the best known molecule if there is one.
    /// Returns when the incumbent first matched that.
    fn case(
        &self,
        model: &str,
        atoms: &str,
        rings: &str,
        sense: &str,
        limit: u32,
    ) -> (Outcome, f64) {
        let (sign, goal) = if sense == "max" { (1.0, "") } else { (-1.0, "--minimize") };
        let flags = format!("--atoms {atoms} --rings {rings} {goal} --time-limit {limit}");
        let outcome = self.solve(&format!("paper/{model}"), &flags);
        let key = [("model", model), ("atoms", atoms), ("rings", rings), ("sense", sense)];
        let Some(row) = self.known.iter().find(|row| key.iter().all(|(k, v)| row[*k] == *v)) else {
            return (outcome, 0.0);
        };
        let known = sign * row["value"].parse::<f64>().expect("the value is a number") - 0.01;
        assert!(sign * outcome.number("bound") >= known, "the bound is wrong for {key:?}");
        let history = outcome.result["history"].as_array().into_iter().flatten();
        let mut matches = history
            .filter(|at| at["objective"].as_f64().is_some_and(|value| sign * value >= known));
        let matched = matches.next().and_then(|at| at["seconds"].as_f64()).unwrap_or(f64::INFINITY);
        (outcome, matched)
    }

    /// A table of one size: each network with and without rings, in both senses.
    fn proofs(&self, atoms: &str, deep: bool, limit: u32) {
        println!(
            "\n| {atoms} atoms (s) | Acyclic, max | Acyclic, min | Any rings, max | Any rings, min |"
        );
        println!("|---|--:|--:|--:|--:|");
        let (mut times, mut proven, mut slowest_match) = (Vec::new(), 0, 0.0_f64);
        for model in self.networks().into_iter().filter(|model| model.contains("_2x") == deep) {
            let cells = [("0", "max"), ("0", "min"), ("any", "max"), ("any", "min")].map(
                |(rings, sense)| {
                    let (outcome, matched) = self.case(model, atoms, rings, sense, limit);
                    times.push(outcome.seconds);
                    (proven, slowest_match) =
                        (proven + usize::from(outcome.proven), slowest_match.max(matched));
                    if outcome.proven {
                        format!("{:.2}", outcome.seconds)
                    } else {
                        format!("gap {:.0} K", outcome.number("gap"))
                    }
                },
            );
            println!("| {model} | {} |", cells.join(" | "));
        }
        times.sort_by(f64::total_cmp);
        let (cases, median) = (times.len(), times[times.len() / 2]);
        println!(
            "\n{proven} of {cases} proven within {limit} s; median {median:.2} s; best known molecule matched within {slowest_match:.2} s."
        );
    }

    /// The best known molecules that no table of proofs covers.
    fn incumbents(&self) {
        let is_open = |row: &&HashMap<String, String>| {
            row["model"].contains("_2x") == ["20", "30"].contains(&row["atoms"].as_str())
        };
        let matched = |row: &HashMap<String, String>| {
            let late = [1, 10].into_iter().map(|limit| {
                self.case(&row["model"], &row["atoms"], &row["rings"], &row["sense"], limit).1
            });
            let seconds =
                late.into_iter().find(|seconds| seconds.is_finite()).unwrap_or(f64::INFINITY);
            if seconds > 1.0 {
                println!(
                    "{} {} {} {}: {seconds:.1} s",
                    row["model"], row["atoms"], row["rings"], row["sense"]
                );
            }
            seconds
        };
        let times = Vec::from_iter(self.known.iter().filter(is_open).map(matched));
        let within = |limit: f64| times.iter().filter(|&&seconds| seconds <= limit).count();
        println!(
            "Of {} other best known molecules, {} are matched within 1 s and {} within 10 s.",
            times.len(),
            within(1.0),
            within(10.0)
        );
    }

    fn speed_up(&self) {
        println!(
            "\n| 12 atoms, any rings, max | `none` (s) | `auto` (s) | Ratio |\n|---|--:|--:|--:|"
        );
        let logs = Vec::from_iter(self.networks().into_iter().map(|model| {
            let (card, flags) = (format!("paper/{model}"), "--atoms 12 --rings any");
            let none = PARTS
                * self.solve(&card, &format!("{flags} --relaxation none --part 0/{PARTS}")).seconds;
            let auto = self.solve(&card, flags).seconds;
            println!("| {model} | {none:.0} | {auto:.2} | {:.0} |", none / auto);
            (none / auto).ln()
        }));
        println!(
            "| geometric mean | | | {:.0} |",
            (logs.iter().sum::<f64>() / logs.len() as f64).exp()
        );
    }

    fn overhead(&self) {
        println!(
            "\n| Atoms | `none` (s) | `auto` (s) | Worst `auto` / (1.5 `none` + 20 ms) |\n|--:|--:|--:|--:|"
        );
        for (atoms, rings) in
            (4..=11).map(|atoms| (atoms, &["0", "any"][..])).chain([(12, &["0"][..])])
        {
            let (mut sums, mut worst) = ([0.0; 2], 0.0_f64);
            for (model, rings) in self
                .networks()
                .into_iter()
                .flat_map(|model| rings.iter().map(move |rings| (model, rings)))
            {
                let solve = |relaxation| {
                    self.solve(
                        &format!("paper/{model}"),
                        &format!("--atoms {atoms} --rings {rings} --relaxation {relaxation}"),
                    )
                };
                let [none, auto] = ["none", "auto"].map(solve);
                assert!(
                    (none.number("objective") - auto.number("objective")).abs() < 0.01,
                    "{model}"
                );
                sums = [sums[0] + none.seconds, sums[1] + auto.seconds];
                worst = worst.max(auto.seconds / (1.5 * none.seconds + 0.02));
            }
            println!("| {atoms} | {:.2} | {:.2} | {worst:.2} |", sums[0], sums[1]);
        }
    }

    fn chemistry(&self) {
        println!("\n| Network | Flags | Status | Seconds |\n|---|---|---|--:|");
        let fourteen = ["pyg/tb_sage_sum", ""]
            .into_iter()
            .flat_map(|model| [(model, "--atoms 14"), (model, "--atoms 14 --minimize")]);
        for (model, flags) in fourteen.chain([
            ("", "--atoms 30"),
            ("", "--atoms 20 --stable --top 10"),
            ("pyg/qm7_sage", "--atoms 10 --rings any --minimize"),
        ]) {
            let Outcome { result, seconds, .. } =
                self.solve(model, &format!("{flags} --time-limit 120"));
            let name = model.strip_prefix("pyg/").unwrap_or("bundled");
            println!(
                "| {name} | `{flags}` | {} | {seconds:.2} |",
                result["status"].as_str().unwrap_or("?")
            );
        }
    }

    fn simplex(&self) {
        println!(
            "\n| `--lp`, 20 atoms, any rings, min | Proven of 6 within 20 s | Seconds |\n|---|--:|--:|"
        );
        for engine in ["auto", "minilp"] {
            let flags = format!("--atoms 20 --rings any --minimize --time-limit 20 --lp {engine}");
            let models = self.networks().into_iter().filter(|model| model.contains("_1x"));
            let runs =
                Vec::from_iter(models.map(|model| self.solve(&format!("paper/{model}"), &flags)));
            let (proven, seconds) = (
                runs.iter().filter(|run| run.proven).count(),
                runs.iter().map(|run| run.seconds).sum::<f64>(),
            );
            println!("| `{engine}` | {proven} | {seconds:.1} |");
        }
    }

    /// The CSV that scripts/plot_scaling.py draws.
    fn curve(&self) {
        println!("relaxation,atoms,seconds");
        for relaxation in ["bigm", "none", "auto"] {
            for atoms in (3..=14).chain((16..=32).step_by(2)) {
                let flags = format!(
                    "--atoms {atoms} --rings any --relaxation {relaxation} --time-limit 60"
                );
                let Outcome { proven: true, seconds, .. } = self.solve("paper/gcn_1x16", &flags)
                else {
                    break;
                };
                println!("{relaxation},{atoms},{seconds:.4}");
                // The next size would take about ten times as long.
                if seconds > 10.0 {
                    break;
                }
            }
        }
    }
}

fn main() {
    let Some(reference) = common::reference() else { return };
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let bench =
        Bench { known: common::read_csv(&reference.join("paper/best_known.csv")), reference };
    let tables: [(&str, &dyn Fn()); _] = [
        ("proofs 20", &|| bench.proofs("20", false, 60)),
        ("proofs 30", &|| bench.proofs("30", false, 120)),
        ("proofs 12", &|| bench.proofs("12", true, 60)),
        ("proofs 16", &|| bench.proofs("16", true, 30)),
        ("deep 30", &|| bench.proofs("30", true, 60)),
        ("incumbents", &|| bench.incumbents()),
        ("speed-up", &|| bench.speed_up()),
        ("overhead", &|| bench.overhead()),
        ("chemistry", &|| bench.chemistry()),
        ("simplex", &|| bench.simplex()),
        ("curve", &|| bench.curve()),
    ];
    tables.into_iter().filter(|(name, _)| name.contains(&filter)).for_each(|(_, table)| table());
}

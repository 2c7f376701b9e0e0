//! The questions that users ask, on the networks that they train. Two threads, within 2 GB.
//!
//! `cargo bench --bench briefs [FILTER]`, where the filter is part of a table's name: `free briefs`,
//! `known briefs`, `fresh 16`, `fresh 24`, `fresh speed-up`, `fresh overhead`, `fresh known`,
//! `fresh deep`, `fresh wide` or `properties`.
//! `BRIEF_SEEDS` sets how many seeds train each fresh network, and `BRIEF_SECONDS` caps every limit.

#[path = "../tests/common/mod.rs"]
pub mod common;

use std::path::{Path, PathBuf};

use serde_json::Value;

/// Lower seeds were used for tuning.
const FIRST_SEED: u64 = 111;
/// The enumerator is timed on one of this many parts, which are of about equal size. It is stopped
/// after some seconds, so the ratio to its time is only a lower bound.
const PARTS: f64 = 40.0;
const PART_SECONDS: u64 = 10;
const SENSES: [&str; 2] = ["", "--minimize"];
/// A name, a table and the flags for `train`.
const FRESH: [(&str, &str, &str); 6] = [
    ("boiling", "boiling_points.csv", ""),
    ("RON", "fuel_ignition.csv", "--column 'measured RONs'"),
    ("MON", "fuel_ignition.csv", "--column 'measured MONs'"),
    ("DCN", "fuel_ignition.csv", "--column 'measured DCNs'"),
    ("ESOL", "esol.csv", "--elements C,N,O"),
    ("FreeSolv", "freesolv.csv", "--elements C,N,O"),
];

struct Bench {
    reference: PathBuf,
    folder: tempfile::TempDir,
}

struct Outcome {
    proven: bool,
    seconds: f64,
    result: Value,
}

fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().expect("the setting is a whole number"))
}

fn capped(limit: u64) -> u64 {
    setting("BRIEF_SECONDS").map_or(limit, |cap| cap.min(limit))
}

/// Without a card, the model is the bundled one.
fn solve(card: Option<&Path>, flags: &str, limit: u64) -> Outcome {
    let limit = capped(limit).to_string();
    let mut args =
        vec!["solve", "--quiet", "--threads=2", "--memory-limit=2000", "--time-limit", &limit];
    args.extend(card.into_iter().flat_map(|card| ["--model", common::arg(card)]));
    args.extend(common::words(flags));
    let result = common::json(&args);
    let seconds = result["seconds"].as_f64().expect("there is a time");
    Outcome { proven: result["status"] == "optimal", seconds, result }
}

/// Of three runs, since the worst of many single ratios would measure only the machine's noise.
fn median_seconds(card: &Path, flags: &str) -> f64 {
    let mut times = [(); 3].map(|()| solve(Some(card), flags, 120).seconds);
    times.sort_by(f64::total_cmp);
    times[1]
}

fn row(case: &str, outcome: &Outcome) {
    let gap =
        outcome.result["list_gap"].as_f64().or(outcome.result["gap"].as_f64()).unwrap_or(f64::NAN);
    let (seconds, status) = (outcome.seconds, &outcome.result["status"]);
    println!(
        "| {case} | {} |",
        if outcome.proven {
            format!("{seconds:.2}")
        } else {
            format!("{status} at {seconds:.0}, gap {gap:.2}")
        }
    );
}

/// A run that is stopped counts as endless.
fn summary(outcomes: &[Outcome], marks: &[u64]) {
    let mut times = Vec::from_iter(
        outcomes.iter().map(|it| if it.proven { it.seconds } else { f64::INFINITY }),
    );
    times.sort_by(f64::total_cmp);
    let within = marks.iter().map(|&mark| capped(mark)).map(|mark| {
        format!("{} within {mark} s", times.partition_point(|&time| time <= mark as f64))
    });
    println!(
        "\nOf {}, proven: {}. Median {:.2} s.",
        times.len(),
        Vec::from_iter(within).join(", "),
        times[times.len() / 2]
    );
}

impl Bench {
    fn free_briefs(&self) {
        let mut late = Vec::new();
        let outcomes = Vec::from_iter(
            common::read_csv(&self.reference.join("briefs/free.csv")).iter().map(|brief| {
                let (model, flags) = (&brief["model"], &brief["flags"]);
                let card =
                    (!model.is_empty()).then(|| self.reference.join(format!("{model}.toml")));
                let outcome = solve(card.as_deref(), flags, 120);
                row(&format!("{model} `{flags}`"), &outcome);
                let sign = if flags.contains("--minimize") || flags.contains("--target") {
                    -1.0
                } else {
                    1.0
                };
                let known = brief["best_known"]
                    .parse()
                    .map_or(f64::NEG_INFINITY, |known: f64| sign * known - 1e-3);
                let reaches =
                    |value: &Value| value.as_f64().is_some_and(|value| sign * value >= known);
                assert!(reaches(&outcome.result["bound"]), "the bound is wrong for {flags}");
                let mut history = outcome.result["history"].as_array().into_iter().flatten();
                if !history
                    .any(|at| reaches(&at["objective"]) && at["seconds"].as_f64() <= Some(2.0))
                {
                    late.push(format!("{model} `{flags}`"));
                }
                outcome
            }),
        );
        summary(&outcomes, &[10, 120]);
        println!("{} match the best known molecule within 2 s.", outcomes.len() - late.len());
        late.iter().for_each(|brief| println!("Not so: {brief}"));
    }

    fn known_briefs(&self) {
        let card = common::zoo::card(&self.reference, "sage2", self.folder.path());
        let catalogue = self.reference.join("data/aqsoldb.csv");
        let outcomes = Vec::from_iter(
            common::read_csv(&self.reference.join("briefs/known.csv")).iter().map(|brief| {
                let outcome = solve(
                    Some(&card),
                    &format!("{} --known-from '{}'", brief["flags"], catalogue.display()),
                    120,
                );
                row(&format!("`{}`", brief["flags"]), &outcome);
                outcome
            }),
        );
        summary(&outcomes, &[10, 120]);
    }

    /// Trains the default network on each table with each seed, unless that is done.
    fn trained(&self, tables: &[(&str, &str, &str)]) -> Vec<(String, PathBuf)> {
        let seeds = FIRST_SEED..FIRST_SEED + setting("BRIEF_SEEDS").unwrap_or(5);
        let cases =
            seeds.flat_map(|seed| tables.iter().map(move |table| (table, seed.to_string())));
        Vec::from_iter(cases.map(|((name, file, flags), seed)| {
            let card = self.folder.path().join(format!("{name}-{seed}.toml"));
            let folders = [&self.reference, Path::new(env!("CARGO_MANIFEST_DIR"))];
            let data = folders
                .map(|folder| folder.join("data").join(file))
                .into_iter()
                .find(|data| data.exists());
            let data = data.expect("the table is there");
            if !card.exists() {
                let args = [
                    "train",
                    "--quiet",
                    common::arg(&data),
                    "--seed",
                    &seed,
                    "--out",
                    common::arg(&card),
                ];
                common::stdout(&[&args[..], &common::words(flags)].concat());
            }
            (format!("{name} {seed}"), card)
        }))
    }

    fn fresh(&self) -> Vec<(String, PathBuf)> {
        self.trained(&FRESH)
    }

    fn fresh_known(&self) -> Vec<(String, PathBuf)> {
        self.trained(&[
            ("known-ESOL", "esol.csv", "--known"),
            ("known-FreeSolv", "freesolv.csv", "--known"),
            ("known-AqSolDB", "aqsoldb.csv", "--known"),
        ])
    }

    fn fresh_deep(&self) -> Vec<(String, PathBuf)> {
        self.trained(&[("deep-boiling", "boiling_points.csv", "--widths 16,16,16 --head 8")])
    }

    /// The free space first, and then known chemistry with two convolutions and with three.
    fn fresh_wide(&self) {
        let free = self.trained(&[("wide-boiling", "boiling_points.csv", "--head 64")]);
        Self::both_senses(&free, "--atoms 16 --rings 0..2", 20);
        let catalogue = self.reference.join("data/aqsoldb.csv");
        let flags = format!("--atoms 16 --rings any --known-from '{}'", catalogue.display());
        for table in [
            ("wide-ESOL", "esol.csv", "--known --head 64"),
            ("wide-deep-ESOL", "esol.csv", "--known --widths 16,16,16 --head 32"),
        ] {
            Self::both_senses(&self.trained(&[table]), &flags, 20);
        }
    }

    fn both_senses(networks: &[(String, PathBuf)], flags: &str, limit: u64) {
        let cases = networks.iter().flat_map(|network| SENSES.map(|sense| (network, sense)));
        let outcomes = Vec::from_iter(cases.map(|((name, card), sense)| {
            let outcome = solve(Some(card), &format!("{flags} {sense}"), limit);
            row(&format!("{name} {sense}"), &outcome);
            outcome
        }));
        summary(&outcomes, &[10, limit]);
    }

    /// A run that is stopped counts as no faster than the enumerator.
    fn speed_up(&self) {
        let flags = "--atoms 14 --rings any --bonds single";
        let networks = self.fresh();
        // The enumerator's work does not depend on the seed, so it is timed on the first.
        let part = format!("{flags} --relaxation none --part 0/{PARTS}");
        let first = networks[..FRESH.len()].iter();
        let parts = Vec::from_iter(first.map(|(_, card)| solve(Some(card), &part, PART_SECONDS)));
        let logs = Vec::from_iter(networks.iter().zip(parts.iter().cycle()).flat_map(
            |((name, card), part)| {
                SENSES.map(|sense| {
                    let (none, auto) =
                        (PARTS * part.seconds, solve(Some(card), &format!("{flags} {sense}"), 120));
                    row(&format!("{name} {sense} (`none` {none:.0})"), &auto);
                    if auto.proven { (none / auto.seconds).ln() } else { 0.0 }
                })
            },
        ));
        println!(
            "\nGeometric mean of `none` / `auto`: {:.0}",
            (logs.iter().sum::<f64>() / logs.len() as f64).exp()
        );
    }

    /// On the first seed, at each size that the enumerator ends quickly.
    fn overhead(&self) {
        for (name, card) in &self.fresh()[..FRESH.len()] {
            let mut worst = (0.0, 0);
            for atoms in 4.. {
                let flags = format!("--atoms {atoms} --rings any --bonds single");
                let none = median_seconds(card, &format!("{flags} --relaxation none"));
                for sense in SENSES {
                    let auto = median_seconds(card, &format!("{flags} {sense}"));
                    let share = auto / (1.5 * none + 0.02);
                    worst = if share > worst.0 { (share, atoms) } else { worst };
                }
                if none > 0.5 {
                    break;
                }
            }
            println!(
                "| {name} | `auto` / (1.5 `none` + 20 ms) is at most {:.2}, at {} atoms |",
                worst.0, worst.1
            );
        }
    }
}

fn main() {
    let Some(reference) = common::reference() else { return };
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let bench =
        Bench { reference, folder: tempfile::tempdir().expect("there is a temporary folder") };
    let properties = "--model properties --atoms 16 --top 10";
    let tables: [(&str, &dyn Fn()); _] = [
        ("free briefs", &|| bench.free_briefs()),
        ("known briefs", &|| bench.known_briefs()),
        ("fresh 16", &|| Bench::both_senses(&bench.fresh(), "--atoms 16 --rings 0..2", 10)),
        ("fresh 24", &|| Bench::both_senses(&bench.fresh(), "--atoms 24 --rings any", 60)),
        ("fresh speed-up", &|| bench.speed_up()),
        ("fresh overhead", &|| bench.overhead()),
        ("fresh known", &|| Bench::both_senses(&bench.fresh_known(), "--atoms 20 --top 10", 30)),
        ("fresh deep", &|| Bench::both_senses(&bench.fresh_deep(), "--atoms 14 --rings 0..2", 60)),
        ("fresh wide", &|| bench.fresh_wide()),
        ("properties", &|| row(&format!("`{properties}`"), &solve(None, properties, 120))),
    ];
    for (name, table) in tables.into_iter().filter(|(name, _)| name.contains(&filter)) {
        println!("\n| {name} | Seconds |\n|---|--:|");
        table();
    }
}

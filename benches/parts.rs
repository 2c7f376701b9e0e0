//! How evenly `--part` shares out a long solve. Each run has one thread, and they run in turn.
//!
//! `cargo bench --bench parts [FILTER]`, where the filter is part of a row's name.

#[path = "../tests/common/mod.rs"]
pub mod common;

const PARTS: usize = 8;
const CASES: [(&str, &str); 2] = [
    ("gcn_1x16", "--atoms 12 --rings any --relaxation none"),
    ("sage_0x0", "--atoms 5 --rings any --relaxation bigm"),
];

fn main() {
    let Some(reference) = common::reference() else { return };
    let filter = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let folder = tempfile::tempdir().unwrap();

    println!("| Case | Whole (s) | Fastest of {PARTS} (s) | Slowest (s) | Slowest / whole |");
    println!("|---|--:|--:|--:|--:|");
    for (model, flags) in
        CASES.into_iter().filter(|case| format!("{} {}", case.0, case.1).contains(&filter))
    {
        let card = reference.join(format!("paper/{model}.toml"));
        let mut solve = vec!["solve", "--model", common::arg(&card), "--threads", "1"];
        solve.extend(flags.split(' '));
        let whole = common::json(&solve);

        let files: Vec<_> =
            (0..PARTS).map(|part| folder.path().join(format!("{part}.json"))).collect();
        let mut times = Vec::new();
        for (part, file) in files.iter().enumerate() {
            let result =
                common::json(&[&solve[..], &["--part", &format!("{part}/{PARTS}")]].concat());
            std::fs::write(file, result.to_string()).unwrap();
            times.push(result["seconds"].as_f64().unwrap());
        }
        let merged = common::json(&Vec::from_iter(
            ["merge"].into_iter().chain(files.iter().map(|f| common::arg(f))),
        ));
        let [expected, found] = [&whole, &merged].map(|run| run["objective"].as_f64().unwrap());
        assert!(merged["status"] == "optimal" && (expected - found).abs() < 0.01, "{model}");

        times.sort_by(f64::total_cmp);
        let (all, fastest, slowest) =
            (whole["seconds"].as_f64().unwrap(), times[0], times[PARTS - 1]);
        println!(
            "| {model} `{flags}` | {all:.1} | {fastest:.1} | {slowest:.1} | {:.2} |",
            slowest / all
        );
    }
}

//! The genetic algorithm, through the command line.

use serde_json::Value;

use crate::common;

fn run(command: &str, flags: &str) -> Value {
    common::json(&Vec::from_iter([command, "--quiet"].into_iter().chain(flags.split(' '))))
}

#[test]
fn reaches_the_proven_optimum_and_stops_there() {
    for (space, slack) in [
        ("--atoms 6 --rings any --bonds single", -0.01),
        ("--atoms 3..5 --minimize", 0.01),
        ("--atoms 5 --stable --require C=O --target 400", 0.01),
        ("--skeleton CC1CCC1 --count O=0..2", -0.01),
    ] {
        let optimum = run("solve", space)["objective"].as_f64().unwrap();
        let limits = format!("--stop-at {} --generations 200000 --time-limit 600", optimum + slack);
        let result = run("ga", &format!("{space} {limits}"));
        assert!((result["objective"].as_f64().unwrap() - optimum).abs() < 0.02, "{space}");
        assert!(result["generations"].as_u64().unwrap() < 200_000, "{space}");
    }
}

#[test]
fn a_seed_repeats_a_run() {
    let molecules = |seed| {
        run("ga", &format!("--atoms 14 --top 3 --generations 50 --seed {seed}"))["molecules"]
            .clone()
    };
    assert_eq!(molecules(1).as_array().unwrap().len(), 3);
    assert_eq!(molecules(1), molecules(1));
    assert_ne!(molecules(1), molecules(2));
}

#[test]
fn an_empty_space_gives_no_objective() {
    assert!(run("ga", "--atoms 5 --elements F --generations 10")["objective"].is_null());
}

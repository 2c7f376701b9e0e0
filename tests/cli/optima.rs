//! `solve` against optima that were found independently. The larger rows are `#[ignore]`d:
//! run them with `cargo test --release --test cli optima -- --include-ignored`.

use crate::common;

use std::ops::RangeInclusive;

/// The default gap, and the single precision of the reference values.
fn tolerance(value: f64) -> f64 {
    0.01 + 3e-5 * value.abs()
}

fn check(set: &str, sizes: RangeInclusive<usize>, flags: &[&str]) {
    let reference = common::reference().expect("MOLBRANCH_REFERENCE is set");
    let mut rows = common::read_csv(&reference.join(set).join("optima.csv"));
    rows.retain(|row| sizes.contains(&row["atoms"].parse().unwrap()));
    assert!(!rows.is_empty());
    for row in rows {
        let card = reference.join(set).join(format!("{}.toml", row["model"]));
        let bonds = row["bonds"].replace(['+', ' ', ';'], ",");
        let mut args = vec!["solve", "--quiet", "--model", common::arg(&card), "--bonds", &bonds];
        args.extend(["--atoms", &row["atoms"], "--rings", &row["rings"]].iter().chain(flags));
        args.extend((row["sense"] == "min").then_some("--minimize"));
        let eighth = row.get("eighth_value").filter(|value| !value.is_empty());
        args.extend(eighth.map(|_| "--top=8"));

        let result = common::json(&args);
        assert_eq!(result["status"], "optimal", "{args:?}");
        let mut pairs =
            vec![(&result["objective"], &row["value"]), (&result["bound"], &row["value"])];
        pairs.extend(eighth.map(|eighth| (&result["molecules"][7]["value"], eighth)));
        for (found, expected) in pairs {
            let (found, expected) = (found.as_f64().unwrap(), expected.parse::<f64>().unwrap());
            assert!(
                (found - expected).abs() <= tolerance(expected),
                "{args:?}: {found} is not {expected}"
            );
        }
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "needs MOLBRANCH_REFERENCE")]
fn paper_networks_up_to_6_atoms() {
    check("paper", 2..=6, &[]);
}

#[test]
#[cfg_attr(not(reference), ignore = "needs MOLBRANCH_REFERENCE")]
fn pyg_networks_at_4_atoms() {
    check("pyg", 4..=4, &[]);
}

#[test]
#[cfg_attr(not(reference), ignore = "needs MOLBRANCH_REFERENCE")]
fn environment_at_4_atoms() {
    check("paper", 2..=4, &["--relaxation", "environment"]);
}

#[test]
#[ignore = "slow, and needs MOLBRANCH_REFERENCE"]
fn environment_from_5_atoms() {
    check("paper", 5..=12, &["--relaxation", "environment"]);
}

#[test]
#[ignore = "slow, and needs MOLBRANCH_REFERENCE"]
fn environment_on_pyg_networks() {
    check("pyg", 4..=4, &["--relaxation", "environment"]);
}

#[test]
#[ignore = "slow, and needs MOLBRANCH_REFERENCE"]
fn paper_networks_from_8_atoms() {
    check("paper", 8..=12, &[]);
}

#[test]
#[ignore = "slow, and needs MOLBRANCH_REFERENCE"]
fn pyg_networks_from_5_atoms() {
    check("pyg", 5..=6, &[]);
}

#[test]
#[ignore = "slow, and needs MOLBRANCH_REFERENCE"]
fn big_m_at_2_atoms() {
    check("paper", 2..=2, &["--relaxation", "bigm"]);
}

fn check_zoo(network: &str, relaxation: &str) {
    let (reference, folder) = (common::reference().unwrap(), tempfile::tempdir().unwrap());
    let card = common::zoo::card(&reference, network, folder.path());
    let mut rows = common::read_csv(&reference.join("zoo/optima.csv"));
    rows.retain(|row| row["network"] == network);
    assert!(!rows.is_empty());
    for row in rows {
        let places = ["data", "known"]
            .map(|place| reference.join(format!("{place}/{}.csv", row["catalogue"])));
        let catalogue = places.iter().find(|path| path.exists()).unwrap();
        let mut args = vec![
            "solve",
            "--quiet",
            "--top=10",
            "--relaxation",
            relaxation,
            "--atoms",
            &row["atoms"],
        ];
        args.extend(["--model", common::arg(&card), "--known-from", common::arg(catalogue)]);
        args.extend(common::words(&row["flags"]));

        let result = common::json(&args);
        let molecules = result["molecules"].as_array().unwrap();
        assert_eq!(result["status"], "optimal", "{args:?}");
        assert_eq!(molecules.len(), row["molecules"].parse::<usize>().unwrap().min(10), "{args:?}");
        for (found, column) in [(molecules.first(), "value"), (molecules.last(), "tenth_value")] {
            let error =
                found.unwrap()["value"].as_f64().unwrap() - row[column].parse::<f64>().unwrap();
            assert!(error.abs() < 3e-4, "{args:?}: {column} is off by {error}");
        }
    }
}

#[test]
#[ignore = "slow, and needs MOLBRANCH_REFERENCE"]
fn known_chemistry_by_enumeration() {
    ["sage2", "gcn3"].into_iter().for_each(|network| check_zoo(network, "none"));
}

#[test]
#[ignore = "slow, and needs MOLBRANCH_REFERENCE"]
fn known_chemistry_by_environments() {
    ["sage2", "gcn3"].into_iter().for_each(|network| check_zoo(network, "environment"));
}

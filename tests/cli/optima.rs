//! `solve` against optima that were found independently. The larger rows are `#[ignore]`d:
//! run them with `cargo test --test cli optima -- --include-ignored`, and `MOLBRANCH_EVERY_ROW=1`.

use std::ops::RangeInclusive;

use molbranch::molecule::Molecule;
use serde_json::Value;

use crate::common;

/// Within the default gap, and the single precision of the reference values.
fn agrees(found: &Value, expected: &str) -> bool {
    let expected = expected.parse::<f64>().unwrap();
    (found.as_f64().unwrap() - expected).abs() <= 0.01 + 3e-5 * expected.abs()
}

/// Slow tables give every fifth row, which still varies the network, the size and the sense.
fn stride(is_slow: bool) -> usize {
    if is_slow && std::env::var_os("MOLBRANCH_EVERY_ROW").is_none() { 5 } else { 1 }
}

fn is_aromatic(listed: &Value) -> bool {
    let molecule = Molecule::from_smiles(listed["smiles"].as_str().unwrap()).unwrap();
    molecule.aromatic_smiles().contains(['c', 'n', 'o', 's'])
}

fn check(set: &str, sizes: RangeInclusive<usize>, flags: &[&str]) {
    let reference = common::reference().expect("MOLBRANCH_REFERENCE is set");
    let mut rows = common::read_csv(&reference.join(set).join("optima.csv"));
    rows.retain(|row| sizes.contains(&row["atoms"].parse().unwrap()));
    assert!(!rows.is_empty());
    for row in rows.into_iter().step_by(stride(*sizes.end() > 6)) {
        let card = reference.join(set).join(format!("{}.toml", row["model"]));
        let bonds = row["bonds"].replace(['+', ' ', ';'], ",");
        let mut args = vec!["solve", "--quiet", "--model", common::arg(&card), "--bonds", &bonds];
        args.extend(["--atoms", &row["atoms"], "--rings", &row["rings"]].iter().chain(flags));
        args.extend((row["sense"] == "min").then_some("--minimize"));
        let eighth = row.get("eighth_value").filter(|value| !value.is_empty());
        args.extend(eighth.map(|_| "--top=8"));

        let result = common::json(&args);
        assert_eq!(result["status"], "optimal", "{args:?}");
        for found in [&result["objective"], &result["bound"]] {
            assert!(agrees(found, &row["value"]), "{args:?}: {found} is not {}", row["value"]);
        }
        if let Some(eighth) = eighth {
            let list = result["molecules"].as_array().unwrap();
            let place = list.iter().rposition(|molecule| agrees(&molecule["value"], eighth));
            // The reference lists each Kekulé form, so an aromatic compound may fill several places.
            let is_right = |place| place == 7 || list[..=place].iter().any(is_aromatic);
            assert!(place.is_some_and(is_right), "{args:?}: {eighth} is at {place:?}");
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
    for row in rows.into_iter().step_by(stride(network == "gcn3")) {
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

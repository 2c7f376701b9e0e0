//! `count` and the design-space flags.

pub mod common;

use common::{json, read_csv, reference, refusal, stdout};

fn count(flags: &str) -> u64 {
    let args = Vec::from_iter(["count"].into_iter().chain(flags.split(' ')));
    json(&args)["count"].as_u64().unwrap()
}

#[test]
fn counts_equal_those_of_surge() {
    let Some(folder) = reference() else { return };
    for row in read_csv(&folder.join("counts.csv")) {
        let flags =
            format!("--atoms {} --bonds {} --rings {}", row["atoms"], row["bonds"], row["rings"]);
        assert_eq!(count(&flags).to_string(), row["molecules"], "{flags}");
    }
}

#[test]
fn flags_select_well_known_families() {
    assert_eq!(stdout(&["count", "--atoms", "4", "--bonds", "single", "--rings", "any"]), "78\n");
    let butanols_and_ethers = "--atoms 5 --elements C,O --bonds single --count O=1";
    assert_eq!(count(butanols_and_ethers), 7);
    assert_eq!(count(&format!("{butanols_and_ethers} --require [OH]")), 4);
    assert_eq!(count(&format!("{butanols_and_ethers} --forbid [OH]")), 3);
    let pentenes = "--atoms 5 --elements C --count double=1 --count triple=0";
    assert_eq!(count(pentenes), 5);
    let kekule_forms_of_the_xylenes =
        "--atoms 8 --elements C --rings 1 --require c1ccccc1 --forbid C~C --count double=3";
    assert_eq!(count(kekule_forms_of_the_xylenes), 4);
    let cyclopentane = "--atoms 5 --elements C --bonds single --rings 1.. --min-ring-size 5";
    assert_eq!(count(cyclopentane), 1);
    assert_eq!(count("--skeleton CC(C)(C)C --elements C,F,Cl"), 15);
    assert_eq!(count("--atoms 2..4 --elements F"), 1);
    assert_eq!(count("--skeleton CCC --atoms 4"), 0);
}

#[test]
fn bad_flags_are_refused_by_name() {
    for (flag, value, cause) in [
        ("--atoms", "1", "2 to 64"),
        ("--atoms", "4..65", "2 to 64"),
        ("--atoms", "6..4", "ends before it starts"),
        ("--atoms", "four", "whole number"),
        ("--elements", "C,N", "does not know N"),
        ("--elements", "Xx", "not a supported element"),
        ("--bonds", "aromatic", "single, double or triple"),
        ("--count", "O", "WHAT=RANGE"),
        ("--count", "O=", "whole number"),
        ("--count", "N=1", "does not know N"),
        ("--min-ring-size", "2", "fewer than 3"),
        ("--require", "C(", "not a valid SMARTS"),
        ("--forbid", "", "not a valid SMARTS"),
        ("--skeleton", "C", "2 to 64"),
        ("--skeleton", "C1CC", "--skeleton"),
    ] {
        let message = refusal(&["count", flag, value]);
        assert!(message.contains(cause), "{flag} {value}: {message}");
    }
}

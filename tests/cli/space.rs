//! `count` and the design-space flags.

use std::fs;

use common::{arg, json, read_csv, reference, refusal, run, stdout};
use molbranch::molecule::Molecule;

use crate::common;

fn count(flags: &str) -> u64 {
    let args = Vec::from_iter(["count"].into_iter().chain(flags.split(' ')));
    json(&args)["count"].as_u64().unwrap()
}

#[test]
#[cfg_attr(not(reference), ignore = "needs MOLBRANCH_REFERENCE")]
fn counts_equal_those_of_surge() {
    let folder = reference().unwrap();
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
        ("--known-count", "2", "needs --known"),
        ("--known-from", "absent.csv", "absent.csv"),
        ("--out", "list.csv", ".smi"),
    ] {
        let message = refusal(&["count", flag, value]);
        assert!(message.contains(cause), "{flag} {value}: {message}");
    }
}

/// The compounds of a file of SMILES, sorted.
fn compounds(text: &str) -> Vec<String> {
    let name = |smiles| Molecule::from_smiles_with_charges(smiles).unwrap().aromatic_smiles();
    let mut names = Vec::from_iter(text.split_whitespace().map(name));
    names.sort();
    names
}

#[test]
#[cfg_attr(not(reference), ignore = "needs MOLBRANCH_REFERENCE")]
fn known_spaces_equal_those_of_an_independent_enumerator() {
    let (folder, scratch) = (reference().unwrap(), tempfile::tempdir().unwrap());
    for row in read_csv(&folder.join("known/counts.csv")) {
        let places =
            ["data", "known"].map(|at| folder.join(format!("{at}/{}.csv", row["catalogue"])));
        let file = places.iter().find(|file| file.exists()).unwrap();
        let count = json(&["count", "--known-from", arg(file), "--atoms", &row["atoms"]]);
        assert_eq!(count["count"].to_string(), row["molecules"], "{row:?}");
    }
    let (file, out) = (folder.join("data/aqsoldb.csv"), scratch.path().join("six.smi"));
    stdout(&["count", "--known-from", arg(&file), "--atoms", "6", "--out", arg(&out)]);
    let expected = fs::read_to_string(folder.join("known/aqsoldb_6.smi")).unwrap();
    assert_eq!(compounds(&fs::read_to_string(out).unwrap()), compounds(&expected));
}

#[test]
fn a_table_of_compounds_is_a_catalogue() {
    let folder = tempfile::tempdir().unwrap();
    let [file, out] = ["stock.smi", "out.smi"].map(|name| folder.path().join(name));
    let stock = "Cc1ccc(C)cc1\nCC1=CC=C(C)C=C1\n[Na+].[Cl-]\nc1ccccc1N(=O)=O\nc1ccccc1C\n";
    fs::write(&file, stock).unwrap();
    let start = ["count", "--known-from", arg(&file), "--atoms", "2..12", "--out", arg(&out)];
    let listed = |more: &[&str]| {
        let output = run(&[&start, more].concat());
        let notes = String::from_utf8(output.stderr).unwrap();
        assert!(notes.contains("1 of 5 rows") && notes.contains("line 3"), "{notes}");
        fs::read_to_string(&out).unwrap()
    };
    let nitro = "c1ccccc1N(=O)=O Cc1ccc(cc1)N(=O)=O O=N(=O)c1ccc(cc1)N(=O)=O";
    assert_eq!(compounds(&listed(&["--require", "[+]"])), compounds(nitro));
    assert_eq!(listed(&[]).lines().count(), 6);
    // The two spellings of xylene are one compound.
    assert_eq!(
        compounds(&listed(&["--known-count", "2"])),
        compounds("c1ccccc1 Cc1ccccc1 Cc1ccc(C)cc1")
    );
    assert!(!listed(&["--forbid", "[+]"]).contains('='), "SMILES are aromatic");

    for (count, cause) in [("0", "1 or more"), ("4", "so many of the 3 compounds")] {
        assert!(refusal(&[&start[..], &["--known-count", count]].concat()).contains(cause));
    }
    assert!(refusal(&["count", "--known-from", arg(&file), "--out", arg(&file)]).contains("input"));
    fs::write(&file, "smiles\nC\n[Na+].[Cl-]\n").unwrap();
    assert!(refusal(&start).contains("no compound that a catalogue can use"));
}

#[test]
fn the_free_space_is_listed_in_each_kekule_form() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path().join("xylene.smi");
    let flags =
        "count --skeleton Cc1ccccc1C --elements C --count double=3 --require c1ccccc1 --out"
            .split(' ');
    assert_eq!(stdout(&Vec::from_iter(flags.chain([arg(&out)]))), "2\n");
    assert_eq!(compounds(&fs::read_to_string(out).unwrap()), compounds("Cc1ccccc1C Cc1ccccc1C"));
}

#[test]
fn inspect_says_what_the_catalogue_lacks() {
    let entries = &json(&["inspect", "OC1=CC=CC=C1", "C1=NOON=N1"])["molecules"];
    assert_eq!(
        (&entries[0]["types"][0], &entries[0]["unknown"]),
        (&"OH.sp2(-)".into(), &serde_json::json!([]))
    );
    let lacking = entries[1]["unknown"].to_string();
    assert!(lacking.contains("atom 2: O.") && lacking.contains("ring system"), "{lacking}");
}

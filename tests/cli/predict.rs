//! `molbranch predict`.

use std::fs;
use std::path::Path;

use common::{arg, json, read_csv, refusal, run, stdout};
use serde_json::Value;

use crate::common;

fn predictions(args: &[&str]) -> Vec<Value> {
    json(&[&["predict"], args].concat())["predictions"].as_array().unwrap().clone()
}

fn assert_matches_pytorch(card: &Path) {
    let table = card.with_extension("predictions.csv");
    let result = json(&["predict", "--model", arg(card), "--input", arg(&table)]);
    let (found, expected) = (result["predictions"].as_array().unwrap(), read_csv(&table));
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert_eq!(found["smiles"], expected["smiles"]);
        for (index, output) in result["outputs"].as_array().unwrap().iter().enumerate() {
            let expected: f64 = expected[output["name"].as_str().unwrap()].parse().unwrap();
            let difference = found["values"][index].as_f64().unwrap() - expected;
            assert!(difference.abs() < 1e-3, "{}: {found}", card.display());
        }
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "needs MOLBRANCH_REFERENCE")]
fn the_reference_networks_match_pytorch() {
    let reference = common::reference().unwrap();
    let files = ["paper", "pyg"].into_iter().flat_map(|it| reference.join(it).read_dir().unwrap());
    let paths = files.map(|file| file.unwrap().path());
    let cards =
        Vec::from_iter(paths.filter(|path| path.extension().is_some_and(|it| it == "toml")));
    assert_eq!(cards.len(), 20);
    cards.iter().for_each(|card| assert_matches_pytorch(card));
}

#[test]
fn aromatic_kekule_and_stereo_smiles_predict_the_same() {
    let found =
        predictions(&["CC(O)c1ccccc1F", "C[C@H](O)C1=C(F)C=CC=C1", "FC1=CC=CC=C1[C@@H](C)O[H]"]);
    let value = |index: usize| found[index]["values"][0].as_f64().unwrap();
    assert!((value(0) - value(1)).abs() < 1e-9 && (value(0) - value(2)).abs() < 1e-9);
    assert!(stdout(&["predict", "CC(O)c1ccccc1F"]).contains(&format!("{:.4}", value(0))));
}

#[test]
fn a_bad_argument_is_bad_input() {
    let message = refusal(&["predict", "CCO", "C[CH2]", "CC[SiH3]"]);
    assert!(message.contains("radical") && message.contains("Si is not an element"), "{message}");
}

#[test]
fn paired_radicals_are_filled_only_with_a_warning() {
    let found = predictions(&["C[CH][O]", "CCO"]);
    assert_eq!(found[0]["values"], found[1]["values"]);
    assert!(found[0]["warning"].as_str().unwrap().contains("radicals"));
    assert!(String::from_utf8(run(&["predict", "C[CH][O]"]).stderr).unwrap().contains("radicals"));
    assert!(refusal(&["predict", "--strict", "C[CH][O]"]).contains("radical"));
}

#[test]
fn refused_rows_keep_their_place_and_their_reason() {
    let folder = tempfile::tempdir().unwrap();
    let (input, out) = (folder.path().join("in.smi"), folder.path().join("out.csv"));
    fs::write(&input, "CCO ethyl alcohol\n\n[Na+].[Cl-] salt\n=1+1 sum\nCC ethane\n").unwrap();
    let args = ["predict", "--input", arg(&input)];
    let found = predictions(&args[1..]);
    assert_eq!(Vec::from_iter(found.iter().map(|it| &it["line"])), [1, 3, 4, 5]);
    assert!(found[1]["values"].is_null() && found[1]["error"].as_str().unwrap().contains("salt"));
    assert!(String::from_utf8(run(&args).stderr).unwrap().contains("line 3: `[Na+].[Cl-]`"));
    assert!(refusal(&[&args[..], &["--strict"]].concat()).contains("2 of 4 rows"));

    stdout(&[&args[..], &["--out", arg(&out)]].concat());
    let rows = read_csv(&out);
    assert_eq!(rows[3]["predicted boiling_point (K)"], found[3]["values"][0].to_string());
    assert_eq!((&*rows[0]["column 2"], &*rows[1]["smiles"]), ("ethyl alcohol", "[Na+].[Cl-]"));
    assert!(rows[2].values().all(|cell| !cell.starts_with('=')));
    assert!(refusal(&["predict", "--input", arg(&out), "--out", arg(&out)]).contains("input too"));
}

#[test]
fn the_inputs_columns_are_kept() {
    let folder = tempfile::tempdir().unwrap();
    let (input, out) = (folder.path().join("in.csv"), folder.path().join("out.csv"));
    let table =
        "code,SMILES,Remark,=y\nK-1,C[C@H](O)F |&1:1|,@home,-1.5\nK-2,C[O-],,2\nK-3,CC,a,3,b,c\n";
    fs::write(&input, table).unwrap();
    stdout(&["predict", "--input", arg(&input), "--out", arg(&out)]);
    let rows = read_csv(&out);
    let column = |name: &str| Vec::from_iter(rows.iter().map(|row| row[name].as_str()));
    assert_eq!(column("code"), ["K-1", "K-2", "K-3"]);
    assert_eq!(column("smiles"), ["C[C@H](O)F |&1:1|", "C[O-]", "CC"]);
    assert_eq!(column("Remark (column 3)"), ["'@home", "", "a"]);
    assert_eq!(column("'=y"), ["-1.5", "2", "3"]);
    assert_eq!(column("column 5"), ["", "", "b,c"]);
    let expected = predictions(&["CC(O)F"])[0]["values"][0].to_string();
    assert_eq!(column("predicted boiling_point (K)"), [&expected, "", ""]);
}

#[test]
fn an_sd_file_with_charges_gives_the_value_of_its_smiles() {
    let folder = tempfile::tempdir().unwrap();
    let input = folder.path().join("nitromethane.sdf");
    let atoms =
        ["C", "N", "O", "O"].map(|it| format!("    0.0000    0.0000    0.0000 {it}\n")).concat();
    let rest = "  1  2  1\n  2  3  2\n  2  4  1\nM  CHG  2   2   1   4  -1\nM  END\n$$$$\n";
    fs::write(&input, format!("\n\n\n  4  3  0  0  0  0  0  0  0  0999 V2000\n{atoms}{rest}"))
        .unwrap();
    let found = predictions(&["--model", "properties", "--input", arg(&input)]);
    assert_eq!(
        found[0]["values"],
        predictions(&["--model", "properties", "CN(=O)=O"])[0]["values"]
    );
    assert!((found[0]["values"][0].as_f64().unwrap() - 374.0).abs() < 40.0);
    assert!(refusal(&["predict", "--input", arg(&input)]).contains("charge"));
}

#[cfg(unix)]
#[test]
fn standard_output_can_be_named_as_a_file() {
    assert!(stdout(&["predict", "CCO", "--out", "/dev/stdout"]).starts_with("\"line\",\"smiles\""));

    let log = tempfile::NamedTempFile::new().unwrap();
    fs::write(&log, "before\n").unwrap();
    let appended = fs::File::options().append(true).open(&log).unwrap();
    let mut command = common::command();
    assert!(
        command
            .args(["predict", "CCO", "--out", "/dev/stdout"])
            .stdout(appended)
            .status()
            .unwrap()
            .success()
    );
    assert!(fs::read_to_string(&log).unwrap().starts_with("before\n\"line\""));
}

#[test]
fn a_closed_pipe_is_not_an_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert!(common::command().args(["predict", "CCO"]).stdout(writer).status().unwrap().success());
}

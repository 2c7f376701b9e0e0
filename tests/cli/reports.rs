//! The files that `--report` and `--out` write.

use std::fs;

use common::{arg, json, read_csv, refusal};
use tempfile::TempDir;

use crate::common;

const SMALL_SOLVE: [&str; 7] = ["solve", "--atoms", "3", "--elements", "C,O", "--top", "50"];

#[test]
fn every_format_lists_the_molecules_of_the_json() {
    let folder = TempDir::new().unwrap();
    let [csv, sdf, smi, page] =
        ["a.csv", "a.SDF", "a.smi", "a.html"].map(|name| folder.path().join(name));
    let solve = |out| json(&[&SMALL_SOLVE[..], &["--out", out, "--report", arg(&page)]].concat());
    let listed = |out| {
        let result = solve(out);
        let molecules = result["molecules"].as_array().unwrap().iter();
        Vec::from_iter(molecules.map(|molecule| molecule["smiles"].as_str().unwrap().to_owned()))
    };

    let smiles = listed(arg(&csv));
    let rows = read_csv(&csv);
    assert_eq!(Vec::from_iter(rows.iter().map(|row| row["smiles"].clone())), smiles);
    let ethanol = rows.iter().find(|row| ["CCO", "OCC"].contains(&row["smiles"].as_str())).unwrap();
    assert_eq!(ethanol["measured boiling_point (K)"], "351.49");
    assert!(rows.iter().all(|row| row["nearest_similarity"].parse::<f64>().unwrap() <= 1.0));
    assert_eq!(ethanol["outside_training_range"], "false");

    let smiles = listed(arg(&smi));
    let text = fs::read_to_string(&smi).unwrap();
    assert_eq!(Vec::from_iter(text.lines().map(|line| line.split(' ').next().unwrap())), smiles);

    let smiles = listed(arg(&sdf));
    let text = fs::read_to_string(&sdf).unwrap();
    let titles = text.split_terminator("$$$$\n").map(|record| record.lines().next().unwrap());
    assert_eq!(Vec::from_iter(titles), smiles);

    let html = fs::read_to_string(&page).unwrap();
    assert_eq!(html.matches("<svg").count(), smiles.len() + 1, "one picture each, and a chart");
    assert!(html.contains("measured 351.49 K") && html.contains("never seen"));
    assert!(html.contains("nearest in training"));
    assert!(["http", "src=", "href=", "<script"].iter().all(|outside| !html.contains(outside)));
}

#[test]
fn names_stay_text() {
    let folder = TempDir::new().unwrap();
    let [data, card, page, csv, sdf] =
        ["d.csv", "m.toml", "r.html", "o.csv", "o.sdf"].map(|name| folder.path().join(name));
    fs::write(&data, "smiles,=1+1<script> (<img>)\nCCO,1\nCC,2\nCO,3\nCCC,4\n").unwrap();
    let assert_page_is_inert = || {
        let html = fs::read_to_string(&page).unwrap();
        assert!(html.contains("=1+1&#60;script&#62;") && html.contains("&#60;img&#62;"));
        assert!(!html.contains("<script") && !html.contains("<img"));
    };
    json(&["train", arg(&data), "--out", arg(&card), "--epochs", "1", "--report", arg(&page)]);
    assert_page_is_inert();
    for out in [&csv, &sdf] {
        json(
            &[
                &SMALL_SOLVE[..],
                &["--model", arg(&card), "--report", arg(&page), "--out", arg(out)],
            ]
            .concat(),
        );
        assert_page_is_inert();
    }
    assert!(read_csv(&csv)[0].contains_key("'=1+1<script> (<img>)"));
    assert!(fs::read_to_string(&sdf).unwrap().contains("\n>  <'=1+1_script_ (_img_)>\n"));
}

#[test]
fn an_empty_space_still_gets_its_files() {
    let folder = TempDir::new().unwrap();
    let [csv, page] = ["a.csv", "a.html"].map(|name| folder.path().join(name));
    json(&["solve", "--atoms", "3", "--elements", "F", "--out", arg(&csv), "--report", arg(&page)]);
    assert!(read_csv(&csv).is_empty());
    assert!(fs::read_to_string(&page).unwrap().contains("No molecule meets"));
}

#[test]
fn a_bad_path_is_refused_before_the_solve() {
    let endless = ["solve", "--atoms", "30", "--relaxation", "none", "--time-limit", "60"];
    for (flags, complaint) in [
        (["--out", "result.xlsx"], ".csv, .sdf or .smi"),
        (["--report", "no/such/folder.html"], "cannot be written"),
    ] {
        assert!(refusal(&[&endless[..], &flags].concat()).contains(complaint));
    }
}

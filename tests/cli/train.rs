//! `molbranch train`, and the bundled model that it made.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use common::{arg, json, refusal, run};
use molbranch::molecule::Molecule;
use molbranch::network::{Network, Split};
use molbranch::train::{Dataset, Event, Selection, Settings, fit, rare_element_advice};
use serde_json::Value;
use tempfile::TempDir;

use crate::common;

const DATA: &str = include_str!("../../data/boiling_points.csv");

/// A table, and a place for its model.
struct Workspace {
    folder: TempDir,
    data: PathBuf,
    card: PathBuf,
}

impl Workspace {
    fn new(table: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let (data, card) = (folder.path().join("data.csv"), folder.path().join("model.toml"));
        fs::write(&data, table).unwrap();
        Self { folder, data, card }
    }

    /// The first 300 compounds of the bundled data.
    fn small() -> Self {
        Self::new(&Vec::from_iter(DATA.lines().take(301)).join("\n"))
    }

    fn arguments<'a>(&'a self, flags: &'a str) -> Vec<&'a str> {
        let start = ["train", arg(&self.data), "--out", arg(&self.card)];
        start.into_iter().chain(flags.split_whitespace()).collect()
    }

    fn train(&self, flags: &str) -> Value {
        json(&self.arguments(flags))
    }

    /// What a training writes to standard error.
    fn log(&self, flags: &str) -> String {
        String::from_utf8(run(&self.arguments(flags)).stderr).unwrap()
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.folder.path().join(name)).unwrap()
    }
}

fn molecule(smiles: &str) -> Molecule {
    Molecule::from_smiles(smiles).unwrap()
}

fn mae(result: &Value, output: usize, split: &str) -> f64 {
    result["outputs"][output][split]["mae"].as_f64().unwrap()
}

/// The error of a saved model on the test compounds of its record that have at most `atoms` atoms.
fn recomputed_test_error(card: &Path, atoms: usize) -> f64 {
    let network = Network::load(card).unwrap();
    let record = fs::read(card.with_extension("training.json")).unwrap();
    let record: Value = serde_json::from_slice(&record).unwrap();
    let tests = record["molecules"].as_array().unwrap().iter().filter(|m| m["split"] == "test");
    let errors = Vec::from_iter(tests.filter_map(|entry| {
        let molecule = molecule(entry["smiles"].as_str().unwrap());
        let error = network.predict(&molecule).unwrap()[0] - entry["values"][0].as_f64().unwrap();
        (molecule.atom_count() <= atoms).then_some(error.abs())
    }));
    errors.iter().sum::<f64>() / errors.len() as f64
}

#[test]
fn the_bundled_model_is_accurate_on_compounds_that_it_never_saw() {
    let card = Path::new(env!("CARGO_MANIFEST_DIR")).join("data/boiling_point.toml");
    assert!(recomputed_test_error(&card, 14) <= 15.0);
}

#[test]
fn the_second_model_boils_as_well_as_the_first_and_rings_better() {
    let (first, second) = (Network::bundled(), Network::open("properties").unwrap());
    let tests = |json: &str| -> HashMap<String, f64> {
        let record: Value = serde_json::from_str(json).unwrap();
        let tests =
            record["molecules"].as_array().unwrap().iter().filter(|it| it["split"] == "test");
        let boiling = |it: &Value| {
            let kelvin = it["values"][0].as_f64()?;
            Some((Molecule::from_smiles(it["smiles"].as_str()?).ok()?.aromatic_smiles(), kelvin))
        };
        tests.filter_map(boiling).collect()
    };
    let mut common = tests(include_str!("../../data/boiling_point.training.json"));
    let held_out = tests(include_str!("../../data/properties.training.json"));
    common.retain(|smiles, _| held_out.contains_key(smiles));
    let common = Vec::from_iter(common.iter().map(|(smiles, kelvin)| (molecule(smiles), kelvin)));
    assert!(common.len() > 300);
    for least_rings in [0, 1] {
        let error = |network: &Network| -> f64 {
            let chosen = common.iter().filter(|(it, _)| it.ring_count() >= least_rings);
            chosen.map(|(it, kelvin)| (network.predict(it).unwrap()[0] - *kelvin).abs()).sum()
        };
        assert!(error(&second) < error(&first), "with at least {least_rings} rings");
    }
}

#[test]
fn both_layer_types_learn_and_the_saved_model_has_the_reported_error() {
    for flags in [
        "--layer sage --widths 12,12",
        "--layer gcn --widths 16 --head 0",
        "--widths 8,8,8 --head 8,8",
    ] {
        let workspace = Workspace::small();
        let result = workspace.train(&format!("{flags} --epochs 40 --restarts 2"));
        let spread = Network::load(&workspace.card).unwrap().outputs()[0].std;
        let error = mae(&result, 0, "test");
        assert!(error < 0.4 * spread, "{flags}: {error} against a spread of {spread}");
        assert!((error - recomputed_test_error(&workspace.card, usize::MAX)).abs() < 1e-9);
        assert_eq!(result["outputs"][0]["unit"], "K");
    }
}

#[test]
fn a_seed_fixes_the_weights_whatever_the_threads() {
    let workspace = Workspace::small();
    let weights = |flags: &str| {
        workspace.train(&format!("--epochs 2 --widths 8 {flags}"));
        workspace.read("model.safetensors")
    };
    let first = weights("--seed 1 --threads 1");
    assert_eq!(first, weights("--seed 1 --threads 3"));
    assert_ne!(first, weights("--seed 2"));
}

#[test]
fn training_stops_when_validation_stalls() {
    let result = Workspace::small().train("--widths 4 --restarts 1 --patience 3");
    assert_eq!(result["epochs"].as_u64(), result["best_epoch"].as_u64().map(|epoch| epoch + 3));
}

#[test]
fn several_columns_with_gaps_are_fitted_at_once() {
    let rows = DATA.lines().skip(1).take(300).enumerate().map(|(index, line)| {
        let smiles = line.split(',').next().unwrap();
        let (atoms, oxygens) = (molecule(smiles).atom_count(), smiles.matches('O').count());
        match index % 3 {
            0 => format!("{smiles},{atoms},\n"),
            1 => format!("{smiles},,{oxygens}\n"),
            _ => format!("{smiles},{atoms},{oxygens}\n"),
        }
    });
    let workspace = Workspace::new(&format!("smiles,atoms,oxygens\n{}", String::from_iter(rows)));
    let result =
        workspace.train("--column oxygens --column atoms --widths 12 --epochs 60 --restarts 2");
    for output in result["outputs"].as_array().unwrap() {
        let count = |split: &str| output[split]["molecules"].as_u64().unwrap();
        assert_eq!(count("training") + count("validation") + count("test"), 200);
    }
    let values = Network::load(&workspace.card).unwrap().predict(&molecule("OCCCO")).unwrap();
    assert!((values[0] - 2.0).abs() < 0.3 && (values[1] - 5.0).abs() < 0.3, "{values:?}");
}

#[test]
fn every_row_is_accounted_for() {
    let workspace = Workspace::new(
        "smiles,y\nCCO,1\nOCC,3\nCC,1\nCCC,2\nCCCC,3\n[Na+].[Cl-],4\nCCN,5\nCO,\nC(,7\nCCF,2\n",
    );
    let flags = "--epochs 2 --elements C,O,F";
    let result = workspace.train(flags);
    assert_eq!((&result["compounds"], &result["repeats"]), (&5.into(), &1.into()));
    let lines =
        result["skipped"].as_array().unwrap().iter().map(|row| row["line"].as_u64().unwrap());
    assert_eq!(Vec::from_iter(lines), [7, 8, 9, 10]);
    let log = workspace.log(flags);
    assert!(log.contains("line 8") && log.contains("N is not in --elements"), "{log}");
    assert!(refusal(&workspace.arguments("--strict")).contains("line 7"));
}

#[test]
fn only_repeats_that_disagree_get_a_warning() {
    let workspace = Workspace::new("smiles,y\nCCF,9\nCO,50\nCC,1\nOC,51\nCCC,20\nFCC,80\nCCF,40\n");
    let log = workspace.log("--epochs 1");
    assert!(log.contains("lines 2 and 7 are both FCC, but give `y` as 9 and 80"), "{log}");
    assert_eq!(log.matches("warning").count(), 1, "{log}");
}

#[test]
fn rare_elements_are_named_with_the_flag_that_leaves_them_out() {
    let chains =
        (1..=12).flat_map(|n| ["", "O", "Cl"].map(|end| format!("{}{end},{n}\n", "C".repeat(n))));
    let workspace =
        Workspace::new(&format!("{}CBr,1\nC[SiH3],2\nCC[SiH3],3\n", String::from_iter(chains)));
    let log = workspace.log("--epochs 1 --widths 2");
    assert!(log.contains("Br (1), Si (2)") && log.contains("--elements C,O,Cl\n"), "{log}");

    let network = Network::load(&workspace.card).unwrap();
    let advice =
        |symbols: [&str; 2]| rare_element_advice(&network, &symbols.map(|it| it.parse().unwrap()));
    assert!(advice(["C", "Br"]).unwrap().ends_with("--elements C"));
    assert_eq!(advice(["C", "Cl"]), None);
}

#[test]
fn the_library_writes_what_the_command_does() {
    let workspace = Workspace::small();
    let result = workspace.train("--epochs 2 --widths 8 --restarts 1");
    let rows = DATA.lines().skip(1).take(300).map(|line| {
        let mut cells = line.split(',');
        (cells.next().unwrap(), [cells.next().unwrap().parse().ok()])
    });
    let data = Dataset::from_values(&["boiling_point (K)"], rows, &Selection::default()).unwrap();
    let mut settings = Settings::default();
    (settings.epochs, settings.restarts, settings.architecture.widths) = (2, 1, vec![8]);
    let fit = fit(&data, &settings).unwrap();
    fit.network.save(workspace.card.with_file_name("copy.toml")).unwrap();
    for end in ["safetensors", "training.json"] {
        assert_eq!(workspace.read(&format!("copy.{end}")), workspace.read(&format!("model.{end}")));
    }
    assert_eq!(fit.accuracy(0, Split::Test).unwrap().mae, mae(&result, 0, "test"));
}

#[test]
fn a_listener_can_cancel_and_keep_the_best_weights_so_far() {
    let rows = [("CC", 1.0), ("CCC", 2.0), ("CO", 3.0), ("CCO", f64::NAN), ("CF", f64::INFINITY)];
    let rows = rows.map(|(smiles, value)| (smiles, [Some(value)]));
    let data = Dataset::from_values(&["y"], rows, &Selection::default()).unwrap();
    assert_eq!(Vec::from_iter(data.skipped().iter().map(|row| row.line)), [4, 5]);

    let (flag, events) = (Arc::new(AtomicBool::new(false)), Arc::new(Mutex::new(Vec::new())));
    let (mut settings, heard) = (Settings::default(), events.clone());
    (settings.restarts, settings.interrupt) = (1, Some(flag.clone()));
    settings.events = Some(Arc::new(move |event| {
        flag.fetch_or(matches!(event, Event::Epoch { epoch: 3, .. }), Ordering::Relaxed);
        heard.lock().unwrap().push(event);
    }));
    let fit = fit(&data, &settings).unwrap();
    let [_, _, Event::Epoch { error, .. }, Event::RunEnded { epochs: 3, .. }] =
        events.lock().unwrap()[..]
    else {
        panic!("{events:?}")
    };
    assert!(
        fit.interrupted && (fit.accuracy(0, Split::Validation).unwrap().mae - error).abs() < 1e-5
    );
}

/// Chains of one to six carbons with these ends, and one iodide.
fn groups() -> Workspace {
    let ends = ["", "O", "[N+](=O)[O-]", "S(C)(=O)=O", "c1ccccc1"];
    let row = |n: usize| {
        (0..).zip(ends).map(move |(k, end)| format!("{}{end},{}\n", "C".repeat(n), n + 5 * k))
    };
    Workspace::new(&format!("smiles,y\n{}CI,3\n", String::from_iter((1..=6).flat_map(row))))
}

#[test]
fn known_chemistry_keeps_the_rows_that_plain_training_skips() {
    let workspace = groups();
    assert!(workspace.log("--epochs 1").contains("--known would use 12 of the skipped rows"));

    let flags = "--known --widths 8,8 --restarts 1 --validation 0 --test 0 --epochs 100";
    let result = workspace.train(flags);
    assert_eq!((&result["compounds"], &result["skipped"]), (&31.into(), &Value::Array(vec![])));
    assert!(mae(&result, 0, "training") < 1.0, "{result}");
    let network = Network::load(&workspace.card).unwrap();
    let space = network.default_space();
    assert!(space.known && network.elements().contains(&"I".parse().unwrap()));
    assert_eq!(space.elements, Some(["C", "N", "O", "S"].map(|it| it.parse().unwrap()).into()));

    let predicted = json(&["predict", "--model", arg(&workspace.card), "CCN(=O)=O"]);
    assert!((predicted["predictions"][0]["values"][0].as_f64().unwrap() - 12.0).abs() < 2.0);
    let trust =
        |smiles| network.trust(&Molecule::from_smiles_with_charges(smiles).unwrap()).unwrap();
    assert_eq!(trust("O=N(=O)CC").measured(0), Some(12.0));
    assert!(trust("CCCCCCCC[N+](=O)[O-]").unseen_environments.is_empty());
    assert_eq!(
        trust("C1CCCCC1").unseen_environments,
        ["CH2.sp3(@-@-) @-CH2.sp3(@-@-) @-CH2.sp3(@-@-)"]
    );
}

#[test]
fn counter_ions_are_dropped_only_on_request() {
    let workspace =
        Workspace::new("smiles,y\nCC,1\nCO,2\nCF,3\nCC(=O)[O-].[K+],4\nCN.Cl,5\nCCO.CCCC,6\n");
    assert_eq!(workspace.train("--known --epochs 1")["compounds"], 3);
    let result = workspace.train("--known --epochs 1 --drop-counter-ions");
    assert_eq!((&result["compounds"], &result["skipped"][0]["line"]), (&5.into(), &7.into()));
    let trust = Network::load(&workspace.card).unwrap().trust(&molecule("CC(O)=O")).unwrap();
    assert_eq!(trust.measured(0), Some(4.0));
}

#[test]
fn a_column_can_state_the_splits() {
    let table = "smiles,y,set\nCC,1,train\nCO,2,Test\nCF,3,train\nFC,3,valid\nCN,4,\nCS,5,tset\n";
    let workspace = Workspace::new(table);
    let result = workspace.train("--epochs 1 --split-column set --validation 0 --test 0");
    let counts = Split::ALL.map(|split| result["outputs"][0][split.name()]["molecules"].as_u64());
    assert_eq!(counts, [2, 1, 1].map(Some));
    assert!(result["skipped"][0]["reason"].as_str().unwrap().contains("`tset`"));
}

#[test]
fn trust_gives_the_training_range_and_the_nearest_measured_compound() {
    let table = "smiles,a,b\nCC,2,\nCCC,3,1\nCCCC,4,\nCCCCC,5,\nCCO,3,2\nCc1ccccc1C,8,3\n";
    let workspace = Workspace::new(table);
    workspace.train("--column a --column b --widths 8 --head 0 --restarts 1 --validation 0 --test 0 --epochs 200");
    let network = Network::load(&workspace.card).unwrap();
    let trust = |smiles: &str| network.trust(&molecule(smiles)).unwrap();
    let long = trust(&"C".repeat(30));
    assert_eq!(
        long.all_marks(0, Some("K")),
        ["outside the training range of 2 to 8 K", "nearest in training: CCCCC, measured 5 K"]
    );
    assert_eq!(long.nearest(1).unwrap().smiles, "CCC");
    assert_eq!(trust("CCCC").all_marks(0, None), ["in the training set, measured 4"]);
    // Propanol has 12 fragments and ethanol 9. They share three atoms, and each end with its neighbour.
    let propanol = trust("CCCO");
    assert_eq!(propanol.nearest(1).unwrap().measured, 2.0);
    assert_eq!(propanol.nearest(1).unwrap().similarity, 5.0 / (12.0 + 9.0 - 5.0));
    assert_eq!(trust("CCC1=CC=CC=C1C").nearest(0), trust("CCC1=C(C)C=CC=C1").nearest(0));
}

#[test]
fn the_record_marks_known_compounds_and_new_environments() {
    let workspace = Workspace::new("smiles,y (K)\nCCO,351.5\nCCC,231\nCCCC,272\n");
    workspace.train("--epochs 1 --validation 0 --test 0");
    let network = Network::load(&workspace.card).unwrap();
    let marks = |smiles| network.trust(&molecule(smiles)).unwrap().marks(0, Some("K"));
    assert_eq!(marks("OCC"), ["in the training set, measured 351.5 K"]);
    assert_eq!(marks("CC"), ["has 1 environment never seen in training"]);
    assert_eq!(marks("CCCO"), ["has 1 environment never seen in training"]);
    assert_eq!(marks("CC(C)C"), ["has 2 environments never seen in training"]);

    workspace.train("--epochs 1 --validation 0 --test 0.5");
    let network = Network::load(&workspace.card).unwrap();
    let trusts = ["CCO", "CCC", "CCCC"].map(|smiles| network.trust(&molecule(smiles)).unwrap());
    assert_eq!(trusts.iter().filter(|trust| trust.in_training_set).count(), 1);
    assert!(trusts.iter().all(|trust| trust.measured(0).is_some()));
}

#[test]
fn bad_requests_are_refused_before_anything_is_written() {
    let workspace = Workspace::small();
    for (flags, complaint) in [
        ("--widths 0", "--widths"),
        ("--validation 0.6 --test 0.4", "less than 1"),
        ("--learning-rate nan", "--learning-rate"),
        ("--features degree,degree", "twice"),
        ("--features charge", "has_triple"),
        ("--unit K --unit C", "--unit"),
        ("--importance 1,2", "--importance"),
        ("--huber 0", "--huber"),
        ("--split-column set", "no column `set`"),
        ("--elements N", "too few"),
        ("--report no/such/folder.html", "cannot be written"),
    ] {
        let message = refusal(&workspace.arguments(flags));
        assert!(message.contains(complaint), "{flags}: {message}");
    }
    assert!(!workspace.card.exists());
    let data = arg(&workspace.data);
    assert!(refusal(&["train", data, "--out", data]).contains("overwrite"));
}

#[test]
#[cfg_attr(not(reference), ignore = "needs MOLBRANCH_REFERENCE")]
fn real_files_are_read_without_editing() {
    let folder = common::reference().unwrap().join("data");
    // RDKit agrees on the unusable rows: one is not SMILES, and QM7 has radicals and sulfones.
    for (name, rows, unusable) in [("paper_boiling_points.csv", 178, 1), ("qm7.csv", 6830, 644)] {
        let data = Dataset::read(folder.join(name), &Selection::default()).unwrap();
        assert_eq!(data.compounds().len() + data.repeats() + data.skipped().len(), rows);
        assert_eq!(data.skipped().len(), unusable);
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "needs MOLBRANCH_REFERENCE")]
fn known_chemistry_uses_every_compound_that_rdkit_finds_usable() {
    let folder = common::reference().unwrap().join("data");
    let mut selection = Selection::default();
    selection.known = true;
    for (name, usable) in [("esol.csv", 1114), ("freesolv.csv", 635), ("aqsoldb.csv", 8375)] {
        let data = Dataset::read(folder.join(name), &selection).unwrap();
        // A lone heavy atom, as in methane, is in no space, but can be learnt from.
        let bonded = data.compounds().iter().filter(|it| it.molecule.atom_count() > 1);
        assert_eq!(bonded.count(), usable, "{name}");
    }
}

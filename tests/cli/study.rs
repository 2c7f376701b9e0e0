//! `molbranch study`.

use common::{arg, json, read_csv, reference, refusal, stdout};
use molbranch::network::Network;
use tempfile::TempDir;

use crate::common;

#[test]
fn it_trains_its_own_networks_and_can_reuse_them() {
    let folder = TempDir::new().unwrap();
    let saved = folder.path().join("networks");
    let study = ["study", "--only", "gcn_0x0,sage_2x16", "--atoms", "3,4"];
    let trained = json(&[&study[..], &["--epochs", "1", "--save", arg(&saved)]].concat());
    assert_eq!((&trained["proven"], &trained["ga_reached"]), (&4.into(), &4.into()));

    let text = stdout(&[&study[..], &["--networks", arg(&saved)]].concat());
    assert!(text.contains("GCN") && text.contains("GraphSAGE") && text.contains("Proven: 4 of 4"));
    for instance in trained["instances"].as_array().unwrap() {
        assert!(
            text.contains(&format!(" {:.2} |", instance["objective"].as_f64().unwrap())),
            "{text}"
        );
    }
    assert!(refusal(&["study", "--networks", arg(&saved)]).contains("gcn_1x16.toml"));
}

#[test]
fn a_genetic_algorithm_without_time_reaches_nothing() {
    let result = json(&[
        "study",
        "--only",
        "gcn_0x0",
        "--atoms",
        "6",
        "--epochs",
        "1",
        "--ga-time-limit",
        "0",
    ]);
    assert_eq!((&result["proven"], &result["ga_reached"]), (&1.into(), &0.into()));
}

#[test]
#[cfg_attr(not(reference), ignore = "needs MOLBRANCH_REFERENCE")]
fn it_finds_the_optima_of_the_authors_networks() {
    let reference = reference().unwrap();
    let folder = reference.join("paper");
    let result = json(&["study", "--networks", arg(&folder), "--ga-time-limit", "0"]);
    let (instances, published) =
        (result["instances"].as_array().unwrap(), read_csv(&folder.join("gurobi.csv")));
    assert_eq!((instances.len(), &result["proven"]), (published.len(), &42.into()));
    for (instance, row) in instances.iter().zip(published) {
        assert_eq!(
            (&instance["model"], instance["atoms"].to_string()),
            (&row["model"].as_str().into(), row["atoms"].clone())
        );
        let network = Network::load(folder.join(format!("{}.toml", row["model"]))).unwrap();
        let output = &network.outputs()[0];
        let optimum = output.mean + output.std * row["raw_optimum"].parse::<f64>().unwrap();
        assert!((instance["objective"].as_f64().unwrap() - optimum).abs() < 0.01, "{instance}");
    }
}

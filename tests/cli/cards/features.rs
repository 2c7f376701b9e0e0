//! Input columns that a card defines for itself, and its default space.

use molbranch::molecule::{Element, Molecule};
use molbranch::network::{
    Aggregate, Check, Example, FeatureBlock, Network, NetworkBuilder, Output,
};

use super::common::{self, read_csv};
use super::model::Model;

const ELEMENTS: [Element; 4] = [Element::C, Element::N, Element::O, Element::S];

fn start(block: &str) -> NetworkBuilder {
    Network::builder(&ELEMENTS, &[block.parse::<FeatureBlock>().unwrap()])
}

/// The network whose outputs are the sums of its input columns, after a trip through a file.
fn summing(builder: NetworkBuilder, width: usize) -> Network {
    let outputs = (0..width).map(|column| Output::new(column.to_string()));
    let network = outputs.fold(builder.pool(Aggregate::Sum), NetworkBuilder::output);
    // A file of weights cannot be empty.
    let unit = |row| Vec::from_iter((0..width).map(|column| f64::from(row == column)));
    let network = network.linear(&Vec::from_iter((0..width).map(unit)), &vec![0.0; width]);
    let (network, folder) = (network.build().unwrap(), tempfile::tempdir().unwrap());
    network.save(folder.path().join("sums.toml")).unwrap();
    assert_eq!(Network::load(folder.path().join("sums.toml")).unwrap(), network);
    network
}

fn predict(network: &Network, smiles: &str) -> molbranch::Result<Vec<f64>> {
    network.predict(&Molecule::from_smiles_with_charges(smiles)?)
}

#[test]
fn each_kind_of_block_gives_its_columns() {
    // C6H6N2O4S: a sulfone, a nitro group and a pyridine.
    let smiles = "CS(=O)(=O)c1cc([N+](=O)[O-])ccn1";
    let cases: [(&str, &[f64], bool); 17] = [
        (r#"one_hot = "charge", of = [-1, 0, 1]"#, &[1.0, 11.0, 1.0], false),
        (r#"one_hot = "element", of = ["Mg", "O"], other = "column""#, &[0.0, 4.0, 9.0], false),
        (r#"one_hot = "element", of = ["N", "O"], other = "last""#, &[2.0, 11.0], false),
        (r#"one_hot = "valence", of = [6, 3], other = "zeros""#, &[1.0, 1.0], false),
        (r#"one_hot = "hybridization", of = ["SP3", "SP2"]"#, &[2.0, 11.0], true),
        (r#"one_hot = "aromatic", of = [false, true]"#, &[7.0, 6.0], true),
        // This has no value for methane.
        (r#"index = "degree", of = [4, 3, 2, 1]"#, &[26.0], true),
        (r#"value = "atomic_number""#, &[98.0], false),
        (r#"value = "mass", scale = 0.01, offset = -1"#, &[1.96143 - 13.0], false),
        (r#"value = "hydrogens""#, &[6.0], false),
        (r#"value = "total_degree""#, &[32.0], false),
        (r#"value = "double_bonds""#, &[12.0], false),
        (r#"value = "triple_bonds""#, &[0.0], false),
        (r#"value = "in_ring""#, &[6.0], true),
        (r#"value = "ring_bonds""#, &[12.0], true),
        (r#"value = "aromatic_bonds""#, &[12.0], true),
        ("constant = [1, -0.5]", &[13.0, -6.5], false),
    ];
    for (block, expected, needs_known_chemistry) in cases {
        let network = summing(start(&format!("{{ {block} }}")), expected.len());
        let sums = predict(&network, smiles).unwrap();
        assert!(sums.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9), "{block}: {sums:?}");
        assert_eq!(network.default_space().known, needs_known_chemistry, "{block}");
    }
}

#[test]
fn a_table_describes_only_its_types_and_its_negative_values_meet_a_relu() {
    let table = r#"{ table = [
        { type = "CH.sp2(::)", values = [-2, 0.1] },
        { type = "N.sp2(::)", values = [3, 1e-9] },
    ] }"#;
    let network = summing(start(table).relu(), 2);
    assert_eq!(predict(&network, "C1=CN=CC=C1").unwrap()[0], 3.0);
    let message = predict(&network, "c1ccoc1").unwrap_err().to_string();
    assert!(message.contains("`table`") && message.contains("O.sp2(::)"), "{message}");
}

#[test]
fn a_card_of_named_blocks_still_refuses_charges_and_higher_valences() {
    let network = summing(start("has_double"), 1);
    assert_eq!(predict(&network, "CN=O").unwrap(), [2.0]);
    assert!(predict(&network, "C[N+](=O)[O-]").is_err() && predict(&network, "CS(C)=O").is_err());
}

#[test]
fn a_default_space_is_kept() {
    let network = summing(start("degree").default_space(true, Some(&ELEMENTS[..2])), 5);
    assert!(network.default_space().known);
    assert_eq!(network.default_space().elements.as_deref(), Some(&ELEMENTS[..2]));
    let mut model = Model::sage();
    model.card += "[space]\nelements = [\"N\"]\n";
    assert!(model.load().unwrap_err().to_string().contains("`space.elements` lists N"));
}

#[test]
fn faults_in_a_block_are_named() {
    let row = r#"{ type = "CH3.sp3(-)", values = [1] }"#;
    let cases = [
        (r#"value = "colour""#, "`colour`"),
        (r#"value = "element""#, "not a number"),
        (r#"value = "mass", scale = inf"#, "not finite"),
        (r#"value = "mass", of = [1]"#, "`of`"),
        (r#"one_hot = "element", of = ["CL"]"#, "\"CL\" is not a value"),
        (r#"one_hot = "charge", of = ["+"]"#, "\"+\" is not a value"),
        (r#"one_hot = "charge", of = [1, 1]"#, "twice"),
        (r#"one_hot = "charge", of = []"#, "must list"),
        (r#"one_hot = "charge", index = "degree", of = [1]"#, "duplicate"),
        ("scale = 2", "needs one of"),
        (&format!("table = [{row}, {row}]"), "`CH3.sp3(-)` twice"),
        (&format!("table = [{row}, {}]", row.replace("[1]", "[1, 2]")), "has 2 values"),
        (&format!("table = [{}]", row.replace("H3", "H2")), "not an atom type"),
    ];
    for (block, expected) in cases {
        let mut model = Model::sage();
        model.card = model.card.replace("\"degree\"", &format!("{{ {block} }}"));
        let message = model.load().unwrap_err().to_string();
        assert!(message.contains(expected) && message.contains("line 4"), "{message}");
    }
}

#[test]
#[cfg_attr(not(reference), ignore = "needs MOLBRANCH_REFERENCE")]
fn networks_that_read_known_types_match_pyg() {
    let (reference, folder) = (common::reference().unwrap(), tempfile::tempdir().unwrap());
    for name in ["sage2", "gcn3"] {
        let (zoo, card) =
            (reference.join("zoo"), common::zoo::card(&reference, name, folder.path()));
        let network = Network::load(&card).unwrap();
        let examples =
            read_csv(&zoo.join(format!("{name}.predictions.csv"))).into_iter().map(|row| {
                let values =
                    network.outputs().iter().map(|output| row[&output.name].parse().unwrap());
                Example::new(&row["smiles"], Vec::from_iter(values)).unwrap()
            });
        let check = Check::run(&card, &Vec::from_iter(examples), Some(1e-4)).unwrap();
        assert!(check.matches && check.molecules == 300, "{name}\n{}", check.text());
    }
}

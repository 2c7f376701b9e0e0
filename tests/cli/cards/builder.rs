//! Networks built in memory.

use molbranch::molecule::{Element, Molecule};
use molbranch::network::{
    Aggregate, Check, Example, FeatureBlock, Network, NetworkBuilder, Output,
};

fn start() -> NetworkBuilder {
    Network::builder(&[Element::C, Element::O], &[FeatureBlock::Element])
}

#[test]
fn a_built_network_is_saved_without_loss_and_checks() {
    let network = start()
        .gcn(&[[0.1, 0.7]], &[-0.2])
        .relu()
        .pool(Aggregate::Mean)
        .linear(&[[1.0 / 3.0]], &[0.5])
        .output(Output::new("y").with_unit("K").scaled(10.0, 3.0))
        .build()
        .unwrap();
    // Both atoms of methanol average the two inputs.
    let expected = 10.0 + 3.0 * ((0.4 - 0.2) / 3.0 + 0.5);
    let value = network.predict(&Molecule::from_smiles("CO").unwrap()).unwrap()[0];
    assert!((value - expected).abs() < 1e-12);

    let folder = tempfile::tempdir().unwrap();
    let card = folder.path().join("built.toml");
    network.save(&card).unwrap();
    assert_eq!(Network::load(&card).unwrap(), network);
    let check = |smiles, values: &[f64]| Check::run(&card, &[Example::new(smiles, values)?], None);
    assert!(check("OC", &[expected]).unwrap().matches && !check("OC", &[0.0]).unwrap().matches);
    assert!(check("CN", &[0.0]).is_err() && check("CO", &[]).is_err());
    assert!(Check::run(&card, &[], None).is_err());
}

#[test]
fn faults_in_a_built_network_are_named() {
    let pooled = || start().pool(Aggregate::Sum);
    let cases = [
        (start().linear(&[[1.0, 2.0]], &[0.0]), "exactly one `pool`"),
        (pooled().linear(&[[1.0, 2.0, 3.0]], &[0.0]), "layer 2"),
        (pooled().linear(&[vec![1.0, 2.0], vec![3.0]], &[0.0; 2]), "differ in length"),
        (pooled().linear(&[[1.0, f64::NAN]], &[0.0]), "non-finite"),
        (pooled().gcn(&[[1.0, 2.0]], &[0.0]), "cannot follow `pool`"),
        (pooled(), "`outputs` lists 1"),
    ];
    for (builder, expected) in cases {
        let message = builder.output(Output::new("y")).build().unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_failed_save_replaces_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let card = folder.path().join("model.toml");
    std::fs::create_dir(&card).unwrap();
    assert!(Network::bundled().save(&card).is_err());
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

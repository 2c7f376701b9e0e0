//! Any sequence of ops, lowered and folded, equals those ops applied one by one as PyG defines them.

use molbranch::molecule::{Element, Molecule};
use ndarray::{Array1, Array2, Axis};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::model::{INPUTS, MOLECULES, Model, predictions};

/// Every layer keeps the width, so that any order fits.
const SQUARE: &[usize] = &[INPUTS, INPUTS];
const VECTOR: &[usize] = &[INPUTS];

const DENSE: [&str; 4] = ["linear fc", "batch_norm bn", "relu", "relu"];
const GRAPH: [&str; 6] = [
    "gcn gcn",
    "sage sage sum",
    "sage sage mean",
    "graph_conv gc sum",
    "graph_conv gc mean",
    "gin gin",
];
const TENSORS: [(&str, &[usize]); 22] = [
    ("fc.weight", SQUARE),
    ("fc.bias", VECTOR),
    ("bn.module.weight", VECTOR),
    ("bn.module.bias", VECTOR),
    ("bn.module.running_mean", VECTOR),
    ("bn.module.running_var", VECTOR),
    ("bn.module.num_batches_tracked", &[]),
    ("gcn.lin.weight", SQUARE),
    ("gcn.bias", VECTOR),
    ("sage.lin_l.weight", SQUARE),
    ("sage.lin_l.bias", VECTOR),
    ("sage.lin_r.weight", SQUARE),
    ("gc.lin_rel.weight", SQUARE),
    ("gc.lin_root.weight", SQUARE),
    ("gin.eps", &[1]),
    ("gin.nn.0.weight", SQUARE),
    ("gin.nn.0.bias", VECTOR),
    ("gin.nn.2.weight", SQUARE),
    ("gin.nn.4.weight", SQUARE),
    ("gin.nn.4.bias", VECTOR),
    ("out.weight", &[1, INPUTS]),
    ("out.bias", &[1]),
];

#[test]
fn lowering_is_exact() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..300 {
        let mut layers = Vec::new();
        let mut extend = |choices: &[&'static str], counts| {
            (0..rng.random_range(counts))
                .for_each(|_: i32| layers.push(*choices.choose(&mut rng).unwrap()));
        };
        extend(&[&DENSE[..], &GRAPH].concat(), 0..7);
        extend(&["pool - sum", "pool - mean"], 1..2);
        extend(&DENSE, 0..4);
        extend(&["linear out"], 1..2);
        extend(&["relu"], 0..2);
        let is_used =
            |name: &str| layers.iter().any(|it| it.split(' ').nth(1) == name.split('.').next());
        let model =
            Model::new(&layers, &Vec::from_iter(TENSORS.into_iter().filter(|it| is_used(it.0))));
        for (smiles, value) in MOLECULES.into_iter().zip(predictions(&model.load().unwrap())) {
            let expected = 3.0 + 2.0 * step_by_step(&model, &layers, smiles);
            assert!(
                (value - expected).abs() < 1e-9 * (1.0 + expected.abs()),
                "{layers:?} {smiles}"
            );
        }
    }
}

fn step_by_step(model: &Model, layers: &[&str], smiles: &str) -> f64 {
    let molecule = Molecule::from_smiles(smiles).unwrap();
    let atoms = molecule.atom_count();
    let mut adjacency = Array2::<f64>::zeros((atoms, atoms));
    for (a, b, _) in molecule.bonds() {
        (adjacency[[a, b]], adjacency[[b, a]]) = (1.0, 1.0);
    }
    let mut x = Array2::zeros((atoms, INPUTS));
    for atom in 0..atoms {
        x[[atom, adjacency.row(atom).sum() as usize]] = 1.0;
        x[[atom, 5 + usize::from(molecule.element(atom) == Element::C)]] = 1.0;
    }
    layers.iter().fold(x, |x, layer| apply(model, layer, &adjacency, &x))[[0, 0]]
}

fn apply(model: &Model, layer: &str, adjacency: &Array2<f64>, x: &Array2<f64>) -> Array2<f64> {
    let linear = |key: &str, x: &Array2<f64>| {
        let (product, bias) =
            (x.dot(&model.matrix(&format!("{key}.weight")).t()), format!("{key}.bias"));
        if model.tensors.contains_key(&bias) { product + model.vector(&bias) } else { product }
    };
    let relu = |x: &Array2<f64>| x.mapv(|value| value.max(0.0));
    let degrees: Array1<f64> = adjacency.sum_axis(Axis(1));
    let gather = |aggr| match aggr {
        "sum" => adjacency.dot(x),
        _ => {
            Array2::from_diag(&degrees.mapv(|degree| degree.max(1.0).recip())).dot(adjacency).dot(x)
        }
    };
    match Vec::from_iter(layer.split(' '))[..] {
        ["relu"] => relu(x),
        ["linear", key] => linear(key, x),
        ["pool", _, "sum"] => x.sum_axis(Axis(0)).insert_axis(Axis(0)),
        ["pool", _, "mean"] => x.mean_axis(Axis(0)).unwrap().insert_axis(Axis(0)),
        ["sage", _, aggr] => linear("sage.lin_l", &gather(aggr)) + linear("sage.lin_r", x),
        ["graph_conv", _, aggr] => linear("gc.lin_rel", &gather(aggr)) + linear("gc.lin_root", x),
        ["gcn", _] => {
            let scale = Array2::from_diag(&(&degrees + 1.0).powf(-0.5));
            let looped = adjacency + Array2::<f64>::eye(degrees.len());
            scale.dot(&looped).dot(&scale).dot(&linear("gcn.lin", x)) + model.vector("gcn.bias")
        }
        ["gin", _] => {
            let sum = x * (1.0 + model.vector("gin.eps")[0]) + gather("sum");
            linear("gin.nn.4", &relu(&linear("gin.nn.2", &relu(&linear("gin.nn.0", &sum)))))
        }
        ["batch_norm", _] => {
            let [weight, bias, mean, variance] = ["weight", "bias", "running_mean", "running_var"]
                .map(|name| model.vector(&format!("bn.module.{name}")));
            (x - mean) / (variance + 1e-5).sqrt() * weight + bias
        }
        _ => unreachable!("{layer}"),
    }
}

#[test]
fn older_key_names_mean_the_same() {
    let layers = ["gcn gcn", "relu", "graph_conv sage mean", "pool - sum", "linear out"];
    let is_used = |name: &str| ["gcn.", "sage.", "out."].iter().any(|key| name.starts_with(key));
    let mut model =
        Model::new(&layers, &Vec::from_iter(TENSORS.into_iter().filter(|it| is_used(it.0))));
    let pyg_1_7 = predictions(&model.load().unwrap());
    model.card = model.card.replace("graph_conv", "sage");
    assert_eq!(predictions(&model.load().unwrap()), pyg_1_7);

    model.card = model.card.replace("op = \"sage\"", "op = \"graph_conv\"");
    model.rename("gcn.lin.weight", "gcn.weight");
    model.transpose("gcn.weight");
    model.rename("sage.lin_l.weight", "sage.weight");
    model.transpose("sage.weight");
    model.rename("sage.lin_r.weight", "sage.lin.weight");
    model.rename("sage.lin_l.bias", "sage.lin.bias");
    assert_eq!(predictions(&model.load().unwrap()), pyg_1_7);
}

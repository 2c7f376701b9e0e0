//! Random networks and molecules for property tests.

use ndarray::{Array1, Array2, s};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::molecule::{BondKind, BondOrder, BondType, Element, Molecule};
use crate::network::{
    Activation, Aggregation, Convolution, Curve, Dense, FeatureBlock, Features, Network, Output,
    Pooling,
};

type Widths = std::ops::RangeInclusive<usize>;

const NARROW: Widths = 2..=5;

pub const COFCL: [Element; 4] = [Element::C, Element::O, Element::F, Element::Cl];

pub fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

fn matrix(rng: &mut impl Rng, rows: usize, columns: usize) -> Array2<f64> {
    let scale = 1.5 / (columns as f64).sqrt();
    Array2::from_shape_simple_fn((rows, columns), || rng.random_range(-scale..scale))
}

fn bias(rng: &mut impl Rng, rows: usize) -> Array1<f64> {
    Array1::from_shape_simple_fn(rows, || rng.random_range(-0.3..0.5))
}

/// Up to `most` layers; `width` follows their output.
fn dense_layers(rng: &mut impl Rng, most: usize, widths: &Widths, width: &mut usize) -> Vec<Dense> {
    (0..rng.random_range(0..=most))
        .map(|_| {
            let rows = rng.random_range(widths.clone());
            let weight = matrix(rng, rows, std::mem::replace(width, rows));
            Dense {
                weight,
                bias: bias(rng, rows),
                activation: Activation::relu_if(rng.random_bool(0.9)),
            }
        })
        .collect()
}

/// A small network with two outputs, drawn from every basic form.
pub fn random_network(rng: &mut impl Rng, elements: &[Element], convolutions: usize) -> Network {
    random_wide_network(rng, elements, convolutions, NARROW)
}

/// Likewise, with layers of these widths before the pooling.
pub fn random_wide_network(
    rng: &mut impl Rng,
    elements: &[Element],
    convolutions: usize,
    widths: Widths,
) -> Network {
    let features = Features { elements: elements.to_vec(), blocks: FeatureBlock::ALL.to_vec() };
    let mut width = features.width();
    let extra_layers = usize::from(rng.random_bool(0.3));
    let encoder = dense_layers(rng, extra_layers, &widths, &mut width);
    let convolutions = (0..convolutions)
        .map(|_| {
            let rows = rng.random_range(widths.clone());
            let columns = std::mem::replace(&mut width, rows);
            Convolution {
                own: matrix(rng, rows, columns),
                neighbour: matrix(rng, rows, columns),
                by_bond: Default::default(),
                bias: bias(rng, rows),
                aggregation: [Aggregation::Sum, Aggregation::Mean, Aggregation::Symmetric]
                    [rng.random_range(0..3)],
                relu: rng.random_bool(0.9),
                after: dense_layers(rng, extra_layers, &widths, &mut width),
            }
        })
        .collect();
    let pooling = if rng.random_bool(0.25) { Pooling::Mean } else { Pooling::Sum };
    let mut head = dense_layers(rng, 2, &NARROW, &mut width);
    head.push(Dense {
        weight: matrix(rng, 2, width),
        bias: bias(rng, 2),
        activation: Activation::relu_if(rng.random_bool(0.05)),
    });
    let outputs = [("first", 300.0, 60.0), ("second", -1.0, 2.0)].map(|(name, mean, std)| Output {
        name: name.into(),
        unit: None,
        mean,
        std,
    });
    Network { encoder, ..Network::new(features, convolutions, pooling, head, outputs.into()) }
}

/// The network with one or more of the parts that take it beyond the basic form.
pub fn extended(mut network: Network, rng: &mut impl Rng) -> Network {
    while network.is_basic() || rng.random() {
        match rng.random_range(0..4) {
            0 => network.hydrogen_input = Some(bias(rng, network.features.width())),
            1 => {
                let all = [Pooling::Max, Pooling::Sum, Pooling::Mean];
                let width = network.head[0].weight.ncols() / network.pools.len();
                let pools = rng.random_range(1..=all.len());
                network.pools = all.choose_multiple(rng, pools).copied().collect();
                network.head[0].weight = matrix(rng, network.head[0].bias.len(), pools * width);
            }
            2 => add_curves(&mut network, rng),
            _ => network.convolutions.iter_mut().for_each(|layer| add_bond_messages(layer, rng)),
        }
    }
    network
}

/// A network of two convolutions with a hidden layer after them. The seed decides whether it has
/// bond messages, and whether it has curves.
pub fn rich_network(seed: u64, elements: &[Element]) -> Network {
    let rng = &mut rng(seed);
    let mut network = random_wide_network(rng, elements, 2, 3..=9);
    let width = network.head[0].weight.ncols();
    let hidden = Dense::affine(matrix(rng, width, width), bias(rng, width));
    network.convolutions[1].after.push(Dense { activation: Activation::Relu, ..hidden });
    if !seed.is_multiple_of(3) {
        network.convolutions.iter_mut().for_each(|layer| add_bond_messages(layer, rng));
    }
    if seed.is_multiple_of(2) {
        add_curves(&mut network, rng);
    }
    network
}

/// A network whose third convolution has hidden layers or bond messages. The seed decides which, and
/// whether some of its neurons read only the atom itself, as under a skip connection.
pub fn layered_network(seed: u64, elements: &[Element]) -> Network {
    let rng = &mut rng(seed);
    let mut network = random_wide_network(rng, elements, 3, 3..=11);
    if !seed.is_multiple_of(3) {
        network.convolutions.iter_mut().for_each(|layer| add_bond_messages(layer, rng));
    }
    let (third, width) = (&mut network.convolutions[2], network.head[0].weight.ncols());
    let fewest_hidden = usize::from(third.by_bond.is_empty());
    for _ in 0..[2, 1, 0, 1][seed as usize % 4].max(fewest_hidden) {
        let hidden = Dense::affine(matrix(rng, width, width), bias(rng, width));
        third.after.push(Dense { activation: Activation::relu_if(rng.random_bool(0.8)), ..hidden });
    }
    let mut reached = rng.random_range(0..third.bias.len());
    if seed.is_multiple_of(2) {
        third.neighbour.slice_mut(s![reached.., ..]).fill(0.0);
        for last in third.by_bond.values_mut().filter_map(|layers| layers.last_mut()) {
            last.weight.slice_mut(s![reached.., ..]).fill(0.0);
            last.bias.slice_mut(s![reached..]).fill(0.0);
        }
        for layer in &mut third.after {
            let inputs = std::mem::replace(&mut reached, rng.random_range(1..=layer.bias.len()));
            layer.weight.slice_mut(s![reached.., ..inputs]).fill(0.0);
        }
    }
    network
}

/// A network whose hydrogens are nodes, or whose third convolution is affine, or both. The seed
/// decides that, and whether it pools by the mean.
pub fn network_with_hydrogens_or_readout(seed: u64, elements: &[Element]) -> Network {
    let rng = &mut rng(seed);
    let (convolutions, has_hydrogens) =
        [(3, true), (3, false), (2, true), (3, true), (1, true)][seed as usize % 5];
    let mut network = random_network(rng, elements, convolutions);
    if let [_, _, third] = &mut network.convolutions[..] {
        let width = network.head[0].weight.ncols();
        [third.own, third.neighbour] = [(); 2].map(|()| matrix(rng, width, third.own.ncols()));
        (third.bias, third.relu, third.after) = (bias(rng, width), false, Vec::new());
    }
    network.hydrogen_input = has_hydrogens.then(|| bias(rng, network.features.width()));
    network.pools = vec![[Pooling::Sum, Pooling::Mean][seed as usize % 2]];
    network
}

/// A network of one or two convolutions with a maximum pool, perhaps beside others, and an affine
/// head. The seed decides whether it has curves.
pub fn network_with_peaks(seed: u64, elements: &[Element]) -> Network {
    let rng = &mut rng(seed);
    let mut network =
        random_wide_network(rng, elements, 2 - usize::from(seed.is_multiple_of(5)), 3..=20);
    let width = network.head[0].weight.ncols();
    let hidden = Dense::affine(matrix(rng, width, width), bias(rng, width));
    let last = network.convolutions.last_mut().unwrap();
    last.after.push(if rng.random() {
        hidden
    } else {
        Dense::affine(Array2::eye(width), Array1::zeros(width))
    });
    if !seed.is_multiple_of(3) {
        add_curves(&mut network, rng);
    }
    network.pools = [Pooling::Sum, Pooling::Mean].into_iter().filter(|_| rng.random()).collect();
    network.pools.insert(rng.random_range(0..=network.pools.len()), Pooling::Max);
    let (outputs, inputs) = (network.outputs.len(), network.pools.len() * width);
    network.head = vec![Dense::affine(matrix(rng, outputs, inputs), bias(rng, outputs))];
    network
}

fn add_curves(network: &mut Network, rng: &mut impl Rng) {
    let between = network.convolutions.iter_mut().flat_map(|layer| &mut layer.after);
    for layer in between.chain(&mut network.head) {
        let curve = if rng.random() { Curve::Tanh } else { Curve::Elu };
        layer.activation =
            Activation::Smooth { curve, channels: rng.random_range(1..=layer.bias.len()) };
    }
}

fn add_bond_messages(convolution: &mut Convolution, rng: &mut impl Rng) {
    for _ in 0..12 {
        let (rows, mut width) = convolution.own.dim();
        let mut layers = dense_layers(rng, 1, &NARROW, &mut width);
        layers.push(Dense::affine(matrix(rng, rows, width), bias(rng, rows)));
        let bond = BondType { kind: *BondKind::ALL.choose(rng).unwrap(), conjugated: rng.random() };
        convolution.by_bond.insert(bond, layers);
    }
}

/// A connected molecule of exactly `atoms` atoms and at most `rings` rings. `elements` must hold carbon.
pub fn random_molecule(
    rng: &mut impl Rng,
    elements: &[Element],
    orders: &[BondOrder],
    atoms: usize,
    rings: usize,
) -> Molecule {
    loop {
        let mut molecule = Molecule::default();
        for atom in 0..atoms {
            let element =
                if rng.random_bool(0.5) { Element::C } else { *elements.choose(rng).unwrap() };
            molecule.add_atom(element);
            (0..20).any(|_| atom == 0 || try_bond(rng, &mut molecule, orders, atom));
        }
        if molecule.is_connected() {
            for _ in 0..rings {
                let atom = rng.random_range(1..atoms);
                try_bond(rng, &mut molecule, orders, atom);
            }
            return molecule;
        }
    }
}

fn try_bond(
    rng: &mut impl Rng,
    molecule: &mut Molecule,
    orders: &[BondOrder],
    atom: usize,
) -> bool {
    let (earlier, order) = (rng.random_range(0..atom), *orders.choose(rng).unwrap());
    let fits = molecule.free_valence(atom).min(molecule.free_valence(earlier)) >= order as i32
        && molecule.bond_between(atom, earlier).is_none();
    if fits {
        molecule.add_bond(atom, earlier, order);
    }
    fits
}

//! The trainable network, with its forward and backward passes over a whole batch.

use std::iter::{once, zip};

use ndarray::{Array1, Array2, Axis, s};
use rand::Rng;

use super::graph::{Environment, Graph};
use super::{Architecture, LayerType};
use crate::network::{
    Activation, Aggregation, Convolution, Dense, Features, Network, Output, Pooling,
};

/// Rows of `weight` are outputs. A GraphSAGE layer stacks the atom's own matrix on the neighbours';
/// a GCN layer has one matrix for both.
#[derive(Clone)]
struct Layer {
    weight: Array2<f64>,
    bias: Array1<f64>,
}

/// Convolutions, sum pooling and a head, with a ReLU after every layer but the last.
/// A gradient has the same shape, and so the same type.
#[derive(Clone)]
pub(super) struct Model {
    aggregation: Aggregation,
    convolutions: Vec<Layer>,
    head: Vec<Layer>,
}

/// The values that a forward pass leaves for the backward one.
pub(super) struct Activations {
    /// The input and each convolution's output, one row per environment.
    atoms: Vec<Array2<f64>>,
    /// The pooled vectors and each head layer's output, one row per molecule.
    molecules: Vec<Array2<f64>>,
}

impl Activations {
    pub fn outputs(&self) -> &Array2<f64> {
        self.molecules.last().expect("there is a pooled vector at least")
    }
}

impl Model {
    pub fn random(shape: &Architecture, inputs: usize, outputs: usize, rng: &mut impl Rng) -> Self {
        let (aggregation, matrices) = match shape.layer {
            LayerType::Sage => (Aggregation::Sum, 2),
            LayerType::Gcn => (Aggregation::Symmetric, 1),
        };
        let mut columns = inputs;
        let mut layer = |width: usize, matrices: usize| {
            let scale = 1.0 / (columns as f64).sqrt();
            let shape = (matrices * width, std::mem::replace(&mut columns, width));
            Layer {
                weight: Array2::from_shape_simple_fn(shape, || rng.random_range(-scale..scale)),
                bias: Array1::from_elem(width, 0.01),
            }
        };
        let convolutions = shape.widths.iter().map(|&width| layer(width, matrices)).collect();
        let head = shape.head.iter().chain(once(&outputs)).map(|&width| layer(width, 1)).collect();
        Self { aggregation, convolutions, head }
    }

    /// Zeroes the weights of input columns that are zero in every row, and so will learn nothing.
    pub fn ignore_unused(&mut self, inputs: &Array2<f64>) {
        for (mut weights, input) in zip(self.convolutions[0].weight.columns_mut(), inputs.columns())
        {
            if input.iter().all(|&value| value == 0.0) {
                weights.fill(0.0);
            }
        }
    }

    /// Moves every weight this share of the way to the other model's.
    pub fn approach(&mut self, other: &mut Self, share: f64) {
        for (own, other) in zip(self.tensors(), other.tensors()) {
            zip(own, other).for_each(|(own, other)| *own += share * (*other - *own));
        }
    }

    /// Every weight matrix and bias, in a fixed order.
    pub fn tensors(&mut self) -> impl Iterator<Item = &mut [f64]> {
        let layers = self.convolutions.iter_mut().chain(&mut self.head);
        layers
            .flat_map(|layer| [layer.weight.as_slice_mut(), layer.bias.as_slice_mut()])
            .map(|tensor| tensor.expect("tensors are stored row by row"))
    }

    pub fn forward(&self, graph: &Graph) -> Activations {
        let mut atoms = vec![graph.inputs.clone()];
        for (k, (layer, level)) in zip(&self.convolutions, &graph.levels).enumerate() {
            let terms = product(&atoms[k], &layer.weight);
            let mut states = biases(layer, level.len());
            self.for_each_term(layer, level, |state, term, factor| {
                add_scaled(run_mut(&mut states, state), factor, run(&terms, term));
            });
            atoms.push(states.mapv_into(relu));
        }
        let last = &atoms[self.convolutions.len()];
        let mut pooled = Array2::zeros((graph.molecules.len(), last.ncols()));
        for_each_atom(graph, last.ncols(), |molecule, atom| {
            add_scaled(run_mut(&mut pooled, molecule), 1.0, run(last, atom));
        });
        let mut molecules = vec![pooled];
        for (k, layer) in self.head.iter().enumerate() {
            let sums = product(&molecules[k], &layer.weight) + &layer.bias;
            molecules.push(if k + 1 < self.head.len() { sums.mapv_into(relu) } else { sums });
        }
        Activations { atoms, molecules }
    }

    /// The gradient of a loss, given its `slope` with respect to the outputs.
    pub fn backward(&self, graph: &Graph, pass: &Activations, mut slope: Array2<f64>) -> Self {
        let mut gradient = self.clone();
        for (k, layer) in self.head.iter().enumerate().rev() {
            gradient.head[k].weight.assign(&slope.t().dot(&pass.molecules[k]));
            gradient.head[k].bias = slope.sum_axis(Axis(0));
            slope = row_major(slope.dot(&layer.weight));
            if k > 0 {
                silence_inactive(&mut slope, &pass.molecules[k]);
            }
        }
        let pooled_slope = slope;
        let mut slope = Array2::zeros(pass.atoms[self.convolutions.len()].dim());
        for_each_atom(graph, slope.ncols(), |molecule, atom| {
            add_scaled(run_mut(&mut slope, atom), 1.0, run(&pooled_slope, molecule));
        });
        for (k, (layer, level)) in zip(&self.convolutions, &graph.levels).enumerate().rev() {
            silence_inactive(&mut slope, &pass.atoms[k + 1]);
            let mut term_slope = Array2::zeros((pass.atoms[k].nrows(), layer.weight.nrows()));
            self.for_each_term(layer, level, |state, term, factor| {
                add_scaled(run_mut(&mut term_slope, term), factor, run(&slope, state));
            });
            gradient.convolutions[k].weight.assign(&term_slope.t().dot(&pass.atoms[k]));
            gradient.convolutions[k].bias = slope.sum_axis(Axis(0));
            slope = row_major(term_slope.dot(&layer.weight));
        }
        gradient
    }

    /// Visits each summand of each environment's pre-activation: where it is added in the matrix of
    /// states, where it lies in the matrix of terms, and its factor.
    fn for_each_term(
        &self,
        layer: &Layer,
        level: &[Environment],
        mut visit: impl FnMut(Run, Run, f64),
    ) {
        let (width, stride) = (layer.bias.len(), layer.weight.nrows());
        let run = |start: usize| start..start + width;
        for (index, Environment { centre, neighbours }) in level.iter().enumerate() {
            visit(run(index * width), run(centre * stride), self.aggregation.own(neighbours.len()));
            let receive = self.aggregation.receive(neighbours.len());
            for &(neighbour, degree) in neighbours {
                let message = run((neighbour + 1) * stride - width);
                visit(run(index * width), message, receive * self.aggregation.send(degree));
            }
        }
    }

    pub fn into_network(self, features: Features, outputs: Vec<Output>) -> Network {
        let convolutions =
            self.convolutions.into_iter().map(|Layer { weight, bias }| Convolution {
                own: weight.slice(s![..bias.len(), ..]).to_owned(),
                neighbour: weight.slice(s![weight.nrows() - bias.len().., ..]).to_owned(),
                bias,
                aggregation: self.aggregation,
                relu: true,
                by_bond: Default::default(),
                after: Vec::new(),
            });
        let hidden = self.head.len() - 1;
        let head = (self.head.into_iter().enumerate()).map(|(k, Layer { weight, bias })| Dense {
            weight,
            bias,
            activation: Activation::relu_if(k < hidden),
        });
        Network::new(features, convolutions.collect(), Pooling::Sum, head.collect(), outputs)
    }
}

/// Consecutive entries of a row-major matrix. Slices are much cheaper than views of short rows.
type Run = std::ops::Range<usize>;

fn run(matrix: &Array2<f64>, run: Run) -> &[f64] {
    &matrix.as_slice().expect("the matrix is row-major")[run]
}

fn run_mut(matrix: &mut Array2<f64>, run: Run) -> &mut [f64] {
    &mut matrix.as_slice_mut().expect("the matrix is row-major")[run]
}

/// Visits each atom: its molecule's row, and its environment's.
fn for_each_atom(graph: &Graph, width: usize, mut visit: impl FnMut(Run, Run)) {
    let row = |index: usize| index * width..(index + 1) * width;
    for (molecule, atoms) in graph.molecules.iter().enumerate() {
        atoms.iter().for_each(|&atom| visit(row(molecule), row(atom)));
    }
}

fn add_scaled(sum: &mut [f64], factor: f64, term: &[f64]) {
    zip(sum, term).for_each(|(sum, term)| *sum += factor * term);
}

fn product(inputs: &Array2<f64>, weight: &Array2<f64>) -> Array2<f64> {
    row_major(inputs.dot(&weight.t()))
}

/// ndarray picks a product's layout from those of its factors.
fn row_major(matrix: Array2<f64>) -> Array2<f64> {
    if matrix.is_standard_layout() { matrix } else { matrix.as_standard_layout().into_owned() }
}

fn biases(layer: &Layer, rows: usize) -> Array2<f64> {
    Array2::zeros((rows, layer.bias.len())) + &layer.bias
}

fn relu(x: f64) -> f64 {
    x.max(0.0)
}

fn silence_inactive(slope: &mut Array2<f64>, activations: &Array2<f64>) {
    slope.zip_mut_with(activations, |slope, &active| {
        *slope = if active > 0.0 { *slope } else { 0.0 }
    });
}

//! One run of gradient descent, from random weights to the epoch that validated best.

use std::iter::zip;

use ndarray::{Array2, Axis, Zip};
use rand::Rng;
use rand::seq::SliceRandom;

use super::Settings;
use super::graph::Graph;
use super::model::Model;

/// Errors past this many standard deviations count linearly, so that a wrong label cannot dominate.
const HUBER_LIMIT: f64 = 0.1;
/// Per step, in proportion to the learning rate.
const WEIGHT_DECAY: f64 = 0.05;
/// How often the learning rate halves, without progress, before a run is given up.
const HALVINGS: usize = 4;

/// Molecules with their standardised values: one column per output, NaN where there is none.
pub(super) struct Examples {
    pub graph: Graph,
    pub targets: Array2<f64>,
}

impl Examples {
    pub fn select(&self, chosen: &[usize]) -> Self {
        Self { graph: self.graph.select(chosen), targets: self.targets.select(Axis(0), chosen) }
    }

    /// The mean of `penalty` over the errors in the cells that have a value.
    pub fn mean(&self, model: &Model, penalty: fn(f64) -> f64) -> f64 {
        let pass = model.forward(&self.graph);
        let cells = zip(pass.outputs(), &self.targets).filter(|(_, target)| !target.is_nan());
        cells.map(|(output, target)| penalty(output - target)).sum::<f64>() / self.known_cells()
    }

    /// The gradient of the mean Huber loss.
    pub fn gradient(&self, model: &Model) -> Model {
        let pass = model.forward(&self.graph);
        let share = 1.0 / self.known_cells();
        let slope = Zip::from(pass.outputs()).and(&self.targets).map_collect(|output, target| {
            let error = if target.is_nan() { 0.0 } else { output - target };
            share * (error / HUBER_LIMIT).clamp(-1.0, 1.0)
        });
        model.backward(&self.graph, &pass, slope)
    }

    fn known_cells(&self) -> f64 {
        self.targets.iter().filter(|target| !target.is_nan()).count() as f64
    }
}

/// The best model of a run.
pub(super) struct Descent {
    pub model: Model,
    /// Its mean absolute error on the validation set, in standard deviations.
    pub error: f64,
    pub best_epoch: usize,
    pub epochs: usize,
}

/// Calls `on_epoch` after each pass over the training set, with the best so far.
pub(super) fn descend(
    training: &Examples,
    validation: &Examples,
    settings: &Settings,
    rng: &mut impl Rng,
    on_epoch: impl Fn(&Descent),
) -> Descent {
    let (inputs, (molecules, outputs)) = (training.graph.inputs.ncols(), training.targets.dim());
    let mut model = Model::random(&settings.architecture, inputs, outputs, rng);
    let mut adam = Adam::new(&mut model, settings.learning_rate);
    let mut best = Descent { model: model.clone(), error: f64::INFINITY, best_epoch: 0, epochs: 0 };
    let mut order = Vec::from_iter(0..molecules);
    // A small data set gets small batches, so that an epoch still makes progress.
    let batch_size = settings.batch_size.unwrap_or((molecules / 20).clamp(8, 128));

    while best.epochs < settings.epochs && best.epochs - best.best_epoch < settings.patience {
        order.shuffle(rng);
        for batch in order.chunks(batch_size) {
            if settings.is_interrupted() {
                return best;
            }
            let gradient = training.select(batch).gradient(&model);
            adam.step(&mut model, gradient);
        }
        best.epochs += 1;
        let error = validation.mean(&model, f64::abs);
        if error < best.error {
            best = Descent { model: model.clone(), error, best_epoch: best.epochs, ..best };
        } else if (best.epochs - best.best_epoch)
            .is_multiple_of(settings.patience.div_ceil(HALVINGS))
        {
            adam.rate /= 2.0;
        }
        on_epoch(&best);
    }
    best
}

/// Adam with decoupled weight decay.
struct Adam {
    rate: f64,
    steps: i32,
    /// Running means of each parameter's gradient and of its square.
    moments: Vec<Vec<[f64; 2]>>,
}

impl Adam {
    const MEMORY: [f64; 2] = [0.9, 0.999];

    fn new(model: &mut Model, rate: f64) -> Self {
        let moments = model.tensors().map(|tensor| vec![[0.0; 2]; tensor.len()]).collect();
        Self { rate, steps: 0, moments }
    }

    fn step(&mut self, model: &mut Model, mut gradient: Model) {
        self.steps = self.steps.saturating_add(1);
        let unbias = Self::MEMORY.map(|memory| 1.0 / (1.0 - memory.powi(self.steps)));
        for ((weights, slopes), moments) in
            zip(model.tensors(), gradient.tensors()).zip(&mut self.moments)
        {
            for ((weight, &mut slope), [mean, square]) in zip(weights, slopes).zip(moments) {
                // The tiny term keeps a dead neuron's moments out of the slow subnormal range.
                *mean += (1.0 - Self::MEMORY[0]) * (slope - *mean) + 1e-30;
                *square += (1.0 - Self::MEMORY[1]) * (slope * slope - *square) + 1e-30;
                let direction = *mean * unbias[0] / ((*square * unbias[1]).sqrt() + 1e-8);
                *weight -= self.rate * (direction + WEIGHT_DECAY * *weight);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::molecule::{BondOrder, Molecule};
    use crate::network::{FeatureBlock, Features, Output};
    use crate::testing::{COFCL, random_molecule, rng};
    use crate::train::{Architecture, LayerType};

    fn features() -> Features {
        Features { elements: COFCL.to_vec(), blocks: FeatureBlock::ALL.to_vec() }
    }

    /// Random models of both types and several depths, with two outputs and some missing cells.
    fn cases() -> impl Iterator<Item = (Model, Vec<Molecule>, Examples)> {
        (0..12).map(|seed| {
            let mut rng = rng(seed as u64);
            let shape = Architecture {
                layer: [LayerType::Sage, LayerType::Gcn][seed % 2],
                widths: [5, 1, 4, 6][..1 + seed / 3].to_vec(),
                head: [4, 3][..seed % 3].to_vec(),
            };
            let molecules =
                Vec::from_iter((1..10).map(|atoms| {
                    random_molecule(&mut rng, &COFCL, &BondOrder::ALL, atoms, atoms / 4)
                }));
            let graph = Graph::new(&Vec::from_iter(&molecules), &features(), shape.widths.len());
            let targets = Array2::from_shape_simple_fn((molecules.len(), 2), || {
                if rng.random_bool(0.2) { f64::NAN } else { rng.random_range(-0.3..0.3) }
            });
            let model = Model::random(&shape, features().width(), 2, &mut rng);
            (model, molecules, Examples { graph, targets })
        })
    }

    fn huber(error: f64) -> f64 {
        let size = error.abs();
        if size < HUBER_LIMIT {
            size * size / (2.0 * HUBER_LIMIT)
        } else {
            size - HUBER_LIMIT / 2.0
        }
    }

    #[test]
    fn gradients_match_finite_differences() {
        const STEP: f64 = 1e-6;
        let mut nonzero = 0;
        for (model, _, examples) in cases() {
            for (index, &mut slope) in examples.gradient(&model).tensors().flatten().enumerate() {
                let loss_after = |change: f64| {
                    let mut moved = model.clone();
                    *moved.tensors().flatten().nth(index).unwrap() += change;
                    examples.mean(&moved, huber)
                };
                let estimate = (loss_after(STEP) - loss_after(-STEP)) / (2.0 * STEP);
                assert!((slope - estimate).abs() < 1e-7, "{slope} against {estimate}");
                nonzero += usize::from(slope.abs() > 1e-5);
            }
        }
        assert!(nonzero > 500, "only {nonzero} gradients were large enough to test");
    }

    #[test]
    fn a_batch_of_shared_environments_equals_the_plain_forward_pass() {
        for (model, molecules, examples) in cases() {
            let chosen = [7, 0, 3, 8];
            let pass = model.forward(&examples.select(&chosen).graph);
            let raw = Output { name: String::new(), unit: None, mean: 0.0, std: 1.0 };
            let network = model.into_network(features(), vec![raw; 2]);
            for (row, index) in zip(pass.outputs().rows(), chosen) {
                for (batched, plain) in zip(row, network.values(&molecules[index])) {
                    assert!((batched - plain).abs() < 1e-12);
                }
            }
        }
    }
}

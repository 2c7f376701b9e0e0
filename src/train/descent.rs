//! One run of gradient descent, from random weights to the epoch that validated best.

use std::iter::zip;

use ndarray::{Array1, Array2, Axis, Zip};
use rand::Rng;
use rand::seq::SliceRandom;

use super::Settings;
use super::graph::Graph;
use super::model::Model;

/// How often the learning rate halves, without progress, before a run is given up.
const HALVINGS: usize = 4;

/// The loss and the regularisation.
#[derive(Clone, Copy)]
pub(super) struct Recipe {
    /// Errors past this many standard deviations count linearly, so that a wrong label cannot dominate.
    huber_limit: f64,
    /// Per step, in proportion to the learning rate.
    weight_decay: f64,
    /// If set, the model that is judged and kept is a running mean over about this many epochs.
    averaged_epochs: Option<f64>,
    /// Whether an input that no training atom has gets no weight, rather than a random one.
    ignores_unused: bool,
}

impl Recipe {
    /// A seed's weights depend on these, so they stay as released.
    const PLAIN: Self =
        Self { huber_limit: 0.1, weight_decay: 0.05, averaged_epochs: None, ignores_unused: false };
    const KNOWN: Self = Self {
        huber_limit: 0.5,
        weight_decay: 0.1,
        averaged_epochs: Some(5.0),
        ignores_unused: true,
    };

    pub fn new(is_known: bool, settings: &Settings) -> Self {
        let usual = if is_known { Self::KNOWN } else { Self::PLAIN };
        Self {
            huber_limit: settings.huber.unwrap_or(usual.huber_limit),
            weight_decay: settings.weight_decay.unwrap_or(usual.weight_decay),
            ..usual
        }
    }
}

/// Molecules with their standardised values: one column per output, NaN where there is none.
pub(super) struct Examples {
    pub graph: Graph,
    pub targets: Array2<f64>,
    /// How much a cell of each column counts.
    pub importance: Array1<f64>,
}

impl Examples {
    pub fn select(&self, chosen: &[usize]) -> Self {
        Self {
            graph: self.graph.select(chosen),
            targets: self.targets.select(Axis(0), chosen),
            importance: self.importance.clone(),
        }
    }

    /// The weighted mean of `penalty` over the errors in the cells that have a value.
    pub fn mean(&self, model: &Model, penalty: fn(f64) -> f64) -> f64 {
        let pass = model.forward(&self.graph);
        let cells = zip(pass.outputs(), self.cells()).filter(|(_, (target, _))| !target.is_nan());
        let penalties = cells.map(|(output, (target, weight))| weight * penalty(output - target));
        penalties.sum::<f64>() / self.total_weight()
    }

    /// The gradient of the mean Huber loss.
    pub fn gradient(&self, model: &Model, huber_limit: f64) -> Model {
        let pass = model.forward(&self.graph);
        let share = 1.0 / self.total_weight();
        let cells = Zip::from(pass.outputs()).and(&self.targets).and_broadcast(&self.importance);
        let slope = cells.map_collect(|output, target, weight| {
            let error = if target.is_nan() { 0.0 } else { output - target };
            weight * share * (error / huber_limit).clamp(-1.0, 1.0)
        });
        model.backward(&self.graph, &pass, slope)
    }

    /// Each target with its weight, row by row.
    fn cells(&self) -> impl Iterator<Item = (&f64, &f64)> {
        zip(&self.targets, self.importance.iter().cycle())
    }

    fn total_weight(&self) -> f64 {
        self.cells().filter(|(target, _)| !target.is_nan()).map(|(_, weight)| weight).sum()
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
    recipe: Recipe,
    rng: &mut impl Rng,
    on_epoch: impl Fn(&Descent),
) -> Descent {
    let (inputs, (molecules, outputs)) = (training.graph.inputs.ncols(), training.targets.dim());
    let mut model = Model::random(&settings.architecture, inputs, outputs, rng);
    if recipe.ignores_unused {
        model.ignore_unused(&training.graph.inputs);
    }
    let mut adam = Adam::new(&mut model, settings.learning_rate, recipe.weight_decay);
    let mut best = Descent { model: model.clone(), error: f64::INFINITY, best_epoch: 0, epochs: 0 };
    let mut order = Vec::from_iter(0..molecules);
    // A small data set gets small batches, so that an epoch still makes progress.
    let batch_size = settings.batch_size.unwrap_or((molecules / 20).clamp(8, 128));
    let window = |epochs| epochs * molecules.div_ceil(batch_size) as f64;
    let mut average = recipe.averaged_epochs.map(|epochs| (model.clone(), window(epochs)));

    while best.epochs < settings.epochs && best.epochs - best.best_epoch < settings.patience {
        order.shuffle(rng);
        for batch in order.chunks(batch_size) {
            if settings.is_interrupted() {
                return best;
            }
            let gradient = training.select(batch).gradient(&model, recipe.huber_limit);
            adam.step(&mut model, gradient);
            if let Some((average, window)) = &mut average {
                average.approach(&mut model, 1.0 / window.min(1.0 + f64::from(adam.steps) / 10.0));
            }
        }
        best.epochs += 1;
        let judged = average.as_ref().map_or(&model, |(average, _)| average);
        let error = validation.mean(judged, f64::abs);
        if error < best.error {
            best = Descent { model: judged.clone(), error, best_epoch: best.epochs, ..best };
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
    decay: f64,
    steps: i32,
    /// Running means of each parameter's gradient and of its square.
    moments: Vec<Vec<[f64; 2]>>,
}

impl Adam {
    const MEMORY: [f64; 2] = [0.9, 0.999];

    fn new(model: &mut Model, rate: f64, decay: f64) -> Self {
        let moments = model.tensors().map(|tensor| vec![[0.0; 2]; tensor.len()]).collect();
        Self { rate, decay, steps: 0, moments }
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
                *weight -= self.rate * (direction + self.decay * *weight);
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

    const HUBER_LIMIT: f64 = Recipe::PLAIN.huber_limit;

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
            (model, molecules, Examples { graph, targets, importance: ndarray::array![1.0, 3.0] })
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
            for (index, &mut slope) in
                examples.gradient(&model, HUBER_LIMIT).tensors().flatten().enumerate()
            {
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

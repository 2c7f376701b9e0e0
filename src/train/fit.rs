//! A whole training: splits, restarts, and the errors of the best run.

use std::iter::zip;
use std::time::Instant;

use ndarray::Array2;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::dataset::mean_and_deviation;
use super::descent::{Descent, Examples, Recipe, descend};
use super::graph::Graph;
use super::{Compound, Conflict, Dataset, Event, Property, Settings, Skipped};
use crate::molecule::Neighbourhood;
use crate::network::{Accuracy, DefaultSpace, Measured, Network, Output, Split, TrainingRecord};
use crate::{Error, Result};

/// A trained network, with its prediction for each compound of the data set.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// The network, with its training record. [`Network::save`] writes both.
    pub network: Network,
    /// One per compound.
    pub samples: Vec<Sample>,
    /// How many rows repeated an earlier compound.
    pub repeats: usize,
    /// The rows that could not be used.
    pub skipped: Vec<Skipped>,
    /// The repeats that disagreed.
    pub conflicts: Vec<Conflict>,
    /// The epoch whose weights were kept. With 0, they are still random.
    pub best_epoch: usize,
    /// How many epochs that run made.
    pub epochs: usize,
    /// The time for all runs.
    pub seconds: f64,
    /// Whether [`Settings::interrupt`] was set before the training ended.
    pub interrupted: bool,
}

/// A compound, and how the network fares on it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sample {
    /// The molecule and its measured values.
    pub compound: Compound,
    /// The part that it played.
    pub split: Split,
    /// One per output.
    pub predicted: Vec<f64>,
}

impl Fit {
    /// The measured and the predicted value of each compound in a split that has both.
    pub(crate) fn pairs(&self, output: usize, split: Split) -> impl Iterator<Item = (f64, f64)> {
        (self.samples.iter().filter(move |sample| sample.split == split)).filter_map(
            move |sample| Some(((*sample.compound.values.get(output)?)?, sample.predicted[output])),
        )
    }

    /// The error of one output on one split. `None` if no compound there has a value.
    pub fn accuracy(&self, output: usize, split: Split) -> Option<Accuracy> {
        Accuracy::of(self.pairs(output, split).map(|(measured, predicted)| predicted - measured))
    }

    /// As the results of a search in the network's default space are written.
    pub(crate) fn smiles(&self, Compound { molecule, .. }: &Compound) -> String {
        if self.network.default_space().known {
            molecule.aromatic_smiles()
        } else {
            molecule.smiles()
        }
    }

    fn record(&self) -> TrainingRecord {
        let outputs = 0..self.network.outputs.len();
        // The record lists the environments of the free space. Those of known chemistry are derived.
        let fitted = self.samples.iter().filter(|sample| {
            sample.split == Split::Training
                && sample.compound.molecule.is_plain()
                && !self.network.reads_known_types()
        });
        let environments =
            fitted.flat_map(|Sample { compound: Compound { molecule, .. }, .. }| {
                (0..molecule.atom_count()).map(|atom| Neighbourhood::of(molecule, atom))
            });
        let molecules = self.samples.iter().map(|Sample { compound, split, .. }| Measured {
            smiles: self.smiles(compound),
            formula: compound.molecule.formula(),
            split: *split,
            values: compound.values.clone(),
        });
        TrainingRecord::new(
            outputs.map(|output| self.accuracy(output, Split::Test)).collect(),
            environments.collect(),
            molecules.collect(),
        )
    }
}

/// Trains from several random starts, in parallel, and keeps the run that validates best.
/// The result depends on the seed but not on the number of threads.
///
/// # Errors
///
/// If a setting is out of range, or the data is too little to split.
pub fn fit(data: &Dataset, settings: &Settings) -> Result<Fit> {
    let start = Instant::now();
    settings.check()?;
    let splits = data.split(settings.validation, settings.test, &mut stream(settings.seed, 0))?;
    let members = |split| Vec::from_iter((0..splits.len()).filter(|&index| splits[index] == split));
    let (training, validation) = (members(Split::Training), members(Split::Validation));
    let outputs = (data.properties.iter().enumerate())
        .map(|(column, property)| {
            standardise(property, training.iter().filter_map(|&i| data.compounds[i].values[column]))
        })
        .collect::<Result<Vec<_>>>()?;

    let features = data.features(settings.features.as_deref())?;
    let molecules = Vec::from_iter(data.compounds.iter().map(|compound| &compound.molecule));
    let all = Examples {
        graph: Graph::new(&molecules, &features, settings.architecture.widths.len()),
        targets: Array2::from_shape_fn((molecules.len(), outputs.len()), |(row, column)| {
            let Output { mean, std, .. } = outputs[column];
            data.compounds[row].values[column].map_or(f64::NAN, |value| (value - mean) / std)
        }),
        importance: settings.importance_of(outputs.len())?.into(),
    };
    let judges = if validation.is_empty() { &training } else { &validation };
    let recipe = Recipe::new(data.is_known, settings);
    let Descent { mut model, best_epoch, epochs, .. } =
        best_run(&all.select(&training), &all.select(judges), settings, recipe, &outputs)?;

    // Weights are stored in single precision, and the errors must be those of the stored network.
    model.tensors().flatten().for_each(|weight| *weight = f64::from(*weight as f32));
    let network = model.into_network(features, outputs);
    let elements = data.is_known.then(|| data.supported_elements());
    let network = network.with_default_space(DefaultSpace { known: data.is_known, elements });
    let samples = zip(data.compounds.iter().cloned(), splits)
        .map(|(compound, split)| Sample {
            predicted: network.values(&compound.molecule),
            compound,
            split,
        })
        .collect();
    let fit = Fit {
        network,
        samples,
        repeats: data.repeats,
        skipped: data.skipped.clone(),
        conflicts: data.conflicts.clone(),
        best_epoch,
        epochs,
        seconds: start.elapsed().as_secs_f64(),
        interrupted: settings.is_interrupted(),
    };
    let record = fit.record();
    Ok(Fit { network: fit.network.with_training(record), ..fit })
}

fn best_run(
    training: &Examples,
    validation: &Examples,
    settings: &Settings,
    recipe: Recipe,
    outputs: &[Output],
) -> Result<Descent> {
    let threads = settings.threads.map_or(0, |threads| threads.min(settings.restarts));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool.map_err(|cause| Error::Internal(cause.to_string()))?;
    let scale = if let [only] = outputs { only.std } else { 1.0 };
    let runs = (0..settings.restarts).into_par_iter().map(|run| {
        let on_epoch = |best: &Descent| {
            settings.report(Event::Epoch { run, epoch: best.epochs, error: best.error * scale });
        };
        let rng = &mut stream(settings.seed, run + 1);
        let descent = descend(training, validation, settings, recipe, rng, on_epoch);
        settings.report(Event::RunEnded { run, epochs: descent.epochs });
        descent
    });
    let best = pool.install(|| runs.min_by(|a, b| a.error.total_cmp(&b.error)));
    Ok(best.expect("there is at least one restart"))
}

fn stream(seed: u64, number: usize) -> ChaCha8Rng {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(number as u64);
    rng
}

/// The output whose raw values have mean 0 and deviation 1 on the training set.
fn standardise(property: &Property, values: impl Iterator<Item = f64> + Clone) -> Result<Output> {
    let Property { name, unit } = property.clone();
    let (centre, std) = mean_and_deviation(values).ok_or_else(|| {
        Error::input(format!("column `{name}` has no value in the training split"))
    })?;
    if !std.is_finite() {
        return Err(Error::input(format!("column `{name}` has values too large to train on")));
    }
    Ok(Output { name, unit, mean: centre, std: if std > 0.0 { std } else { 1.0 } })
}

//! A whole training: splits, restarts, and the errors of the best run.

use std::iter::zip;
use std::time::Instant;

use indicatif::ProgressBar;
use ndarray::Array2;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::dataset::mean;
use super::descent::{Descent, Examples, descend};
use super::graph::Graph;
use super::{Compound, Dataset, Property, Settings};
use crate::molecule::Neighbourhood;
use crate::network::{Accuracy, Measured, Network, Output, Split, TrainingRecord};
use crate::{Error, Result};

/// A trained network, with its prediction for each compound of the data set.
pub(crate) struct Fit {
    pub network: Network,
    pub samples: Vec<Sample>,
    /// The epoch whose weights were kept, and how many that run made.
    pub best_epoch: usize,
    pub epochs: usize,
    pub seconds: f64,
}

pub(crate) struct Sample {
    pub compound: Compound,
    pub split: Split,
    pub predicted: Vec<f64>,
}

impl Fit {
    /// The measured and the predicted value of each compound in a split that has both.
    pub fn pairs(&self, output: usize, split: Split) -> impl Iterator<Item = (f64, f64)> {
        (self.samples.iter().filter(move |sample| sample.split == split)).filter_map(
            move |sample| Some((sample.compound.values[output]?, sample.predicted[output])),
        )
    }

    pub fn accuracy(&self, output: usize, split: Split) -> Option<Accuracy> {
        Accuracy::of(self.pairs(output, split).map(|(measured, predicted)| predicted - measured))
    }

    fn record(&self) -> TrainingRecord {
        let outputs = 0..self.network.outputs.len();
        let fitted = self.samples.iter().filter(|sample| sample.split == Split::Training);
        let environments =
            fitted.flat_map(|Sample { compound: Compound { molecule, .. }, .. }| {
                (0..molecule.atom_count()).map(|atom| Neighbourhood::of(molecule, atom))
            });
        let molecules = self.samples.iter().map(|Sample { compound, split, .. }| Measured {
            smiles: compound.molecule.smiles(),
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
pub(crate) fn fit(data: &Dataset, settings: &Settings, progress: &ProgressBar) -> Result<Fit> {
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

    let features = data.features(settings.features.as_deref());
    let molecules = Vec::from_iter(data.compounds.iter().map(|compound| &compound.molecule));
    let all = Examples {
        graph: Graph::new(&molecules, &features, settings.architecture.widths.len()),
        targets: Array2::from_shape_fn((molecules.len(), outputs.len()), |(row, column)| {
            let Output { mean, std, .. } = outputs[column];
            data.compounds[row].values[column].map_or(f64::NAN, |value| (value - mean) / std)
        }),
    };
    let judges = if validation.is_empty() { &training } else { &validation };
    let Descent { mut model, best_epoch, epochs, .. } =
        best_run(&all.select(&training), &all.select(judges), settings, &outputs, progress)?;

    // Weights are stored in single precision, and the errors must be those of the stored network.
    model.tensors().flatten().for_each(|weight| *weight = f64::from(*weight as f32));
    let network = model.into_network(features, outputs);
    let samples = zip(data.compounds.iter().cloned(), splits)
        .map(|(compound, split)| Sample {
            predicted: network.values(&compound.molecule),
            compound,
            split,
        })
        .collect();
    let fit = Fit { network, samples, best_epoch, epochs, seconds: start.elapsed().as_secs_f64() };
    let record = fit.record();
    Ok(Fit { network: fit.network.with_training(record), ..fit })
}

fn best_run(
    training: &Examples,
    validation: &Examples,
    settings: &Settings,
    outputs: &[Output],
    progress: &ProgressBar,
) -> Result<Descent> {
    let threads = settings.threads.map_or(0, |threads| threads.min(settings.restarts));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool.map_err(|cause| Error::Internal(cause.to_string()))?;
    progress.set_length((settings.restarts as u64).saturating_mul(settings.epochs as u64));
    let on_epoch = |error: f64| {
        progress.inc(1);
        progress.set_message(match outputs {
            [only] => format!(
                "validation MAE {:.3} {}",
                error * only.std,
                only.unit.as_deref().unwrap_or("")
            ),
            _ => format!("validation MAE {error:.3} standard deviations"),
        });
    };
    let runs = (1..=settings.restarts).into_par_iter().map(|restart| {
        let run =
            descend(training, validation, settings, &mut stream(settings.seed, restart), on_epoch);
        progress.inc((settings.epochs - run.epochs) as u64);
        run
    });
    let best = pool.install(|| runs.min_by(|a, b| a.error.total_cmp(&b.error)));
    progress.finish_and_clear();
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
    let centre = mean(values.clone()).ok_or_else(|| {
        Error::input(format!("column `{name}` has no value in the training split"))
    })?;
    let std = mean(values.map(|value| (value - centre).powi(2))).unwrap_or(0.0).sqrt();
    if !std.is_finite() {
        return Err(Error::input(format!("column `{name}` has values too large to train on")));
    }
    Ok(Output { name, unit, mean: centre, std: if std > 0.0 { std } else { 1.0 } })
}

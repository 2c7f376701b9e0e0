//! Fitting a network to measured values.

mod dataset;
mod descent;
mod fit;
mod graph;
mod model;
mod rows;
mod settings;
mod study;

pub(crate) use dataset::{Compound, Dataset, Property};
pub(crate) use fit::{Fit, Sample, fit};
pub(crate) use rows::Skipped;
pub(crate) use settings::{Architecture, LayerType, Settings};
pub(crate) use study::{Configuration, Trial, is_interrupted};

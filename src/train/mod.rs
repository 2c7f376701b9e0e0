//! Fitting a network to measured values.

mod dataset;
mod descent;
mod fit;
mod graph;
mod model;
mod settings;

pub(crate) use dataset::{Compound, Dataset, Property};
pub(crate) use fit::{Fit, Sample, fit};
pub(crate) use settings::{Architecture, LayerType, Settings};

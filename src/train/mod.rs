//! Fitting a network to measured values.
//!
//! ```
//! use molbranch::train::{Dataset, Selection, Settings, fit};
//!
//! let rows = [("CO", 338.0), ("CCO", 351.0), ("CCCO", 370.0), ("CCC", 231.0), ("CCCC", 272.0)];
//! let rows = rows.map(|(smiles, kelvin)| (smiles, [Some(kelvin)]));
//! let data = Dataset::from_values(&["boiling_point (K)"], rows, &Selection::default())?;
//! let mut settings = Settings::default();
//! settings.epochs = 5;
//! let fit = fit(&data, &settings)?;
//! print!("{}", fit.text());
//! # let folder = tempfile::tempdir().unwrap();
//! # let card = folder.path().join("model.toml");
//! fit.network.save(card)?;
//! # Ok::<(), molbranch::Error>(())
//! ```

mod dataset;
mod descent;
mod fit;
mod graph;
mod inputs;
mod model;
mod rare;
mod repeats;
mod rows;
mod salts;
mod settings;
mod study;

use dataset::Property;
pub use dataset::{Compound, Dataset};
pub use fit::{Fit, Sample, fit};
pub use rare::rare_element_advice;
pub use repeats::Conflict;
pub use rows::{Selection, Skipped};
pub use settings::{Architecture, Event, EventSink, LayerType, Settings};
pub(crate) use study::{Configuration, Trial, is_interrupted};

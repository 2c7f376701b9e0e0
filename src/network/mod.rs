//! Graph neural networks, lowered to one message-passing form.

mod card;
mod check;
mod checkpoint;
mod draft;
mod features;
mod fingerprint;
mod fold;
mod forward;
mod layers;
mod load;
mod lower;
mod record;
mod save;
mod trust;
mod weights;

pub(crate) use check::{Check, Example};
pub(crate) use draft::draft_card;
pub(crate) use features::{FeatureBlock, Features};
pub(crate) use layers::{Aggregation, Convolution, Dense, Pooling, Training};
pub use layers::{Network, Output};
pub(crate) use record::{Accuracy, Measured, Split, TrainingRecord};
pub use trust::Trust;

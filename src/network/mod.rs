//! Graph neural networks, lowered to one message-passing form.

// The model. It knows nothing of files.
mod features;
mod fingerprint;
mod forward;
mod layers;
mod record;
mod stack;
mod trust;

// Reading and writing.
mod bundled;
mod card;
mod checkpoint;

pub(crate) use card::{Check, Example, draft_card};
pub(crate) use features::{FeatureBlock, Features};
pub(crate) use layers::{Aggregation, Convolution, Dense, Pooling, Training};
pub use layers::{Network, Output};
pub(crate) use record::{Accuracy, Measured, Split, TrainingRecord};
pub use trust::Trust;

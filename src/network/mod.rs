//! Graph neural networks, lowered to one message-passing form.

// The model. It knows nothing of files.
mod activation;
mod domain;
mod features;
mod fingerprint;
mod forward;
mod layers;
mod memo;
mod nearest;
mod nodes;
mod rational;
mod record;
mod stack;
mod trust;

// Reading and writing.
mod bundled;
mod card;
mod checkpoint;

pub(crate) use activation::{Activation, Curve};
pub use card::{Aggregate, Check, Comparison, Example, NetworkBuilder, draft_card};
pub(crate) use features::Features;
pub use features::{Columns, FeatureBlock};
pub(crate) use layers::{Aggregation, Convolution, Dense, Pooling, Training};
pub use layers::{DefaultSpace, Network, Output};
pub(crate) use memo::Memo;
pub use record::{Accuracy, Split};
pub(crate) use record::{Measured, TrainingRecord};
pub use trust::{Nearest, Trust};

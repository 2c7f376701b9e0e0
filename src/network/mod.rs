//! Graph neural networks, lowered to one message-passing form.

mod features;
mod forward;
mod layers;

pub(crate) use features::{FeatureBlock, Features};
pub(crate) use layers::{Aggregation, Convolution, Dense, Pooling};
pub use layers::{Network, Output};

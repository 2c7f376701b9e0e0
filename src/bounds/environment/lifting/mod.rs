//! Sharper prices from depth-2 environments.

mod appraisal;
mod centre;
mod lifter;
mod lines;
mod room;
mod slack;
mod third;

pub use appraisal::{can_be_lifted, can_be_priced, has_dear_lifts};
pub use lifter::{Coverage, Lifted, Lifter};
pub use room::Room;
pub use slack::Slacks;

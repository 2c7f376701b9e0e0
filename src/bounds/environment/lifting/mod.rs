//! Sharper prices from depth-2 environments.

mod anchor;
mod appraisal;
mod centre;
mod layered;
mod lifter;
mod lines;
mod mirror;
mod partners;
mod room;
mod rounding;
mod screen;
mod slack;
mod terms;
mod third;

pub use anchor::Anchor;
pub use appraisal::{can_be_lifted, can_be_priced, has_dear_lifts};
pub use lifter::{Coverage, Lifted, Lifter};
pub use room::Room;
pub use screen::Outlook;
pub use slack::Slacks;

//! Model cards: loading and saving a network, and helping a user to write a card.

mod blocks;
mod builder;
mod check;
mod draft;
mod gin;
mod load;
mod lower;
mod ops;
mod save;
mod schema;

pub use builder::NetworkBuilder;
pub use check::{Check, Comparison, Example};
pub use draft::draft_card;
pub(super) use load::from_memory;
pub use ops::Aggregate;

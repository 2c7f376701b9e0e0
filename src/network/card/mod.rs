//! Model cards: loading and saving a network, and helping a user to write a card.

mod check;
mod draft;
mod load;
mod lower;
mod save;
mod schema;

pub(crate) use check::{Check, Example};
pub(crate) use draft::draft_card;
pub(super) use load::from_memory;

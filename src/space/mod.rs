//! Which molecules are allowed.

pub(crate) mod bits;
mod builder;
mod conflict;
mod constraint;
mod definition;
mod described;
mod known;
mod pattern;
mod propagation;
mod seen;
mod sketch;
mod stable;
mod stated;
#[cfg(test)]
mod tests;

pub use builder::SpaceBuilder;
pub(crate) use constraint::order_name;
pub(crate) use definition::MAX_ATOMS;
pub use definition::Space;
pub use known::Catalogue;
pub(crate) use known::Vocabulary;
pub(crate) use pattern::{Cyclic, Pattern};
pub(crate) use sketch::{Sketch, Truth};

pub use crate::enumerate::Molecules;

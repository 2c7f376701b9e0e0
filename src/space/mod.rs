//! Which molecules are allowed.

pub(crate) mod bits;
mod definition;

pub(crate) use definition::MAX_ATOMS;
pub use definition::Space;

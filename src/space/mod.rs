//! Which molecules are allowed.

mod definition;

pub(crate) use definition::MAX_ATOMS;
pub use definition::Space;

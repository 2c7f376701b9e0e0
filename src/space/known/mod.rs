//! Known chemistry: molecules whose every atom environment and ring system occurs in real compounds.

mod bundled;
mod catalogue;
mod census;
mod vocabulary;

pub use catalogue::Catalogue;
pub(crate) use vocabulary::Vocabulary;

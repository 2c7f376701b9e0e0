//! How molecules are cut into trees: the rings and patterns that the dynamic program can see.
//!
//! A grammar gives each group some *roles*, which put a label on each of its arms. Only arms with
//! opposite labels may bond. So a label can lead a tree through a ring, position by position.

mod catalogue;
mod circuit;
mod class;
mod listed;
mod required;
mod rings;
mod rules;
mod spanning;
mod template;
mod tricycles;

pub use catalogue::{CatalogueRings, Seats};
pub use circuit::{Circuit as SeatCircuit, Entry, Factor};
pub use class::Siblings;
pub use listed::ListedEnvironments;
pub use required::{FurtherRings, RequiredPattern};
pub use rings::RingSystems;
pub use rules::{Decomposition, Grammar, Label, Role, Rule, SeatedSystem};
pub use spanning::{LabelledTrees, SpanningTrees};

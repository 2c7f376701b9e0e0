//! What a molecule is made of, and what a node still allows.

pub mod count;
pub mod domain;
pub mod embedding;
pub mod group;
pub mod scope;

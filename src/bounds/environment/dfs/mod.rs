//! Molecules, bond by bond.

pub mod builder;
pub mod lex_leader;
pub mod search;

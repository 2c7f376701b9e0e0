//! Molecules, bond by bond.

mod arms;
mod builder;
mod choices;
mod estimate;
mod lex_leader;
mod plan;
mod search;
mod tally;

#[cfg(test)]
pub use builder::Builder;
pub use plan::{Plan, Start};
pub use search::{Dfs, Task};
#[cfg(test)]
pub use tally::Tally;

//! From multipliers to a price on each group and bond.

mod focus;
mod separable;
mod table;

pub use focus::{Focus, MEMORY};
pub use table::Prices;

//! From multipliers to a price on each group and bond.

pub mod focus;
pub mod table;

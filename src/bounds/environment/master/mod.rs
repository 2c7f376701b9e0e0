//! From the head and the counts to multipliers.

pub mod head;
pub mod lp;

//! From prices to a bound.

pub mod best_tree;
pub mod circulation;
pub mod dual_bound;
pub mod loose_arms;
pub mod trees;

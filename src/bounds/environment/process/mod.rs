//! Which step to try at a node, and when to branch.

pub mod by_count_lp;
pub mod by_dfs;
pub mod by_lifting;
pub mod by_tree_dp;
pub mod debug_solution;
pub mod node;
pub mod solver;
pub mod splitting;

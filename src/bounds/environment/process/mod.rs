//! Which step to try at a node, and when to branch.

mod blending;
mod by_count_lp;
mod by_dfs;
mod by_generation;
mod by_lifting;
mod by_tree_dp;
mod cages;
mod capping;
mod charting;
mod debug_solution;
mod elimination;
mod estimating;
mod flow;
mod lift_worth;
mod node;
mod pricing;
mod rebalancing;
mod refinement;
mod region;
mod round;
mod sifting;
mod solver;
mod splitting;
mod tightening;

#[cfg(test)]
pub use charting::Detail;
pub use debug_solution::DebugSolution;
pub use node::{Branching, Node, Stage};
pub use region::{Outline, Region, Structure};
pub use solver::{End, NodeSolver};

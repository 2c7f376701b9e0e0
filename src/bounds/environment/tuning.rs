//! The thresholds between one treatment of a node and the next. None affects the answer.

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// Steps of the depth-first search that are always worth trying: about the cost of bounding a node.
    pub quick_dfs: usize,
    /// With fewer steps to go than this, it is quicker to finish the depth-first search than to branch on counts.
    pub long_dfs: f64,
    /// Steps of the depth-first search in one node, before the rest is handed back to the search.
    pub steps_per_node: usize,
    /// A depth-first search of this many steps costs less than listing environments and branching on their counts.
    pub short_dfs: f64,
    /// The largest LP over environments that is worth solving.
    pub most_environments: usize,
    pub most_rows: usize,
    /// The most environments that are worth lifting for one region.
    pub most_lifted: f64,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            quick_dfs: 5000,
            long_dfs: 1e6,
            steps_per_node: 200_000,
            short_dfs: 5e4,
            most_environments: 60_000,
            most_rows: 300,
            most_lifted: 1e8,
        }
    }
}

//! The thresholds between one treatment of a node and the next. None affects the answer.

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// Steps of the sweep that are always worth trying: about the cost of bounding a node.
    pub quick_sweep: usize,
    /// With fewer steps to go than this, it is quicker to finish the sweep than to branch on counts.
    pub long_sweep: f64,
    /// Steps of the sweep in one node, before the rest is handed back to the search.
    pub steps_per_node: usize,
    /// A sweep of this many steps costs less than listing columns and branching on their counts.
    pub short_sweep: f64,
    /// The largest LP over columns that is worth solving.
    pub most_columns: usize,
    pub most_rows: usize,
    /// The most environments that are worth lifting for one region.
    pub most_lifted: f64,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            quick_sweep: 5000,
            long_sweep: 1e6,
            steps_per_node: 200_000,
            short_sweep: 5e4,
            most_columns: 60_000,
            most_rows: 300,
            most_lifted: 1e8,
        }
    }
}

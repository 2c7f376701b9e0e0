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
    /// Whether to look for molecules between rounds.
    pub dives: bool,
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
            dives: true,
        }
    }
}

/// The largest limit on a count that indexes the chart, and the most states of all counts together.
pub const MOST_COUNTED: usize = 5;
pub const MOST_STATES: usize = 24;
/// A limit of up to this many rings indexes the chart from the start.
pub const FEW_RINGS: usize = 2;
/// The most rules, and the most bytes, of a chart that sees rings or patterns.
pub const MOST_RULES: usize = 100_000;
pub const MOST_CHART_BYTES: usize = 400_000_000;
/// The most rules of the templates of the free space, before a cheaper grammar has been tried.
pub const MOST_FIRST_RULES: usize = 25_000;
/// With rings, environments become rules only when they are this few.
pub const MOST_ENVIRONMENTS_WITH_RINGS: f64 = 3e4;
/// A larger chart is not handed on to a region's children.
pub const MOST_INHERITED_BYTES: usize = 8_000_000;

/// The cost of a step of the depth-first search, and other costs in steps.
pub const NANOSECONDS_PER_STEP: usize = 700;
pub const STEPS_PER_SCORE: usize = 4;
pub const STEPS_PER_OFFER: usize = 30;
pub const STEPS_BETWEEN_MATCHES: std::ops::RangeInclusive<usize> = 4..=64;

/// How far the multipliers may move in one round, in units of their own scales.
pub const FIRST_RADIUS: f64 = 0.5;
pub const LEAST_RADIUS: f64 = 0.02;

/// The master LP keeps this many columns, and starts with this many incumbents.
pub const MOST_COLUMNS: usize = 80;
pub const SEED_COLUMNS: usize = 10;
/// A domain or a grammar is rebuilt once no more than this share of it is left.
pub const WORTH_REBUILDING: f64 = 0.9;
/// A dive may take one part in this many of a chart's time, but is not worth fewer steps than these.
pub const DIVE_SHARE: usize = 6;
pub const LEAST_DIVE: usize = 100;
/// The further steps of a dive while the list is not full.
pub const FIRST_DIVE: usize = 5000;
/// How far below the bound a dive first looks, as a share of the gap.
pub const FIRST_DIVE_REACH: f64 = 0.03;
/// Rounds of column generation in all, and without real progress, before a region moves on.
pub const MOST_ROUNDS: usize = 60;
pub const PATIENCE: usize = 3;
pub const MATES_PER_STEP: usize = 64;

/// One end of a ReLU's range is tightened if that should remove this share of all ReLUs' error.
/// This many ends are tightened side by side.
pub const WORTH_TIGHTENING: f64 = 0.03;
pub const TIGHTENED_AT_ONCE: usize = 2;
/// An end is left alone after this many bounds in a row that did not move it.
pub const MOST_IDLE_PROBES: usize = 1;
/// A range is tightened on the plain chart if the region's own costs this many times more.
pub const QUICK_WORK: usize = 5;
/// The ring systems of a catalogue that one dive tries.
pub const SYSTEMS_PER_DIVE: usize = 8;

/// The prices of ring bonds between seats: the temperature as a share of the gap, how much warmer
/// the choice of systems is, the share of its slack that a group yields, and Sinkhorn's steps.
pub const SEAT_TEMPERATURE: f64 = 0.1;
pub const SYSTEM_WARMTH: f64 = 10.0;
pub const SEAT_YIELD: f64 = 0.2;
pub const SEAT_ROUNDS: usize = 25;
pub const SEAT_STEP: f64 = 0.25;
/// What earlier tightening showed is forgotten once the scope is this many times smaller.
pub const STALE_SHRINKAGE: usize = 3;
/// Rounds of tightening between two branchings.
pub const MOST_TIGHTENINGS: usize = 60;

/// How many environments are lifted in the time of a step, with two convolutions and with three.
pub const LIFTED_PER_STEP: [f64; 2] = [100.0, 30.0];

/// Rings are scarce if a region allows no more than one for this many atoms.
pub const ATOMS_PER_SCARCE_RING: f64 = 4.0;
/// Loose arms, side by side: the most rounds for each rate, those before any rate moves, and the share of the
/// surplus that a round adds to the price of an atom or of a ring.
pub const SIDE_ROUNDS: usize = 24;
pub const RING_ROUNDS: usize = 40;
pub const SETTLING_ROUNDS: usize = 3;
pub const ATOM_STEP: f64 = 0.3;
pub const RING_STEP: f64 = 0.4;
/// Loose arms, port by port: the pairs to visit in all, within these numbers of rounds. After each
/// round, the members with the most surplus are revisited this often, and at least this many of them.
pub const DESCENT_WORK: usize = 200_000;
/// One more pair for every so many nanoseconds of the chart.
pub const DESCENT_SHARE: usize = 20;
pub const LEAST_DESCENT_ROUNDS: usize = 4;
pub const MOST_DESCENT_ROUNDS: usize = 40;
pub const REVISITS: usize = 5;
pub const LEAST_REVISITED: usize = 20;

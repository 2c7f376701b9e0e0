//! The thresholds between one treatment of a node and the next. None affects the answer.
//! A share is of the gap between a region's bound and the cutoff, unless it says otherwise.

use crate::bounds::interval::Interval;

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
    /// The most environments that are worth lifting for one region, unless a long search is all that is left.
    pub most_lifted: f64,
    /// With three convolutions, a lift of more environments than this may screen them.
    pub screened_from: f64,
    /// How many are lifted in the time that a screen surveys one arm, and lets one environment pass.
    pub screen_costs: [f64; 2],
    /// A lift of more than this spares the hubs at first, if the others take less than this part of its time.
    pub spared_from: f64,
    pub worth_sparing: f64,
    /// With more environments than this in a lift, speed matters more than the last digits.
    pub single_precision_from: f64,
    /// With more than this for each pair of groups, a lift repays the work of its mirrors.
    pub mirrored_per_pair: f64,
    /// With so many undecided ReLUs that may raise the objective, they get caps: in the free space,
    /// where ranges tighten well and chords last longer, and in known chemistry.
    pub many_relus: [usize; 2],
    /// Resumed regions share the prices of their hull if they have so many times its environments in all.
    pub worth_a_hull: f64,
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
            screened_from: 3e6,
            screen_costs: [18.0, 3.0],
            spared_from: 3e7,
            worth_sparing: 0.3,
            single_precision_from: 5000.0,
            mirrored_per_pair: 30.0,
            many_relus: [12, 6],
            worth_a_hull: 1.0,
            dives: true,
        }
    }
}

// Memory

pub const MOST_GROUPS: usize = 40_000;
/// What the tables may take when there is no memory limit.
pub const MOST_BYTES: usize = 2_400_000_000;
pub const BYTES_PER_PAIR: usize = 200;
/// A larger chart is not handed on to a region's children.
pub const MOST_INHERITED_BYTES: usize = 8_000_000;
/// A domain or a grammar is rebuilt once no more than this part of it is left.
pub const WORTH_REBUILDING: f64 = 0.9;

// Grammars

/// The largest limit on a count that indexes the chart, and the most states of all counts together.
pub const MOST_COUNTED: usize = 5;
pub const MOST_STATES: usize = 24;
/// A limit of up to this many rings indexes the chart from the start.
pub const FEW_RINGS: usize = 2;
/// The most rules, and the most bytes, of a chart that sees rings or patterns.
pub const MOST_RULES: usize = 100_000;
pub const MOST_CHART_BYTES: usize = 400_000_000;
/// The most rules of a catalogue's templates, once splits have stalled without them.
pub const MOST_STALLED_RULES: usize = 250_000;
/// A region's rounds hold about this many charts. Sifting has the room of all of them.
pub const CHARTS_HELD: usize = 3;
/// The most rules of the templates of the free space, before a cheaper grammar has been tried.
pub const MOST_FIRST_RULES: usize = 25_000;
/// The most rules to sift, over all shapes of three rings, and the most charts of them in memory.
pub const MOST_SIFTED: usize = 2_000_000;
pub const SIFTED_AT_ONCE: usize = 4;
/// With rings, environments become rules only when they are this few.
pub const MOST_ENVIRONMENTS_WITH_RINGS: f64 = 3e4;

// Column generation

/// The master LP keeps this many columns, and starts with this many incumbents.
pub const MOST_COLUMNS: usize = 80;
pub const SEED_COLUMNS: usize = 10;
/// Rounds in all, and rounds without real progress, before a region moves on.
pub const MOST_ROUNDS: usize = 60;
pub const PATIENCE: usize = 3;
/// A round makes progress if it leaves less than this share.
pub const ROUND_PROGRESS: f64 = 0.9;
/// In this many first rounds, a master LP that still rises counts as progress too.
pub const CONVERGING_ROUNDS: usize = 25;
/// A change of less than this share is no change.
pub const NULL_STEP: f64 = 0.02;
/// How far the multipliers may move in one round, in units of their own scales, and the factors
/// after a good round and a bad one.
pub const FIRST_RADIUS: f64 = 0.5;
pub const LEAST_RADIUS: f64 = 0.02;
pub const RADIUS_GROWTH: f64 = 1.5;
pub const RADIUS_SHRINKAGE: f64 = 0.5;
/// With two convolutions, prices count as loose once the master LP explains less than this share.
pub const LOOSE_BELOW: f64 = 0.3;
/// With loose prices a region keeps its parent's radius, times this.
pub const INHERITED_RADIUS: f64 = 2.0;
/// A region is split unbounded if its LP exceeds the cutoff by this part of a gap at which a bound did nothing.
pub const BARREN_SHARE: f64 = 0.5;
/// A round that gains less than this share is blended with the best prices so far. The first weight of
/// its own prices lies in this range, and each further try scales it.
pub const BLEND_BELOW: f64 = 0.1;
pub const BLEND_WEIGHTS: Interval = Interval { low: 0.05, high: 0.7 };
pub const BLEND_TRIES: usize = 2;
pub const BLEND_SHRINKAGE: f64 = 0.3;
/// Among cages: the weights of the worse of two lifts in the blends that are tried.
pub const CAGE_BLENDS: [f64; 3] = [0.5, 0.25, 0.1];

// The head's ReLUs

/// The shares at which the error of the relaxed ReLUs is large, and explains most of the gap.
pub const LARGE_ERROR: f64 = 0.15;
pub const DOMINANT_ERROR: f64 = 0.5;
/// The least error for a split. With shared prices the master LP must also be above the cutoff,
/// unless the error is the last of these, as a part of the bound's height above the LP.
pub const WORTH_SPLITTING: f64 = 0.05;
pub const WORTH_SPLITTING_SHARED: f64 = 0.1;
pub const SPLIT_BEFORE_LIFTING: f64 = 0.6;
/// The same where a region has too many environments to lift.
pub const SPLIT_BEFORE_LONG_LIFTING: f64 = 0.25;
/// That error as a share, where hidden layers in the third convolution make lifts dearer.
pub const SPLIT_BEFORE_LAYERED_LIFTING: f64 = 0.3;
/// One end of a ReLU's range is tightened if that should remove this part of all ReLUs' error.
pub const WORTH_TIGHTENING: f64 = 0.1;
pub const TIGHTENED_AT_ONCE: usize = 2;
/// An end is left alone after this many bounds in a row that did not move it.
pub const MOST_IDLE_PROBES: usize = 1;
/// A range is tightened on the plain chart if the region's own costs this many times more.
pub const QUICK_WORK: usize = 5;
/// What earlier tightening showed is forgotten once the scope is this many times smaller.
pub const STALE_SHRINKAGE: usize = 3;
/// Rounds of tightening between two branchings.
pub const MOST_TIGHTENINGS: usize = 60;
/// The caps are priced afresh if their prices err by this share.
pub const CAP_ERROR: f64 = 0.3;
/// The part of that error that would go if the ReLUs were decided, and priced as one direction.
pub const CANCELLING_ERROR: f64 = 0.5;

// Splits on structure

/// A split on a type's presence comes first while the master LP explains less than this share.
pub const PRESENCE_FIRST: f64 = 0.7;
/// The merit of a type that costs nothing, as a share.
pub const PRESENCE_FLOOR: f64 = 0.05;
/// Where cages rival the best molecule, a split takes off this lowest part of the range of rings.
pub const RINGS_SPLIT_OFF: f64 = 0.1;
/// With three convolutions, splits on a group's presence begin once no more than these are left.
pub const FEW_GROUPS: usize = 30;
/// A split has stalled if it leaves more than this share. Each stall in a row, up to a limit, makes a
/// depth-first search of this many times more steps preferable to the next split.
pub const STALLED: f64 = 0.85;
pub const MOST_STALLS: i32 = 4;
pub const DFS_GROWTH: f64 = 4.0;
/// With three convolutions, so many long searches more where false rings explain the gap.
pub const FALSE_RINGS_DFS: f64 = 30.0;
/// A further factor on those steps where a third convolution has hidden layers, and splits gain little.
pub const LAYERED_DFS: f64 = 30.0;
/// After this many stalls, and again whenever they have doubled, seats give way to templates.
pub const STALLS_UNDER_SEATS: usize = 2;

// Generating depth-3 environments

/// With three convolutions, each of up to so many stalls allows the LP over counts as many rows
/// again, with columns that it generates as it needs them. This many may have to be priced for each row.
pub const STALLS_FOR_ROWS: usize = 3;
pub const WAYS_PER_ROW: f64 = 2e4;
/// A search of fewer steps than this for each such column is left to further splits.
pub const STEPS_PER_WAY: f64 = 100.0;
/// The most rounds of generation. They end once the bound is above the LP by less than this share,
/// and this part of the output's deviation.
pub const MOST_GENERATIONS: usize = 80;
pub const GENERATION_TOLERANCE: f64 = 0.1;
pub const LEAST_DOUBT: f64 = 1e-3;
/// Each takes this many interior steps, which stay short of the optimum by this part of that distance.
pub const INTERIOR_STEPS: usize = 3;
pub const INTERIOR_DISTANCE: f64 = 0.15;
/// The rows' prices may move by the gap of the first pass, up to this part of the output's deviation.
/// The first step starts so many of those radii from the optimum.
pub const MOST_ARM_RADIUS: f64 = 0.5;
pub const FIRST_GAP_IN_RADII: f64 = 3000.0;
/// The counts of an interior point are rounded to one part in this many.
pub const COUNT_RESOLUTION: f64 = 5.0;

// Lifts

/// A climb precedes the first lift of three convolutions, with a round for each atom beyond these.
pub const CLIMBED_FROM: usize = 14;
/// Rounds that stall lift or rebalance while there are fewer environments than this for each pair.
pub const RANKED_PER_PAIR: f64 = 200.0;
/// They do not lift fewer than these in all.
pub const RANKED_FROM: f64 = 5000.0;
/// Rounds begin to lift only while the error of the head's ReLUs is below this share.
pub const SHARPEN_BELOW: f64 = 0.3;
/// The part of a fall in merit that the order of lifting ignores.
pub const MERIT_MEMORY: f32 = 0.7;
/// A space with fewer molecules than this for each pair of groups is built in less time than a few
/// dear lifts take, or the splits of a head of curves.
pub const SWEPT_PER_PAIR: f64 = 10.0;
/// How many environments are lifted in the time of a step, with two convolutions and with three.
pub const LIFTED_PER_STEP: [f64; 2] = [100.0, 30.0];
/// The second of those for a long search, whose steps are mostly underestimated.
pub const LIFTED_PER_LONG_STEP: f64 = 60.0;
/// Screens are for centres with so many arms or more. These members, and paths in each, tell what they save.
pub const SCREENED_ARMS: usize = 3;
pub const SCREEN_SAMPLES: [usize; 2] = [24, 16];
/// No lift spares the hubs where an anchor leaves less than this part of the shared prices' error.
pub const ANCHOR_SUFFICES: f64 = 0.7;
/// A lift of more environments than this is shared among the threads.
pub const PARALLEL_FROM: f64 = 1e5;
/// Where room is short, shared prices of three convolutions order all but this many partners by size.
pub const RANKED_BY_MERIT: usize = 31;
/// A lift takes double precision if the allowance for single would take more than this share.
pub const ROUNDING_SHARE: f64 = 0.25;
/// Once the environments have become this many times fewer, shared prices are lifted again with three
/// convolutions, and no longer tighten ranges with two.
pub const RELIFT_SHRINKAGE: f64 = 30.0;
pub const LIFT_SHRINKAGE: f64 = 8.0;
/// The first of those where only shared prices refit the split.
pub const REFIT_SHRINKAGE: f64 = 8.0;
/// Another fit follows if the last left less than this share of a long depth-first search.
pub const REFIT_SUCCESS: f64 = 0.5;
/// A region may lift again at once after a lift that left less than this share.
pub const LIFT_SUCCESS: f64 = 0.85;
/// With more environments than this, a third convolution's split is fitted to this many samples of
/// each partner. Their temperature is this part of the partners' mean slack.
pub const FITTED_FROM: f64 = 2e5;
pub const FIT_SAMPLES: usize = 8;
pub const FIT_TEMPERATURE: f64 = 0.3;
/// This part of an input's distance from the kink goes to its terms by their spread, and the rest evenly.
/// So does all of it beyond this many spreads.
pub const BY_SPREAD: f64 = 0.8;
pub const MOST_SPREADS: f64 = 4.0;
/// The first split is a mean of this many fits, and each later fit counts as one of as many.
pub const FITS_AVERAGED: usize = 3;
/// The error of a lifted direction, as a part of that under shared prices.
pub const ANCHOR_ERROR: f64 = 0.4;
/// Under seats, an anchor is lifted afresh before a split once the environments are this many times fewer.
pub const ANCHOR_SHRINKAGE: f64 = 1.5;
/// A lift is idle unless it leaves less than this share. Lifts repeat until this many in a row are
/// idle, or those cost this part of the depth-first search, or the master LP explains this share.
pub const LIFT_PROGRESS: f64 = 0.99;
pub const MOST_IDLE_LIFTS: usize = 60;
pub const LIFT_SHARE: f64 = 0.3;
pub const PRICES_SUFFICE: f64 = 0.7;
/// An earlier dual bound guides the depth-first search if it is lower by this share.
pub const SHARPER_BY: f64 = 0.1;

// Rebalancing

/// About how many charges a molecule pays. Each may take this part of the molecule's slack.
pub const CHARGES_PER_MOLECULE: f64 = 20.0;
/// Steps go on while each leaves less than this share, and the prices explain more than this one.
pub const BALANCE_PROGRESS: f64 = 0.7;
pub const WORTH_BALANCING: f64 = 0.2;
/// After a step that did not, the bound must first move by this share, or the scope halve.
pub const FRESH_BALANCE: f64 = 0.1;

// Building molecules

/// The cost of a step of the depth-first search, and other costs in steps.
pub const NANOSECONDS_PER_STEP: usize = 700;
pub const STEPS_PER_SCORE: usize = 4;
pub const STEPS_PER_OFFER: usize = 30;
pub const STEPS_PER_PAIR: f64 = 30.0;
/// Of each environment, over all the LPs on counts that follow from listing it.
pub const STEPS_PER_LISTED: f64 = 200.0;
pub const MATES_PER_STEP: usize = 64;
pub const STEPS_BETWEEN_MATCHES: std::ops::RangeInclusive<usize> = 4..=64;
/// An estimate of a search's steps samples so many partial molecules on each level, or one for so many pairs
/// of groups: in a large domain, a wrong choice costs more.
pub const LEAST_SAMPLED: f64 = 24.0;
pub const PAIRS_PER_SAMPLED: f64 = 500.0;
/// The search may take this many times its estimate.
pub const DFS_PATIENCE: f64 = 4.0;
/// A dive may take one part in this many of a chart's time, but is not worth fewer steps than these.
pub const DIVE_SHARE: usize = 6;
pub const LEAST_DIVE: usize = 100;
/// The further steps of a dive while the list is not full.
pub const FIRST_DIVE: usize = 5000;
/// How far below the bound a dive first looks, as a share.
pub const FIRST_DIVE_REACH: f64 = 0.03;
/// The ring systems of a catalogue that one dive tries.
pub const SYSTEMS_PER_DIVE: usize = 8;
/// Molecules to offer from one set of counts before leaving the rest to the depth-first search.
pub const MOST_OFFERS: usize = 200;

// The prices of ring bonds

/// Between seats: the temperature as a share, and the rounds of least squares.
pub const SEAT_TEMPERATURE: f64 = 0.3;
pub const SEAT_ROUNDS: usize = 20;
/// A group's weight there stops falling at this slack, in temperatures, and each substituent scales it.
pub const MOST_SEAT_SLACK: f64 = 4.0;
pub const SUBSTITUENT_WEIGHT: f64 = 0.01;
/// Loose arms are priced to within this part of the groups' spread of prices, or this share per atom.
pub const ARM_TOLERANCE_OF_SPREAD: f64 = 0.002;
pub const ARM_TOLERANCE_OF_GAP: f64 = 0.01;
/// Rings are scarce if a region allows no more than one for this many atoms.
pub const ATOMS_PER_SCARCE_RING: f64 = 4.0;
/// The steps of least squares that give loose arms their first prices.
pub const MOST_LEVELLING_STEPS: usize = 50;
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

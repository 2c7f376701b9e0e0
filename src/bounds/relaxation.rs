//! The contract between the search engine and whatever bounds its nodes.

use std::ops::RangeInclusive;
use std::sync::atomic::AtomicU64;

use super::decisions::{Open, Reader, Writer};
use crate::lp::{Guard, LpEngine};
use crate::problem::{Incumbents, Pace, Problem, Stop};

/// What every part of one solve shares.
pub(crate) struct Run<'a> {
    pub problem: &'a Problem,
    pub incumbents: Incumbents<'a>,
    pub stop: &'a Stop,
    pub lp_engine: LpEngine,
    pub lp_solves: AtomicU64,
    pub seed: u64,
    /// Bytes that the solve may use.
    pub memory_limit: Option<usize>,
    pub pace: Pace,
    /// Whether open nodes are saved, so that work should end in an order that can be recorded.
    pub is_saved: bool,
    /// What the search does at each [`Self::breathe`].
    pub on_breath: fn(&Run),
}

impl<'a> Run<'a> {
    /// With no limits and no local search.
    pub fn new(problem: &'a Problem, stop: &'a Stop, top: usize, gap: f64) -> Self {
        Self {
            problem,
            incumbents: Incumbents::new(problem, top, gap),
            stop,
            lp_engine: LpEngine::default(),
            lp_solves: AtomicU64::new(0),
            seed: 0,
            memory_limit: None,
            pace: Pace::default(),
            is_saved: false,
            on_breath: |_| (),
        }
    }

    /// Lets the local search or another method have its turn, so the cutoff may rise and the stop
    /// may be raised. Long work calls this every few milliseconds, from any thread.
    ///
    /// `nanoseconds` guesses the work since the last call from its size, never from a clock: it is
    /// the time by which a run on one thread repeats exactly.
    pub fn breathe(&self, nanoseconds: usize) {
        self.pace.count(nanoseconds);
        (self.on_breath)(self);
    }

    pub fn lp(&self) -> Guard<'_> {
        Guard { engine: self.lp_engine, stop: self.stop, pace: &self.pace, solves: &self.lp_solves }
    }
}

/// A way to describe sets of molecules, bound their scores, and split them.
pub(crate) trait Relaxation: Sync {
    /// A set of molecules, with whatever helps to bound it.
    type Node: Clone + Send + Sync;

    /// How many open nodes each part gets when a problem is cut up. More balance the parts
    /// better, but every part pays for making all of them.
    const NODES_PER_PART: usize = 256;

    /// What a checkpoint calls its nodes. Change it whenever saved decisions change their meaning.
    const NAME: &'static str = "";

    /// The whole space. Cheap: real work belongs in [`Self::evaluate`].
    fn root(&self) -> Self::Node;

    /// Tightens and bounds the node, and offers the incumbents any molecule that it meets.
    fn evaluate(&self, node: &mut Self::Node, effort: Effort) -> Verdict;

    /// [`Self::evaluate`] for a relaxation whose nodes take long. It may `report` at any time the
    /// bound that it would return if it were stopped then.
    fn evaluate_reporting(&self, node: &mut Self::Node, effort: Effort, _: Report) -> Verdict {
        self.evaluate(node, effort)
    }

    /// Children that together hold every molecule of an open node, the most promising first.
    fn split(&self, node: &Self::Node, candidate: &Candidate) -> Vec<Self::Node>;

    /// The decision that made this node, for people who read the saved tree.
    fn describe(&self, node: &Self::Node) -> String;

    /// Writes decisions from which [`Self::restore`] makes nodes that hold all of these molecules.
    fn save(&self, _open: &[Open<&Self::Node>], _: &mut Writer) {}

    /// `None` if the decisions mean nothing here.
    fn restore(&self, _: &mut Reader) -> Option<Vec<Open<Self::Node>>> {
        None
    }
}

/// Receives the bound of a node in progress.
pub(crate) type Report<'a> = &'a (dyn Fn(f64) + Sync);

/// How hard to work on a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effort {
    /// Settle it by any means.
    Full,
    /// Only bound it: for a branching rule's probes, and while a problem is cut into parts.
    BoundOnly,
}

/// What became of a node. A `bound` covers the score of each of its molecules that was not offered
/// to the incumbents, and may be infinite.
#[derive(Clone, Debug)]
pub(crate) enum Verdict {
    /// Nothing in it can beat the cutoff.
    Settled { bound: f64, by: Settlement },
    /// It must be split on one of the candidates, of which there is at least one.
    Open { bound: f64, candidates: Vec<Candidate> },
    /// The run was stopped first. The node may be evaluated again, and keeps what it has learnt.
    Stopped { bound: f64 },
}

/// Why a node needs no children.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Settlement {
    Infeasible,
    Bound,
    /// Each of its molecules was evaluated or bounded.
    Sweep,
}

/// The kinds of decision, in the default order of branching.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum CandidateKind {
    /// How many atoms the molecule has.
    Size,
    /// How many atoms have a type or an environment.
    AtomCount,
    /// How many bonds join two kinds of atom.
    BondCount,
    /// What one atom is.
    AtomType,
    /// Whether, or how, two atoms are bonded.
    Adjacency,
    /// Whether a ReLU is on or off.
    Relu,
}

/// A decision that a node could be split on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Candidate {
    /// What is decided.
    pub kind: CandidateKind,
    /// With `kind`, names the same decision at every node, so that a rule can keep a history.
    pub id: u64,
    /// The count's or indicator's value in the node's LP solution, if an LP was solved.
    pub lp_value: Option<f64>,
    /// For a ReLU, the range of its input at this node.
    pub neuron_bounds: Option<RangeInclusive<f64>>,
    /// For a ReLU, by how much its output in the LP solution exceeds the true one. The environment
    /// relaxation weighs this by its effect on the objective.
    pub relaxation_error: f64,
}

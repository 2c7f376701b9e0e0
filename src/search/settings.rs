//! How to search, and when to stop.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::branching::{BranchingRule, HeadFirst};
use super::fingerprint::Fingerprint;
use super::selection::{NodeSelection, Plunge};
use super::{EventSink, LpEngine, Part, RelaxationKind};
use crate::bounds::bigm;
use crate::molecule::Molecule;
use crate::network::Output;
use crate::problem::Problem;
use crate::{Error, Result};

const MOST_THREADS: usize = 1024;
const MOST_RANKED: usize = 100_000;

/// Receives text, one line at a time and without the line ending.
pub type LineSink = Arc<dyn Fn(&str) + Send + Sync>;

/// The options of a solve. Start from [`Settings::default`] and change fields.
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// How many distinct molecules to rank.
    pub top: usize,
    /// How nodes are bounded.
    pub relaxation: RelaxationKind,
    /// Chooses the decision that splits a node.
    pub branching: Arc<dyn BranchingRule>,
    /// Chooses the next node.
    pub node_selection: Arc<dyn NodeSelection>,
    /// What solves linear programs.
    pub lp_engine: LpEngine,
    /// `None` uses every core. With one thread, a run repeats node for node.
    pub threads: Option<usize>,
    /// Seeds every random choice.
    pub seed: u64,
    /// How much better than the result a molecule may be, in the output's unit. `None` is 1e-4 of
    /// the output's standard deviation.
    pub gap: Option<f64>,
    /// Wall-clock time after which to stop.
    pub time_limit: Option<Duration>,
    /// Nodes after which to stop.
    pub node_limit: Option<u64>,
    /// Bytes by which the process may grow during the solve. What it held before does not count.
    pub memory_limit: Option<usize>,
    /// Set this flag from another thread to stop the run.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// Known molecules of the space to start from.
    pub starts: Vec<Molecule>,
    /// A known molecule of the space. The solve fails with [`Error::Internal`] if it wrongly drops
    /// this, and the environment relaxation names the step. The local search is off meanwhile.
    pub debug_molecule: Option<Molecule>,
    /// Solve only this share of the problem.
    pub part: Option<Part>,
    /// The file in which [`solve`](super::solve()) saves its progress, at intervals and at its end.
    pub checkpoint: Option<PathBuf>,
    /// A checkpoint to carry on from. It is kept up to date, unless `checkpoint` names another file.
    pub resume: Option<PathBuf>,
    /// Receives the progress log.
    pub log: Option<LineSink>,
    /// Receives the progress as typed events.
    pub events: Option<EventSink>,
    /// Receives one JSON object for each node of the tree.
    pub tree: Option<LineSink>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            top: 1,
            relaxation: RelaxationKind::default(),
            branching: Arc::new(HeadFirst),
            node_selection: Arc::new(Plunge),
            lp_engine: LpEngine::default(),
            threads: None,
            seed: 0,
            gap: None,
            time_limit: None,
            node_limit: None,
            memory_limit: None,
            interrupt: None,
            starts: Vec::new(),
            debug_molecule: None,
            part: None,
            checkpoint: None,
            resume: None,
            log: None,
            events: None,
            tree: None,
        }
    }
}

impl Settings {
    pub(super) fn gap_for(&self, output: &Output) -> f64 {
        self.gap.unwrap_or(1e-4 * output.std)
    }

    pub(crate) fn checkpoint_path(&self) -> Option<&Path> {
        self.checkpoint.as_deref().or(self.resume.as_deref())
    }

    /// Of all that decides which list is the right one.
    pub(super) fn fingerprint(&self, problem: &Problem) -> Fingerprint {
        let Problem { network, space, objective } = problem;
        let mut fingerprint = Fingerprint::new();
        fingerprint.add(network.fingerprint());
        fingerprint.add((space.fingerprint(), objective, self.top, self.gap_for(problem.output())));
        fingerprint
    }

    pub(super) fn thread_count(&self) -> usize {
        // Unlike `rayon::current_num_threads`, this starts no pool in the host's process.
        let chosen = || std::env::var("RAYON_NUM_THREADS").ok()?.parse().ok().filter(|&n| n > 0);
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        self.threads.or_else(chosen).unwrap_or_else(cores)
    }

    pub(super) fn is_interrupted(&self) -> bool {
        self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    pub(super) fn check(&self, problem: &Problem) -> Result<()> {
        self.check_numbers()?;
        if self.relaxation == RelaxationKind::BigM {
            bigm::check_problem(problem, "--relaxation bigm")?;
        }
        if self.debug_molecule.is_some() && self.part.is_some() {
            return Err(Error::input("a debug molecule cannot be followed through one part alone"));
        }
        if self.debug_molecule.is_some() && self.resume.is_some() {
            return Err(Error::input("a debug molecule cannot be followed through a resumed run"));
        }
        // A start that takes longer to match is left to the search, which keeps the limits.
        let deadline = Instant::now() + Duration::from_millis(250);
        for start in &self.starts {
            check_member(problem, "start", start, &|| Instant::now() > deadline)?;
        }
        let debugged = self.debug_molecule.as_ref();
        debugged
            .map_or(Ok(()), |molecule| check_member(problem, "debug molecule", molecule, &|| false))
    }

    pub(super) fn check_numbers(&self) -> Result<()> {
        if !(1..=MOST_RANKED).contains(&self.top) {
            return Err(Error::input(format!("top must be from 1 to {MOST_RANKED}")));
        }
        if self.threads.is_some_and(|threads| !(1..=MOST_THREADS).contains(&threads)) {
            return Err(Error::input(format!("threads must be from 1 to {MOST_THREADS}")));
        }
        if self.gap.is_some_and(|gap| !(gap.is_finite() && gap >= 0.0)) {
            return Err(Error::input("the gap must be a finite number, 0 or more"));
        }
        Ok(())
    }
}

fn check_member(
    problem: &Problem,
    role: &str,
    molecule: &Molecule,
    give_up: &dyn Fn() -> bool,
) -> Result<()> {
    let fault = if problem.space.contains_unless(molecule, give_up) == Some(false) {
        if problem.space.is_known() {
            "is outside the design space: check its size, and that the catalogue has its atom \
             environments and ring systems"
        } else {
            "is outside the design space: check its size, elements, bonds and rings"
        }
    } else if problem.objective.score(&problem.network.values(molecule)).is_none() {
        "fails a condition on the outputs"
    } else {
        return Ok(());
    };
    Err(Error::input(format!("the {role} {} {fault}", problem.space.smiles(molecule))))
}

//! The best molecules found so far.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard};

use super::leads::Leads;
use super::{Problem, Stop};
use crate::molecule::Molecule;

/// A molecule of the space, scored by the plain forward pass.
#[derive(Clone, Debug)]
pub(crate) struct Found {
    pub molecule: Molecule,
    pub score: f64,
    /// What found it, for the log.
    pub source: &'static str,
    identity: String,
}

/// The `top` best distinct molecules, shared between threads.
pub(crate) struct Incumbents<'a> {
    problem: &'a Problem,
    top: usize,
    gap: f64,
    ranked: Mutex<Vec<Found>>,
    threshold_bits: AtomicU64,
    stop: Option<&'a Stop>,
    undecided: Mutex<f64>,
    leads: Mutex<Leads>,
}

impl<'a> Incumbents<'a> {
    pub fn new(problem: &'a Problem, top: usize, gap: f64) -> Self {
        let threshold_bits = AtomicU64::new(f64::NEG_INFINITY.to_bits());
        let undecided = Mutex::new(f64::NEG_INFINITY);
        let (ranked, leads) = Default::default();
        Self { problem, top, gap, ranked, threshold_bits, stop: None, undecided, leads }
    }

    /// Gives up a long match of a pattern once the run has ended. See [`Self::undecided`].
    pub fn obeying(self, stop: &'a Stop) -> Self {
        Self { stop: Some(stop), ..self }
    }

    /// The highest score of an offered molecule that may or may not be in the space. It is not on
    /// the list, so the final bound must cover it.
    pub fn undecided(&self) -> f64 {
        *self.undecided.lock().expect("nothing panics while it is held")
    }

    /// The score to beat to enter the list; minus infinity until the list is full.
    pub fn threshold(&self) -> f64 {
        f64::from_bits(self.threshold_bits.load(Ordering::Relaxed))
    }

    /// Molecules whose score cannot exceed this need not be searched.
    pub fn cutoff(&self) -> f64 {
        self.threshold() + self.gap
    }

    /// Checks and scores the molecule, and keeps it if it ranks. Returns whether it was kept.
    pub fn offer(&self, molecule: &Molecule, source: &'static str) -> bool {
        let Some(score) = self.score(molecule).filter(|&score| score > self.threshold()) else {
            return false;
        };
        let identity = molecule.identity();
        let mut ranked = self.list();
        let place = ranked.partition_point(|found| found.score >= score);
        if place >= self.top || ranked.iter().any(|found| found.identity == identity) {
            return false;
        }
        ranked.insert(place, Found { molecule: molecule.clone(), score, source, identity });
        ranked.truncate(self.top);
        self.leads().add(score, molecule);
        if let Some(last) = ranked.get(self.top - 1) {
            self.threshold_bits.store(last.score.to_bits(), Ordering::Relaxed);
        }
        true
    }

    fn score(&self, molecule: &Molecule) -> Option<f64> {
        let Problem { network, space, objective } = self.problem;
        let has_ended = || self.stop.is_some_and(|stop| stop.reason().is_some());
        let is_member = space.contains_unless(molecule, &has_ended);
        if is_member == Some(false) {
            return None;
        }
        let score = objective.score(&network.values(molecule))?;
        if is_member.is_none() {
            let mut highest = self.undecided.lock().expect("nothing panics while it is held");
            *highest = highest.max(score);
        }
        is_member.map(|_| score)
    }

    /// Whether the compound is on the list.
    pub fn holds(&self, molecule: &Molecule) -> bool {
        let identity = molecule.identity();
        self.list().iter().any(|found| found.identity == identity)
    }

    /// The best score, and what found it.
    pub fn best(&self) -> Option<(f64, &'static str)> {
        self.list().first().map(|found| (found.score, found.source))
    }

    /// Whether there is a best molecule, and it passes the test.
    pub fn best_is(&self, test: impl FnOnce(&Molecule) -> bool) -> bool {
        self.list().first().is_some_and(|found| test(&found.molecule))
    }

    /// Every molecule that enters the list becomes one.
    pub fn leads(&self) -> MutexGuard<'_, Leads> {
        self.leads.lock().expect("nothing panics while it is held")
    }

    fn list(&self) -> MutexGuard<'_, Vec<Found>> {
        self.ranked.lock().expect("no thread panics while it holds the list")
    }

    /// Best first.
    pub fn ranked(&self) -> Vec<Found> {
        self.list().clone()
    }
}

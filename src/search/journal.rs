//! Keeps a run's checkpoint up to date, and starts a run from one.

use std::path::Path;
use std::sync::Mutex;
use std::time::Instant;

use super::checkpoint::Checkpoint;
use super::cut::Cut;
use super::fingerprint::Fingerprint;
use super::lock::lock;
use super::{Method, Settings};
use crate::bounds::{Open, Reader, Relaxation, Run, Writer};
use crate::molecule::Molecule;
use crate::{Error, Result};

/// The time between saves is this share of the run so far, within these seconds.
const INTERVAL_SHARE: f64 = 0.05;
const INTERVALS: [f64; 2] = [1.0, 60.0];
/// Saving never takes more than this share of the time.
const MOST_OVERHEAD: f64 = 0.02;

pub(super) struct Journal<'a> {
    run: &'a Run<'a>,
    path: &'a Path,
    /// The time that earlier runs have had.
    pub seconds_before: f64,
    checkpoint: Mutex<Checkpoint>,
    started: Instant,
    /// In seconds since the start.
    next_save: Mutex<f64>,
}

impl<'a> Journal<'a> {
    /// Gives the run the molecules of a checkpoint to resume, and writes the first of its own.
    pub fn open(run: &'a Run<'a>, settings: &'a Settings) -> Result<Option<Self>> {
        let Some(path) = settings.checkpoint_path() else { return Ok(None) };
        let mut problem = settings.fingerprint(run.problem);
        problem.add(settings.part);
        let (problem, [threshold, bound]) =
            (problem.to_string(), [f64::NEG_INFINITY, f64::INFINITY].map(f64::to_bits));
        let mut checkpoint = Checkpoint { problem, threshold, bound, ..Checkpoint::default() };
        if let Some(resumed) = &settings.resume {
            let saved = Checkpoint::read(resumed)?;
            if saved.problem != checkpoint.problem {
                let cause = "is the checkpoint of another problem: the model, the space, the \
                    objective, --top, --gap and --part must be as they were";
                return Err(Error::file(resumed, cause));
            }
            // All parts must reach their cut with the same molecules.
            if settings.part.is_none() || saved.cut.is_some() {
                let cause = "lists molecules that no longer score as they did, so it is not used";
                rank_again(run, &saved).ok_or_else(|| Error::file(resumed, cause))?;
                checkpoint = saved;
            }
        }
        let real = |path: &Path| path.canonicalize().ok();
        if settings.resume.as_deref().is_none_or(|resumed| real(resumed) != real(path)) {
            Checkpoint::check_replaceable(path)?;
        }
        checkpoint.write(path)?;
        Ok(Some(Self {
            seconds_before: checkpoint.seconds,
            checkpoint: Mutex::new(checkpoint),
            started: Instant::now(),
            next_save: Mutex::new(INTERVALS[0]),
            run,
            path,
        }))
    }

    pub fn bound(&self) -> f64 {
        f64::from_bits(lock(&self.checkpoint).bound)
    }

    pub fn proven_by(&self) -> Option<Method> {
        lock(&self.checkpoint).proven_by
    }

    pub fn cut(&self) -> Option<Cut> {
        let [frontier, bound] = lock(&self.checkpoint).cut?;
        Some(Cut { frontier: Some(Fingerprint(frontier)), bound: f64::from_bits(bound) })
    }

    pub fn record_cut(&self, Cut { frontier, bound }: Cut) {
        lock(&self.checkpoint).cut = frontier.map(|frontier| [frontier.0, bound.to_bits()]);
    }

    /// The relaxation's saved nodes: `None` if it has none, and `Some(None)` if they do not fit it.
    pub fn nodes<R: Relaxation>(&self, relaxation: &R) -> Option<Option<Vec<Open<R::Node>>>> {
        let checkpoint = lock(&self.checkpoint);
        let mut saved = Reader(checkpoint.searches.get(R::NAME)?);
        Some(relaxation.restore(&mut saved).filter(|_| saved.0.is_empty()))
    }

    /// The nodes must hold every molecule that may beat the cutoff and was not offered.
    pub fn record<R: Relaxation>(&self, relaxation: &R, open: &[Open<&R::Node>]) {
        // A molecule whose match was given up is in no open node, but the last record still holds it.
        if self.run.incumbents.undecided() <= self.run.incumbents.cutoff() {
            let mut saved = Writer::default();
            relaxation.save(open, &mut saved);
            lock(&self.checkpoint).searches.insert(R::NAME.into(), saved.0);
        }
    }

    /// Calls `record` and then saves, if it is time. After a failure, the next save tries again.
    pub fn save_if_due(&self, bound: f64, record: impl FnOnce()) -> Result<()> {
        let (began, mut next) = (self.started.elapsed().as_secs_f64(), lock(&self.next_save));
        if began < *next {
            return Ok(());
        }
        record();
        let (saved, now) = (self.save(bound, None), self.started.elapsed().as_secs_f64());
        let interval = (INTERVAL_SHARE * now).clamp(INTERVALS[0], INTERVALS[1]);
        *next = now + interval.max((now - began) / MOST_OVERHEAD);
        saved
    }

    /// The molecules are read last, so that they justify all that was pruned.
    pub fn save(&self, bound: f64, proven_by: Option<Method>) -> Result<()> {
        let (Run { problem, incumbents, pace, .. }, mut checkpoint) =
            (self.run, lock(&self.checkpoint));
        (checkpoint.bound, checkpoint.proven_by) = (bound.to_bits(), proven_by);
        checkpoint.seconds = self.seconds_before + pace.seconds();
        checkpoint.threshold = incumbents.threshold().to_bits();
        checkpoint.molecules =
            incumbents.ranked().iter().map(|found| problem.space.smiles(&found.molecule)).collect();
        checkpoint.write(self.path)
    }
}

/// `None` unless the list is again as good as the one by which nodes were pruned.
fn rank_again(run: &Run, saved: &Checkpoint) -> Option<()> {
    for smiles in &saved.molecules {
        let molecule = Molecule::from_smiles_with_charges(smiles).ok()?;
        run.incumbents.offer(&molecule, "checkpoint").then_some(())?;
    }
    (run.incumbents.threshold() >= f64::from_bits(saved.threshold)).then_some(())
}

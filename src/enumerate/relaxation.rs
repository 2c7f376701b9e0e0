//! Enumeration as a relaxation: it bounds nothing, and settles a node by sweeping it.

use std::sync::{Mutex, MutexGuard};

use super::evaluator::TABLE_BYTES;
use super::generator::{Generator, Workspace};
use super::region::{Extent, Region, SWEEP};
use super::screen::Screen;
use crate::bounds::{Candidate, CandidateKind, Effort, Relaxation, Run, Settlement, Verdict};

/// Evaluates every molecule of the space.
pub(crate) struct Enumeration<'a> {
    run: &'a Run<'a>,
    generator: Generator,
    /// Warm tables, each lent to one thread at a time.
    idle: Mutex<Vec<(Workspace, Screen<'a>)>>,
}

impl<'a> Enumeration<'a> {
    pub fn new(run: &'a Run<'a>) -> Self {
        Self { run, generator: Generator::new(&run.problem.space), idle: Mutex::default() }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<(Workspace, Screen<'a>)>> {
        self.idle.lock().expect("no thread panics while it holds the list")
    }

    fn with_tables<T>(&self, work: impl FnOnce(&mut Workspace, &mut Screen<'a>) -> T) -> T {
        let lent = self.idle().pop();
        let (mut workspace, mut screen) = lent.unwrap_or_else(|| {
            let share = self.run.memory_limit.map(|all| all / (8 * rayon::current_num_threads()));
            let bytes = share.map_or(TABLE_BYTES, |share| share.min(TABLE_BYTES));
            (Workspace::default(), Screen::new(self.run, bytes))
        });
        let result = work(&mut workspace, &mut screen);
        self.idle().push((workspace, screen));
        result
    }

    fn settle(
        &self,
        region: &Region,
        effort: Effort,
        workspace: &mut Workspace,
        screen: &mut Screen,
    ) -> Verdict {
        let bound = f64::INFINITY;
        let most = if effort == Effort::BoundOnly { -1.0 } else { SWEEP };
        match region.split_if_over(most, &self.generator, workspace) {
            Some(parts) if parts.is_empty() => {
                Verdict::Settled { bound: f64::NEG_INFINITY, by: Settlement::Infeasible }
            }
            Some(_) => Verdict::Open { bound, candidates: vec![candidate(region)] },
            None if region.sweep(&self.generator, workspace, screen).is_break() => {
                Verdict::Stopped { bound }
            }
            None => Verdict::Settled { bound: screen.bound, by: Settlement::Sweep },
        }
    }
}

impl Relaxation for Enumeration<'_> {
    type Node = Region;

    fn root(&self) -> Region {
        Region::EVERYTHING
    }

    fn evaluate(&self, region: &mut Region, effort: Effort) -> Verdict {
        let (verdict, nanoseconds) = self.with_tables(|workspace, screen| {
            screen.reset();
            (self.settle(region, effort, workspace, screen), screen.nanoseconds())
        });
        self.run.breathe(nanoseconds);
        verdict
    }

    fn split(&self, region: &Region, _: &Candidate) -> Vec<Region> {
        let parts = self.with_tables(|workspace, _| region.split(&self.generator, workspace));
        parts.expect("a single molecule is never left open")
    }

    fn describe(&self, region: &Region) -> String {
        match &region.0 {
            Extent::Everything => "all molecules".into(),
            Extent::Growing { from, atoms } if from.graph.atoms == 1 => format!("{atoms} atoms"),
            Extent::Labelled { prefix, .. } if !prefix.is_empty() => {
                format!("atom types and bond orders {prefix:?}")
            }
            Extent::Growing { from: skeleton, .. } | Extent::Labelled { skeleton, .. } => {
                let (graph, atom) = (&skeleton.graph, skeleton.graph.atoms - 1);
                format!("atom {atom} bonded to {:?}", &graph.neighbours[atom][..graph.degree(atom)])
            }
        }
    }
}

/// A region splits in one way only.
fn candidate(region: &Region) -> Candidate {
    let (kind, id) = match &region.0 {
        Extent::Everything => (CandidateKind::Size, 0),
        Extent::Growing { from, .. } => (CandidateKind::Adjacency, from.graph.atoms),
        Extent::Labelled { prefix, .. } => (CandidateKind::AtomType, prefix.len()),
    };
    Candidate { kind, id: id as u64, lp_value: None, neuron_bounds: None, relaxation_error: 0.0 }
}

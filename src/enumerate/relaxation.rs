//! Enumeration as a relaxation: it bounds nothing, and settles a node by sweeping it.

use std::sync::{Mutex, MutexGuard};

use rustc_hash::FxHashMap;

use super::estimate_size;
use super::evaluator::TABLE_BYTES;
use super::generator::{Generator, Workspace};
use super::known::Prospects;
use super::region::{Extent, Region, SWEEP};
use super::screen::Screen;
use crate::bounds::{
    Candidate, CandidateKind, Effort, Open, Reader, Relaxation, Run, Settlement, Verdict, Writer,
};
use crate::problem::Problem;

/// The prospect of one environment costs about as much as this many molecules.
const MOLECULES_PER_PROSPECT: f64 = 200.0;

/// Evaluates every molecule of the space.
pub(crate) struct Enumeration<'a> {
    run: &'a Run<'a>,
    generator: Generator,
    /// Warm tables, each lent to one thread at a time.
    idle: Mutex<Vec<(Workspace, Screen<'a>)>>,
}

#[derive(Clone)]
pub(crate) struct Node {
    region: Region,
    /// Which part it is of each region above it.
    path: Vec<usize>,
}

impl<'a> Enumeration<'a> {
    pub fn new(run: &'a Run<'a>) -> Self {
        Self { run, generator: Generator::new(&run.problem.space), idle: Mutex::default() }
    }

    /// Whether [`Self::pruning`] would save more than its tables cost.
    pub fn is_worth_pruning(problem: &Problem) -> bool {
        let environments = problem.space.known().map_or(0, |it| it.environments.len());
        Prospects::suit(problem)
            && estimate_size(&problem.space) > MOLECULES_PER_PROSPECT * environments as f64
    }

    /// Skips the molecules that a bound rules out. The problem must [have one](Prospects::suit).
    pub fn pruning(mut self) -> Self {
        let Run { problem, stop, .. } = self.run;
        if let Generator::Known(rules, prospects) = &mut self.generator {
            *prospects = Prospects::new(problem, rules, stop);
        }
        self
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

    fn parts(&self, Node { region, path }: &Node) -> Option<Vec<Node>> {
        let parts = self.with_tables(|workspace, _| region.split(&self.generator, workspace))?;
        let node = |(part, region)| Node { region, path: [path, &[part][..]].concat() };
        Some(parts.into_iter().enumerate().map(node).collect())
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
    type Node = Node;

    const NAME: &'static str = "enumeration";

    fn root(&self) -> Node {
        Node { region: Region::EVERYTHING, path: Vec::new() }
    }

    fn evaluate(&self, Node { region, .. }: &mut Node, effort: Effort) -> Verdict {
        let (verdict, nanoseconds) = self.with_tables(|workspace, screen| {
            screen.reset();
            (self.settle(region, effort, workspace, screen), screen.nanoseconds())
        });
        self.run.breathe(nanoseconds);
        verdict
    }

    fn split(&self, node: &Node, _: &Candidate) -> Vec<Node> {
        self.parts(node).expect("a single molecule is never left open")
    }

    fn save(&self, open: &[Open<&Node>], saved: &mut Writer) {
        saved.list(open, |saved, (_, node)| {
            saved.list(&node.path, |saved, &part| saved.index(part));
            saved.seal(self.describe(node));
        });
    }

    fn restore(&self, saved: &mut Reader) -> Option<Vec<Open<Node>>> {
        // Open nodes share most of their ancestors.
        let mut parts = FxHashMap::default();
        saved.list(|saved| {
            let mut node = self.root();
            for part in saved.list(|saved| saved.index(usize::MAX))? {
                let parts = parts.entry(node.path.clone()).or_insert_with(|| self.parts(&node));
                node = parts.as_ref()?.get(part)?.clone();
            }
            saved.seal(self.describe(&node)).map(|()| (f64::INFINITY, node))
        })
    }

    fn describe(&self, node: &Node) -> String {
        match &node.region.0 {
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

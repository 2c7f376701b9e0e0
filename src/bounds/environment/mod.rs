//! The environment relaxation. After K convolutions an atom's state depends only on its
//! surroundings to depth K, so the pooled sum is linear in how many atoms have each environment.
//! docs/method.md explains the bounds and why they are valid.

// Each module uses only those listed before it.
mod kernels;

mod tuning;

mod pruner;

mod groups;

mod master;

mod prices;

mod tree_dp;

mod lifting;

mod count_lp;

mod dfs;

mod process;

#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::dfs::search::{Dfs, Task};
use self::groups::count::Limits;
use self::groups::domain::Domain;
use self::groups::embedding::Embedding;
use self::groups::group::Group;
use self::groups::scope::Scope;
use self::master::head::Head;
use self::process::debug_solution::DebugSolution;
use self::process::node::{Branching, Node, Region, Stage};
use self::process::solver::{End, NodeSolver};
use self::pruner::Pruner;
use self::tree_dp::best_tree::{MasterColumn, dissect};
use self::tree_dp::dual_bound::Plan;
use self::tuning::Tuning;
use super::{Candidate, Effort, Relaxation, Run, Settlement, Verdict};
use crate::molecule::{BondOrder, Molecule};
use crate::network::Network;

const MOST_GROUPS: usize = 40_000;
/// What the tables may take when there is no memory limit.
const MOST_BYTES: usize = 2_400_000_000;
const BYTES_PER_PAIR: usize = 200;

pub(crate) use EnvironmentRelaxation as Environment;

pub(crate) struct EnvironmentRelaxation<'a> {
    run: &'a Run<'a>,
    embedding: Embedding<'a>,
    everything: Arc<Scope>,
    tuning: Tuning,
    debug_solution: Option<DebugSolution>,
}

impl<'a> EnvironmentRelaxation<'a> {
    /// `None` if the space has too many kinds of atom for the tables to fit.
    pub fn new(run: &'a Run<'a>) -> Option<Self> {
        let groups = Group::all(&run.problem.space, MOST_GROUPS)?;
        let domain = Domain::of(&groups, 0..groups.len());
        let network = &run.problem.network;
        let shared = if process::by_lifting::shares_prices(network) {
            Head::new(run.problem, 1).first_weights().nrows()
        } else {
            0
        };
        // Shared prices are held twice over while they are lifted, for each row and its opposite.
        let bytes = domain.pair_slots() * (BYTES_PER_PAIR + 4 * size_of::<f64>() * shared);
        (bytes <= run.memory_limit.map_or(MOST_BYTES, |limit| limit.min(MOST_BYTES))).then(|| {
            let domain = if domain.has_dead_ports() {
                domain.narrowed(&groups, |_| true, |_, _| true)
            } else {
                domain
            };
            let embedding = Embedding::new(network, groups);
            Self {
                run,
                everything: Arc::new(Scope::new(domain, &embedding)),
                embedding,
                tuning: Tuning::default(),
                debug_solution: None,
            }
        })
    }

    /// Whether the bounds are more than intervals for this network.
    pub fn suits(network: &Network) -> bool {
        network.convolutions.len() < 2 || lifting::appraisal::applies_to(network)
    }

    /// Roughly how many molecules the enumerator evaluates in the time that a proof takes here.
    pub fn cost(&self) -> f64 {
        let (problem, Scope { extent, environments, .. }) = (self.run.problem, &*self.everything);
        let sizes = problem.space.atoms.clone().count().min(3) as f64;
        let (extent, has_rings) = (*extent as f64, *problem.space.rings.end() > 0);
        sizes
            * match (self.embedding.depth(), has_rings) {
                (0..=2, false) => 15.0 * extent,
                (0..=2, true) => 40.0 * extent,
                (_, false) => (0.03 * environments).min(1e3 * extent),
                (_, true) => environments.min(1e5 * extent),
            }
    }

    /// Checks from now on that no step drops this molecule while its score beats the cutoff.
    pub fn watch(&mut self, molecule: &Molecule, score: f64) {
        self.debug_solution = Some(DebugSolution::new(&self.embedding, molecule, score));
    }

    /// The step that wrongly dropped the watched molecule. `proven` says that the search is over.
    pub fn culprit(&self, proven: bool) -> Option<&str> {
        let debug_solution = self.debug_solution.as_ref()?;
        if proven && debug_solution.is_wanted(&self.run.incumbents) {
            debug_solution.blame("the depth-first search over bonds");
        }
        debug_solution.culprit.get().map(String::as_str)
    }

    fn solver(
        &self,
        region: &mut Region,
        bound: &mut f64,
        effort: Effort,
        pruner: &mut Pruner<'a>,
    ) -> End {
        let (run, embedding, tuning) = (self.run, &self.embedding, self.tuning);
        let head = &Head::new(run.problem, region.atoms);
        let debug_solution = self
            .debug_solution
            .as_ref()
            .filter(|debug_solution| debug_solution.barrier(region, embedding, head).is_none());
        let mut solver = NodeSolver {
            run,
            embedding,
            head,
            region,
            pruner: pruner.clone(),
            bound: *bound,
            effort,
            tuning,
            debug_solution,
        };
        let Err(end) = solver.work();
        if let End::Settled(by) = end {
            solver.bound = f64::NEG_INFINITY;
            solver.audit(if by == Settlement::Sweep {
                "the depth-first search"
            } else {
                "a test of feasibility"
            });
        }
        (*bound, pruner.highest_dropped) = (solver.bound, solver.pruner.highest_dropped);
        end
    }

    fn whole_region(&self, atoms: usize) -> Region {
        let master_column = |molecule: &Molecule| {
            let sites =
                dissect(&self.embedding, molecule).filter(|_| molecule.atom_count() == atoms)?;
            Some(MasterColumn::of(&self.embedding, &sites, sites.len()))
        };
        Region {
            atoms,
            scope: self.everything.clone(),
            head: Head::new(self.run.problem, atoms).free_state(),
            limits: Limits::of(&self.run.problem.space, atoms),
            focus: Arc::default(),
            master_columns: self
                .run
                .incumbents
                .ranked()
                .iter()
                .take(10)
                .filter_map(|found| master_column(&found.molecule))
                .collect(),
            environments: None,
            shared: None,
            sharpest: None,
        }
    }

    /// Two atoms have no inner atom, and so no group.
    fn offer_pairs_of_atoms(&self) {
        let space = &self.run.problem.space;
        for (index, &first) in space.elements.iter().enumerate() {
            for (&second, order) in
                space.elements[index..].iter().flat_map(|e| BondOrder::ALL.map(|order| (e, order)))
            {
                let mut molecule = Molecule::default();
                let (a, b) = (molecule.add_atom(first), molecule.add_atom(second));
                molecule.add_bond(a, b, order);
                self.run.incumbents.offer(&molecule, "sweep");
            }
        }
    }

    fn search_fragments(
        &self,
        plan: &Arc<Plan>,
        tasks: &[Task],
        effort: Effort,
        pruner: &mut Pruner,
    ) -> End {
        let head = Head::new(self.run.problem, plan.atoms);
        let dfs = Dfs { run: self.run, embedding: &self.embedding, head: &head, plan };
        let steps = if effort == Effort::Full { self.tuning.steps_per_node } else { 1 };
        let tasks: Vec<Task> = dfs.search_all(tasks.to_vec(), steps, pruner);
        if tasks.is_empty() {
            End::Settled(Settlement::Sweep)
        } else {
            End::Branching(vec![Branching::Fragments { plan: plan.clone(), tasks }])
        }
    }
}

impl Relaxation for EnvironmentRelaxation<'_> {
    type Node = Node;

    const NODES_PER_PART: usize = 4;

    fn root(&self) -> Node {
        let stage = Stage::Sizes(self.run.problem.space.atoms.clone());
        Node {
            stage,
            bound: f64::INFINITY,
            dropped: f64::NEG_INFINITY,
            splits: Vec::new(),
            decision: "root".into(),
        }
    }

    fn evaluate(&self, node: &mut Node, effort: Effort) -> Verdict {
        let mut pruner = Pruner::new(&self.run.incumbents, node.dropped);
        if let Stage::Sizes(sizes) = &node.stage
            && sizes.start() == sizes.end()
            && *sizes.start() > 2
        {
            node.stage = Stage::Region(Box::new(self.whole_region(*sizes.start())));
        }
        let end = match &mut node.stage {
            Stage::Sizes(sizes) if *sizes.end() > 2 => End::Branching(vec![Branching::Size]),
            Stage::Sizes(_) => {
                self.offer_pairs_of_atoms();
                End::Settled(Settlement::Sweep)
            }
            Stage::Region(region) => self.solver(region, &mut node.bound, effort, &mut pruner),
            Stage::Fragments { plan, tasks, .. } => {
                self.search_fragments(plan, tasks, effort, &mut pruner)
            }
        };
        node.dropped = pruner.highest_dropped;
        match end {
            End::Settled(by) => Verdict::Settled { bound: node.dropped, by },
            End::Stopped => Verdict::Stopped { bound: node.bound.max(node.dropped) },
            End::Branching(splits) => {
                let candidates = splits.iter().map(Branching::candidate).collect();
                node.splits = splits;
                Verdict::Open { bound: node.bound.max(node.dropped), candidates }
            }
        }
    }

    fn split(&self, node: &Node, chosen: &Candidate) -> Vec<Node> {
        let is_chosen = |split: &&Branching| {
            let candidate = split.candidate();
            (candidate.kind, candidate.id) == (chosen.kind, chosen.id)
        };
        node.children(node.splits.iter().find(is_chosen).unwrap_or(&node.splits[0]))
    }

    fn describe(&self, node: &Node) -> String {
        node.decision.clone()
    }
}

//! The environment relaxation. After K convolutions an atom's state depends only on its
//! surroundings to depth K, so the pooled sum is linear in how many atoms have each environment.
//! docs/method.md explains the bounds and why they are valid.

// Each module uses only those listed before it.
mod kernels;

mod rows;

mod tuning;

mod pruner;

mod groups;

mod grammar;

mod master;

mod prices;

mod tree_dp;

mod lifting;

mod columns;
mod count_lp;

mod dfs;

mod process;

mod resuming;

mod saving;

#[cfg(test)]
mod tests;

use std::sync::{Arc, OnceLock};

use self::dfs::{Dfs, Plan, Task};
use self::grammar::CatalogueRings;
use self::groups::{Count, Domain, Embedding, Fragment, Group, Limits, Motifs, Scope, Steps};
use self::lifting::{Lifted, can_be_priced, has_dear_lifts};
use self::master::{Head, Magnitudes, Nodes};
use self::process::{Branching, DebugSolution, End, Node, NodeSolver, Region, Stage, Structure};
use self::pruner::Pruner;
use self::tuning::{
    BYTES_PER_PAIR, MOST_BYTES, MOST_GROUPS, MOST_INHERITED_BYTES, SWEPT_PER_PAIR, Tuning,
};
use super::atom::Atom;
use super::ceiling::raw_outputs;
use super::interval::Interval;
use super::{
    Candidate, Effort, Open, Reader, Relaxation, Report, Run, Settlement, Verdict, Writer,
};
use crate::molecule::{BondKind, BondOrder, Molecule};
use crate::network::{Dense, Pooling};
use crate::problem::Problem;

/// A network with more noise could overflow a price.
const MOST_NOISE: f64 = 1e200;

/// What the head of a region is made from.
enum Outputs {
    Priced(Magnitudes),
    /// Only the range of each raw output.
    Enclosed(Vec<Interval>),
}

impl Outputs {
    fn head<'a>(&self, problem: &'a Problem, nodes: Nodes) -> Head<'a> {
        match self {
            Self::Priced(magnitudes) => Head::new(problem, magnitudes, nodes),
            Self::Enclosed(ranges) => Head::enclosing(problem, ranges),
        }
    }
}

pub(crate) struct EnvironmentRelaxation<'a> {
    run: &'a Run<'a>,
    embedding: Embedding<'a>,
    motifs: Motifs<'a>,
    /// Built when a region of known chemistry first needs it.
    catalogue: OnceLock<CatalogueRings>,
    outputs: Outputs,
    /// On one atom, as nodes of the embedding's network.
    most_hydrogens: usize,
    everything: Arc<Scope>,
    tuning: Tuning,
    debug_solution: Option<DebugSolution>,
}

impl<'a> EnvironmentRelaxation<'a> {
    /// `None` if the tables would not fit, or the run is stopped first. `molecules` estimates the
    /// size of the space.
    pub fn new(run: &'a Run<'a>, molecules: impl FnOnce() -> f64) -> Option<Self> {
        let Problem { network, space, .. } = run.problem;
        // In the free space, a group does not tell whether its atoms are on rings.
        (space.is_known() || !network.reads_known_types()).then_some(())?;
        let types = Atom::all(run.problem);
        let mut groups = Group::all(space, MOST_GROUPS, run.stop)?;
        if Self::suits(run.problem) && network.reads_conjugation() {
            groups = groups.into_iter().flat_map(Group::variants).collect();
        }
        let domain = Domain::of(&groups, 0..groups.len());
        let is_swept_sooner = || molecules() < SWEPT_PER_PAIR * domain.pair_slots() as f64;
        // A head of curves takes many splits, however few the molecules are.
        let is_dear = (space.is_known() && has_dear_lifts(network))
            || network.head.iter().any(Dense::is_smooth);
        let is_priced = Self::suits(run.problem) && !(is_dear && is_swept_sooner());
        let outputs = if is_priced {
            let states = types.iter().map(|atom| atom.initial_state(network));
            let states = states.chain(network.hydrogen_state());
            Outputs::Priced(Magnitudes::of(
                network,
                states,
                Steps::of(network).most_neighbours(&types),
            ))
        } else {
            let nothing = || vec![Interval::point(0.0); network.outputs().len()];
            Outputs::Enclosed(raw_outputs(run.problem).unwrap_or_else(nothing))
        };
        let is_node = is_priced && network.hydrogen_input.is_some();
        let most_hydrogens = types.iter().map(|atom| atom.hydrogens()).max().filter(|_| is_node);
        let (most_hydrogens, atoms) = (most_hydrogens.unwrap_or(0), *space.atoms.end());
        let head =
            outputs.head(run.problem, Nodes { least: atoms, most: atoms * (1 + most_hydrogens) });
        let shared =
            if is_priced && has_dear_lifts(network) { head.first_weights().nrows() } else { 0 };
        let bytes = domain.pair_slots() * BYTES_PER_PAIR + Lifted::peak_bytes(&domain, shared);
        let fits = bytes <= run.memory_limit.map_or(MOST_BYTES, |limit| limit.min(MOST_BYTES));
        (fits && head.score_noise() < MOST_NOISE).then_some(())?;
        let motifs = Motifs::new(space, types, &groups);
        let domain = without_misfits(domain, &groups, &motifs);
        let embedding = if is_priced {
            Embedding::new(network, groups, run.stop)?
        } else {
            Embedding::blank(run.problem, groups, run.stop)?
        };
        run.breathe(domain.pair_slots() * 10 + embedding.groups.len() * 5000);
        let everything = Arc::new(Scope::new(domain.into(), &embedding));
        let tuning = Tuning::default();
        Some(Self {
            run,
            embedding,
            motifs,
            catalogue: OnceLock::new(),
            outputs,
            most_hydrogens,
            everything,
            tuning,
            debug_solution: None,
        })
    }

    /// With a mean over hydrogens too, it holds only once the limits fix their number.
    fn head(&self, limits: &Limits) -> Head<'a> {
        let (atoms, hydrogens) = (limits.atoms, limits.range(&Count::Hydrogens).low as usize);
        let nodes = Nodes { least: atoms + hydrogens, most: atoms * (1 + self.most_hydrogens) };
        self.outputs.head(self.run.problem, nodes)
    }

    fn limits(&self, atoms: usize) -> Limits {
        let mut limits = Limits::of(&self.run.problem.space, atoms);
        if self.most_hydrogens > 0 && self.embedding.network.pooling() == Pooling::Mean {
            let members = self.everything.domain.members.iter();
            let per_atom = members.map(|member| {
                let hydrogens = Count::Hydrogens.share(&self.embedding.groups, member.group, &[]);
                hydrogens / member.size as f64
            });
            let high = (per_atom.fold(0.0, f64::max) * atoms as f64).ceil();
            limits.restrict(Count::Hydrogens, Interval { low: 0.0, high });
        }
        limits
    }

    /// Whether the bounds are more than intervals for this problem.
    pub fn suits(Problem { network, space, .. }: &Problem) -> bool {
        // In the free space, a group does not tell the kinds of its bonds.
        can_be_priced(network) && (space.is_known() || !network.reads_bonds())
    }

    /// Roughly how many molecules the enumerator evaluates in the time that a proof takes here.
    pub fn cost(&self) -> f64 {
        let (problem, Scope { extent, environments, .. }) = (self.run.problem, &*self.everything);
        let sizes = problem.space.atoms.clone().count().min(3) as f64;
        let (extent, has_rings) = (*extent as f64, *problem.space.rings.end() > 0);
        sizes
            * match (self.embedding.depth(), has_rings) {
                _ if self.embedding.is_blank() => f64::INFINITY,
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

    fn solver<'s>(
        &'s self,
        head: &'s Head<'s>,
        region: &'s mut Region,
        pruner: Pruner<'s>,
        effort: Effort,
        report: Report<'s>,
    ) -> NodeSolver<'s> {
        let Self { run, embedding, motifs, catalogue, tuning, .. } = self;
        let debug_solution = self
            .debug_solution
            .as_ref()
            .filter(|known| known.barrier(region, embedding, head).is_none());
        NodeSolver {
            run,
            embedding,
            motifs,
            catalogue,
            head,
            region,
            pruner,
            bound: f64::INFINITY,
            refitted_at: f64::INFINITY,
            effort,
            tuning: *tuning,
            report,
            debug_solution,
        }
    }

    fn solve_region(
        &self,
        region: &mut Region,
        bound: &mut f64,
        effort: Effort,
        report: Report,
        pruner: &mut Pruner<'a>,
    ) -> End {
        if let Some((count, range)) = region.limits.unfixed_divisor() {
            let value = range.low.midpoint(range.high).floor() + 0.5;
            return End::Branching(vec![Branching::Count { count: count.clone(), value }]);
        }
        let head = &self.head(&region.limits);
        let mut solver = NodeSolver {
            bound: *bound,
            ..self.solver(head, region, pruner.clone(), effort, report)
        };
        if solver.region.master_columns.is_empty() {
            solver.seed_columns();
        }
        let Err(end) = solver.work();
        // Open nodes are many, and must stay small.
        if matches!(end, End::Branching(_)) && solver.region.structure != Structure::Plain {
            solver.region.unfoldings.take();
        }
        solver.region.sharpest.take_if(|dual| {
            dual.chart.unfolding.has_templates
                && dual.chart.unfolding.chart_bytes() > MOST_INHERITED_BYTES
        });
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
        let limits = self.limits(atoms);
        let head = self.head(&limits).free_state();
        Region::new(self.everything.clone(), &self.embedding.groups, head, limits)
    }

    /// Two atoms have no inner atom, and so no group.
    fn offer_pairs_of_atoms(&self) {
        let mut ends = Atom::all(self.run.problem);
        ends.retain(|atom| atom.degree() == 1);
        for (index, &first) in ends.iter().enumerate() {
            for (&second, order) in
                ends[index..].iter().flat_map(|end| BondOrder::ALL.map(|order| (end, order)))
            {
                if first.bonds_of(order) + second.bonds_of(order) == 2 {
                    let mut pair = Fragment::default();
                    pair.add(first, &[(BondKind::new(order, false), second)]);
                    pair.offer(&self.run.incumbents, "sweep");
                }
            }
        }
    }

    fn search_fragments(
        &self,
        (plan, limits): (&Arc<Plan>, &Limits),
        tasks: &[Task],
        effort: Effort,
        pruner: &mut Pruner,
    ) -> End {
        let head = self.head(limits);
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

/// Drops the pairs that complete a forbidden pattern, or in which each group counts on the other
/// to conjugate their bond. Then no arm is left that nothing fits.
fn without_misfits(domain: Domain, groups: &[Group], motifs: &Motifs) -> Domain {
    let ends = Vec::from_iter((0..domain.ports.len()).map(|port| {
        let (group, arm) = (&groups[domain.group_at(port)], domain.arm_at(port));
        (motifs.halves(group, arm), group.borrows_conjugation(arm))
    }));
    if !domain.has_dead_ports() && ends.iter().all(|end| *end == Default::default()) {
        return domain;
    }
    domain.narrowed(|_| true, |a, b| !(ends[a].0.complete(ends[b].0) || ends[a].1 && ends[b].1))
}

impl Relaxation for EnvironmentRelaxation<'_> {
    type Node = Node;

    const NODES_PER_PART: usize = 4;
    const NAME: &'static str = "environment";

    fn root(&self) -> Node {
        let stage = Stage::Sizes(self.run.problem.space.atoms.clone());
        Node::new(stage, f64::INFINITY, f64::NEG_INFINITY, "root".into())
    }

    fn evaluate(&self, node: &mut Node, effort: Effort) -> Verdict {
        self.evaluate_reporting(node, effort, &|_| ())
    }

    fn evaluate_reporting(&self, node: &mut Node, effort: Effort, report: Report) -> Verdict {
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
            Stage::Region(region) => {
                self.solve_region(region, &mut node.bound, effort, report, &mut pruner)
            }
            Stage::Fragments { plan, tasks, origin } => {
                self.search_fragments((plan, &origin.limits), tasks, effort, &mut pruner)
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
        let split = node.splits.iter().find(is_chosen).unwrap_or(&node.splits[0]);
        node.children(split, self.run.is_saved)
    }

    fn describe(&self, node: &Node) -> String {
        node.decision.clone()
    }

    fn save(&self, open: &[Open<&Node>], saved: &mut Writer) {
        self.save_nodes(open, saved);
    }

    fn restore(&self, saved: &mut Reader) -> Option<Vec<Open<Node>>> {
        self.restore_nodes(saved)
    }
}

//! The big-M relaxation of a design problem: propagation, FBBT and an LP at every node.

use super::formulation::Formulation;
use super::graph::expectation;
use super::neurons::{Encoder, Phases, describe_phase};
use super::partial::{Partial, Rules, pairs};
use super::structure::Structure;
use crate::bounds::{Candidate, CandidateKind, Effort, Relaxation, Run, Settlement, Verdict};
use crate::lp::{Linear, Model};
use crate::molecule::BondOrder;
use crate::space::order_name;

pub(crate) struct BigM<'a> {
    run: &'a Run<'a>,
    pub(super) rules: Rules<'a>,
}

#[derive(Clone)]
pub(crate) struct Node {
    pub(super) partial: Partial,
    pub(super) phases: Phases,
    /// The decision that made it, and whether it was taken or refused.
    origin: Option<(Choice, bool)>,
}

/// A decision, unpacked from its candidate.
#[derive(Clone, Copy)]
enum Choice {
    Size(usize),
    Type { atom: usize, kind: usize },
    Bond { a: usize, b: usize, order: BondOrder },
    Relu(u64),
}

impl Choice {
    fn candidate(self, lp_value: Option<f64>) -> Candidate {
        let (kind, fields) = match self {
            Self::Size(_) => (CandidateKind::Size, [0; 3]),
            Self::Type { atom, kind } => (CandidateKind::AtomType, [0, atom, kind]),
            Self::Bond { a, b, order } => (CandidateKind::Adjacency, [a, b, order.index()]),
            Self::Relu(_) => unreachable!("ReLUs make their own candidates"),
        };
        let id = fields.into_iter().fold(0, |id, field| id * 100 + field as u64);
        Candidate { kind, id, lp_value, neuron_bounds: None, relaxation_error: 0.0 }
    }

    fn of(candidate: &Candidate) -> Self {
        let [a, b, c] = [10_000, 100, 1].map(|place| (candidate.id / place % 100) as usize);
        match candidate.kind {
            CandidateKind::AtomType => Self::Type { atom: b, kind: c },
            CandidateKind::Adjacency => Self::Bond { a, b, order: BondOrder::ALL[c] },
            _ => Self::Relu(candidate.id),
        }
    }
}

impl<'a> BigM<'a> {
    pub fn new(run: &'a Run<'a>) -> Self {
        Self { run, rules: Rules::new(&run.problem.space, true) }
    }

    fn child(&self, parent: &Node, choice: Choice, taken: bool) -> Node {
        let mut node = Node { origin: Some((choice, taken)), ..parent.clone() };
        match choice {
            Choice::Size(atoms) => node.partial = parent.partial.with_size(atoms),
            Choice::Type { atom, kind } => {
                node.partial.keep_types(atom, |other| (other == kind) == taken)
            }
            Choice::Bond { a, b, order } => {
                node.partial.keep_bonds(a, b, |option| (option == order as usize) == taken);
            }
            Choice::Relu(id) => node.phases.push((id, taken)),
        }
        node
    }
}

impl Relaxation for BigM<'_> {
    type Node = Node;

    const NODES_PER_PART: usize = 8;

    fn root(&self) -> Node {
        Node { partial: Partial::new(&self.rules), phases: Phases::new(), origin: None }
    }

    fn evaluate(&self, node: &mut Node, _: Effort) -> Verdict {
        let Run { problem, incumbents, stop, .. } = self.run;
        let settled = |by| Verdict::Settled { bound: f64::NEG_INFINITY, by };
        if !node.partial.propagate(&self.rules) {
            return settled(Settlement::Infeasible);
        }
        if node.partial.is_decided() {
            for (molecule, _) in node.partial.fragments(&self.rules) {
                incumbents.offer(&molecule, "branching");
            }
            return settled(Settlement::Sweep);
        }
        let mut encoder = Encoder::new(Model::default(), stop, &node.phases);
        let Some(formulation) = Formulation::new(&mut encoder, problem, &self.rules, &node.partial)
        else {
            return Verdict::Stopped { bound: f64::INFINITY };
        };
        let Formulation { structure, score, interval_bound } = formulation;
        let cutoff = || incumbents.cutoff();
        let (bound, point) = encoder.bound(&score, interval_bound, cutoff(), self.run.lp());
        encoder.verdict(bound, cutoff(), || {
            let mut candidates = structural_candidates(&structure, point.as_deref());
            candidates.extend(encoder.candidates(point.as_deref()));
            candidates
        })
    }

    fn split(&self, node: &Node, candidate: &Candidate) -> Vec<Node> {
        if candidate.kind == CandidateKind::Size {
            let sizes = node.partial.sizes.clone().rev();
            return sizes.map(|atoms| self.child(node, Choice::Size(atoms), true)).collect();
        }
        sides(candidate).map(|taken| self.child(node, Choice::of(candidate), taken)).into()
    }

    fn describe(&self, node: &Node) -> String {
        let Some((choice, taken)) = node.origin else { return "root".into() };
        let is = if taken { "is" } else { "is not" };
        match choice {
            Choice::Size(atoms) => format!("{atoms} atoms"),
            Choice::Type { atom, kind } => format!("atom {atom} {is} {}", self.rules.types[kind]),
            Choice::Bond { a, b, order } => format!("bond {a}-{b} {is} {}", order_name(order)),
            Choice::Relu(id) => describe_phase((id, taken)),
        }
    }
}

/// The two values of a binary, first the one that the LP leans to.
pub(super) fn sides(candidate: &Candidate) -> [bool; 2] {
    let first = candidate.lp_value.is_none_or(|value| value >= 0.5);
    [first, !first]
}

fn structural_candidates(structure: &Structure, point: Option<&[f64]>) -> Vec<Candidate> {
    let candidate = |choice: Choice, value: &Linear| {
        value.as_constant().is_none().then(|| choice.candidate(point.map(|point| value.at(point))))
    };
    // Until the size is known, an atom may be absent: that is no type to branch on.
    let size = expectation(&structure.graph.sizes, |atoms| atoms as f64);
    if let Some(size) = candidate(Choice::Size(0), &size) {
        return vec![size];
    }
    let types = structure.types.iter().enumerate().flat_map(|(atom, kinds)| {
        kinds.iter().map(move |(kind, is)| (Choice::Type { atom, kind: *kind }, is))
    });
    let bonds = pairs(structure.types.len()).zip(&structure.bonds).flat_map(|((a, b), orders)| {
        orders.iter().map(move |(order, is)| (Choice::Bond { a, b, order: *order }, is))
    });
    types.chain(bonds).filter_map(|(choice, is)| candidate(choice, is)).collect()
}

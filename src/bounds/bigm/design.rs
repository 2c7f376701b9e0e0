//! The big-M relaxation of a design problem: propagation, FBBT and an LP at every node.

use super::formulation::Formulation;
use super::graph::{Cases, expectation};
use super::neurons::{Encoder, Phases, describe_phase};
use super::partial::{Partial, Rules, pairs};
use super::structure::Structure;
use crate::bounds::{
    Candidate, CandidateKind, Effort, Open, Reader, Relaxation, Run, Settlement, Verdict, Writer,
};
use crate::lp::{Linear, Model};
use crate::molecule::BondOrder;
use crate::order::Order;
use crate::space::order_name;

pub(crate) struct BigM<'a> {
    run: &'a Run<'a>,
    pub(super) rules: Rules<'a>,
}

#[derive(Clone)]
pub(crate) struct Node {
    pub(super) partial: Partial,
    pub(super) phases: Phases,
    /// For each atom, the type that the node's LP leans to.
    leaning: Vec<usize>,
    origin: Option<Choice>,
}

/// The decision that made a node.
#[derive(Clone, Copy)]
enum Choice {
    Size(usize),
    Type { atom: usize, kind: usize },
    Bond { a: usize, b: usize, order: BondOrder, made: bool },
    Relu { id: u64, on: bool },
}

/// In decimal, a bond's id reads as its two atoms and its order.
fn bond_id(a: usize, b: usize, order: BondOrder) -> usize {
    (a * 100 + b) * 10 + order as usize
}

impl<'a> BigM<'a> {
    pub fn new(run: &'a Run<'a>) -> Self {
        Self { run, rules: Rules::new(&run.problem.space, true) }
    }

    fn choices(node: &Node, candidate: &Candidate) -> Vec<Choice> {
        let id = candidate.id as usize;
        match candidate.kind {
            CandidateKind::Size => node.partial.sizes.clone().rev().map(Choice::Size).collect(),
            // One child for each type: a chain of yes-or-no splits would solve many more large LPs.
            CandidateKind::AtomType => {
                let mut kinds: Vec<_> = node.partial.types[id].iter_ones().collect();
                kinds.order_by_key(|&kind| kind != node.leaning[id]);
                kinds.into_iter().map(|kind| Choice::Type { atom: id, kind }).collect()
            }
            CandidateKind::Adjacency => {
                let (a, b, order) = (id / 1000, id / 10 % 100, BondOrder::ALL[id % 10 - 1]);
                sides(candidate).map(|made| Choice::Bond { a, b, order, made }).into()
            }
            _ => sides(candidate).map(|on| Choice::Relu { id: candidate.id, on }).into(),
        }
    }
}

impl Node {
    fn child(&self, choice: Choice) -> Self {
        let mut child = Self { origin: Some(choice), leaning: Vec::new(), ..self.clone() };
        match choice {
            Choice::Size(atoms) => child.partial = self.partial.with_size(atoms),
            Choice::Type { atom, kind } => child.partial.keep_types(atom, |other| other == kind),
            Choice::Bond { a, b, order, made } => {
                child.partial.keep_bonds(a, b, |option| (option == order as usize) == made);
            }
            Choice::Relu { id, on } => child.phases.push((id, on)),
        }
        child
    }
}

impl Relaxation for BigM<'_> {
    type Node = Node;

    const NODES_PER_PART: usize = 8;
    const NAME: &'static str = "bigm";

    fn root(&self) -> Node {
        Node {
            partial: Partial::new(&self.rules),
            phases: Phases::new(),
            leaning: Vec::new(),
            origin: None,
        }
    }

    fn evaluate(&self, node: &mut Node, _: Effort) -> Verdict {
        let Run { problem, incumbents, stop, .. } = self.run;
        let settled = |by| Verdict::Settled { bound: f64::NEG_INFINITY, by };
        if !node.partial.propagate(&self.rules) {
            return settled(Settlement::Infeasible);
        }
        let offer = |decided: &Partial| {
            for (molecule, _) in decided.fragments(&self.rules) {
                incumbents.offer(&molecule, "branching");
            }
        };
        if !node.partial.probe(&self.rules, stop, offer) {
            return settled(Settlement::Sweep);
        }
        if node.partial.is_decided() {
            offer(&node.partial);
            return settled(Settlement::Sweep);
        }
        let mut encoder = Encoder::new(Model::default(), stop, &node.phases);
        let Some(formulation) = Formulation::new(&mut encoder, problem, &self.rules, &node.partial)
        else {
            return Verdict::Stopped { bound: f64::INFINITY };
        };
        let Formulation { structure, score, interval_bound } = formulation;
        let cutoff = || incumbents.cutoff();
        encoder.memory_limit = self.run.memory_limit;
        let (bound, point) = encoder.bound(&score, interval_bound, cutoff(), self.run.lp());
        node.leaning =
            structure.types.iter().map(|kinds| leading(kinds, point.as_deref()).0).collect();
        encoder.verdict(bound, cutoff(), || {
            let mut candidates = structural_candidates(&structure, point.as_deref());
            candidates.extend(encoder.candidates(point.as_deref()));
            candidates
        })
    }

    fn split(&self, node: &Node, candidate: &Candidate) -> Vec<Node> {
        Self::choices(node, candidate).into_iter().map(|choice| node.child(choice)).collect()
    }

    fn save(&self, open: &[Open<&Node>], saved: &mut Writer) {
        saved.seal(&self.rules.types);
        saved.list(open, |saved, &(bound, node)| {
            saved.number(bound);
            node.partial.save(saved);
            saved.list(&node.phases, |saved, &(id, on)| saved.0.extend([id, on.into()]));
        });
    }

    fn restore(&self, saved: &mut Reader) -> Option<Vec<Open<Node>>> {
        saved.seal(&self.rules.types)?;
        saved.list(|saved| {
            let (bound, partial) = (saved.number()?, Partial::restore(&self.rules, saved)?);
            let phases = saved.list(|saved| Some((saved.word()?, saved.word()? == 1)))?;
            Some((bound, Node { partial, phases, ..self.root() }))
        })
    }

    fn describe(&self, node: &Node) -> String {
        match node.origin {
            None => "root".into(),
            Some(Choice::Size(atoms)) => format!("{atoms} atoms"),
            Some(Choice::Type { atom, kind }) => {
                format!("atom {atom} is {}", self.rules.types[kind])
            }
            Some(Choice::Bond { a, b, order, made }) => {
                format!("bond {a}-{b} {} {}", if made { "is" } else { "is not" }, order_name(order))
            }
            Some(Choice::Relu { id, on }) => describe_phase((id, on)),
        }
    }
}

/// The two values of a binary, first the one that the LP leans to.
pub(super) fn sides(candidate: &Candidate) -> [bool; 2] {
    let first = candidate.lp_value.is_none_or(|value| value >= 0.5);
    [first, !first]
}

/// The type whose binary is largest at the point.
fn leading<'a>(kinds: &'a Cases<usize>, point: Option<&[f64]>) -> &'a (usize, Linear) {
    let weight = |case: &&(usize, Linear)| point.map_or(0.0, |point| case.1.at(point));
    kinds.iter().max_by(|a, b| weight(a).total_cmp(&weight(b))).expect("an atom has a type")
}

fn structural_candidates(structure: &Structure, point: Option<&[f64]>) -> Vec<Candidate> {
    let candidate = |kind, id: usize, value: &Linear| {
        value.as_constant().is_none().then(|| Candidate {
            kind,
            id: id as u64,
            lp_value: point.map(|point| value.at(point)),
            neuron_bounds: None,
            relaxation_error: 0.0,
        })
    };
    // Until the size is known, an atom may be absent: that is no type to branch on.
    let size = expectation(&structure.graph.sizes, |atoms| atoms as f64);
    if let Some(size) = candidate(CandidateKind::Size, 0, &size) {
        return vec![size];
    }
    let atoms = structure.types.iter().enumerate();
    let types = atoms
        .map(|(atom, kinds)| candidate(CandidateKind::AtomType, atom, &leading(kinds, point).1));
    let bonds = pairs(structure.types.len()).zip(&structure.bonds).flat_map(|((a, b), orders)| {
        orders
            .iter()
            .map(move |(order, is)| candidate(CandidateKind::Adjacency, bond_id(a, b, *order), is))
    });
    types.chain(bonds).flatten().collect()
}

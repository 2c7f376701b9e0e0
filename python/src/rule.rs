//! A branching rule that asks the Python caller.

use std::sync::Mutex;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};

use molbranch::search::branching::{self, BranchingRule, CandidateKind, NodeView};
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;

use crate::job::{Caller, Message, POLL};

/// What splitting on a decision has gained so far, anywhere in the tree.
#[pyclass(frozen, get_all, module = "molbranch")]
#[derive(Clone)]
pub struct History {
    children: u64,
    mean_gain: f64,
}

/// A decision that a node could be split on.
#[pyclass(frozen, get_all, module = "molbranch")]
#[derive(Clone)]
pub struct Candidate {
    kind: &'static str,
    id: u64,
    lp_value: Option<f64>,
    fractionality: f64,
    neuron_bounds: Option<(f64, f64)>,
    relaxation_error: f64,
    history: History,
    random: f64,
}

#[pymethods]
impl Candidate {
    fn __repr__(&self) -> String {
        format!("<Candidate {} {}>", self.kind, self.id)
    }
}

/// A node that must be split. Its bounds are on the score, which is always maximised.
#[pyclass(frozen, module = "molbranch")]
pub struct Node {
    #[pyo3(get)]
    candidates: Vec<Candidate>,
    #[pyo3(get)]
    depth: usize,
    #[pyo3(get)]
    bound: f64,
    #[pyo3(get)]
    cutoff: f64,
    /// Which of the caller's functions is to choose.
    #[pyo3(get)]
    _rule: usize,
    worker: Mutex<Sender<Reply>>,
}

/// Candidates go by their place in the node.
enum Reply {
    Choose(Option<usize>),
    Probe(usize, Sender<Vec<f64>>),
}

impl Node {
    fn place(&self, candidate: &Candidate) -> PyResult<usize> {
        let is_it = |own: &Candidate| (own.kind, own.id) == (candidate.kind, candidate.id);
        let place = self.candidates.iter().position(is_it);
        place.ok_or_else(|| PyValueError::new_err("that is not one of this node's candidates"))
    }

    fn reply(&self, reply: Reply) {
        _ = self.worker.lock().expect("sending cannot panic").send(reply);
    }
}

#[pymethods]
impl Node {
    /// Tries a split, and returns how far the bound falls in each child.
    fn probe(&self, py: Python, candidate: &Candidate) -> PyResult<Vec<f64>> {
        let (sender, gains) = mpsc::channel();
        self.reply(Reply::Probe(self.place(candidate)?, sender));
        let late = || PyRuntimeError::new_err("a node can be probed only while its rule runs");
        py.detach(move || gains.recv()).map_err(|_| late())
    }

    fn _choose(&self, candidate: Option<&Candidate>) -> PyResult<()> {
        self.reply(Reply::Choose(candidate.map(|candidate| self.place(candidate)).transpose()?));
        Ok(())
    }
}

pub struct PythonRule {
    pub caller: Caller,
    pub index: usize,
    pub name: String,
}

impl BranchingRule for PythonRule {
    fn name(&self) -> &str {
        &self.name
    }

    fn description(&self) -> &str {
        "A Python function"
    }

    fn choose<'a>(&self, node: &NodeView<'a>) -> Option<&'a branching::Candidate> {
        let (worker, replies) = mpsc::channel();
        self.caller.send(Message::Branch(Node {
            candidates: node.candidates().iter().map(|own| describe(node, own)).collect(),
            depth: node.depth(),
            bound: node.bound(),
            cutoff: node.cutoff(),
            _rule: self.index,
            worker: worker.into(),
        }));
        loop {
            match replies.recv_timeout(POLL) {
                Ok(Reply::Choose(place)) => return Some(&node.candidates()[place?]),
                Ok(Reply::Probe(place, gains)) => {
                    _ = gains.send(node.probe(&node.candidates()[place]));
                }
                Err(RecvTimeoutError::Timeout) if !self.caller.has_cancelled() => {}
                Err(_) => return None,
            }
        }
    }
}

fn describe(node: &NodeView, candidate: &branching::Candidate) -> Candidate {
    let history = node.history(candidate);
    Candidate {
        kind: match candidate.kind {
            CandidateKind::Size => "size",
            CandidateKind::AtomCount => "atom_count",
            CandidateKind::BondCount => "bond_count",
            CandidateKind::AtomType => "atom_type",
            CandidateKind::Adjacency => "adjacency",
            CandidateKind::Relu => "relu",
            _ => "other",
        },
        id: candidate.id,
        lp_value: candidate.lp_value,
        fractionality: candidate.fractionality(),
        neuron_bounds: candidate.neuron_bounds.clone().map(|range| range.into_inner()),
        relaxation_error: candidate.relaxation_error,
        history: History { children: history.children, mean_gain: history.mean_gain },
        random: node.random(candidate),
    }
}

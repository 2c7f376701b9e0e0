//! The message steps that environments evaluate, and how a node's last state reaches the pool.

use ndarray::Array1;

use crate::bounds::atom::Atom;
use crate::bounds::interval::Interval;
use crate::molecule::MAX_DEGREE;
use crate::network::{Convolution, Network};

/// A node of the network's graph.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Node {
    Heavy(Atom),
    Hydrogen,
}

#[derive(Clone, Copy)]
pub struct Steps<'a> {
    pub convolutions: &'a [Convolution],
    /// A third and last convolution with no activation. Summed over a molecule, it only weighs each
    /// node's state by the degrees around it, so it takes no step.
    pub readout: Option<&'a Convolution>,
    has_hydrogens: bool,
}

impl<'a> Steps<'a> {
    pub fn of(network: &'a Network) -> Self {
        let all = &network.convolutions[..];
        let is_affine =
            |last: &Convolution| !last.relu && last.after.is_empty() && last.by_bond.is_empty();
        let (convolutions, readout) = match all {
            [_, _, third] if is_affine(third) => (&all[..2], Some(third)),
            _ => (all, None),
        };
        Self { convolutions, readout, has_hydrogens: network.hydrogen_input.is_some() }
    }

    /// How many hydrogens on the node are nodes themselves.
    pub fn hydrogens(&self, node: Node) -> usize {
        match node {
            Node::Heavy(atom) if self.has_hydrogens => atom.hydrogens(),
            _ => 0,
        }
    }

    pub fn degree(&self, node: Node) -> usize {
        match node {
            Node::Heavy(atom) => atom.degree() + self.hydrogens(node),
            Node::Hydrogen => 1,
        }
    }

    /// The most neighbours that a node of these types has.
    pub fn most_neighbours(&self, types: &[Atom]) -> usize {
        types.iter().map(|&atom| self.degree(Node::Heavy(atom))).fold(MAX_DEGREE, usize::max)
    }

    /// The factors on the readout's two matrices, for a node with these heavy neighbours.
    pub fn factors(&self, node: Node, neighbours: impl IntoIterator<Item = Node>) -> [f64; 2] {
        let Some(Convolution { aggregation, .. }) = self.readout else { return [0.0; 2] };
        let hydrogens = std::iter::repeat_n(Node::Hydrogen, self.hydrogens(node));
        let neighbours = neighbours.into_iter().chain(hydrogens);
        let received: f64 = neighbours.map(|other| aggregation.receive(self.degree(other))).sum();
        [aggregation.own(self.degree(node)), aggregation.send(self.degree(node)) * received]
    }

    /// What a node's last state adds to the pooled sum, without the readout's bias.
    pub fn weigh(&self, state: Array1<f64>, [own, sent]: [f64; 2]) -> Array1<f64> {
        let Some(readout) = self.readout else { return state };
        readout.own.dot(&state) * own + readout.neighbour.dot(&state) * sent
    }

    /// The same for a box of states.
    pub fn weigh_ranges(&self, state: Vec<Interval>, [own, sent]: [f64; 2]) -> Vec<Interval> {
        let Some(readout) = self.readout else { return state };
        Interval::product(&(&readout.own * own + &readout.neighbour * sent), &state)
    }

    /// With that bias, for a node with one heavy neighbour.
    pub fn share(&self, state: Array1<f64>, node: Node, neighbour: Node) -> Array1<f64> {
        let weighed = self.weigh(state, self.factors(node, [neighbour]));
        self.readout.iter().fold(weighed, |share, readout| share + &readout.bias)
    }
}

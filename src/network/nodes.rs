//! The graph that a network passes its messages on.

use ndarray::Array1;

use super::{Dense, Network};
use crate::molecule::{Arms, BondType, KnownType, Molecule, TypedGraph};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Heavy(KnownType),
    Hydrogen,
}

pub(crate) struct Nodes {
    pub kinds: Vec<Node>,
    /// By node. Bonds that the network does not read are all given as single.
    pub arms: Vec<Arms>,
}

impl Network {
    pub(crate) fn nodes_of(&self, molecule: &Molecule) -> Nodes {
        if self.reads_bonds() {
            return self.nodes(&molecule.perceive().into_graph());
        }
        let arms = |atom| molecule.neighbours(atom).map(|(to, _)| (to, BondType::SINGLE)).collect();
        let arms = (0..molecule.atom_count()).map(arms).collect();
        self.with_hydrogens(&self.features.types(molecule), arms)
    }

    pub(super) fn nodes(&self, graph: &TypedGraph) -> Nodes {
        let mut arms = graph.arms();
        if !self.reads_bonds() {
            arms.iter_mut().flatten().for_each(|(_, bond)| *bond = BondType::SINGLE);
        }
        self.with_hydrogens(&graph.types, arms)
    }

    fn with_hydrogens(&self, types: &[KnownType], mut arms: Vec<Arms>) -> Nodes {
        let mut kinds = Vec::from_iter(types.iter().copied().map(Node::Heavy));
        for (atom, kind) in types.iter().enumerate().filter(|_| self.hydrogen_input.is_some()) {
            for _ in 0..kind.hydrogens {
                arms[atom].push((kinds.len(), BondType::SINGLE));
                arms.push(Arms::from_slice(&[(atom, BondType::SINGLE)]));
                kinds.push(Node::Hydrogen);
            }
        }
        Nodes { kinds, arms }
    }

    /// A node's state before the first convolution. The network must describe it.
    pub(super) fn node_state(&self, node: Node) -> Array1<f64> {
        match node {
            Node::Heavy(atom) => self.known_state(atom),
            Node::Hydrogen => self.hydrogen_state().expect("hydrogens are nodes"),
        }
    }

    /// `None` unless hydrogens are nodes.
    pub(crate) fn hydrogen_state(&self) -> Option<Array1<f64>> {
        self.hydrogen_input.clone().map(|input| Dense::apply_all(&self.encoder, input))
    }
}

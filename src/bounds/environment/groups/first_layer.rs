//! The first convolution, remembering what many groups share.

use ndarray::Array1;
use rustc_hash::FxHashMap;

use super::steps::{Node, Steps};
use crate::molecule::BondType;
use crate::network::Network;

/// An end atom or a hydrogen after the first convolution, and its terms in the second.
#[derive(Clone)]
pub struct End {
    pub node: Node,
    pub bond: BondType,
    pub state: Array1<f64>,
    /// The messages of its hydrogens are included.
    pub own: Array1<f64>,
    pub message: Array1<f64>,
    /// What those hydrogens add to the pooled sum, with up to two steps.
    pub hydrogens: Option<Array1<f64>>,
}

pub struct FirstLayer<'a> {
    network: &'a Network,
    steps: Steps<'a>,
    own_terms: FxHashMap<Node, Array1<f64>>,
    messages: FxHashMap<(BondType, Node), Array1<f64>>,
    ends: FxHashMap<(Node, BondType, Node), End>,
}

impl<'a> FirstLayer<'a> {
    pub fn new(network: &'a Network) -> Self {
        let (own_terms, messages, ends) = Default::default();
        Self { network, steps: Steps::of(network), own_terms, messages, ends }
    }

    /// `neighbours` are the heavy ones.
    pub fn state(&mut self, centre: Node, neighbours: &[(BondType, Node)]) -> Array1<f64> {
        let Self { network, steps, .. } = *self;
        let initial = |node: Node| match node {
            Node::Heavy(atom) => atom.initial_state(network),
            Node::Hydrogen => network.hydrogen_state().expect("hydrogens are nodes"),
        };
        let Some(first) = steps.convolutions.first() else { return initial(centre) };
        let own_term = || first.own_term(&initial(centre), steps.degree(centre));
        let mut input = self.own_terms.entry(centre).or_insert_with(own_term).clone();
        let hydrogen = (BondType::SINGLE, Node::Hydrogen);
        let hydrogens = std::iter::repeat_n(&hydrogen, steps.hydrogens(centre));
        for &(bond, far) in neighbours.iter().chain(hydrogens) {
            let message = || first.message_along(bond, &initial(far), steps.degree(far));
            let message = self.messages.entry((bond, far)).or_insert_with(message);
            input.scaled_add(first.aggregation.receive(steps.degree(centre)), message);
        }
        first.activate(input)
    }

    pub fn end(&mut self, node: Node, bond: BondType, centre: Node) -> End {
        if !self.ends.contains_key(&(node, bond, centre)) {
            let end = self.new_end(node, bond, centre);
            self.ends.insert((node, bond, centre), end);
        }
        self.ends[&(node, bond, centre)].clone()
    }

    fn new_end(&mut self, node: Node, bond: BondType, centre: Node) -> End {
        let (state, steps) = (self.state(node, &[(bond, centre)]), self.steps);
        let (second, degree) = (steps.convolutions.get(1), steps.degree(node));
        let terms =
            second.map(|it| (it.own_term(&state, degree), it.message_along(bond, &state, degree)));
        let (mut own, message) = terms.unwrap_or_default();
        let count = steps.hydrogens(node) as f64;
        let hydrogens = (count > 0.0).then(|| {
            let hydrogen = self.end(Node::Hydrogen, BondType::SINGLE, node);
            let last = second.map_or(hydrogen.state.clone(), |second| {
                own.scaled_add(count * second.aggregation.receive(degree), &hydrogen.message);
                let sent = second.message_along(BondType::SINGLE, &state, degree);
                second.activate(sent * second.aggregation.receive(1) + &hydrogen.own)
            });
            steps.share(last, Node::Hydrogen, node) * count
        });
        End { node, bond, state, own, message, hydrogens }
    }
}

//! The first convolution, remembering what many groups share.

use ndarray::Array1;
use rustc_hash::FxHashMap;

use crate::bounds::atom::Atom;
use crate::molecule::BondType;
use crate::network::Network;

/// An end atom after the first convolution, and its terms in the second.
#[derive(Clone)]
pub struct End {
    pub bond: BondType,
    pub state: Array1<f64>,
    pub own: Array1<f64>,
    pub message: Array1<f64>,
}

pub struct FirstLayer<'a> {
    network: &'a Network,
    own_terms: FxHashMap<Atom, Array1<f64>>,
    messages: FxHashMap<(BondType, Atom), Array1<f64>>,
    ends: FxHashMap<(Atom, BondType, Atom), End>,
}

impl<'a> FirstLayer<'a> {
    pub fn new(network: &'a Network) -> Self {
        let (own_terms, messages, ends) = Default::default();
        Self { network, own_terms, messages, ends }
    }

    pub fn state(&mut self, centre: Atom, neighbours: &[(BondType, Atom)]) -> Array1<f64> {
        let network = self.network;
        let Some(first) = network.convolutions.first() else {
            return centre.initial_state(network);
        };
        let own_term = || first.own_term(&centre.initial_state(network), centre.degree());
        let mut input = self.own_terms.entry(centre).or_insert_with(own_term).clone();
        for &(bond, far) in neighbours {
            let message = || first.message_along(bond, &far.initial_state(network), far.degree());
            let message = self.messages.entry((bond, far)).or_insert_with(message);
            input.scaled_add(first.aggregation.receive(centre.degree()), message);
        }
        first.activate(input)
    }

    pub fn end(&mut self, end: Atom, bond: BondType, centre: Atom) -> End {
        if !self.ends.contains_key(&(end, bond, centre)) {
            let state = self.state(end, &[(bond, centre)]);
            let second = self.network.convolutions.get(1);
            let terms =
                second.map(|it| (it.own_term(&state, 1), it.message_along(bond, &state, 1)));
            let (own, message) = terms.unwrap_or_default();
            self.ends.insert((end, bond, centre), End { bond, state, own, message });
        }
        self.ends[&(end, bond, centre)].clone()
    }
}

//! The plain forward pass, remembering the state of each environment that it meets.
//!
//! It takes the same steps in the same order, so its values agree to the last bit.

use ndarray::Array1;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::nodes::Node;
use super::{Convolution, Network};
use crate::molecule::{BondType, MAX_DEGREE, TypedGraph};
use crate::order::Order;

/// What a vector costs besides its numbers: its header, and its entry in a table.
const OVERHEAD_BYTES: usize = 160;

/// A state's number, and those of its neighbours' states with the bonds to them, sorted.
type Surroundings = (u32, SmallVec<[(u32, BondType); MAX_DEGREE]>);

/// Serves one network.
pub(crate) struct Memo {
    numbers: FxHashMap<Node, u32>,
    /// One before each convolution, and one after the last.
    levels: Vec<Level>,
    most_bytes: usize,
}

#[derive(Default)]
struct Level {
    /// Each with the degree of the nodes that have it.
    states: Vec<(Array1<f64>, usize)>,
    own_terms: FxHashMap<u32, Array1<f64>>,
    messages: FxHashMap<(u32, BondType), Array1<f64>>,
    /// The number of the next state.
    updates: FxHashMap<Surroundings, u32>,
    bytes: usize,
}

impl Memo {
    /// It forgets everything once its tables take more than `most_bytes`.
    pub fn new(network: &Network, most_bytes: usize) -> Self {
        let levels = (0..=network.convolutions.len()).map(|_| Level::default()).collect();
        Self { numbers: FxHashMap::default(), levels, most_bytes }
    }

    /// One value per output; `None` if the network cannot describe an atom.
    pub fn values(&mut self, network: &Network, graph: &TypedGraph) -> Option<Vec<f64>> {
        if self.levels.iter().map(|level| level.bytes).sum::<usize>() > self.most_bytes {
            *self = Self::new(network, self.most_bytes);
        }
        let nodes = network.nodes(graph);
        let inputs = nodes.kinds.iter().zip(&nodes.arms);
        let mut states: Vec<u32> = inputs
            .map(|(&node, arms)| self.number(network, node, arms.len()))
            .collect::<Option<_>>()?;
        for (depth, convolution) in network.convolutions.iter().enumerate() {
            let [level, next] = self.levels[depth..].first_chunk_mut().expect("a level follows");
            let updated = states.iter().zip(&nodes.arms).map(|(&own, arms)| {
                let mut around =
                    SmallVec::from_iter(arms.iter().map(|&(to, bond)| (states[to], bond)));
                around.order();
                level.update(convolution, (own, around), next)
            });
            states = updated.collect();
        }
        let last = &self.levels[network.convolutions.len()].states;
        let mut states = Vec::from_iter(states.iter().map(|&state| &last[state as usize].0));
        Some(network.read_out(network.pool(&mut states)))
    }

    fn number(&mut self, network: &Network, node: Node, degree: usize) -> Option<u32> {
        if let Some(&number) = self.numbers.get(&node) {
            return Some(number);
        }
        if matches!(node, Node::Heavy(atom) if !network.describes(atom)) {
            return None;
        }
        let number = self.levels[0].add(network.node_state(node), degree);
        self.numbers.insert(node, number);
        Some(number)
    }
}

impl Level {
    fn add(&mut self, state: Array1<f64>, degree: usize) -> u32 {
        self.bytes += bytes_of(&state);
        self.states.push((state, degree));
        self.states.len() as u32 - 1
    }

    fn update(&mut self, convolution: &Convolution, around: Surroundings, next: &mut Self) -> u32 {
        if let Some(&number) = self.updates.get(&around) {
            return number;
        }
        let Self { states, own_terms, messages, bytes, .. } = self;
        let mut counted = |term: Array1<f64>| {
            *bytes += bytes_of(&term);
            term
        };
        for &(from, bond) in &around.1 {
            let (state, degree) = &states[from as usize];
            let message = || counted(convolution.message_along(bond, state, *degree));
            messages.entry((from, bond)).or_insert_with(message);
        }
        let (state, degree) = &states[around.0 as usize];
        let own = own_terms
            .entry(around.0)
            .or_insert_with(|| counted(convolution.own_term(state, *degree)));
        let mut received =
            SmallVec::<[_; MAX_DEGREE]>::from_iter(around.1.iter().map(|arm| &messages[arm]));
        let number = next.add(convolution.update(own.clone(), &mut received), *degree);
        drop(received);
        self.updates.insert(around, number);
        number
    }
}

fn bytes_of(vector: &Array1<f64>) -> usize {
    OVERHEAD_BYTES + size_of::<f64>() * vector.len()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::molecule::BondOrder;
    use crate::testing::{COFCL, extended, random_molecule, random_network, rng};

    #[test]
    fn it_agrees_with_the_plain_pass_while_its_tables_overflow() {
        for seed in 0..40 {
            let rng = &mut rng(seed);
            let network = extended(random_network(rng, &COFCL, seed as usize % 4), rng);
            let mut memo = Memo::new(&network, 50_000);
            for atoms in (2..12).cycle().take(30) {
                let molecule = random_molecule(rng, &COFCL, &BondOrder::ALL, atoms, 2);
                let values = memo.values(&network, &molecule.perceive().into_graph());
                assert_eq!(values, Some(network.values(&molecule)), "seed {seed}");
            }
        }
    }
}

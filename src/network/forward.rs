//! The plain f64 forward pass. Every reported value comes from here.
//!
//! Sums over atoms take their terms in order of value, so that a compound has one prediction, bit
//! for bit, however its atoms are numbered.

use std::borrow::{Borrow, Cow};
use std::cmp::Ordering;
use std::hash::Hash;
use std::iter::zip;

use ndarray::{Array1, Array2};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{Activation, Convolution, Dense, Network, Pooling};
use crate::molecule::{Arms, AtomType, BondType, KnownType, MAX_DEGREE, Molecule};
use crate::order::Order;
use crate::simd::vectorized;
use crate::{Error, Result};

impl Dense {
    pub fn apply(&self, input: &Array1<f64>) -> Array1<f64> {
        self.activation.apply(plus(product(&self.weight, input, 1.0), &self.bias))
    }

    pub fn apply_all(layers: &[Self], input: Array1<f64>) -> Array1<f64> {
        layers.iter().fold(input, |vector, layer| layer.apply(&vector))
    }
}

impl Convolution {
    /// The atom's own share of its pre-activation, bias included.
    pub fn own_term(&self, state: &Array1<f64>, degree: usize) -> Array1<f64> {
        plus(product(&self.own, state, self.aggregation.own(degree)), &self.bias)
    }

    /// What the atom sends along any bond, before the receiver's factor.
    pub fn message(&self, state: &Array1<f64>, degree: usize) -> Array1<f64> {
        product(&self.neighbour, state, self.aggregation.send(degree))
    }

    /// That, and what the bond's own layers add.
    pub fn message_along(&self, bond: BondType, state: &Array1<f64>, degree: usize) -> Array1<f64> {
        let mut message = self.message(state, degree);
        if let Some(layers) = self.by_bond.get(&bond) {
            let addition = Dense::apply_all(layers, state.clone());
            message.scaled_add(self.aggregation.send(degree), &addition);
        }
        message
    }

    /// The atom's next state.
    pub fn activate(&self, pre_activation: Array1<f64>) -> Array1<f64> {
        Dense::apply_all(&self.after, Activation::relu_if(self.relu).apply(pre_activation))
    }

    /// The same, from its own term and one message for each bond.
    pub fn update(
        &self,
        mut sum: Array1<f64>,
        received: &mut [impl Borrow<Array1<f64>>],
    ) -> Array1<f64> {
        received.order_by(|a, b| by_value(a.borrow(), b.borrow()));
        let factor = self.aggregation.receive(received.len());
        let totals = sum.as_slice_mut().expect("states are contiguous");
        for message in received {
            zip(&mut *totals, entries((*message).borrow()))
                .for_each(|(total, term)| *total += factor * term);
        }
        self.activate(sum)
    }

    fn apply(&self, arms: &[Arms], states: &States) -> States {
        let each = |term: fn(&Self, &Array1<f64>, usize) -> Array1<f64>| {
            Vec::from_iter(states.distinct.iter().map(|(state, degree)| term(self, state, *degree)))
        };
        let shared = if self.by_bond.is_empty() { each(Self::message) } else { Vec::new() };
        let own_terms = each(Self::own_term);
        // One list for all nodes, so that a node's surroundings are a slice, which is cheap to move.
        let mut all_arms = Vec::with_capacity(arms.len() * MAX_DEGREE);
        arms.iter().flatten().for_each(|&(to, bond)| all_arms.push((states.numbers[to], bond)));
        let mut later = &mut all_arms[..];
        let surroundings = zip(&states.numbers, arms).map(|(&own, arms)| {
            let around = later.split_off_mut(..arms.len()).expect("every arm is listed");
            around.order();
            (own, &*around)
        });
        let mut received = Vec::with_capacity(MAX_DEGREE);
        States::of(surroundings, |&(own, around)| {
            received.clear();
            received.extend(around.iter().map(|&(from, bond)| match shared.get(from) {
                Some(message) => Cow::Borrowed(message),
                None => {
                    let (state, degree) = &states.distinct[from];
                    Cow::Owned(self.message_along(bond, state, *degree))
                }
            }));
            (self.update(own_terms[own].clone(), &mut received), around.len())
        })
    }
}

/// Nodes with the same surroundings share one state.
struct States {
    /// Each with the degree of the nodes that have it.
    distinct: Vec<(Array1<f64>, usize)>,
    /// By node.
    numbers: Vec<usize>,
}

impl States {
    fn of<K: Eq + Hash>(
        keys: impl ExactSizeIterator<Item = K>,
        mut state: impl FnMut(&K) -> (Array1<f64>, usize),
    ) -> Self {
        let mut known = FxHashMap::with_capacity_and_hasher(keys.len(), FxBuildHasher);
        let mut distinct = Vec::with_capacity(keys.len());
        let number = |key| {
            *known.entry(key).or_insert_with_key(|key| {
                distinct.push(state(key));
                distinct.len() - 1
            })
        };
        let numbers = keys.map(number).collect();
        Self { distinct, numbers }
    }

    fn by_node(&self) -> Vec<&Array1<f64>> {
        self.numbers.iter().map(|&number| &self.distinct[number].0).collect()
    }
}

impl Network {
    /// One value per output, in its unit.
    ///
    /// # Errors
    ///
    /// Refuses a molecule with an atom that the network cannot describe.
    pub fn predict(&self, molecule: &Molecule) -> Result<Vec<f64>> {
        self.check_describes(molecule)?;
        let values = self.values(molecule);
        if !values.iter().all(|value| value.is_finite()) {
            return Err(Error::input("the prediction overflows; the weights are too large"));
        }
        Ok(values)
    }

    /// An atom's state before the first convolution, in the free space.
    pub(crate) fn initial_state(&self, atom: AtomType) -> Array1<f64> {
        Dense::apply_all(&self.encoder, self.features.encode(atom))
    }

    /// The same for a type that the network describes.
    pub(crate) fn known_state(&self, atom: KnownType) -> Array1<f64> {
        Dense::apply_all(&self.encoder, self.features.encode_known(atom))
    }

    /// The head's input.
    pub(crate) fn pooled(&self, molecule: &Molecule) -> Array1<f64> {
        let nodes = self.nodes_of(molecule);
        let kinds = zip(&nodes.kinds, &nodes.arms).map(|(&node, arms)| (node, arms.len()));
        self.convolve(
            &nodes.arms,
            States::of(kinds, |&(node, degree)| (self.node_state(node), degree)),
        )
    }

    /// One value per output, with any inputs in place of the atoms' own.
    pub(crate) fn values_on(&self, molecule: &Molecule, inputs: &[f64]) -> Vec<f64> {
        let (arms, width) = (self.nodes_of(molecule).arms, self.features.width());
        let state = |&atom: &usize| {
            let input = inputs[atom * width..][..width].to_vec();
            (Dense::apply_all(&self.encoder, input.into()), arms[atom].len())
        };
        self.read_out(self.convolve(&arms, States::of(0..arms.len(), state)))
    }

    fn convolve(&self, arms: &[Arms], first: States) -> Array1<f64> {
        let last = self.convolutions.iter().fold(first, |states, step| step.apply(arms, &states));
        self.pool(&mut last.by_node())
    }

    pub(super) fn pool(&self, states: &mut [&Array1<f64>]) -> Array1<f64> {
        states.order_by(|a, b| by_value(a, b));
        let mut pooled = entries(states[0]).repeat(self.pools.len());
        for (pooling, joined) in zip(&self.pools, pooled.chunks_mut(states[0].len().max(1))) {
            for state in &states[1..] {
                let pairs = zip(&mut *joined, entries(state));
                match pooling {
                    Pooling::Sum | Pooling::Mean => pairs.for_each(|(sum, x)| *sum += x),
                    Pooling::Max => pairs.for_each(|(most, &x)| *most = most.max(x)),
                }
            }
            joined.iter_mut().for_each(|total| *total *= pooling.scale(states.len()));
        }
        pooled.into()
    }

    /// One value per output, in its unit. The network must describe every atom.
    pub(crate) fn values(&self, molecule: &Molecule) -> Vec<f64> {
        self.read_out(self.pooled(molecule))
    }

    pub(super) fn read_out(&self, pooled: Array1<f64>) -> Vec<f64> {
        let raw = Dense::apply_all(&self.head, pooled);
        self.outputs.iter().zip(raw).map(|(output, raw)| output.mean + output.std * raw).collect()
    }
}

/// The product, times a factor. ndarray's own spends half of its time between the rows of a small
/// matrix. This adds in the same order, so that stored results keep their last bits.
fn product(matrix: &Array2<f64>, vector: &Array1<f64>, factor: f64) -> Array1<f64> {
    let (Some(rows), Some(x @ [_, ..])) = (matrix.as_slice(), vector.as_slice()) else {
        return matrix.dot(vector) * factor;
    };
    let (eights, rest) = x.as_chunks::<8>();
    let mut sums = Vec::with_capacity(matrix.nrows());
    vectorized(
        #[inline(always)]
        || {
            for row in rows.chunks_exact(x.len()) {
                let ((weights, last), mut lanes) = (row.as_chunks::<8>(), [0.0; 8]);
                for (weights, x) in zip(weights, eights) {
                    for lane in 0..8 {
                        lanes[lane] += weights[lane] * x[lane];
                    }
                }
                let sum = (0..4).fold(0.0, |sum, lane| sum + (lanes[lane] + lanes[lane + 4]));
                sums.push(zip(last, rest).fold(sum, |sum, (weight, x)| sum + weight * x) * factor);
            }
        },
    );
    sums.into()
}

/// Spares short vectors the checks of ndarray's broadcasting.
fn plus(mut vector: Array1<f64>, bias: &Array1<f64>) -> Array1<f64> {
    let (Some(sums), Some(terms)) = (vector.as_slice_mut(), bias.as_slice()) else {
        return vector + bias;
    };
    assert_eq!(sums.len(), terms.len());
    zip(sums, terms).for_each(|(sum, term)| *sum += term);
    vector
}

fn entries(vector: &Array1<f64>) -> &[f64] {
    vector.as_slice().expect("states are contiguous")
}

fn by_value(a: &Array1<f64>, b: &Array1<f64>) -> Ordering {
    if std::ptr::eq(a, b) {
        return Ordering::Equal;
    }
    zip(entries(a), entries(b))
        .map(|(a, b)| a.total_cmp(b))
        .find(|order| order.is_ne())
        .unwrap_or(Ordering::Equal)
}

#[cfg(test)]
mod tests {
    use rand::seq::SliceRandom;

    use super::*;
    use crate::molecule::BondOrder;
    use crate::testing::{COFCL, extended, random_molecule, random_network, rng};

    #[test]
    fn the_numbering_of_atoms_changes_no_bit() {
        let mut rng = rng(1);
        for case in 0..60 {
            let network = random_network(&mut rng, &COFCL, case % 4);
            let network = if case % 3 == 0 { extended(network, &mut rng) } else { network };
            let molecule = random_molecule(&mut rng, &COFCL, &BondOrder::ALL, 12, 3);
            let (mut order, mut bonds) = (Vec::from_iter(0..12), Vec::from_iter(molecule.bonds()));
            order.shuffle(&mut rng);
            bonds.shuffle(&mut rng);
            let (mut shuffled, mut numbers) = (Molecule::default(), [0; 12]);
            for atom in order {
                numbers[atom] = shuffled.add_atom(molecule.element(atom));
            }
            for (a, b, order) in bonds {
                shuffled.add_bond(numbers[a], numbers[b], order);
            }
            assert_eq!(network.values(&shuffled), network.values(&molecule), "case {case}");
        }
    }
}

//! The plain f64 forward pass. Every reported value comes from here.
//!
//! Sums over atoms take their terms in order of value, so that a compound has one prediction, bit
//! for bit, however its atoms are numbered.

use std::cmp::Ordering;
use std::iter::zip;

use ndarray::Array1;
use smallvec::SmallVec;

use super::{Convolution, Dense, Network};
use crate::molecule::{AtomType, KnownType, MAX_DEGREE, Molecule};
use crate::{Error, Result};

impl Dense {
    pub fn apply(&self, input: &Array1<f64>) -> Array1<f64> {
        rectified_if(self.relu, self.weight.dot(input) + &self.bias)
    }

    pub fn apply_all(layers: &[Self], input: Array1<f64>) -> Array1<f64> {
        layers.iter().fold(input, |vector, layer| layer.apply(&vector))
    }
}

impl Convolution {
    /// The atom's own share of its pre-activation, bias included.
    pub fn own_term(&self, state: &Array1<f64>, degree: usize) -> Array1<f64> {
        self.own.dot(state) * self.aggregation.own(degree) + &self.bias
    }

    /// What the atom sends to each neighbour, before the receiver's factor.
    pub fn message(&self, state: &Array1<f64>, degree: usize) -> Array1<f64> {
        self.neighbour.dot(state) * self.aggregation.send(degree)
    }

    /// The atom's next state.
    pub fn activate(&self, pre_activation: Array1<f64>) -> Array1<f64> {
        Dense::apply_all(&self.after, rectified_if(self.relu, pre_activation))
    }

    pub fn apply(&self, molecule: &Molecule, states: &[Array1<f64>]) -> Vec<Array1<f64>> {
        let atoms = 0..molecule.atom_count();
        let messages: Vec<_> =
            atoms.clone().map(|atom| self.message(&states[atom], molecule.degree(atom))).collect();
        atoms
            .map(|atom| {
                let degree = molecule.degree(atom);
                let mut sum = self.own_term(&states[atom], degree);
                let mut received: SmallVec<[_; MAX_DEGREE]> =
                    molecule.neighbours(atom).map(|(from, _)| &messages[from]).collect();
                received.sort_unstable_by(|a, b| by_value(a, b));
                for message in received {
                    sum.scaled_add(self.aggregation.receive(degree), message);
                }
                self.activate(sum)
            })
            .collect()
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
        let atoms = molecule.atom_count();
        let types = self.features.types(molecule).into_iter();
        let mut states = Vec::from_iter(types.map(|atom| self.known_state(atom)));
        for convolution in &self.convolutions {
            states = convolution.apply(molecule, &states);
        }
        states.sort_unstable_by(by_value);
        let sum =
            states.into_iter().reduce(|sum, state| sum + state).expect("a molecule has atoms");
        sum * self.pooling.scale(atoms)
    }

    /// One value per output, in its unit. The network must describe every atom.
    pub(crate) fn values(&self, molecule: &Molecule) -> Vec<f64> {
        let raw = Dense::apply_all(&self.head, self.pooled(molecule));
        self.outputs.iter().zip(raw).map(|(output, raw)| output.mean + output.std * raw).collect()
    }
}

fn by_value(a: &Array1<f64>, b: &Array1<f64>) -> Ordering {
    zip(a, b).map(|(a, b)| a.total_cmp(b)).find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

fn rectified_if(relu: bool, vector: Array1<f64>) -> Array1<f64> {
    if relu { vector.mapv_into(|x| x.max(0.0)) } else { vector }
}

#[cfg(test)]
mod tests {
    use rand::seq::SliceRandom;

    use super::*;
    use crate::molecule::BondOrder;
    use crate::testing::{COFCL, random_molecule, random_network, rng};

    #[test]
    fn the_numbering_of_atoms_changes_no_bit() {
        let mut rng = rng(1);
        for case in 0..60 {
            let network = random_network(&mut rng, &COFCL, case % 4);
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

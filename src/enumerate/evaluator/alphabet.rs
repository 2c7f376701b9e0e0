//! The atom types that an evaluator knows by number.

use std::borrow::Cow;

use ndarray::Array1;
use rustc_hash::FxHashMap;

use crate::enumerate::visitor::Types;
use crate::molecule::{KnownType, Molecule};
use crate::network::Network;
use crate::problem::Problem;
use crate::space::bits::{TYPES, type_number};

pub(super) enum Alphabet {
    Plain,
    /// The space's vocabulary, then any other types that molecules have brought.
    Known {
        types: Vec<KnownType>,
        numbers: FxHashMap<KnownType, u16>,
    },
}

impl Alphabet {
    pub fn new(Problem { network, space, .. }: &Problem) -> Self {
        if !space.is_known() && !network.reads_known_types() {
            return Self::Plain;
        }
        let types = space.known().map_or(Vec::new(), |vocabulary| vocabulary.types.clone());
        Self::Known { numbers: types.iter().copied().zip(0..).collect(), types }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Plain => TYPES.len(),
            Self::Known { types, .. } => types.len(),
        }
    }

    /// `None` if the network cannot describe an atom. `perceived` spares perceiving the molecule again.
    pub fn spell(
        &mut self,
        network: &Network,
        molecule: &Molecule,
        perceived: Option<&[KnownType]>,
    ) -> Option<Types> {
        let mut spelling: Types = [0; _];
        let Self::Known { types, numbers } = self else {
            for (atom, number) in spelling[..molecule.atom_count()].iter_mut().enumerate() {
                *number = type_number(molecule.atom_type(atom)).into();
            }
            return Some(spelling);
        };
        let perceived = perceived.map_or_else(|| Cow::Owned(molecule.perceive().types), Cow::from);
        for (&atom, number) in perceived.iter().zip(&mut spelling) {
            if !numbers.contains_key(&atom) && network.describes(atom) {
                numbers.insert(atom, types.len() as u16);
                types.push(atom);
            }
            *number = *numbers.get(&atom)?;
        }
        Some(spelling)
    }

    /// A type's state before the first convolution, and its number of neighbours.
    pub fn state_and_degree(&self, network: &Network, number: usize) -> (Array1<f64>, usize) {
        match self {
            Self::Plain => (network.initial_state(TYPES[number]), TYPES[number].degree()),
            Self::Known { types, .. } => {
                (network.known_state(types[number]), types[number].degree())
            }
        }
    }
}

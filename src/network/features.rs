//! The input vector of an atom.

use ndarray::Array1;

use crate::molecule::{AtomType, BondOrder, Element, MAX_DEGREE};

/// One block of input features.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FeatureBlock {
    /// One-hot over the network's elements.
    Element,
    /// Heavy neighbours, one-hot from 0 to 4.
    Degree,
    /// Hydrogens, one-hot from 0 to 4.
    Hydrogens,
    /// Whether the atom has a double bond in the Kekulé form.
    HasDouble,
    /// Whether the atom has a triple bond.
    HasTriple,
}

impl FeatureBlock {
    pub(crate) const ALL: [Self; 5] =
        [Self::Element, Self::Degree, Self::Hydrogens, Self::HasDouble, Self::HasTriple];

    /// Its name in a card.
    pub fn name(self) -> &'static str {
        ["element", "degree", "hydrogens", "has_double", "has_triple"][self as usize]
    }
}

/// The layout of the input vector.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Features {
    pub elements: Vec<Element>,
    pub blocks: Vec<FeatureBlock>,
}

impl Features {
    pub fn width(&self) -> usize {
        self.blocks.iter().map(|&block| self.block_width(block)).sum()
    }

    pub fn encode(&self, atom: AtomType) -> Array1<f64> {
        let mut vector = Array1::zeros(self.width());
        let mut start = 0;
        for &block in &self.blocks {
            let hot = match block {
                FeatureBlock::Element => self.elements.iter().position(|&e| e == atom.element),
                FeatureBlock::Degree => Some(atom.degree()),
                FeatureBlock::Hydrogens => Some(atom.hydrogens()),
                FeatureBlock::HasDouble => (atom.bonds_of(BondOrder::Double) > 0).then_some(0),
                FeatureBlock::HasTriple => (atom.bonds_of(BondOrder::Triple) > 0).then_some(0),
            };
            if let Some(offset) = hot {
                vector[start + offset] = 1.0;
            }
            start += self.block_width(block);
        }
        vector
    }

    fn block_width(&self, block: FeatureBlock) -> usize {
        match block {
            FeatureBlock::Element => self.elements.len(),
            FeatureBlock::Degree | FeatureBlock::Hydrogens => MAX_DEGREE + 1,
            FeatureBlock::HasDouble | FeatureBlock::HasTriple => 1,
        }
    }
}

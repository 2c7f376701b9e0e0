//! Choosing a network's input features.

use std::collections::BTreeSet;

use super::Dataset;
use crate::molecule::{BondOrder, Molecule};
use crate::network::{FeatureBlock, Features, Network, Pooling};
use crate::{Error, Result};

/// What the types of known chemistry add to the five plain blocks.
const KNOWN_BLOCKS: [&str; 7] = [
    r#"{ value = "charge" }"#,
    r#"{ one_hot = "hybridization", of = ["sp", "sp2", "sp3"], other = "zeros" }"#,
    r#"{ value = "aromatic" }"#,
    r#"{ value = "in_ring" }"#,
    r#"{ value = "ring_bonds", scale = 0.5 }"#,
    r#"{ value = "double_bonds" }"#,
    r#"{ value = "mass", scale = 0.02 }"#,
];

impl Dataset {
    /// The elements that occur, with the given blocks or else all that the data can teach.
    pub(super) fn features(&self, given: Option<&[FeatureBlock]>) -> Result<Features> {
        let molecules = || self.compounds.iter().map(|compound| &compound.molecule);
        let elements: BTreeSet<_> =
            molecules().flat_map(|m| (0..m.atom_count()).map(|atom| m.element(atom))).collect();
        let occurs = |order| molecules().flat_map(Molecule::bonds).any(|bond| bond.2 == order);
        let teachable = FeatureBlock::ALL.into_iter().filter(|block| match block {
            FeatureBlock::HasDouble => occurs(BondOrder::Double),
            FeatureBlock::HasTriple => occurs(BondOrder::Triple),
            _ => true,
        });
        let mut features = Features {
            elements: elements.into_iter().collect(),
            blocks: given.map_or_else(|| teachable.collect(), <[_]>::to_vec),
        };
        if features.is_custom() {
            self.check_described(&features)?;
        } else if self.is_known {
            let blocks = KNOWN_BLOCKS.map(|text| text.parse().expect("the block is valid"));
            features.blocks.extend(blocks);
        }
        Ok(features)
    }

    /// A caller's own blocks may have no value for some atom.
    fn check_described(&self, features: &Features) -> Result<()> {
        let bare = Network::new(features.clone(), vec![], Pooling::Sum, vec![], vec![]);
        self.compounds.iter().map(|compound| &compound.molecule).try_for_each(|molecule| {
            let about = |cause| Error::input(format!("`{}`: {cause}", molecule.smiles()));
            bare.predict(molecule).map(drop).map_err(about)
        })
    }
}

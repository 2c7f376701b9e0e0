//! Keeping a space to the atoms that a network can describe.

use rustc_hash::FxHashSet;

use super::{Catalogue, Space};
use crate::molecule::{AtomType, KnownType};
use crate::network::Network;
use crate::{Error, Result};

impl Catalogue {
    pub(super) fn keep_described_by(&mut self, network: &Network) {
        let mut types = FxHashSet::from_iter(self.types());
        types.retain(|&atom| network.describes(atom));
        self.retain(|environment| types.contains(&environment.centre));
    }
}

impl Space {
    /// Every type of known chemistry that an atom of the space may have, in either kind of space.
    pub(crate) fn perceived_types(&self) -> Vec<KnownType> {
        match self.known() {
            Some(known) => known.types.clone(),
            None => self.atom_types().into_iter().flat_map(AtomType::perceptions).collect(),
        }
    }

    /// Fails unless the network has an input for every atom of the space.
    pub(crate) fn check_described_by(&self, network: &Network) -> Result<()> {
        if !self.is_known() && !network.reads_known_types() {
            return Ok(());
        }
        let mut types = self.perceived_types().into_iter();
        let Some(atom) = types.find(|&atom| !network.describes(atom)) else { return Ok(()) };
        if !self.is_known() {
            network.check_free_space()?;
        }
        Err(Error::input(format!("the model cannot describe the atom {atom}")))
    }
}

//! Telling whether two molecules are the same compound.

use super::{Molecule, Neighbourhood};

impl Molecule {
    /// Equal for any two numberings of one compound.
    pub(crate) fn identity(&self) -> String {
        let mut atoms: Vec<_> =
            (0..self.atom_count()).map(|atom| Neighbourhood::of(self, atom)).collect();
        atoms.sort_unstable();
        format!("{atoms:?}")
    }
}

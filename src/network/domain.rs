//! Which atoms a network can describe, and so which spaces it can be searched in.

use ndarray::Array1;

use super::{DefaultSpace, Network};
use crate::molecule::{KnownType, Molecule};
use crate::{Error, Result};

impl Network {
    /// The space that the card asks for when no flag says otherwise.
    pub fn default_space(&self) -> &DefaultSpace {
        &self.space
    }

    /// Whether the network takes charged and higher-valent groups, such as nitro and sulfonyl.
    pub fn takes_charges(&self) -> bool {
        self.features.is_custom()
    }

    /// A network that needs known chemistry gets it by default, whatever `space` says.
    pub(crate) fn with_default_space(self, space: DefaultSpace) -> Self {
        let known = space.known || self.reads_known_types();
        Self { space: DefaultSpace { known, ..space }, ..self }
    }

    pub(crate) fn describes(&self, atom: KnownType) -> bool {
        self.elements().contains(&atom.element)
            && (self.takes_charges() || atom.plain().is_some())
            && self.features.try_encode(atom).is_ok()
    }

    /// Whether an element and its bond orders can leave the input open.
    pub(crate) fn reads_known_types(&self) -> bool {
        self.features.outside_free_space().is_some()
    }

    pub(crate) fn check_free_space(&self) -> Result<()> {
        let Some(block) = self.features.outside_free_space() else { return Ok(()) };
        Err(Error::input(format!(
            "the model's input `{}` cannot be had for every atom of the free space; search known \
             chemistry (--known or --known-from)",
            block.name()
        )))
    }

    /// For whatever moves inputs within [0, 1].
    pub(crate) fn check_unit_inputs(&self) -> Result<()> {
        let mut blocks = self.features.blocks.iter();
        let Some(block) = blocks.find(|block| block.formula().is_some()) else { return Ok(()) };
        Err(Error::input(format!(
            "`verify` takes only the five named feature blocks, not the model's own `{}`",
            block.name()
        )))
    }

    /// For each input column, a bound on its magnitude.
    pub(crate) fn largest_inputs(&self) -> Array1<f64> {
        self.features.largest()
    }

    pub(super) fn check_describes(&self, molecule: &Molecule) -> Result<()> {
        if molecule.atom_count() == 0 {
            return Err(Error::input("the molecule has no atoms"));
        } else if !self.takes_charges() {
            molecule.check_plain()?;
        }
        let mut elements = (0..molecule.atom_count()).map(|atom| molecule.element(atom));
        if let Some(element) = elements.find(|element| !self.elements().contains(element)) {
            let known = Vec::from_iter(self.elements().iter().map(|e| e.symbol())).join(", ");
            return Err(Error::input(format!(
                "{element} is not an element of the model ({known})"
            )));
        }
        let types = if self.takes_charges() { self.features.types(molecule) } else { Vec::new() };
        types.into_iter().try_for_each(|atom| {
            self.features.try_encode(atom).map(drop).map_err(|block| {
                let name = block.name();
                Error::input(format!("the model's input `{name}` has no value for the atom {atom}"))
            })
        })
    }
}

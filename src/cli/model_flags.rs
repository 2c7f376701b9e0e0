//! The flags that say where a command's inputs are.

use std::path::PathBuf;

use crate::Result;
use crate::network::Network;

#[derive(Clone, Debug, Default, clap::Args)]
pub(super) struct ModelFlags {
    /// A model card [default: the bundled boiling-point model]
    #[arg(long, value_name = "CARD")]
    pub model: Option<PathBuf>,
}

impl ModelFlags {
    pub fn load(&self) -> Result<Network> {
        self.model.as_ref().map_or_else(|| Ok(Network::bundled()), Network::load)
    }
}

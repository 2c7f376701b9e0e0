//! The networks that are compiled in.

use std::path::Path;
use std::sync::LazyLock;

use super::{Network, Training, TrainingRecord, card};
use crate::Result;

/// The network whose three files in `data` have this name. Its record is parsed on first use.
macro_rules! compiled_in {
    ($name:literal) => {{
        static RECORD: LazyLock<TrainingRecord> = LazyLock::new(|| {
            let json = include_str!(concat!("../../data/", $name, ".training.json"));
            TrainingRecord::from_json(json).expect("the bundled record is valid")
        });
        let text = include_str!(concat!("../../data/", $name, ".toml"));
        let weights = include_bytes!(concat!("../../data/", $name, ".safetensors"));
        let network = card::from_memory(text, weights).expect("the bundled model is valid");
        Network { training: Training::Bundled(&RECORD), ..network }
    }};
}

impl Network {
    /// The boiling-point model that is compiled in: C, O, F and Cl, in the free space.
    pub fn bundled() -> Self {
        compiled_in!("boiling_point")
    }

    /// The second model that is compiled in: boiling point, melting point and enthalpy of
    /// vaporisation, in known chemistry.
    pub fn properties() -> Self {
        compiled_in!("properties")
    }

    /// What `--model` does: [`Self::properties`] for the word `properties`, unless a file has that
    /// name, and otherwise [`Self::load`].
    ///
    /// # Errors
    ///
    /// Those of [`Self::load`].
    pub fn open(model: impl AsRef<Path>) -> Result<Self> {
        let model = model.as_ref();
        if model.as_os_str() == "properties" && !model.is_file() {
            return Ok(Self::properties());
        }
        Self::load(model)
    }
}

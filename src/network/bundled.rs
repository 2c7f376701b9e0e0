//! The network that is compiled in.

use std::sync::LazyLock;

use super::{Network, Training, TrainingRecord, card};

const CARD: &str = include_str!("../../data/boiling_point.toml");
const WEIGHTS: &[u8] = include_bytes!("../../data/boiling_point.safetensors");
static RECORD: LazyLock<TrainingRecord> = LazyLock::new(|| {
    let json = include_str!("../../data/boiling_point.training.json");
    TrainingRecord::from_json(json).expect("the bundled record is valid")
});

impl Network {
    /// The boiling-point model that is compiled in.
    pub fn bundled() -> Self {
        let network = card::from_memory(CARD, WEIGHTS).expect("the bundled model is valid");
        Self { training: Training::Bundled(&RECORD), ..network }
    }
}

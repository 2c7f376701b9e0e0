//! Loading a network from a card.

use std::path::{Path, PathBuf};

use super::lower::lower;
use super::schema::Card;
use crate::network::checkpoint::{self, Weights};
use crate::network::{Network, TrainingRecord};
use crate::{Error, Result, files};

const MAX_CARD_MEGABYTES: u64 = 16;

impl Network {
    /// Reads a model card, and the weights that it names.
    ///
    /// # Errors
    ///
    /// Names the file, and the field, layer or tensor, that is missing or wrong.
    pub fn load(card: impl AsRef<Path>) -> Result<Self> {
        let path = card.as_ref();
        let (card, weights) = read_parts(path)?;
        let network = lower(&card, weights).map_err(|cause| Error::file(path, cause))?;
        let Some(record) = &card.training else { return Ok(network) };
        let record = beside(path, "training", record)?;
        match TrainingRecord::from_json(&files::read_text(&record)?) {
            Ok(record) => Ok(network.with_training(record)),
            Err(cause) => Err(Error::file(&record, cause)),
        }
    }
}

/// The network of a card's text and the bytes of its safetensors file.
pub(in crate::network) fn from_memory(card: &str, weights: &[u8]) -> Result<Network, String> {
    lower(&Card::parse(card)?, checkpoint::from_safetensors(weights)?)
}

pub(super) fn read_parts(path: &Path) -> Result<(Card, Weights)> {
    if path.extension().is_some_and(|e| e == "pt" || e == "pth" || e == "safetensors") {
        let cause = "holds weights, not a model card; `molbranch card draft` starts a card";
        return Err(Error::file(path, cause));
    }
    let text = files::read_text_up_to(path, MAX_CARD_MEGABYTES)?;
    let card = Card::parse(&text).map_err(|cause| Error::file(path, cause))?;
    let weights = beside(path, "weights", &card.weights)?;
    let weights = checkpoint::read(&weights, card.state_dict.as_deref())?;
    Ok((card, weights))
}

/// Finds the file that a field of the card names. Either kind of slash works on every system.
fn beside(card: &Path, field: &str, name: &str) -> Result<PathBuf> {
    if name.contains(char::is_control) {
        let cause = format!("`{field}` is {name:?}; write paths with / instead of \\");
        return Err(Error::file(card, cause));
    }
    let path = card.with_file_name(name.replace('\\', "/"));
    if path.is_file() {
        return Ok(path);
    }
    Err(Error::file(card, format!("`{field}` names {}, which is not a file", path.display())))
}

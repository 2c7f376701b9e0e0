//! What to train, and how.

use crate::network::FeatureBlock;
use crate::{Error, Result};

const MAX_LAYERS: usize = 16;
const MAX_WIDTH: usize = 1024;

/// The kinds of convolution that can be trained.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum LayerType {
    /// GraphSAGE with sum aggregation
    Sage,
    /// Graph convolution with symmetric normalisation
    Gcn,
}

/// The shape of a network.
#[derive(Clone, Debug)]
pub(crate) struct Architecture {
    pub layer: LayerType,
    /// One per convolution.
    pub widths: Vec<usize>,
    /// One per hidden layer after the pooling.
    pub head: Vec<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub architecture: Architecture,
    /// By default, every block that the data can teach.
    pub features: Option<Vec<FeatureBlock>>,
    /// The shares of the compounds that are kept out of the fit.
    pub validation: f64,
    pub test: f64,
    pub epochs: usize,
    /// A run ends after this many epochs without a better validation error.
    pub patience: usize,
    pub restarts: usize,
    pub learning_rate: f64,
    /// By default, chosen from the size of the data set.
    pub batch_size: Option<usize>,
    pub seed: u64,
    /// By default, one per core.
    pub threads: Option<usize>,
}

impl Default for Architecture {
    fn default() -> Self {
        Self { layer: LayerType::Sage, widths: vec![32, 32], head: vec![16] }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            architecture: Architecture::default(),
            features: None,
            validation: 0.1,
            test: 0.1,
            epochs: 1000,
            patience: 80,
            restarts: 4,
            learning_rate: 0.005,
            batch_size: None,
            seed: 0,
            threads: None,
        }
    }
}

impl Settings {
    pub fn check(&self) -> Result<()> {
        let require =
            |holds: bool, rule: &str| if holds { Ok(()) } else { Err(Error::input(rule)) };
        let Architecture { widths, head, .. } = &self.architecture;
        require(
            (1..=MAX_LAYERS).contains(&widths.len()) && head.len() <= MAX_LAYERS,
            &format!("--widths takes 1 to {MAX_LAYERS} layers, and --head up to {MAX_LAYERS}"),
        )?;
        require(
            widths.iter().chain(head).all(|width| (1..=MAX_WIDTH).contains(width)),
            &format!("each layer of --widths and --head must be 1 to {MAX_WIDTH} wide"),
        )?;
        require(
            self.validation >= 0.0 && self.test >= 0.0 && self.validation + self.test < 1.0,
            "--validation and --test must be at least 0, and add up to less than 1",
        )?;
        require(
            ![self.epochs, self.patience, self.batch_size.unwrap_or(1)].contains(&0),
            "--epochs, --patience and --batch-size must be at least 1",
        )?;
        require(self.threads != Some(0), "--threads must be at least 1")?;
        require((1..=1000).contains(&self.restarts), "--restarts must be 1 to 1000")?;
        require(
            self.learning_rate > 0.0 && self.learning_rate <= 1.0,
            "--learning-rate must be above 0 and at most 1",
        )?;
        let blocks = self.features.as_deref().unwrap_or(&FeatureBlock::ALL);
        require(
            !blocks.is_empty() && (1..blocks.len()).all(|i| !blocks[..i].contains(&blocks[i])),
            "--features must name at least one block, and none twice",
        )
    }
}

//! What to train, and how.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::network::FeatureBlock;
use crate::{Error, Result};

const MAX_LAYERS: usize = 16;
const MAX_WIDTH: usize = 1024;

/// The kinds of convolution that can be trained.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LayerType {
    /// GraphSAGE with sum aggregation.
    Sage,
    /// Graph convolution with symmetric normalisation.
    Gcn,
}

/// The shape of a network.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Architecture {
    /// The kind of every convolution.
    pub layer: LayerType,
    /// One per convolution.
    pub widths: Vec<usize>,
    /// One per hidden layer after the pooling.
    pub head: Vec<usize>,
}

/// A step of a training. Runs are numbered from 0, and go on in parallel.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A run has made one more pass over the data.
    #[non_exhaustive]
    Epoch {
        /// Which run.
        run: usize,
        /// How many passes it has made.
        epoch: usize,
        /// Its lowest mean absolute error on the validation set so far: in the output's unit, or
        /// in standard deviations if there are several outputs.
        error: f64,
    },
    /// A run has ended.
    #[non_exhaustive]
    RunEnded {
        /// Which run.
        run: usize,
        /// How many passes it made.
        epochs: usize,
    },
}

/// Receives events, on the threads that train.
pub type EventSink = Arc<dyn Fn(Event) + Send + Sync>;

/// How to train. Start from [`Settings::default`], and change its fields.
#[derive(Clone)]
#[non_exhaustive]
pub struct Settings {
    /// The network to fit.
    pub architecture: Architecture,
    /// By default, every block that the data can teach.
    pub features: Option<Vec<FeatureBlock>>,
    /// The share of the compounds that picks the best epoch and run.
    pub validation: f64,
    /// The share that is kept only to measure the error.
    pub test: f64,
    /// The most passes over the data in one run.
    pub epochs: usize,
    /// A run ends after this many epochs without a better validation error.
    pub patience: usize,
    /// How many runs start from different random weights.
    pub restarts: usize,
    /// Adam's first step size.
    pub learning_rate: f64,
    /// Errors past this many standard deviations count linearly. By default 0.1, or 0.5 for
    /// known chemistry.
    pub huber: Option<f64>,
    /// AdamW's decay. By default 0.05, or 0.1 for known chemistry.
    pub weight_decay: Option<f64>,
    /// How much a value of each output counts in the loss. By default, all count the same.
    pub importance: Vec<f64>,
    /// By default, chosen from the size of the data set.
    pub batch_size: Option<usize>,
    /// Fixes the splits and the weights.
    pub seed: u64,
    /// By default, one per core.
    pub threads: Option<usize>,
    /// Set this flag to end the training early, with the best weights so far.
    pub interrupt: Option<Arc<AtomicBool>>,
    /// Told of the progress.
    pub events: Option<EventSink>,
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
            huber: None,
            weight_decay: None,
            importance: Vec::new(),
            batch_size: None,
            seed: 0,
            threads: None,
            interrupt: None,
            events: None,
        }
    }
}

impl Settings {
    pub(super) fn is_interrupted(&self) -> bool {
        self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    pub(super) fn importance_of(&self, outputs: usize) -> Result<Vec<f64>> {
        match self.importance.len() {
            0 => Ok(vec![1.0; outputs]),
            given if given == outputs => Ok(self.importance.clone()),
            _ => Err(Error::input(format!(
                "give one --importance for each column ({outputs}), or none"
            ))),
        }
    }

    pub(super) fn report(&self, event: Event) {
        self.events.iter().for_each(|sink| sink(event));
    }

    /// Lets a caller refuse bad settings before it reads the data.
    ///
    /// # Errors
    ///
    /// Names the setting that is out of range, by its flag.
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
        let is_moderate = |value: &f64| (1e-6..=1e6).contains(value);
        require(
            self.huber.iter().chain(&self.importance).all(is_moderate),
            "--huber and --importance must be between 1e-6 and 1e6",
        )?;
        require(
            self.weight_decay.is_none_or(|decay| (0.0..=1.0).contains(&decay)),
            "--weight-decay must be from 0 to 1",
        )?;
        let blocks = self.features.as_deref().unwrap_or(&FeatureBlock::ALL);
        require(
            !blocks.is_empty() && (1..blocks.len()).all(|i| !blocks[..i].contains(&blocks[i])),
            "--features must name at least one block, and none twice",
        )
    }
}

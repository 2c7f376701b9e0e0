//! The lowered form that every layer type maps to. The search knows no other.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use ndarray::{Array1, Array2};

use super::{Activation, Features, TrainingRecord};
use crate::molecule::{BondType, Element};

/// `weight · x + bias`, then the activation. Rows of `weight` are outputs.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Dense {
    pub weight: Array2<f64>,
    pub bias: Array1<f64>,
    pub activation: Activation,
}

impl Dense {
    pub fn affine(weight: Array2<f64>, bias: Array1<f64>) -> Self {
        Self { weight, bias, activation: Activation::None }
    }

    pub fn has_relu(&self) -> bool {
        self.activation == Activation::Relu
    }

    pub fn is_smooth(&self) -> bool {
        matches!(self.activation, Activation::Smooth { .. })
    }
}

/// How a convolution scales by degree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Aggregation {
    Sum,
    Mean,
    /// The GCN's symmetric normalisation, with self-loops.
    Symmetric,
}

impl Aggregation {
    /// The factor on an atom's own term.
    pub fn own(self, degree: usize) -> f64 {
        match self {
            Self::Sum | Self::Mean => 1.0,
            Self::Symmetric => 1.0 / (degree + 1) as f64,
        }
    }

    /// The factor on each message that an atom sends.
    pub fn send(self, degree: usize) -> f64 {
        match self {
            Self::Sum | Self::Mean => 1.0,
            Self::Symmetric => 1.0 / ((degree + 1) as f64).sqrt(),
        }
    }

    /// The factor on the sum of messages that an atom receives.
    pub fn receive(self, degree: usize) -> f64 {
        match self {
            Self::Sum => 1.0,
            Self::Mean => 1.0 / degree.max(1) as f64,
            Self::Symmetric => self.send(degree),
        }
    }
}

/// One round of message passing. With `d` the degree, atom `i` computes
/// `bias + own(dᵢ) · own · hᵢ + receive(dᵢ) · Σⱼ send(dⱼ) · (neighbour · hⱼ + by_bond(hⱼ))`,
/// then a ReLU if `relu`, then the layers in `after`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Convolution {
    pub own: Array2<f64>,
    pub neighbour: Array2<f64>,
    /// The layers that add to a message along a bond of each type. Most networks have none.
    pub by_bond: BTreeMap<BondType, Vec<Dense>>,
    pub bias: Array1<f64>,
    pub aggregation: Aggregation,
    pub relu: bool,
    /// Per-atom layers before the next convolution or the pooling.
    pub after: Vec<Dense>,
}

impl Convolution {
    /// A convolution with nothing after it.
    pub fn linear(
        own: Array2<f64>,
        neighbour: Array2<f64>,
        bias: Array1<f64>,
        aggregation: Aggregation,
    ) -> Self {
        let (by_bond, after) = Default::default();
        Self { own, neighbour, by_bond, bias, aggregation, relu: false, after }
    }
}

/// How atoms' vectors are joined into the molecule's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pooling {
    Sum,
    Mean,
    Max,
}

impl Pooling {
    /// The factor on the sum, or on the maximum, over atoms.
    pub fn scale(self, atoms: usize) -> f64 {
        match self {
            Self::Sum | Self::Max => 1.0,
            Self::Mean => 1.0 / atoms as f64,
        }
    }
}

/// A predicted property. Its value is `mean + std * raw`, where `raw` is the last layer's output.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Output {
    /// The property's name.
    pub name: String,
    /// Its physical unit, if it has one.
    pub unit: Option<String>,
    /// The offset that training removed.
    pub mean: f64,
    /// The positive scale that training removed.
    pub std: f64,
}

impl Output {
    /// A property with no unit, whose value is the last layer's output itself.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), unit: None, mean: 0.0, std: 1.0 }
    }

    /// Sets the unit.
    #[must_use]
    pub fn with_unit(self, unit: impl Into<String>) -> Self {
        Self { unit: Some(unit.into()), ..self }
    }

    /// Makes the value `mean + std * raw`.
    #[must_use]
    pub fn scaled(self, mean: f64, std: f64) -> Self {
        Self { mean, std, ..self }
    }
}

/// The space that a network is searched in when no flag says otherwise.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct DefaultSpace {
    /// Known chemistry, rather than the free space.
    pub known: bool,
    /// The elements, if not all of the network's.
    pub elements: Option<Vec<Element>>,
}

/// What is known of a network's training.
#[derive(Clone, Debug, Default)]
pub(crate) enum Training {
    #[default]
    Unknown,
    /// A record that is compiled in, and parsed when it is first needed.
    Bundled(&'static LazyLock<TrainingRecord>),
    Recorded(Arc<TrainingRecord>),
}

impl Training {
    fn record(&self) -> Option<&TrainingRecord> {
        match self {
            Self::Unknown => None,
            Self::Bundled(record) => Some(record),
            Self::Recorded(record) => Some(record),
        }
    }
}

impl PartialEq for Training {
    fn eq(&self, other: &Self) -> bool {
        self.record() == other.record()
    }
}

/// A trained graph neural network.
#[derive(Clone, Debug, PartialEq)]
pub struct Network {
    pub(crate) features: Features,
    /// A hydrogen's input, if hydrogens are nodes of their own. Degrees and pools then count them.
    pub(crate) hydrogen_input: Option<Array1<f64>>,
    /// Per-atom layers before the first convolution.
    pub(crate) encoder: Vec<Dense>,
    pub(crate) convolutions: Vec<Convolution>,
    /// Their results stand side by side in the head's input.
    pub(crate) pools: Vec<Pooling>,
    /// Layers on the pooled vector. There may be none, and the last may have an activation.
    pub(crate) head: Vec<Dense>,
    pub(crate) outputs: Vec<Output>,
    pub(crate) training: Training,
    pub(crate) space: DefaultSpace,
}

impl Network {
    /// A network with no encoder and no record of its training.
    pub(crate) fn new(
        features: Features,
        convolutions: Vec<Convolution>,
        pooling: Pooling,
        head: Vec<Dense>,
        outputs: Vec<Output>,
    ) -> Self {
        let ((hydrogen_input, encoder, training, space), pools) =
            (Default::default(), vec![pooling]);
        Self {
            features,
            hydrogen_input,
            encoder,
            convolutions,
            pools,
            head,
            outputs,
            training,
            space,
        }
    }

    /// What takes the network beyond the *basic* form, if anything: ReLUs, messages that ignore
    /// their bonds, heavy atoms alone, and one sum or mean. Only that form has a big-M formulation.
    pub(crate) fn extension(&self) -> Option<&'static str> {
        let between = self.convolutions.iter().flat_map(|convolution| &convolution.after);
        let mut layers = self.encoder.iter().chain(between).chain(&self.head);
        if self.reads_bonds() {
            Some("bond features in messages")
        } else if self.hydrogen_input.is_some() {
            Some("hydrogens as nodes")
        } else if !self.has_one_sum() {
            Some("a maximum pool or joined pools")
        } else {
            layers.any(Dense::is_smooth).then_some("a smooth activation")
        }
    }

    pub(crate) fn is_basic(&self) -> bool {
        self.extension().is_none()
    }

    /// Whether the head's input is one sum or mean.
    pub(crate) fn has_one_sum(&self) -> bool {
        matches!(self.pools[..], [Pooling::Sum | Pooling::Mean])
    }

    pub(crate) fn reads_bonds(&self) -> bool {
        self.convolutions.iter().any(|convolution| !convolution.by_bond.is_empty())
    }

    pub(crate) fn reads_conjugation(&self) -> bool {
        self.convolutions.iter().any(|Convolution { by_bond, .. }| {
            by_bond.iter().any(|(&bond, layers)| {
                by_bond.get(&BondType { conjugated: !bond.conjugated, ..bond }) != Some(layers)
            })
        })
    }

    /// The one pool of a network that [has one sum](Self::has_one_sum).
    pub(crate) fn pooling(&self) -> Pooling {
        self.pools[0]
    }

    pub(crate) fn with_training(self, record: TrainingRecord) -> Self {
        Self { training: Training::Recorded(Arc::new(record)), ..self }
    }

    /// What `train` recorded, if it made this network.
    pub(crate) fn training(&self) -> Option<&TrainingRecord> {
        self.training.record()
    }

    /// The properties that the network predicts.
    pub fn outputs(&self) -> &[Output] {
        &self.outputs
    }

    /// The elements that the network knows.
    pub fn elements(&self) -> &[Element] {
        &self.features.elements
    }
}

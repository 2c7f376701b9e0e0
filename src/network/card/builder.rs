//! Building a network in memory. It goes through a card, and so gets the same checks.

use super::lower::lower;
use super::ops::{Aggregate, Layer};
use super::schema::{Card, FORMAT, SpaceEntry};
use crate::molecule::Element;
use crate::network::checkpoint::{Tensor, Weights};
use crate::network::{FeatureBlock, Network, Output};
use crate::{Error, Result};

/// A network's layers, from the input onwards. A matrix is given as rows, one for each output.
///
/// ```
/// use molbranch::molecule::{Element, Molecule};
/// use molbranch::network::{Aggregate, FeatureBlock, Network, Output};
///
/// // Counts the carbons that are bonded to an oxygen.
/// let network = Network::builder(&[Element::C, Element::O], &[FeatureBlock::Element])
///     .sage(Aggregate::Sum, &[[0.0, -9.0]], &[[0.0, 1.0]], &[0.0])
///     .relu()
///     .pool(Aggregate::Sum)
///     .output(Output::new("count"))
///     .build()?;
/// assert_eq!(network.predict(&Molecule::from_smiles("CCOC")?)?, [2.0]);
/// # Ok::<(), molbranch::Error>(())
/// ```
#[must_use]
pub struct NetworkBuilder {
    pub(super) card: Card,
    pub(super) tensors: Vec<(String, Tensor)>,
    /// The first matrix whose rows differ in length.
    ragged: Option<String>,
}

impl Network {
    /// Starts a network whose atoms have these blocks of input features.
    pub fn builder(elements: &[Element], features: &[FeatureBlock]) -> NetworkBuilder {
        let elements = elements.iter().map(ToString::to_string).collect();
        let card =
            Card { format: FORMAT, elements, features: features.to_vec(), ..Card::default() };
        NetworkBuilder { card, tensors: Vec::new(), ragged: None }
    }
}

impl NetworkBuilder {
    /// `weight · x + bias`: for each atom before the pool, and for the molecule after it.
    pub fn linear(self, weight: &[impl AsRef<[f64]>], bias: &[f64]) -> Self {
        self.matrix("weight", weight).vector("bias", bias).push(|key| Layer::Linear { key })
    }

    /// PyG's `GCNConv`, with self-loops and symmetric normalisation.
    pub fn gcn(self, weight: &[impl AsRef<[f64]>], bias: &[f64]) -> Self {
        self.matrix("lin.weight", weight).vector("bias", bias).push(|key| Layer::Gcn { key })
    }

    /// `own · x + neighbour · aggr(neighbours' x) + bias`, as in `SAGEConv` and `GraphConv`.
    /// The first linear layer of a `GINConv` is this with `own = (1 + eps) · neighbour`.
    pub fn sage(
        self,
        aggr: Aggregate,
        own: &[impl AsRef<[f64]>],
        neighbour: &[impl AsRef<[f64]>],
        bias: &[f64],
    ) -> Self {
        self.matrix("lin_r.weight", own)
            .matrix("lin_l.weight", neighbour)
            .vector("lin_l.bias", bias)
            .push(|key| Layer::Sage { key, aggr })
    }

    /// A ReLU on the last layer's output.
    pub fn relu(self) -> Self {
        self.push(|_| Layer::Relu {})
    }

    /// Joins the atoms' vectors into the molecule's. A network has exactly one pool.
    pub fn pool(self, aggr: Aggregate) -> Self {
        self.push(|_| Layer::pool(aggr))
    }

    /// Names the next neuron of the last layer.
    pub fn output(mut self, output: Output) -> Self {
        self.card.outputs.push(output);
        self
    }

    /// Sets the space that the network is searched in by default: known chemistry or the free
    /// space, over these elements or else all of its own.
    pub fn default_space(mut self, known: bool, elements: Option<&[Element]>) -> Self {
        let elements = elements.map(|elements| elements.iter().map(ToString::to_string).collect());
        self.card.space = SpaceEntry { known, elements };
        self
    }

    /// The finished network.
    ///
    /// # Errors
    ///
    /// Names the layer, counted from 1, whose shape does not fit or whose weights are not finite,
    /// and refuses whatever else a card would be refused for.
    pub fn build(self) -> Result<Network> {
        if let Some(name) = self.ragged {
            return Err(Error::input(format!("the rows of `{name}` differ in length")));
        }
        let weights = Weights::new(self.tensors.into_iter().collect());
        self.card.check().and_then(|()| lower(&self.card, weights)).map_err(Error::input)
    }

    pub(super) fn tensor(&mut self, key: &str, name: &str, tensor: impl Into<Tensor>) {
        self.tensors.push((format!("{key}.{name}"), tensor.into()));
    }

    fn next_key(&self) -> String {
        format!("layer{}", self.card.layers.len() + 1)
    }

    fn push(mut self, layer: impl FnOnce(String) -> Layer) -> Self {
        self.card.layers.push(layer(self.next_key()));
        self
    }

    fn matrix(mut self, name: &str, rows: &[impl AsRef<[f64]>]) -> Self {
        let (key, columns) = (self.next_key(), rows.first().map_or(0, |row| row.as_ref().len()));
        if rows.iter().any(|row| row.as_ref().len() != columns) {
            self.ragged.get_or_insert(format!("{key}.{name}"));
        }
        let values = Some(rows.iter().flat_map(AsRef::as_ref).copied().collect());
        self.tensor(&key, name, Tensor { shape: vec![rows.len(), columns], values });
        self
    }

    fn vector(mut self, name: &str, values: &[f64]) -> Self {
        let tensor = Tensor { shape: vec![values.len()], values: Some(values.to_vec()) };
        self.tensor(&self.next_key(), name, tensor);
        self
    }
}

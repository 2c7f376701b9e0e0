//! Stacking layers into a network, and folding together those with no activation between them.

use ndarray::{Array1, Array2};

use super::{Activation, Convolution, Dense, Features, Network, Output, Pooling};
use crate::molecule::BondType;

/// A network that is being built from its input onwards.
pub(super) struct Stack {
    network: Network,
    pooled: bool,
    width: usize,
    has_signed_inputs: bool,
}

impl Stack {
    /// `width` is that of an atom's input vector.
    pub fn new(width: usize, has_signed_inputs: bool) -> Self {
        let features = Features { elements: Vec::new(), blocks: Vec::new() };
        let network = Network::new(features, Vec::new(), Pooling::Sum, Vec::new(), Vec::new());
        Self { network, pooled: false, width, has_signed_inputs }
    }

    /// The width of the last layer's output.
    pub fn width(&self) -> usize {
        self.width
    }

    /// An earlier layer is not folded in: its bias would come to depend on the degree.
    pub fn convolve(&mut self, convolution: Convolution) -> Result<(), String> {
        if self.pooled {
            return Err("a convolution cannot follow `pool`".into());
        }
        self.width = convolution.bias.len();
        self.network.convolutions.push(convolution);
        Ok(())
    }

    /// Adds to the last convolution's messages along one type of bond. `build` stacks the layers.
    pub fn add_messages(
        &mut self,
        bond: BondType,
        build: impl FnOnce(&mut Self) -> Result<(), String>,
    ) -> Result<(), String> {
        let convolution = self.bare_convolution().ok_or("there is no convolution before it")?;
        let ((outputs, inputs), by_bond) = (convolution.own.dim(), &mut convolution.by_bond);
        let mut message = Self::new(inputs, true);
        build(&mut message)?;
        if message.width != outputs {
            return Err(format!(
                "it has width {}, but its convolution has {outputs}",
                message.width
            ));
        }
        let earlier = by_bond.insert(bond, message.network.encoder);
        earlier.map_or(Ok(()), |_| Err("the convolution already has one for this bond".into()))
    }

    /// Appends an affine map.
    pub fn transform(&mut self, next: Dense) {
        self.width = next.bias.len();
        let fold_bias = |bias: &Array1<f64>| next.weight.dot(bias) + &next.bias;
        if let Some(last) =
            self.bare_convolution().filter(|last| !last.relu && last.by_bond.is_empty())
        {
            last.own = product(&next.weight, &last.own);
            last.neighbour = product(&next.weight, &last.neighbour);
            last.bias = fold_bias(&last.bias);
        } else if let Some(last) = self.bare_dense_layer() {
            last.weight = product(&next.weight, &last.weight);
            last.bias = fold_bias(&last.bias);
        } else {
            self.dense_layers().push(next);
        }
    }

    pub fn rectify(&mut self) {
        if let Some(last) = self.bare_convolution() {
            last.relu = true;
        } else if self.may_be_negative() {
            self.activate(Activation::Relu);
        }
    }

    /// Gives the activation to the last dense layer, or to one of its own.
    pub fn activate(&mut self, activation: Activation) {
        if self.bare_dense_layer().is_none() {
            let identity = Dense::affine(Array2::eye(self.width), Array1::zeros(self.width));
            self.dense_layers().push(identity);
        }
        self.bare_dense_layer().into_iter().for_each(|last| last.activation = activation);
    }

    pub fn pool(&mut self, pools: &[Pooling]) {
        self.network.pools = pools.to_vec();
        (self.pooled, self.width) = (true, self.width * pools.len());
    }

    pub fn finish(self, features: Features, outputs: Vec<Output>) -> Result<Network, String> {
        let (width, listed) = (self.width, outputs.len());
        if width != listed {
            return Err(format!("the last layer has width {width}, but `outputs` lists {listed}"));
        }
        Ok(Network { features, outputs, ..self.network })
    }

    /// The last convolution, if nothing has come after it.
    fn bare_convolution(&mut self) -> Option<&mut Convolution> {
        self.network.convolutions.last_mut().filter(|last| !self.pooled && last.after.is_empty())
    }

    /// The last dense layer, if nothing has come after it.
    fn bare_dense_layer(&mut self) -> Option<&mut Dense> {
        self.dense_layers().last_mut().filter(|last| last.activation == Activation::None)
    }

    /// The run of dense layers that the next one would join.
    fn dense_layers(&mut self) -> &mut Vec<Dense> {
        match self.network.convolutions.last_mut() {
            _ if self.pooled => &mut self.network.head,
            Some(last) => &mut last.after,
            None => &mut self.network.encoder,
        }
    }

    fn may_be_negative(&self) -> bool {
        let Network { encoder, convolutions, head, .. } = &self.network;
        let (layers, is_signed) = match convolutions.last() {
            Some(last) => (&last.after, !last.relu),
            None => (encoder, self.has_signed_inputs),
        };
        head.last().or(layers.last()).map_or(is_signed, |last| !last.has_relu())
    }
}

/// ndarray's own product rounds differently from one processor to another, and the machines of a
/// cluster must agree on a network's fingerprint.
fn product(left: &Array2<f64>, right: &Array2<f64>) -> Array2<f64> {
    let mut result = Array2::zeros((left.nrows(), right.ncols()));
    for ((row, inner), &factor) in left.indexed_iter().filter(|&(_, &factor)| factor != 0.0) {
        result.row_mut(row).scaled_add(factor, &right.row(inner));
    }
    result
}

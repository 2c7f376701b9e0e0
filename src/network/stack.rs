//! Stacking layers into a network, and folding together those with no ReLU between them.

use ndarray::{Array1, Array2};

use super::{Convolution, Dense, Features, Network, Output, Pooling};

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

    /// Appends an affine map.
    pub fn transform(&mut self, next: Dense) {
        self.width = next.bias.len();
        let fold_bias = |bias: &Array1<f64>| next.weight.dot(bias) + &next.bias;
        if let Some(last) = self.bare_convolution().filter(|last| !last.relu) {
            last.own = product(&next.weight, &last.own);
            last.neighbour = product(&next.weight, &last.neighbour);
            last.bias = fold_bias(&last.bias);
        } else if let Some(last) = self.dense_layers().last_mut().filter(|last| !last.relu) {
            last.weight = product(&next.weight, &last.weight);
            last.bias = fold_bias(&last.bias);
        } else {
            self.dense_layers().push(next);
        }
    }

    pub fn rectify(&mut self) {
        if let Some(last) = self.bare_convolution() {
            last.relu = true;
        } else if let Some(last) = self.dense_layers().last_mut() {
            last.relu = true;
        } else if self.atoms_may_be_negative() {
            let (weight, bias) = (Array2::eye(self.width), Array1::zeros(self.width));
            self.dense_layers().push(Dense { weight, bias, relu: true });
        }
    }

    pub fn pool(&mut self, pooling: Pooling) {
        self.network.pooling = pooling;
        self.pooled = true;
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

    /// The run of dense layers that the next one would join.
    fn dense_layers(&mut self) -> &mut Vec<Dense> {
        match self.network.convolutions.last_mut() {
            _ if self.pooled => &mut self.network.head,
            Some(last) => &mut last.after,
            None => &mut self.network.encoder,
        }
    }

    fn atoms_may_be_negative(&self) -> bool {
        match self.network.convolutions.last() {
            Some(last) => !last.after.last().map_or(last.relu, |dense| dense.relu),
            None => self.network.encoder.last().map_or(self.has_signed_inputs, |dense| !dense.relu),
        }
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

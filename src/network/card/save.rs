//! Writing a network as a card and safetensors weights, under PyG's key names.

use std::path::Path;

use ndarray::{Array, Dimension};
use safetensors::Dtype;
use safetensors::tensor::TensorView;

use super::schema::{Aggr, Card, FORMAT, Layer};
use crate::files::write_atomically;
use crate::network::{Aggregation, Convolution, Dense, Network, Pooling};
use crate::{Error, Result};

impl Network {
    /// Writes the card, and beside it `.safetensors` weights in single precision and any
    /// `.training.json` record. The card goes last, so it never names a file that is missing.
    pub(crate) fn save(&self, card: &Path) -> Result<()> {
        let write_beside = |extension, contents: &[u8]| {
            let path = card.with_extension(extension);
            let name = path.file_name().and_then(|name| name.to_str()).filter(|_| path != card);
            let name = name.ok_or_else(|| Error::file(card, "name a card like model.toml"))?;
            write_atomically(&path, contents).map(|()| name.to_owned())
        };
        let parts = Parts::of(self)?;
        let record = self.training().map(|record| record.to_json());
        let contents = Card {
            format: FORMAT,
            weights: write_beside("safetensors", &parts.safetensors())?,
            state_dict: None,
            training: record
                .map(|json| write_beside("training.json", json.as_bytes()))
                .transpose()?,
            elements: self.elements().iter().map(ToString::to_string).collect(),
            features: self.features.blocks.clone(),
            layers: parts.layers,
            outputs: self.outputs.clone(),
        };
        write_atomically(card, contents.to_string().as_bytes())
    }
}

#[derive(Default)]
struct Parts {
    layers: Vec<Layer>,
    /// Each with its name and shape.
    tensors: Vec<(String, Vec<usize>, Vec<u8>)>,
}

impl Parts {
    fn of(network: &Network) -> Result<Self> {
        let mut parts = Self::default();
        parts.dense_layers("encoder", &network.encoder);
        for (index, convolution) in network.convolutions.iter().enumerate() {
            parts.convolution(format!("convs.{index}"), convolution)?;
            parts.dense_layers(&format!("after.{index}"), &convolution.after);
        }
        let aggr = if network.pooling == Pooling::Sum { Aggr::Sum } else { Aggr::Mean };
        parts.layers.push(Layer::Pool { aggr });
        parts.dense_layers("head", &network.head);
        Ok(parts)
    }

    fn convolution(&mut self, key: String, layer: &Convolution) -> Result<()> {
        if layer.aggregation == Aggregation::Symmetric {
            if layer.own != layer.neighbour {
                return Err(Error::Internal("no PyG layer is a GCN with two matrices".into()));
            }
            self.tensor(&key, "lin.weight", &layer.own);
            self.tensor(&key, "bias", &layer.bias);
            self.layer(Layer::Gcn { key }, layer.relu);
        } else {
            self.tensor(&key, "lin_l.weight", &layer.neighbour);
            self.tensor(&key, "lin_l.bias", &layer.bias);
            self.tensor(&key, "lin_r.weight", &layer.own);
            let aggr = if layer.aggregation == Aggregation::Sum { Aggr::Sum } else { Aggr::Mean };
            self.layer(Layer::Sage { key, aggr }, layer.relu);
        }
        Ok(())
    }

    fn dense_layers(&mut self, name: &str, layers: &[Dense]) {
        for (index, layer) in layers.iter().enumerate() {
            let key = format!("{name}.{index}");
            self.tensor(&key, "weight", &layer.weight);
            self.tensor(&key, "bias", &layer.bias);
            self.layer(Layer::Linear { key }, layer.relu);
        }
    }

    fn layer(&mut self, layer: Layer, relu: bool) {
        self.layers.push(layer);
        self.layers.extend(relu.then_some(Layer::Relu {}));
    }

    fn tensor(&mut self, key: &str, name: &str, values: &Array<f64, impl Dimension>) {
        let bytes = values.iter().flat_map(|&value| (value as f32).to_le_bytes()).collect();
        self.tensors.push((format!("{key}.{name}"), values.shape().to_vec(), bytes));
    }

    fn safetensors(&self) -> Vec<u8> {
        let views = self.tensors.iter().map(|(name, shape, bytes)| {
            (name, TensorView::new(Dtype::F32, shape.clone(), bytes).expect("the shape fits"))
        });
        safetensors::serialize(views, None).expect("the header is plain data")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::molecule::BondOrder;
    use crate::testing::{COFCL, random_molecule, random_network, rng};

    #[test]
    fn a_saved_network_predicts_the_same() {
        let (folder, mut rng) = (tempfile::tempdir().unwrap(), rng(2));
        let card = folder.path().join("a \"quoted\" name.toml");
        for case in 0..40 {
            let mut network = random_network(&mut rng, &COFCL, case % 4);
            for layer in &mut network.convolutions {
                if layer.aggregation == Aggregation::Symmetric {
                    layer.own = layer.neighbour.clone();
                }
            }
            network.save(&card).unwrap();
            let loaded = Network::load(&card).unwrap();
            let molecule = random_molecule(&mut rng, &COFCL, &BondOrder::ALL, 7, 1);
            for (a, b) in network.values(&molecule).into_iter().zip(loaded.values(&molecule)) {
                assert!((a - b).abs() < 1e-3, "case {case}: {a} became {b}");
            }
        }
    }

    #[test]
    fn the_bundled_model_keeps_its_record_and_fingerprint() {
        let folder = tempfile::tempdir().unwrap();
        let (bundled, card) = (Network::bundled(), folder.path().join("copy.toml"));
        bundled.save(&card).unwrap();
        let copy = Network::load(&card).unwrap();
        assert_eq!(copy.fingerprint(), bundled.fingerprint());
        assert!(copy.training().is_some() && copy.training() == bundled.training());
    }
}

//! Writing a network as a card and safetensors weights, under PyG's key names.

use std::io::Write;
use std::path::Path;

use super::builder::NetworkBuilder;
use super::ops::{Aggregate, Layer};
use crate::files::Draft;
use crate::network::checkpoint::to_safetensors;
use crate::network::{Activation, Aggregation, Convolution, Curve, Dense, Network};
use crate::{Error, Result};

impl Network {
    /// Writes the card, and beside it `.safetensors` weights and any `.training.json` record.
    /// The weights are in single precision if that loses nothing, and otherwise in double.
    ///
    /// # Errors
    ///
    /// Names the file that cannot be written. None is replaced until all are ready.
    pub fn save(&self, card: impl AsRef<Path>) -> Result<()> {
        let path = card.as_ref();
        let mut files = Vec::new();
        let mut add_beside = |extension, contents: Vec<u8>| -> Result<String> {
            let file = path.with_extension(extension);
            let name = file.file_name().and_then(|name| name.to_str()).filter(|_| file != path);
            let name = name.ok_or_else(|| Error::file(path, "name a card like model.toml"))?.into();
            files.push((file, contents));
            Ok(name)
        };
        let NetworkBuilder { mut card, tensors, .. } = self.parts();
        card.weights = add_beside("safetensors", to_safetensors(&tensors))?;
        if let Some(record) = self.training() {
            card.training = Some(add_beside("training.json", record.to_json().into())?);
        }
        // The card goes last, so it never names a file that is missing.
        files.push((path.to_owned(), card.to_string().into()));
        let drafts = files.iter().map(|(file, contents)| {
            let mut draft = Draft::beside(file)?;
            let unwritable = |cause| Error::file(file, format!("cannot be written: {cause}"));
            draft.write_all(contents).map(|()| draft).map_err(unwritable)
        });
        drafts.collect::<Result<Vec<_>>>()?.into_iter().try_for_each(Draft::commit)
    }

    fn parts(&self) -> NetworkBuilder {
        let mut parts = Self::builder(self.elements(), &self.features.blocks);
        let mut layers = parts.dense_layers("encoder", &self.encoder);
        for (index, convolution) in self.convolutions.iter().enumerate() {
            layers.extend(parts.convolution(&format!("convs.{index}"), convolution));
            layers.extend(parts.dense_layers(&format!("after.{index}"), &convolution.after));
        }
        layers.push(Layer::Pool { aggr: self.pools.clone() });
        layers.extend(parts.dense_layers("head", &self.head));
        parts.card.layers = layers;
        parts.card.hydrogen_nodes = self.hydrogen_input.as_ref().map(|input| input.to_vec());
        parts.card.outputs.clone_from(&self.outputs);
        parts.default_space(self.space.known, self.space.elements.as_deref())
    }
}

/// Each of these stores some tensors, and returns the entries that read them.
impl NetworkBuilder {
    fn convolution(&mut self, key: &str, layer: &Convolution) -> Vec<Layer> {
        let mut entries = vec![if layer.aggregation == Aggregation::Symmetric {
            self.tensor(key, "lin.weight", &layer.neighbour);
            if layer.own != layer.neighbour {
                self.tensor(key, "lin_self.weight", &layer.own);
            }
            self.tensor(key, "bias", &layer.bias);
            Layer::Gcn { key: key.into() }
        } else {
            self.tensor(key, "lin_l.weight", &layer.neighbour);
            self.tensor(key, "lin_l.bias", &layer.bias);
            self.tensor(key, "lin_r.weight", &layer.own);
            let is_sum = layer.aggregation == Aggregation::Sum;
            let aggr = if is_sum { Aggregate::Sum } else { Aggregate::Mean };
            Layer::Sage { key: key.into(), aggr }
        }];
        for (index, (bond, layers)) in layer.by_bond.iter().enumerate() {
            let layers = self.dense_layers(&format!("{key}.bonds.{index}"), layers);
            entries.push(Layer::BondMessage {
                bond: bond.kind,
                conjugated: bond.conjugated,
                layers,
            });
        }
        entries.extend(layer.relu.then_some(Layer::Relu {}));
        entries
    }

    fn dense_layers(&mut self, name: &str, layers: &[Dense]) -> Vec<Layer> {
        let mut entries = Vec::new();
        for (index, layer) in layers.iter().enumerate() {
            let key = format!("{name}.{index}");
            self.tensor(&key, "weight", &layer.weight);
            self.tensor(&key, "bias", &layer.bias);
            entries.push(Layer::Linear { key });
            entries.extend(match layer.activation {
                Activation::None => None,
                Activation::Relu => Some(Layer::Relu {}),
                Activation::Smooth { curve, channels } => {
                    let channels = (channels < layer.bias.len()).then_some(channels);
                    Some(match curve {
                        Curve::Tanh => Layer::Tanh { channels },
                        Curve::Elu => Layer::Elu { channels },
                    })
                }
            });
        }
        entries
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::molecule::BondOrder;
    use crate::testing::{COFCL, extended, random_molecule, random_network, rng};

    #[test]
    fn a_saved_network_predicts_the_same() {
        let (folder, mut rng) = (tempfile::tempdir().unwrap(), rng(2));
        let card = folder.path().join("a \"quoted\" name.toml");
        for case in 0..40 {
            let network = random_network(&mut rng, &COFCL, case % 4);
            let network = if case < 20 { extended(network, &mut rng) } else { network };
            network.save(&card).unwrap();
            let loaded = Network::load(&card).unwrap();
            let molecule = random_molecule(&mut rng, &COFCL, &BondOrder::ALL, 7, 1);
            for (a, b) in network.values(&molecule).into_iter().zip(loaded.values(&molecule)) {
                assert!((a - b).abs() < 1e-9, "case {case}: {a} became {b}");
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

//! A short name for exactly one network.

use super::{Activation, Dense, Network};

/// 64-bit FNV-1a, which unlike the standard hasher is the same in every build.
struct Hash(u64);

impl Hash {
    fn bytes(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        }
    }

    /// Ends with a byte that no text has, so that neighbouring words cannot run together.
    fn word(&mut self, word: &str) {
        self.bytes(word.as_bytes());
        self.bytes(&[0xff]);
    }

    fn numbers<'a>(&mut self, numbers: impl IntoIterator<Item = &'a f64>) {
        numbers.into_iter().for_each(|number| self.bytes(&number.to_le_bytes()));
        self.word("");
    }

    fn dense_layers(&mut self, layers: &[Dense]) {
        for layer in layers {
            self.numbers(layer.weight.iter().chain(&layer.bias));
            match layer.activation {
                Activation::None | Activation::Relu => self.bytes(&[layer.has_relu().into()]),
                Activation::Smooth { curve, channels } => {
                    self.bytes(&[2 + curve as u8]);
                    self.numbers([&(channels as f64)]);
                }
            }
        }
        self.word("");
    }
}

impl Network {
    /// A hash of everything that decides a prediction. It is the same on every machine, and does
    /// not depend on the names or formats of the files.
    pub(crate) fn fingerprint(&self) -> String {
        let mut hash = Hash(0xcbf2_9ce4_8422_2325);
        self.elements().iter().for_each(|element| hash.word(element.symbol()));
        for block in &self.features.blocks {
            match block.formula() {
                None => hash.word(block.name()),
                Some(_) => hash.word(&block.to_string()),
            }
        }
        self.hydrogen_input.iter().for_each(|input| hash.numbers(input));
        hash.dense_layers(&self.encoder);
        for layer in &self.convolutions {
            hash.numbers(layer.own.iter().chain(&layer.neighbour).chain(&layer.bias));
            hash.bytes(&[layer.aggregation as u8, layer.relu.into()]);
            hash.dense_layers(&layer.after);
            for (bond, layers) in &layer.by_bond {
                hash.bytes(&[bond.kind as u8, bond.conjugated.into()]);
                hash.dense_layers(layers);
            }
        }
        self.pools.iter().for_each(|&pooling| hash.bytes(&[pooling as u8]));
        hash.dense_layers(&self.head);
        for output in &self.outputs {
            hash.word(&output.name);
            hash.numbers([&output.mean, &output.std]);
        }
        format!("{:016x}", hash.0)
    }
}

#[cfg(test)]
mod tests {
    use super::super::{Aggregation, Curve, Pooling};
    use super::*;
    use crate::molecule::BondType;
    use crate::testing::{COFCL, random_network, rng};

    #[test]
    fn every_part_of_a_network_changes_its_fingerprint() {
        let mut network = random_network(&mut rng(1), &COFCL, 2);
        (network.pools[0], network.convolutions[0].aggregation) = (Pooling::Sum, Aggregation::Sum);
        let edits: [fn(&mut Network); _] = [
            |it| it.features.elements.swap(0, 1),
            |it| it.features.blocks.swap(1, 2),
            |it| it.convolutions[1].neighbour[[1, 0]] += 1e-12,
            |it| it.convolutions[0].aggregation = Aggregation::Mean,
            |it| it.convolutions[0].relu ^= true,
            |it| it.pools[0] = Pooling::Mean,
            |it| it.pools.push(Pooling::Max),
            |it| it.hydrogen_input = Some(vec![0.0; it.features.width()].into()),
            |it| _ = it.convolutions[0].by_bond.insert(BondType::SINGLE, Vec::new()),
            |it| it.head[0].activation = Activation::Smooth { curve: Curve::Elu, channels: 1 },
            |it| it.head[0].bias[0] += 1e-12,
            |it| it.outputs[1].std *= 2.0,
        ];
        for edit in edits {
            let mut edited = network.clone();
            assert_eq!(edited.fingerprint(), network.fingerprint());
            edit(&mut edited);
            assert_ne!(edited.fingerprint(), network.fingerprint());
        }
    }
}

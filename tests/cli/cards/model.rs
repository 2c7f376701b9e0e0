//! Random weights with a card, in a folder of their own.

use std::collections::BTreeMap;
use std::path::PathBuf;

use molbranch::molecule::Molecule;
use molbranch::network::Network;
use ndarray::{Array1, Array2};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::torch::{self, Object};

/// The width of the input: two elements and five degrees.
pub const INPUTS: usize = 7;
pub const MOLECULES: [&str; 5] = ["C", "CO", "CC(C)(O)CO", "C1OC1C(C)C", "OCCCOC"];

pub struct Model {
    pub tensors: BTreeMap<String, (Vec<usize>, Vec<f32>)>,
    pub card: String,
    pub folder: tempfile::TempDir,
}

impl Model {
    /// `layers` are like `sage a sum`, `pool - mean` or `relu`.
    pub fn new(layers: &[&str], shapes: &[(&str, &[usize])]) -> Self {
        let entry = |layer: &&str| {
            let fields = ["op", "key", "aggr"].into_iter().zip(layer.split(' '));
            let fields = fields.filter(|&(_, it)| it != "-").map(|(a, b)| format!("{a} = \"{b}\""));
            format!("  {{ {} }},\n", Vec::from_iter(fields).join(", "))
        };
        let card = format!(
            "format = 1\nweights = \"net.pt\"\nelements = [\"O\", \"C\"]\n\
             features = [\"degree\", \"element\"]\nlayers = [\n{}]\n\
             [[outputs]]\nname = \"y\"\nunit = \"°C\"\nmean = 3\nstd = 2.0\n",
            String::from_iter(layers.iter().map(entry))
        );
        let mut rng = ChaCha8Rng::seed_from_u64(3);
        let tensors = shapes.iter().map(|&(name, shape)| {
            let lowest = if name.ends_with("running_var") { 0.1 } else { -0.8 };
            let values = (0..shape.iter().product()).map(|_: usize| rng.random_range(lowest..1.0));
            (name.to_owned(), (shape.to_vec(), values.collect()))
        });
        Self { tensors: tensors.collect(), card, folder: tempfile::tempdir().unwrap() }
    }

    pub fn sage() -> Self {
        Self::new(
            &["sage conv sum", "relu", "pool - sum", "linear out"],
            &[
                ("conv.lin_l.weight", &[4, INPUTS]),
                ("conv.lin_l.bias", &[4]),
                ("conv.lin_r.weight", &[4, INPUTS]),
                ("out.weight", &[1, 4]),
                ("out.bias", &[1]),
            ],
        )
    }

    pub fn state_dict(&self, prefix: &str) -> Object {
        let entries = self.tensors.clone().into_iter().map(|(name, (shape, values))| {
            (format!("{prefix}{name}"), Object::Tensor(shape, values))
        });
        Object::Dict(entries.collect())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn load_from(&self, weights: &[u8]) -> molbranch::Result<Network> {
        std::fs::write(self.path("net.pt"), weights).unwrap();
        std::fs::write(self.path("net.toml"), &self.card).unwrap();
        Network::load(self.path("net.toml"))
    }

    pub fn load(&self) -> molbranch::Result<Network> {
        self.load_from(&torch::zip(&self.state_dict("")))
    }

    pub fn vector(&self, name: &str) -> Array1<f64> {
        self.tensors[name].1.iter().map(|&value| f64::from(value)).collect()
    }

    pub fn matrix(&self, name: &str) -> Array2<f64> {
        let shape = &self.tensors[name].0;
        self.vector(name).into_shape_with_order((shape[0], shape[1])).unwrap()
    }

    pub fn rename(&mut self, old: &str, new: &str) {
        let tensor = self.tensors.remove(old).unwrap();
        self.tensors.insert(new.into(), tensor);
    }

    pub fn transpose(&mut self, name: &str) {
        let matrix = self.matrix(name).reversed_axes();
        let values = matrix.iter().map(|&value| value as f32).collect();
        self.tensors.insert(name.into(), (matrix.shape().to_vec(), values));
    }
}

pub fn predictions(network: &Network) -> [f64; 5] {
    MOLECULES.map(|smiles| network.predict(&Molecule::from_smiles(smiles).unwrap()).unwrap()[0])
}

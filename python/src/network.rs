//! A network, and its forward pass.

use std::path::PathBuf;

use molbranch::network;
use molbranch::table::{Options, Predictions, Table};
use pyo3::prelude::*;

use crate::error::to_python;

#[pyclass(frozen, from_py_object, module = "molbranch._native")]
#[derive(Clone)]
pub struct Network(pub network::Network);

/// For each molecule its values or why it has none; then the warnings.
type Predicted = (Vec<(Option<Vec<f64>>, Option<String>)>, Vec<String>);

fn unpack(predictions: &Predictions) -> Predicted {
    let rows = predictions.entries().iter().map(|row| (row.values.clone(), row.error.clone()));
    (rows.collect(), predictions.warnings().collect())
}

#[pymethods]
impl Network {
    #[staticmethod]
    fn load(py: Python, model: Option<PathBuf>) -> PyResult<Self> {
        let load = || model.map_or_else(|| Ok(network::Network::bundled()), network::Network::open);
        py.detach(load).map(Self).map_err(to_python)
    }

    fn save(&self, py: Python, card: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(card)).map_err(to_python)
    }

    #[getter]
    fn outputs(&self) -> Vec<(&str, Option<&str>)> {
        self.0.outputs().iter().map(|output| (&*output.name, output.unit.as_deref())).collect()
    }

    #[getter]
    fn elements(&self) -> Vec<&str> {
        self.0.elements().iter().map(|element| element.symbol()).collect()
    }

    fn predict(&self, py: Python, smiles: Vec<String>) -> Predicted {
        py.detach(|| unpack(&Predictions::of_smiles(&self.0, &smiles, false)))
    }

    fn predict_table(
        &self,
        py: Python,
        path: PathBuf,
        smiles_column: Option<String>,
    ) -> PyResult<Predicted> {
        let mut options = Options::default();
        options.smiles_column = smiles_column;
        py.detach(|| {
            let table = Table::read(path, &options).map_err(to_python)?;
            Ok(unpack(&Predictions::of_table(&self.0, &table, false)))
        })
    }
}

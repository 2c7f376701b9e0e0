//! A `state_dict`, which checks each tensor that is taken from it and notices those left over.

use std::collections::{BTreeMap, BTreeSet};

use ndarray::{Array1, Array2};

use crate::files::excerpt;

const MAX_WIDTH: usize = 4096;
/// What `DataParallel` and `torch.compile` put before every name.
const WRAPPERS: [&str; 2] = ["module.", "_orig_mod."];

#[derive(Clone)]
pub(in crate::network) struct Tensor {
    pub shape: Vec<usize>,
    /// In row-major order; `None` unless the type is a floating-point one.
    pub values: Option<Vec<f64>>,
}

#[derive(Clone)]
pub(in crate::network) struct Weights {
    tensors: BTreeMap<String, Tensor>,
    /// The wrappers' prefix, which `tensors` is without.
    prefix: String,
    used: BTreeSet<String>,
}

impl Weights {
    pub fn new(mut tensors: BTreeMap<String, Tensor>) -> Self {
        let mut prefix = String::new();
        while let Some(wrapper) = WRAPPERS.into_iter().find(|wrapper| {
            !tensors.is_empty() && tensors.keys().all(|name| name.starts_with(wrapper))
        }) {
            let unwrapped = |(name, tensor): (String, _)| (name[wrapper.len()..].into(), tensor);
            tensors = tensors.into_iter().map(unwrapped).collect();
            prefix += wrapper;
        }
        Self { tensors, prefix, used: BTreeSet::new() }
    }

    /// A card may give its keys with the wrappers' prefix or without.
    fn bare<'a>(&self, name: &'a str) -> &'a str {
        name.strip_prefix(&self.prefix).unwrap_or(name)
    }

    pub fn shapes(&self) -> impl Iterator<Item = (&str, &[usize])> {
        self.tensors.iter().map(|(name, tensor)| (name.as_str(), &tensor.shape[..]))
    }

    pub fn has(&self, name: &str) -> bool {
        self.tensors.contains_key(self.bare(name))
    }

    /// Accepts a tensor that plays no part in a prediction.
    pub fn skip(&mut self, name: &str) {
        self.used.insert(self.bare(name).to_owned());
    }

    /// A matrix stored as PyTorch does, one row per output.
    pub fn matrix(&mut self, name: &str, inputs: usize) -> Result<Array2<f64>, String> {
        self.matrix_with_inputs_on(1, name, inputs)
    }

    /// A matrix stored with one row per input, as in PyG before 2.0.
    pub fn transposed(&mut self, name: &str, inputs: usize) -> Result<Array2<f64>, String> {
        Ok(self.matrix_with_inputs_on(0, name, inputs)?.t().as_standard_layout().into_owned())
    }

    fn matrix_with_inputs_on(
        &mut self,
        axis: usize,
        name: &str,
        inputs: usize,
    ) -> Result<Array2<f64>, String> {
        let (shape, values) = self.take(name)?;
        let fault = match shape[..] {
            [_, _] if shape[axis] != inputs => format!("its input has width {inputs}"),
            [rows, columns] if (1..=MAX_WIDTH).contains(&shape[1 - axis]) => {
                return Array2::from_shape_vec((rows, columns), values).map_err(|e| e.to_string());
            }
            [_, _] => format!("the limit on a layer's width is 1 to {MAX_WIDTH}"),
            _ => "a matrix is needed".to_owned(),
        };
        Err(format!("`{name}` has shape {shape:?}, but {fault}"))
    }

    pub fn vector(&mut self, name: &str, length: usize) -> Result<Array1<f64>, String> {
        match self.take(name)? {
            (shape, values) if shape.len() <= 1 && values.len() == length => Ok(values.into()),
            (shape, _) => Err(format!("`{name}` has shape {shape:?}, but [{length}] is needed")),
        }
    }

    pub fn vector_or(
        &mut self,
        name: &str,
        length: usize,
        fill: f64,
    ) -> Result<Array1<f64>, String> {
        if self.has(name) { self.vector(name, length) } else { Ok(Array1::from_elem(length, fill)) }
    }

    fn take(&mut self, name: &str) -> Result<(Vec<usize>, Vec<f64>), String> {
        let Some(tensor) = self.tensors.get(self.bare(name)) else {
            return Err(format!("the weights have no `{name}`; unused so far: {}", self.unused()));
        };
        let values = tensor.values.clone().ok_or(format!("`{name}` is not floating-point"))?;
        if let Some(value) = values.iter().find(|value| !value.is_finite()) {
            return Err(format!("`{name}` holds a non-finite weight, {value}"));
        }
        let shape = tensor.shape.clone();
        self.skip(name);
        Ok((shape, values))
    }

    pub fn check_all_used(&self) -> Result<(), String> {
        if self.tensors.keys().all(|name| self.used.contains(name)) {
            return Ok(());
        }
        Err(format!("no layer uses {}; the card must account for every tensor", self.unused()))
    }

    fn unused(&self) -> String {
        let mut unused = self.tensors.keys().filter(|&name| !self.used.contains(name));
        let names = Vec::from_iter(unused.by_ref().take(12).map(|n| format!("`{}`", excerpt(n))));
        match unused.count() {
            _ if names.is_empty() => "nothing".to_owned(),
            0 => names.join(", "),
            more => format!("{} and {more} more", names.join(", ")),
        }
    }
}

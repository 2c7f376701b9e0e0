//! A `state_dict`, which checks each tensor that is taken from it and notices those left over.

use std::collections::{BTreeMap, BTreeSet};

use ndarray::{Array, Array1, Array2, Dimension};

use crate::files::excerpt;

const MAX_WIDTH: usize = 4096;
const MAX_WEIGHTS: usize = 50_000_000;
/// What `DataParallel` and `torch.compile` put before every name.
const WRAPPERS: [&str; 2] = ["module.", "_orig_mod."];

#[derive(Clone)]
pub(in crate::network) struct Tensor {
    pub shape: Vec<usize>,
    /// In row-major order; `None` unless the type is a floating-point one.
    pub values: Option<Vec<f64>>,
}

impl<D: Dimension> From<&Array<f64, D>> for Tensor {
    fn from(array: &Array<f64, D>) -> Self {
        Self { shape: array.shape().to_vec(), values: Some(array.iter().copied().collect()) }
    }
}

#[derive(Clone)]
pub(in crate::network) struct Weights {
    tensors: BTreeMap<String, Tensor>,
    /// The wrappers' prefix, which `tensors` is without.
    prefix: String,
    used: BTreeSet<String>,
    /// The parts of a whole pickled model that a draft cannot express, in words.
    pub inexpressible: Vec<String>,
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
        Self { tensors, prefix, used: BTreeSet::new(), inexpressible: Vec::new() }
    }

    /// A card may give its keys with the wrappers' prefix or without.
    pub fn bare<'a>(&self, name: &'a str) -> &'a str {
        name.strip_prefix(&self.prefix).unwrap_or(name)
    }

    pub fn shapes(&self) -> impl Iterator<Item = (&str, &[usize])> {
        self.tensors.iter().map(|(name, tensor)| (name.as_str(), &tensor.shape[..]))
    }

    /// The names of the tensors under a module, without the module's own.
    pub fn names_under(&self, key: &str) -> impl Iterator<Item = &str> {
        let prefix = format!("{}.", self.bare(key));
        let from = self.tensors.range(prefix.clone()..);
        from.map_while(move |(name, _)| name.strip_prefix(&prefix))
    }

    pub fn values(&self, name: &str) -> Option<&[f64]> {
        self.tensors.get(self.bare(name))?.values.as_deref()
    }

    pub fn has(&self, name: &str) -> bool {
        self.tensors.contains_key(self.bare(name))
    }

    /// Accepts a tensor that plays no part in a prediction.
    pub fn skip(&mut self, name: &str) {
        self.used.insert(self.bare(name).to_owned());
    }

    /// Accepts a tensor, or all those of a module, that the user vouches for. Layers come first.
    pub fn ignore(&mut self, key: &str) -> Result<(), String> {
        let key = self.bare(key);
        let mut names = Vec::from_iter(self.names_under(key).map(|name| format!("{key}.{name}")));
        names.extend(self.has(key).then(|| key.to_owned()));
        if names.is_empty() {
            return Err(format!("the weights have no `{key}`; unused so far: {}", self.unused()));
        }
        match names.into_iter().find(|name| !self.used.insert(name.clone())) {
            Some(name) => Err(format!("`{name}` is used by a layer, or is listed twice")),
            None => Ok(()),
        }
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
        Err(format!(
            "no layer uses {}; list under `ignore` whatever plays no part in a prediction",
            self.unused()
        ))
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

/// A small file can describe a huge tensor, so count before reading.
pub(super) fn check_size<'a>(shapes: impl Iterator<Item = &'a [usize]>) -> Result<(), String> {
    let sizes = shapes.map(|shape| shape.iter().copied().fold(1, usize::saturating_mul));
    match sizes.fold(0, usize::saturating_add) {
        0 => Err("holds no tensors".into()),
        1..=MAX_WEIGHTS => Ok(()),
        _ => Err(format!("holds more than the limit of {MAX_WEIGHTS} weights")),
    }
}

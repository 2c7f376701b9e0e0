//! Reading tensors from `torch.save` and safetensors files. Nothing in a file is ever run.

mod weights;

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use pytorch_reader::{DType, PickleValue, PytorchReader};
use safetensors::{Dtype, SafeTensors};

pub(super) use self::weights::{Tensor, Weights};
use crate::{Error, Result, files};

const MAX_MEGABYTES: u64 = 512;
const MAX_WEIGHTS: usize = 50_000_000;

/// `entry` names the `state_dict` in a training checkpoint that holds several.
pub(super) fn read(path: &Path, entry: Option<&str>) -> Result<Weights> {
    let bytes = files::read_bytes(path, MAX_MEGABYTES)?;
    let weights = match &bytes[..] {
        [] => Err("is empty".into()),
        [_, _, _, _, 0, 0, 0, 0, b'{', ..] => from_safetensors(&bytes),
        _ if bytes.starts_with(b"version https://git-lfs") => {
            Err("is a Git LFS pointer; fetch the weights with `git lfs pull`".into())
        }
        _ => from_torch(path, entry),
    };
    weights.map_err(|cause| Error::file(path, cause))
}

pub(super) fn from_safetensors(bytes: &[u8]) -> Result<Weights, String> {
    let file = SafeTensors::deserialize(bytes)
        .map_err(|cause| format!("is a truncated or corrupt safetensors file: {cause}"))?;
    let views = file.tensors();
    check_size(views.iter().map(|(_, view)| view.shape()))?;
    let tensors = views.into_iter().map(|(name, view)| {
        let float = match view.dtype() {
            Dtype::F64 => Some(DType::F64),
            Dtype::F32 => Some(DType::F32),
            Dtype::F16 => Some(DType::F16),
            Dtype::BF16 => Some(DType::BF16),
            _ => None,
        };
        let values = float.and_then(|float| floats(float, view.data()));
        (name, Tensor { shape: view.shape().to_vec(), values })
    });
    Ok(Weights::new(tensors.collect()))
}

fn from_torch(path: &Path, entry: Option<&str>) -> Result<Weights, String> {
    let unreadable = |cause: &dyn std::fmt::Display| {
        let cause =
            String::from_iter(cause.to_string().escape_debug().take(300)).replace("\\'", "'");
        format!("is truncated, corrupt, or not from torch.save or safetensors ({cause})")
    };
    let all = PytorchReader::new(path).map_err(|cause| unreadable(&cause))?.into_tensors();
    let mut entries = Vec::new();
    if let Ok(root) = PytorchReader::read_pickle_data(path, None) {
        find_state_dicts(&root, "", &all, &mut entries);
    }
    let prefix = choose_state_dict(entries, entry)?;
    let chosen: BTreeMap<_, _> = all
        .iter()
        .filter_map(|(name, tensor)| Some((name.strip_prefix(&prefix)?, tensor)))
        .collect();
    check_size(chosen.values().map(|tensor| tensor.shape()))?;
    let tensors = chosen.into_iter().map(|(name, tensor)| {
        let bytes = tensor.read().map_err(|cause| unreadable(&cause))?;
        let values = floats(tensor.dtype(), &bytes);
        Ok((name.to_owned(), Tensor { shape: tensor.shape().to_vec(), values }))
    });
    tensors.collect::<Result<_, _>>().map(Weights::new)
}

/// Collects the prefixes of the dictionaries that hold weights, unlike an optimiser's state.
fn find_state_dicts(
    value: &PickleValue,
    prefix: &str,
    tensors: &HashMap<String, pytorch_reader::Tensor>,
    found: &mut Vec<String>,
) {
    let PickleValue::Dict(entries) = value else { return };
    let is_weight =
        |key: &String| key.ends_with(".weight") && tensors.contains_key(&format!("{prefix}{key}"));
    if entries.keys().any(is_weight) {
        found.push(prefix.to_owned());
    } else {
        for (key, inner) in entries {
            find_state_dicts(inner, &format!("{prefix}{key}."), tensors, found);
        }
    }
}

fn choose_state_dict(mut prefixes: Vec<String>, entry: Option<&str>) -> Result<String, String> {
    prefixes.sort_unstable();
    let names = Vec::from_iter(prefixes.iter().map(|prefix| prefix.trim_end_matches('.')));
    match entry {
        Some(entry) if names.contains(&entry) => Ok(format!("{entry}.")),
        Some(entry) => Err(format!("has no state_dict under `{entry}`; found {names:?}")),
        None if prefixes.len() > 1 => Err(format!(
            "holds several sets of weights, {names:?}; name one with `state_dict` in the card \
             (--state-dict for a draft)"
        )),
        None => Ok(prefixes.pop().unwrap_or_default()),
    }
}

/// A small file can describe a huge tensor, so count before reading.
fn check_size<'a>(shapes: impl Iterator<Item = &'a [usize]>) -> Result<(), String> {
    let sizes = shapes.map(|shape| shape.iter().copied().fold(1, usize::saturating_mul));
    match sizes.fold(0, usize::saturating_add) {
        0 => Err("holds no tensors".into()),
        1..=MAX_WEIGHTS => Ok(()),
        _ => Err(format!("holds more than the limit of {MAX_WEIGHTS} weights")),
    }
}

/// `None` for integers.
fn floats(kind: DType, bytes: &[u8]) -> Option<Vec<f64>> {
    fn each<const N: usize>(bytes: &[u8], decode: impl Fn([u8; N]) -> f64) -> Option<Vec<f64>> {
        Some(bytes.as_chunks().0.iter().copied().map(decode).collect())
    }
    match kind {
        DType::F64 => each(bytes, f64::from_le_bytes),
        DType::F32 => each(bytes, |word| f32::from_le_bytes(word).into()),
        DType::BF16 => each(bytes, |[low, high]| f32::from_le_bytes([0, 0, low, high]).into()),
        DType::F16 => each(bytes, |word| half_precision(u16::from_le_bytes(word))),
        _ => None,
    }
}

fn half_precision(bits: u16) -> f64 {
    let sign = if bits >> 15 == 1 { -1.0 } else { 1.0 };
    let fraction = f64::from(bits & 0x3ff) / 1024.0;
    sign * match i32::from(bits >> 10 & 0x1f) {
        0 => fraction * 2_f64.powi(-14),
        0x1f if fraction == 0.0 => f64::INFINITY,
        0x1f => f64::NAN,
        exponent => (1.0 + fraction) * 2_f64.powi(exponent - 15),
    }
}

//! Weights in the safetensors format.

use safetensors::tensor::TensorView;
use safetensors::{Dtype, SafeTensors};

use super::float::Float;
use super::weights::{Tensor, Weights, check_size};

pub(in crate::network) fn from_safetensors(bytes: &[u8]) -> Result<Weights, String> {
    let file = SafeTensors::deserialize(bytes)
        .map_err(|cause| format!("is a truncated or corrupt safetensors file: {cause}"))?;
    let views = file.tensors();
    check_size(views.iter().map(|(_, view)| view.shape()))?;
    let tensors = views.into_iter().map(|(name, view)| {
        let float = match view.dtype() {
            Dtype::F64 => Some(Float::Double),
            Dtype::F32 => Some(Float::Single),
            Dtype::F16 => Some(Float::Half),
            Dtype::BF16 => Some(Float::Brain),
            _ => None,
        };
        let values = float.map(|float| (0..).map_while(|at| float.read(view.data(), at)).collect());
        (name, Tensor { shape: view.shape().to_vec(), values })
    });
    Ok(Weights::new(tensors.collect()))
}

/// In single precision if that loses nothing, and otherwise in double.
pub(in crate::network) fn to_safetensors(tensors: &[(String, Tensor)]) -> Vec<u8> {
    let values = |index: usize| tensors[index].1.values.iter().flatten().copied();
    let is_single = (0..tensors.len()).flat_map(values).all(|x| f64::from(x as f32) == x);
    let data = Vec::from_iter((0..tensors.len()).map(|index| match is_single {
        true => Vec::from_iter(values(index).flat_map(|value| (value as f32).to_le_bytes())),
        false => Vec::from_iter(values(index).flat_map(f64::to_le_bytes)),
    }));
    let kind = if is_single { Dtype::F32 } else { Dtype::F64 };
    let views = tensors.iter().zip(&data).map(|((name, tensor), data)| {
        (name, TensorView::new(kind, tensor.shape.clone(), data).expect("the shape fits"))
    });
    safetensors::serialize(views, None).expect("the header is plain data")
}

//! Tensors in `torch.save` and safetensors files. Nothing in a file is ever run.

mod archive;
mod float;
mod modules;
mod pickle;
mod safetensors;
mod torch;
mod weights;

use std::path::Path;

pub(super) use self::safetensors::{from_safetensors, to_safetensors};
pub(super) use self::weights::{Tensor, Weights};
use crate::{Error, Result, files};

const MAX_MEGABYTES: u64 = 512;

/// `entry` names the `state_dict` in a training checkpoint that holds several.
pub(super) fn read(path: &Path, entry: Option<&str>) -> Result<Weights> {
    let bytes = files::read_bytes(path, MAX_MEGABYTES)?;
    let weights = match &bytes[..] {
        [] => Err("is empty".into()),
        [_, _, _, _, 0, 0, 0, 0, b'{', ..] => from_safetensors(&bytes),
        _ if bytes.starts_with(b"version https://git-lfs") => {
            Err("is a Git LFS pointer; fetch the weights with `git lfs pull`".into())
        }
        _ => torch::from_torch(&bytes, entry),
    };
    weights.map_err(|cause| Error::file(path, cause))
}

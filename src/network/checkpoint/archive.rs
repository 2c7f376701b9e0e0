//! The two containers that `torch.save` writes: a pickle, and the storages that it refers to.

use std::collections::HashMap;
use std::fmt::Display;
use std::io::{Cursor, Read};

use zip::ZipArchive;

use super::float::Float;
use super::pickle::{Node, Pickle};
use crate::files::excerpt;

/// What the entries of a compressed archive may unpack to.
const MAX_UNPACKED_BYTES: u64 = 1 << 30;
/// The number in the first pickle of the format before PyTorch 1.6.
const LEGACY_MAGIC: &[u8] = b"\x6c\xfc\x9c\x46\xf9\x20\x6a\xa8\x50\x19";
const BIG_ENDIAN: &str = "was saved on a big-endian machine, which is not supported";

pub(super) struct Archive {
    pub pickle: Pickle,
    storages: HashMap<String, Vec<u8>>,
}

impl Archive {
    pub fn open(bytes: &[u8]) -> Result<Self, String> {
        if bytes.starts_with(b"PK") {
            Self::from_zip(bytes)
        } else if bytes.windows(LEGACY_MAGIC.len()).take(32).any(|word| word == LEGACY_MAGIC) {
            Self::from_legacy(bytes)
        } else if Pickle::read(&mut &*bytes).is_ok() {
            Err("is a plain pickle; write the weights with torch.save(model.state_dict(), …)"
                .into())
        } else {
            Err("does not begin like a file from torch.save or safetensors".into())
        }
    }

    fn from_zip(bytes: &[u8]) -> Result<Self, String> {
        let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let (mut entries, mut room) = (HashMap::new(), MAX_UNPACKED_BYTES);
        for index in 0..zip.len() {
            let (mut entry, mut data) = (zip.by_index(index).map_err(damaged)?, Vec::new());
            // Reading to the end checks the entry's checksum.
            room -= entry.by_ref().take(room).read_to_end(&mut data).map_err(damaged)? as u64;
            if room == 0 {
                return Err("unpacks to more than the limit of 1 GB".into());
            }
            entries.insert(String::from_utf8_lossy(entry.name_raw()).into_owned(), data);
        }
        let folders = entries.keys().filter_map(|name| name.strip_suffix("data.pkl"));
        let folders = folders.filter(|folder| folder.is_empty() || folder.ends_with('/'));
        let folder = folders.min_by_key(|&folder| (folder.len(), folder));
        let folder = folder.ok_or("is a zip archive, but not one from torch.save")?.to_owned();
        if entries.get(&format!("{folder}byteorder")).is_some_and(|it| it.starts_with(b"big")) {
            return Err(BIG_ENDIAN.into());
        }
        let pickle = Pickle::read(&mut &entries[&format!("{folder}data.pkl")][..])
            .map_err(|cause| format!("is intact, but cannot be read: {cause}"))?;
        let folder = folder + "data/";
        let storage = |(name, data): (String, _)| Some((name.strip_prefix(&folder)?.into(), data));
        Ok(Self { pickle, storages: entries.into_iter().filter_map(storage).collect() })
    }

    /// Five pickles, then each storage after its number of elements.
    fn from_legacy(mut bytes: &[u8]) -> Result<Self, String> {
        let mut next = || Pickle::read(&mut bytes).map_err(damaged);
        let [_magic, _version, system, pickle, keys] =
            [next()?, next()?, next()?, next()?, next()?];
        if system.root().get("little_endian").and_then(Node::flag) == Some(false) {
            return Err(BIG_ENDIAN.into());
        }
        let widths = pickle.references().filter_map(|reference| {
            Some((reference.element(2).key()?, element_bytes(reference.element(1).global()?)?))
        });
        let widths: HashMap<_, _> = widths.collect();
        let storages = keys.root().elements().map(|key| {
            let count = u64::from_le_bytes(bytes.split_off(..8)?.try_into().ok()?);
            let length = usize::try_from(count).ok()?.checked_mul(*widths.get(&key.key()?)?)?;
            Some((key.key()?, bytes.split_off(..length)?.to_vec()))
        });
        let storages = storages.collect::<Option<_>>().ok_or(damaged("a storage is incomplete"))?;
        Ok(Self { pickle, storages })
    }

    /// The tensor's values in row-major order; `None` unless they are plain floating-point ones.
    pub fn values(&self, tensor: &View) -> Result<Option<Vec<f64>>, String> {
        let Some((float, key)) = &tensor.storage else { return Ok(None) };
        let data = self.storages.get(key).ok_or(damaged("a storage is missing"))?;
        let value = |mut index: usize| {
            let mut at = tensor.offset;
            for (&length, &stride) in tensor.shape.iter().zip(&tensor.strides).rev() {
                at = at.checked_add((index % length).checked_mul(stride)?)?;
                index /= length;
            }
            float.read(data, at)
        };
        let count = tensor.shape.iter().copied().fold(1, usize::saturating_mul);
        let values: Option<_> = (0..count).map(value).collect();
        values.map(Some).ok_or(damaged("a tensor reaches beyond its storage"))
    }
}

/// Where a tensor's values lie.
#[derive(Default)]
pub(super) struct View {
    pub shape: Vec<usize>,
    strides: Vec<usize>,
    offset: usize,
    storage: Option<(Float, String)>,
}

impl View {
    /// `None` if the value is no tensor.
    pub fn of(node: Node) -> Option<Self> {
        let (mut function, mut arguments) = node.call()?;
        // A parameter wraps a tensor, which may be of a subclass.
        if function.starts_with("torch._utils._rebuild_parameter") {
            (function, arguments) = arguments.element(0).call()?;
        }
        if function.starts_with("torch._tensor._rebuild_from_type") {
            (function, arguments) = (arguments.element(0).global()?, arguments.element(2));
        }
        // A sparse or quantised tensor has no values here, but a card must still account for it.
        let is_dense = function.strip_prefix("torch._utils._rebuild_")?.starts_with("tensor");
        Some(Self::dense(arguments).filter(|_| is_dense).unwrap_or_default())
    }

    fn dense(arguments: Node) -> Option<Self> {
        const MAX_RANK: usize = 64;
        let sizes = |index| -> Option<Vec<_>> {
            arguments.element(index).elements().take(MAX_RANK).map(Node::size).collect()
        };
        let (shape, strides, storage) = (sizes(2)?, sizes(3)?, arguments.element(0).reference()?);
        // In the oldest files a storage can be a view of another.
        let start = storage.element(5).element(1).size().unwrap_or(0);
        let offset = arguments.element(1).size()?.checked_add(start)?;
        let storage = float_of(storage.element(1).global()?).zip(storage.element(2).key());
        (shape.len() == strides.len()).then_some(Self { shape, strides, offset, storage })
    }
}

fn float_of(storage: &str) -> Option<Float> {
    match storage.rsplit('.').next()? {
        "DoubleStorage" => Some(Float::Double),
        "FloatStorage" => Some(Float::Single),
        "HalfStorage" => Some(Float::Half),
        "BFloat16Storage" => Some(Float::Brain),
        _ => None,
    }
}

fn element_bytes(storage: &str) -> Option<usize> {
    match storage.rsplit('.').next()?.strip_suffix("Storage")? {
        "ComplexDouble" => Some(16),
        "Long" | "ComplexFloat" => Some(8),
        "Int" | "QInt32" => Some(4),
        "Short" => Some(2),
        "Bool" | "Byte" | "Char" | "QInt8" | "QUInt8" | "Untyped" => Some(1),
        _ => float_of(storage).map(Float::bytes),
    }
}

fn damaged(cause: impl Display) -> String {
    format!("is truncated or corrupt ({})", excerpt(&cause.to_string()))
}

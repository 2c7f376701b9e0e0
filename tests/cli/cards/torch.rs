//! Writes checkpoints as `torch.save` does, without PyTorch.

/// A Python object.
#[derive(Clone)]
pub enum Object {
    Dict(Vec<(String, Object)>),
    Tensor(Vec<usize>, Vec<f32>),
    Int(usize),
    /// A call of a global, which Python would make on loading.
    Call(&'static str, String),
}

#[derive(Default)]
struct Pickler {
    bytes: Vec<u8>,
    storages: Vec<Vec<u8>>,
    is_legacy: bool,
}

impl Pickler {
    fn of(root: &Object, is_legacy: bool) -> Self {
        let mut pickler = Self { is_legacy, ..Self::default() };
        pickler.raw(b"\x80\x02").object(root).raw(b".");
        pickler
    }

    fn raw(&mut self, bytes: &[u8]) -> &mut Self {
        self.bytes.extend(bytes);
        self
    }

    fn int(&mut self, value: usize) -> &mut Self {
        self.raw(b"J").raw(&(value as i32).to_le_bytes())
    }

    fn text(&mut self, text: &str) -> &mut Self {
        self.raw(b"X").raw(&(text.len() as u32).to_le_bytes()).raw(text.as_bytes())
    }

    fn tuple(&mut self, values: impl Iterator<Item = usize>) -> &mut Self {
        values.fold(self.raw(b"("), Self::int).raw(b"t")
    }

    fn object(&mut self, object: &Object) -> &mut Self {
        match object {
            Object::Int(value) => self.int(*value),
            Object::Call(global, text) => {
                self.raw(b"c").raw(global.as_bytes()).text(text).raw(b"\x85R")
            }
            Object::Dict(entries) => {
                let start = self.raw(b"}(");
                entries.iter().fold(start, |it, (key, value)| it.text(key).object(value)).raw(b"u")
            }
            Object::Tensor(shape, values) => {
                let key = self.storages.len().to_string();
                self.storages.push(values.iter().flat_map(|value| value.to_le_bytes()).collect());
                let end: &[u8] = if self.is_legacy { b"NtQ" } else { b"tQ" };
                self.raw(b"ctorch._utils\n_rebuild_tensor_v2\n((").text("storage");
                self.raw(b"ctorch\nFloatStorage\n").text(&key).text("cpu").int(values.len());
                self.raw(end).int(0).tuple(shape.iter().copied());
                self.tuple((1..=shape.len()).map(|axis| shape[axis..].iter().product()));
                self.raw(b"\x89ccollections\nOrderedDict\n)RtR")
            }
        }
    }
}

/// The format before PyTorch 1.6: a run of pickles, then the storages.
pub fn legacy(root: &Object) -> Vec<u8> {
    let body = Pickler::of(root, true);
    let mut file = Pickler::default();
    file.raw(b"\x80\x02\x8a\x0a\x6c\xfc\x9c\x46\xf9\x20\x6a\xa8\x50\x19.\x80\x02M\xe9\x03.");
    file.raw(b"\x80\x02}").text("little_endian").raw(b"\x88s.").raw(&body.bytes).raw(b"\x80\x02](");
    (0..body.storages.len()).fold(&mut file, |it, key| it.text(&key.to_string())).raw(b"e.");
    for storage in &body.storages {
        file.raw(&(storage.len() as u64 / 4).to_le_bytes()).raw(storage);
    }
    file.bytes
}

/// The format since PyTorch 1.6: an uncompressed zip archive.
pub fn zip(root: &Object) -> Vec<u8> {
    let Pickler { bytes, storages, .. } = Pickler::of(root, false);
    let mut entries = vec![("a/data.pkl".to_owned(), bytes), ("a/version".into(), b"3\n".into())];
    entries.extend((0..).zip(storages).map(|(key, bytes)| (format!("a/data/{key}"), bytes)));
    let word = |value: usize| (value as u32).to_le_bytes();
    let (mut file, mut directory) = (Vec::new(), Vec::new());
    for (name, bytes) in &entries {
        let (size, name) = (word(bytes.len()), name.as_bytes());
        let version_to_date = b"\x14\0\0\0\0\0\0\0\x21\0";
        let head = [&version_to_date[..], &crc32(bytes), &size, &size, &word(name.len())].concat();
        directory
            .extend([b"PK\x01\x02\x14\0", &head[..], &[0; 10], &word(file.len()), name].concat());
        file.extend([b"PK\x03\x04", &head[..], name, bytes].concat());
    }
    let counts = word(entries.len() * 0x1_0001);
    let end =
        [&b"PK\x05\x06\0\0\0\0"[..], &counts, &word(directory.len()), &word(file.len()), &[0; 2]];
    [file, directory, end.concat()].concat()
}

fn crc32(bytes: &[u8]) -> [u8; 4] {
    let shift = |crc: u32, _| (crc >> 1) ^ ((crc & 1) * 0xedb8_8320);
    (!bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), shift))).to_le_bytes()
}

//! The file of a checkpoint: one line with its version and a checksum, and one of JSON.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Method;
use super::fingerprint::Fingerprint;
use crate::files::{self, MAX_TEXT_MEGABYTES};
use crate::{Error, Result};

const MAGIC: &str = "molbranch checkpoint ";
const FORMAT: &str = "1";

/// Scores are kept as their bits, since JSON has no infinity.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Checkpoint {
    /// A fingerprint of the problem, `top`, the gap and the part.
    pub problem: String,
    /// The time that all runs so far have had, by their pace.
    pub seconds: f64,
    pub molecules: Vec<String>,
    /// The score to beat to enter the list.
    pub threshold: u64,
    /// Covers every molecule that was not ranked.
    pub bound: u64,
    pub proven_by: Option<Method>,
    /// Of a part: the fingerprint of the nodes that were dealt out, and the bound on all of them.
    pub cut: Option<[u64; 2]>,
    /// By relaxation: the decisions that define its open nodes.
    pub searches: BTreeMap<String, Vec<u64>>,
}

impl Checkpoint {
    pub fn read(path: &Path) -> Result<Self> {
        let bytes = files::read_bytes(path, MAX_TEXT_MEGABYTES)?;
        Self::parse(&String::from_utf8_lossy(&bytes)).map_err(|cause| Error::file(path, cause))
    }

    fn parse(text: &str) -> Result<Self, &'static str> {
        const DAMAGED: &str = "is a checkpoint that is cut short or damaged, so it is not used";
        let text = text.strip_prefix(MAGIC).ok_or("is not a checkpoint of `molbranch solve`")?;
        let (header, body) = text.split_once('\n').ok_or(DAMAGED)?;
        let (format, checksum) = header.trim_end().split_once(' ').ok_or(DAMAGED)?;
        if format != FORMAT {
            return Err("is a checkpoint of another format; a newer molbranch may read it");
        }
        if checksum != checksum_of(body.trim_end()) {
            return Err(DAMAGED);
        }
        serde_json::from_str(body).map_err(|_| DAMAGED)
    }

    pub fn write(&self, path: &Path) -> Result<()> {
        let body = serde_json::to_string(self).expect("a checkpoint is plain data");
        let text = format!("{MAGIC}{FORMAT} {}\n{body}\n", checksum_of(&body));
        files::write_atomically(path, text.as_bytes())
    }

    /// Fails if a new run's checkpoint would replace something that is still of use.
    pub fn check_replaceable(path: &Path) -> Result<()> {
        if !path.metadata().is_ok_and(|found| found.is_file() && found.len() > 0) {
            return Ok(());
        }
        let cause = match Self::read(path) {
            Ok(old) if old.proven_by.is_some() => return Ok(()),
            Ok(_) => "holds an unfinished run; carry it on with --resume, or delete it",
            Err(_) => "exists, and is no intact checkpoint; delete it, or give another name",
        };
        Err(Error::file(path, cause))
    }
}

fn checksum_of(body: &str) -> String {
    let mut checksum = Fingerprint::new();
    checksum.add(format_args!("{body}"));
    checksum.to_string()
}

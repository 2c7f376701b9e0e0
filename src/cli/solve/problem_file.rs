//! `--problem`: a TOML file whose keys are the flags of `solve`.

use std::ffi::OsString;
use std::path::Path;

use clap::ArgMatches;
use clap::parser::ValueSource;
use serde_json::{Map, Value};

use super::Args;
use crate::cli::keywords::{command, parse, words};
use crate::{Error, Result, files};

/// The file's flags, followed by those that were typed.
pub(super) fn reparse(path: &Path, typed: &[OsString]) -> Result<Args> {
    let command = command::<Args>("solve");
    let table = files::read_text(path)?.parse().map_err(|cause| Error::file(path, cause))?;
    let mut keywords = keywords(table);
    if keywords.contains_key("problem") {
        return Err(Error::file(path, "`problem`: one problem file cannot name another"));
    }
    let given = command.clone().try_get_matches_from(typed).map_err(Error::input)?;
    keywords.retain(|key, _| !is_replaced(key, &given));
    let folder = path.parent().unwrap_or(Path::new(""));
    let mut words = words(&command, &keywords, folder).map_err(|cause| Error::file(path, cause))?;
    // Parsed alone first, so that a fault in the file is blamed on the file.
    parse::<Args>(&command, &words).map_err(|cause| Error::file(path, cause))?;
    words.extend_from_slice(typed);
    parse(&command, &words).map_err(Error::input)
}

/// Clap lets a repeated flag override itself, but it would join lists and refuse two goals or
/// two kinds of space.
fn is_replaced(key: &str, given: &ArgMatches) -> bool {
    let typed = |flag| given.value_source(flag) == Some(ValueSource::CommandLine);
    match key.replace('-', "_").as_str() {
        "minimize" | "target" => typed("minimize") || typed("target"),
        "known" | "known_from" | "free" => ["known", "known_from", "free"].into_iter().any(typed),
        "known_count" => typed("free"),
        "elements" | "bonds" => typed(key),
        _ => false,
    }
}

fn keywords(table: toml::Table) -> Map<String, Value> {
    table.into_iter().map(|(key, item)| (key, value(item))).collect()
}

fn value(item: toml::Value) -> Value {
    match item {
        toml::Value::Boolean(on) => on.into(),
        toml::Value::String(text) => text.into(),
        toml::Value::Array(items) => items.into_iter().map(value).collect(),
        toml::Value::Table(table) => keywords(table).into(),
        // As text, since JSON has no number for `inf`.
        number => number.to_string().into(),
    }
}

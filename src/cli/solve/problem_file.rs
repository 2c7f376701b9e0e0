//! `--problem`: a TOML file whose keys are the flags of `solve`.

use std::ffi::OsString;
use std::path::Path;

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Args as _, Command, FromArgMatches, ValueHint};
use toml::{Table, Value};

use super::Args;
use crate::{Error, Result, files};

/// The file's flags, followed by those of the command line.
pub(super) fn reparse(path: &Path, typed: &[OsString]) -> Result<Args> {
    let command = Args::augment_args(Command::new("solve")).no_binary_name(true);
    let command = command.args_override_self(true);
    let table: Table = files::read_text(path)?.parse().map_err(|cause| Error::file(path, cause))?;
    let folder = path.parent().unwrap_or(Path::new(""));
    let given = command.clone().try_get_matches_from(typed).map_err(Error::input)?;
    let mut words = Vec::new();
    for (key, value) in table.iter().filter(|(key, _)| !is_replaced(key, &given)) {
        let flags = flags(&command, key, value, folder);
        words.extend(flags.map_err(|cause| Error::file(path, format!("`{key}`: {cause}")))?);
    }
    // Parsed alone first, so that a fault in the file is blamed on the file.
    parse(&command, &words).map_err(|cause| Error::file(path, cause))?;
    words.extend_from_slice(typed);
    parse(&command, &words).map_err(Error::input)
}

/// Clap lets a repeated flag override itself, but it would join lists and refuse two goals.
fn is_replaced(key: &str, given: &ArgMatches) -> bool {
    let typed = |flag| given.value_source(flag) == Some(ValueSource::CommandLine);
    match key {
        "minimize" | "target" => typed("minimize") || typed("target"),
        "elements" | "bonds" => typed(key),
        _ => false,
    }
}

fn parse(command: &Command, words: &[OsString]) -> Result<Args, String> {
    let matches = command.clone().try_get_matches_from(words);
    matches.and_then(|matches| Args::from_arg_matches(&matches)).map_err(|error| {
        let text = error.to_string();
        text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ").to_owned()
    })
}

fn flags(
    command: &Command,
    key: &str,
    value: &Value,
    folder: &Path,
) -> Result<Vec<OsString>, String> {
    let name = key.replace('_', "-");
    let flag = command.get_arguments().find(|flag| flag.get_long() == Some(&name));
    let flag = flag.filter(|_| name != "problem").ok_or("not a flag of `molbranch solve`")?;
    if !flag.get_action().takes_values() {
        let on = value.as_bool().ok_or("must be true or false")?;
        return Ok(Vec::from_iter(on.then(|| format!("--{name}").into())));
    }
    let with_value = |value: String| {
        let mut word = OsString::from(format!("--{name}="));
        word.push(if is_path(flag) { folder.join(value).into() } else { OsString::from(value) });
        word
    };
    Ok(values(flag, value)?.into_iter().map(with_value).collect())
}

fn is_path(flag: &Arg) -> bool {
    matches!(flag.get_value_hint(), ValueHint::AnyPath | ValueHint::FilePath)
}

fn values(flag: &Arg, value: &Value) -> Result<Vec<String>, String> {
    let scalar = |value: &Value| match value {
        Value::String(text) => Ok(text.clone()),
        Value::Integer(_) | Value::Float(_) => Ok(value.to_string()),
        _ => Err(format!("must be a string or a number, not a {}", value.type_str())),
    };
    match value {
        Value::Array(_) | Value::Table(_) if !matches!(flag.get_action(), ArgAction::Append) => {
            Err("takes a single value".into())
        }
        Value::Array(items) => items.iter().map(scalar).collect(),
        Value::Table(pairs) => {
            pairs.iter().map(|(key, value)| Ok(format!("{key}={}", scalar(value)?))).collect()
        }
        _ => Ok(vec![scalar(value)?]),
    }
}

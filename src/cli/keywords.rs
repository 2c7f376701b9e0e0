//! Flags given by name, as in a problem file or a call from another language.

use std::ffi::OsString;
use std::path::Path;

use clap::{Arg, ArgAction, Command, FromArgMatches, ValueHint};
use serde_json::{Map, Value};

/// A parser for one command's flags, in which a repeated flag overrides itself.
pub(super) fn command<A: clap::Args>(name: &'static str) -> Command {
    A::augment_args(Command::new(name)).no_binary_name(true).args_override_self(true)
}

pub(super) fn parse<A: FromArgMatches>(command: &Command, words: &[OsString]) -> Result<A, String> {
    let matches = command.clone().try_get_matches_from(words);
    matches.and_then(|matches| A::from_arg_matches(&matches)).map_err(|error| {
        let text = error.to_string();
        text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ").to_owned()
    })
}

/// The command line that the keywords stand for. Paths are taken from `folder`.
pub(super) fn words(
    command: &Command,
    keywords: &Map<String, Value>,
    folder: &Path,
) -> Result<Vec<OsString>, String> {
    let mut words = Vec::new();
    for (key, value) in keywords {
        let flags = flags(command, key, value, folder);
        words.extend(flags.map_err(|cause| format!("`{key}`: {cause}"))?);
    }
    Ok(words)
}

fn flags(
    command: &Command,
    key: &str,
    value: &Value,
    folder: &Path,
) -> Result<Vec<OsString>, String> {
    let name = key.replace('_', "-");
    let flag = command.get_arguments().find(|flag| flag.get_long() == Some(&name));
    let flag = flag.ok_or_else(|| format!("not a flag of `molbranch {}`", command.get_name()))?;
    if !flag.get_action().takes_values() {
        let on = value.as_bool().ok_or("must be true or false")?;
        return Ok(Vec::from_iter(on.then(|| format!("--{name}").into())));
    }
    let with_value = |value: String| {
        let mut word = OsString::from(format!("--{name}="));
        let is_bundled = name == "model" && value == "properties";
        word.push(if is_path(flag) && !is_bundled {
            folder.join(value).into()
        } else {
            OsString::from(value)
        });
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
        Value::Number(number) => Ok(number.to_string()),
        _ => Err(format!("must be a string or a number, not {value}")),
    };
    match value {
        Value::Array(_) | Value::Object(_) if !matches!(flag.get_action(), ArgAction::Append) => {
            Err("takes a single value".into())
        }
        Value::Array(items) => items.iter().map(scalar).collect(),
        Value::Object(pairs) => {
            pairs.iter().map(|(key, value)| Ok(format!("{key}={}", scalar(value)?))).collect()
        }
        _ => Ok(vec![scalar(value)?]),
    }
}

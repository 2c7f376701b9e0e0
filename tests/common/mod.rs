//! What the integration tests and the benchmarks share.

pub mod zoo;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;

/// The binary, ready to be given arguments.
pub fn command() -> Command {
    Command::new(env!("CARGO_BIN_EXE_molbranch"))
}

/// Runs the binary to its end.
pub fn run(args: &[&str]) -> Output {
    command().args(args).output().expect("the binary starts")
}

/// The standard output of a run that must succeed.
pub fn stdout(args: &[&str]) -> String {
    let output = run(args);
    assert!(output.status.success(), "{args:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).expect("the output is UTF-8")
}

/// The result of a run that must succeed. Adds `--json` unless it is there.
pub fn json(args: &[&str]) -> Value {
    let flag: &[&str] = if args.contains(&"--json") { &[] } else { &["--json"] };
    serde_json::from_str(&stdout(&[args, flag].concat())).expect("the output is JSON")
}

/// The message of a run that must be refused as bad input.
pub fn refusal(args: &[&str]) -> String {
    let output = run(args);
    let message = String::from_utf8_lossy(&output.stderr).into_owned();
    assert_eq!(output.status.code(), Some(2), "{args:?}: {message}");
    message
}

/// A path as an argument.
pub fn arg(path: &Path) -> &str {
    path.to_str().expect("test paths are UTF-8")
}

/// The folder of reference files, or `None` after saying that a benchmark is skipped. A test that
/// needs it is ignored unless `cfg(reference)` is set.
pub fn reference() -> Option<PathBuf> {
    let folder = std::env::var_os("MOLBRANCH_REFERENCE").filter(|folder| !folder.is_empty());
    if folder.is_none() {
        eprintln!("skipped: MOLBRANCH_REFERENCE is not set");
    }
    folder.map(PathBuf::from)
}

/// The rows of a plain CSV file, each by column name.
pub fn read_csv(path: &Path) -> Vec<HashMap<String, String>> {
    let mut reader = csv::Reader::from_path(path).expect("the file opens");
    reader.deserialize().map(|row| row.expect("the row is well formed")).collect()
}

/// Splits flags at spaces, except within single quotes.
pub fn words(flags: &str) -> Vec<&str> {
    let pieces = flags.split('\'').enumerate();
    pieces
        .flat_map(
            |(index, piece)| {
                if index % 2 == 1 { vec![piece] } else { piece.split_whitespace().collect() }
            },
        )
        .collect()
}

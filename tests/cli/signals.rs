//! Ctrl-C and SIGTERM.

use std::io::{BufRead, BufReader};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::common::{arg, command, json, words};

const ENDLESS: &str = "solve --atoms 12 --relaxation bigm --top 3 --time-limit 60 --json";

/// A run whose handlers are in place, since its log has begun. The log's pipe is then closed.
fn under_way(flags: &[&str]) -> Child {
    let mut run = command();
    run.args(words(ENDLESS)).args(flags).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut run = run.spawn().unwrap();
    BufReader::new(run.stderr.take().unwrap()).read_line(&mut String::new()).unwrap();
    run
}

fn interrupted(run: Child, signals: &[&str]) -> (ExitStatus, Value) {
    let kills = Vec::from_iter(signals.iter().map(|name| format!("kill -{name} {}", run.id())));
    Command::new("sh").args(["-c", &kills.join("; ")]).status().unwrap();
    let output = run.wait_with_output().unwrap();
    let result: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(result["status"], "interrupted");
    (output.status, result)
}

#[test]
fn ctrl_c_prints_the_result_so_far() {
    // `timeout` sends its signal twice.
    let (status, result) = interrupted(under_way(&[]), &["INT", "INT"]);
    assert_eq!(status.code(), Some(130));
    assert!(result["bound"].as_f64().unwrap() >= result["objective"].as_f64().unwrap());
}

#[test]
fn sigterm_saves_the_run_and_then_ends_the_process() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run");
    let mut run = under_way(&["--checkpoint", arg(&path)]);
    // Without the first save, only a later one can be resumed.
    while std::fs::remove_file(&path).is_err() {
        assert!(run.try_wait().unwrap().is_none(), "nothing was saved");
        std::thread::sleep(Duration::from_millis(5));
    }
    let (status, stopped) = interrupted(run, &["TERM"]);
    assert_eq!(status.signal(), Some(15));

    let resume = ["--quiet", "--node-limit=0", "--resume", arg(&path)];
    let resumed = json(&[&words(ENDLESS)[..], &resume].concat());
    assert!(resumed["objective"].as_f64().unwrap() >= stopped["objective"].as_f64().unwrap());
}

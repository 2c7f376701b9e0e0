//! `--checkpoint` and `--resume`.

use std::fs;
use std::process::Stdio;
use std::time::Duration;

use crate::common::{arg, command, json, refusal, words};

const SMALL: &str = "solve --quiet --atoms 5..6 --top 30 --relaxation none";

fn with<'a>(flags: &'a str, more: &[&'a str]) -> Vec<&'a str> {
    [&words(flags)[..], more].concat()
}

#[test]
fn a_killed_run_resumes_to_the_same_list() {
    let flags = "solve --quiet --atoms 9 --elements C,O --rings any --top 50 --relaxation none";
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run");
    for (flag, milliseconds) in [("--checkpoint", 0), ("--resume", 1200)] {
        let mut run = command();
        run.args(with(flags, &["--threads=1", flag, arg(&path)])).stdout(Stdio::null());
        let mut run = run.spawn().unwrap();
        while !path.exists() && run.try_wait().unwrap().is_none() {
            std::thread::sleep(Duration::from_millis(5));
        }
        std::thread::sleep(Duration::from_millis(milliseconds));
        run.kill().and_then(|()| run.wait()).unwrap();
    }
    let [resumed, again] = [(); 2].map(|()| json(&with(flags, &["--resume", arg(&path)])));
    let values = |result: &serde_json::Value| {
        assert_eq!(result["status"], "optimal");
        Vec::from_iter(result["molecules"].as_array().unwrap().iter().map(|it| it["value"].clone()))
    };
    assert_eq!(values(&resumed), values(&json(&words(flags))));
    assert_eq!((values(&again), &again["nodes"]), (values(&resumed), &0.into()));
}

#[test]
fn a_foreign_or_damaged_checkpoint_is_refused_and_none_is_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run");
    let (save, resume) = (["--checkpoint", arg(&path)], ["--resume", arg(&path)]);
    assert!(refusal(&with(SMALL, &resume)).contains("run"));
    assert_eq!(json(&with(SMALL, &[save[0], save[1], "--node-limit=1"]))["status"], "node_limit");
    let saved = fs::read_to_string(&path).unwrap();

    assert!(refusal(&with(SMALL, &save)).contains("holds an unfinished run"));
    for other in ["--minimize", "--gap=1", "--rings=1", "--part=0/2", "--model=properties"] {
        let message = refusal(&with(SMALL, &[resume[0], resume[1], other]));
        assert!(message.contains("another problem"), "{other}: {message}");
    }
    assert_eq!(fs::read_to_string(&path).unwrap(), saved);

    for (text, cause) in [
        (&saved[..saved.len() - 9], "cut short or damaged"),
        (&saved.replace("\"bound\":4", "\"bound\":3"), "cut short or damaged"),
        (&saved.replace("checkpoint 1", "checkpoint 2"), "another format"),
        ("smiles,value", "is not a checkpoint"),
    ] {
        fs::write(&path, text).unwrap();
        assert!(refusal(&with(SMALL, &resume)).contains(cause), "{cause}");
        assert!(refusal(&with(SMALL, &save)).contains("no intact checkpoint"), "{cause}");
        assert_eq!(fs::read_to_string(&path).unwrap(), text);
    }
}

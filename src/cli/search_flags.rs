//! The search flags that several commands share.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use super::signals::catch_ctrl_c;
use crate::files::{self, Draft};
use crate::search::branching::{self, BranchingRule};
use crate::search::selection::{self, NodeSelection};
use crate::search::{LineSink, LpEngine, RelaxationKind, Settings, resident_bytes};
use crate::{Error, Result};

#[derive(clap::Args)]
#[command(next_help_heading = "Search")]
pub(super) struct SearchFlags {
    /// The rule that chooses how to split a node
    #[arg(long, value_name = "NAME", value_parser = rule_parser())]
    #[arg(default_value = Settings::default().branching.name().to_owned())]
    branching: Arc<dyn BranchingRule>,
    /// The rule that chooses the next node
    #[arg(long, value_name = "NAME", value_parser = selector_parser())]
    #[arg(default_value = Settings::default().node_selection.name().to_owned())]
    node_selection: Arc<dyn NodeSelection>,
    /// What solves linear programs
    #[arg(long, value_name = "NAME", default_value = "auto", value_parser = lp_parser())]
    lp: LpEngine,
    /// With one thread, a run repeats node for node [default: every core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Seeds every random choice
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    limits: LimitFlags,
    /// Write no progress log
    #[arg(long, help_heading = "Output")]
    pub quiet: bool,
    /// Save the search tree, one JSON object for each node
    #[arg(long, value_name = "FILE.jsonl", help_heading = "Output")]
    tree: Option<PathBuf>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Limits")]
pub(super) struct LimitFlags {
    /// Stop after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    time_limit: Option<Duration>,
    /// Stop after this many nodes
    #[arg(long, value_name = "N")]
    node_limit: Option<u64>,
    /// Go depth-first near this much memory, and stop before passing it
    #[arg(long, value_name = "MB")]
    memory_limit: Option<usize>,
    /// Accept a result this near the best, in the output's unit [default: 1e-4 * std]
    #[arg(long, value_name = "GAP", allow_negative_numbers = true)]
    gap: Option<f64>,
}

impl SearchFlags {
    /// With no log, and deaf to Ctrl-C until [`attached`].
    pub fn settings(&self) -> Result<(Settings, TreeFile)> {
        let tree = TreeFile::new(self.tree.as_deref())?;
        let settings = Settings {
            branching: Arc::clone(&self.branching),
            node_selection: Arc::clone(&self.node_selection),
            lp_engine: self.lp,
            threads: self.threads,
            seed: self.seed,
            tree: tree.sink(),
            ..self.limits.limits()
        };
        Ok((settings, tree))
    }
}

impl LimitFlags {
    /// From here on, Ctrl-C stops the search instead of the process.
    pub fn settings(&self) -> Settings {
        attached(self.limits(), true)
    }

    pub fn limits(&self) -> Settings {
        Settings {
            time_limit: self.time_limit,
            node_limit: self.node_limit,
            memory_limit: self.memory_limit.map(|megabytes| megabytes.saturating_mul(1_000_000)),
            gap: self.gap,
            ..Settings::default()
        }
    }
}

/// Makes the settings those of a program: it logs to standard error, Ctrl-C stops its search, and
/// its memory limit is for the whole process, whereas a solve counts only what it adds.
pub(super) fn attached(settings: Settings, quiet: bool) -> Settings {
    Settings {
        log: (!quiet).then(|| Arc::new(files::note) as LineSink),
        interrupt: Some(catch_ctrl_c()),
        memory_limit: settings.memory_limit.map(|all| all.saturating_sub(resident_bytes())),
        ..settings
    }
}

/// The file of `--tree`. The first failure to write is kept, and reported by [`Self::save`].
pub(super) struct TreeFile(Option<(PathBuf, SharedWriter)>);

type SharedWriter = Arc<Mutex<io::Result<BufWriter<Draft>>>>;

impl TreeFile {
    fn new(path: Option<&Path>) -> Result<Self> {
        let open = |path: &Path| {
            Ok((path.into(), Arc::new(Mutex::new(Ok(BufWriter::new(Draft::beside(path)?))))))
        };
        path.map(open).transpose().map(Self)
    }

    fn sink(&self) -> Option<LineSink> {
        let file = Arc::clone(&self.0.as_ref()?.1);
        Some(Arc::new(move |line| {
            let mut file = file.lock().expect("writing cannot panic");
            if let Ok(Err(cause)) = file.as_mut().map(|out| writeln!(out, "{line}")) {
                *file = Err(cause);
            }
        }))
    }

    pub fn save(self) -> Result<()> {
        let Some((path, file)) = self.0 else { return Ok(()) };
        let closed = Err(io::ErrorKind::BrokenPipe.into());
        let out = std::mem::replace(&mut *file.lock().expect("writing cannot panic"), closed);
        let draft = out.and_then(|out| Ok(out.into_inner()?));
        draft.map_err(|cause| Error::file(&path, cause))?.commit()
    }
}

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|&seconds: &f64| seconds >= 0.0);
    let seconds = seconds.ok_or("expected a number of seconds, 0 or more")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

pub(super) fn rule_parser() -> impl TypedValueParser<Value = Arc<dyn BranchingRule>> {
    one_of(branching::rules(), |rule| [rule.name(), rule.description()])
}

pub(super) fn selector_parser() -> impl TypedValueParser<Value = Arc<dyn NodeSelection>> {
    one_of(selection::selectors(), |selector| [selector.name(), selector.description()])
}

pub(super) fn relaxation_parser() -> impl TypedValueParser<Value = RelaxationKind> {
    one_of(RelaxationKind::ALL.into(), |kind| [kind.name(), kind.description()])
}

fn lp_parser() -> impl TypedValueParser<Value = LpEngine> {
    one_of(vec![LpEngine::Auto, LpEngine::Minilp, LpEngine::Microlp], |engine| match engine {
        LpEngine::Microlp => ["microlp", "The maintained fork of minilp"],
        LpEngine::Minilp => ["minilp", "With microlp as the second opinion"],
        _ => ["auto", "A built-in simplex for the environment relaxation, minilp for the rest"],
    })
}

/// Parses a choice by its name, and lists every name and description in `--help`.
fn one_of<T: Clone + Send + Sync + 'static>(
    choices: Vec<T>,
    label: fn(&T) -> [&str; 2],
) -> impl TypedValueParser<Value = T> {
    let labels = choices.iter().map(label);
    let values =
        labels.map(|[name, help]| PossibleValue::new(name.to_owned()).help(help.to_owned()));
    PossibleValuesParser::new(values.collect::<Vec<_>>()).map(move |name| {
        let choice = choices.iter().find(|choice| label(choice)[0] == name);
        choice.expect("clap accepts only the listed names").clone()
    })
}

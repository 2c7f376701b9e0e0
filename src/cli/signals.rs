//! Signals that stop the search instead of the process.

use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use signal_hook::consts::SIGTERM;

use crate::Result;

const INTERRUPTED: u8 = 130;

pub(super) fn exit_code(interrupted: bool) -> ExitCode {
    ExitCode::from(if interrupted { INTERRUPTED } else { 0 })
}

/// The first Ctrl-C sets the flag; a second ends the process at once.
pub(super) fn catch_ctrl_c() -> Arc<AtomicBool> {
    // `timeout` and the like signal a process and then its group, which is one request.
    const ECHO: Duration = Duration::from_millis(100);
    static FLAG: OnceLock<Arc<AtomicBool>> = OnceLock::new();
    Arc::clone(FLAG.get_or_init(|| {
        let flag = Arc::new(AtomicBool::new(false));
        let (pressed, mut first) = (Arc::clone(&flag), None);
        // Without a handler Ctrl-C still ends the process, only with no result.
        let _ = ctrlc::set_handler(move || {
            pressed.store(true, Ordering::Relaxed);
            if first.get_or_insert_with(Instant::now).elapsed() > ECHO {
                std::process::exit(INTERRUPTED.into());
            }
        });
        flag
    }))
}

/// SIGTERM stops the search as Ctrl-C does, and ends the process once the work has been saved.
pub(super) fn deferring_sigterm<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    let is_due = Arc::new(AtomicBool::new(false));
    for flag in [Arc::clone(&is_due), catch_ctrl_c()] {
        // Without a handler it still ends the process, only with no last save.
        let _ = signal_hook::flag::register(SIGTERM, flag);
    }
    let outcome = work()?;
    if is_due.load(Ordering::Relaxed) {
        let _ = signal_hook::low_level::emulate_default_handler(SIGTERM);
    }
    Ok(outcome)
}

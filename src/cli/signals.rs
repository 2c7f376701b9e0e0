//! Signals that stop the search instead of the process.

use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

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

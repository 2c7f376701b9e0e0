//! Keeps an LP library's panics, stalls and wrong answers away from the search.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Once};
use std::time::{Duration, Instant};
use std::{panic, thread};

use super::engines::Library;
use super::{LpEngine, Program};
use crate::problem::{Pace, Stop};

const THREAD_NAME: &str = "molbranch-lp";
const POLL: Duration = Duration::from_millis(5);

/// minilp cannot be interrupted, so a solve that was given up keeps its thread until it ends.
/// While this many are running, minilp gets no more work.
const MOST_STRAYS: usize = 2;
static STRAYS: AtomicUsize = AtomicUsize::new(0);

/// Whether a solve that was given up is still using a core.
pub(crate) fn has_strays() -> bool {
    STRAYS.load(Ordering::Relaxed) > 0
}

/// Why there is no point. `Infeasible` and `Unbounded` are only the libraries' word.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Failure {
    Infeasible,
    Unbounded,
    /// A panic, a stall, or a point that breaks the rows.
    Broken,
    Stopped,
}

/// Solves programs on behalf of one run.
#[derive(Clone, Copy)]
pub(crate) struct Guard<'a> {
    pub engine: LpEngine,
    pub stop: &'a Stop,
    pub pace: &'a Pace,
    /// Counts every call to a library.
    pub solves: &'a AtomicU64,
}

impl Guard<'_> {
    /// A feasible point that a library calls optimal. If the first library gives none, the second
    /// is asked. Nothing here is a proof: for that, see [`Self::bound`].
    pub fn solve(&self, program: &Program) -> Result<Vec<f64>, Failure> {
        let [first, second] = self.libraries();
        self.solve_with(first, program).or_else(|_| self.solve_with(second, program))
    }

    pub(super) fn libraries(&self) -> [Library; 2] {
        if self.engine == LpEngine::Microlp {
            [Library::Microlp, Library::Minilp]
        } else {
            [Library::Minilp, Library::Microlp]
        }
    }

    pub(super) fn solve_with(
        &self,
        library: Library,
        program: &Program,
    ) -> Result<Vec<f64>, Failure> {
        if self.stop.requested() {
            return Err(Failure::Stopped);
        }
        if library == Library::Minilp && STRAYS.load(Ordering::Relaxed) >= MOST_STRAYS {
            return Err(Failure::Broken);
        }
        self.pace.count(100_000 + 5 * program.rows.len() * program.nonzeros());
        let point = self.on_own_thread(library, program)?;
        if program.admits(&point) { Ok(point) } else { Err(Failure::Broken) }
    }

    fn on_own_thread(&self, library: Library, program: &Program) -> Result<Vec<f64>, Failure> {
        let deadline = Instant::now() + self.patience(program);
        let ticket = Arc::new(Ticket::default());
        let job = self.job(library, program.clone(), Arc::clone(&ticket));
        let (sender, receiver) = mpsc::channel();
        let thread = thread::Builder::new().name(THREAD_NAME.into());
        thread.spawn(move || drop(sender.send(job()))).map_err(|_| Failure::Broken)?;
        let failure = loop {
            match receiver.recv_timeout(POLL) {
                Ok(answer) => return answer,
                Err(RecvTimeoutError::Disconnected) => return Err(Failure::Broken),
                Err(_) if self.stop.requested() => break Failure::Stopped,
                Err(_) if Instant::now() > deadline => break Failure::Broken,
                Err(_) => {}
            }
        };
        ticket.abandon();
        Err(failure)
    }

    fn job(
        &self,
        library: Library,
        program: Program,
        ticket: Arc<Ticket>,
    ) -> impl FnOnce() -> Result<Vec<f64>, Failure> + use<> {
        #[cfg_attr(not(test), expect(unused_variables))]
        let serial = self.solves.fetch_add(1, Ordering::Relaxed);
        let engine = self.engine;
        move || {
            let wanted = || !ticket.abandoned.is_completed();
            match engine {
                LpEngine::Auto | LpEngine::Minilp | LpEngine::Microlp => {
                    library.solve(&program, &wanted)
                }
                #[cfg(test)]
                LpEngine::Faulty(fault) => fault.solve(serial, library, &program, &wanted),
            }
        }
    }

    /// Several times what a healthy solve of this size takes.
    fn patience(&self, program: &Program) -> Duration {
        #[cfg(test)]
        if self.engine == LpEngine::Faulty(super::Fault::Stall) {
            return POLL;
        }
        Duration::from_secs_f64(5.0 + 3e-7 * program.rows.len() as f64 * program.nonzeros() as f64)
    }
}

/// Shared by a solve and its caller. Counts as a stray from when it is abandoned until both let go.
struct Ticket {
    abandoned: Once,
}

impl Default for Ticket {
    fn default() -> Self {
        Self { abandoned: Once::new() }
    }
}

impl Ticket {
    fn abandon(&self) {
        self.abandoned.call_once(|| _ = STRAYS.fetch_add(1, Ordering::Relaxed));
    }
}

impl Drop for Ticket {
    fn drop(&mut self) {
        if self.abandoned.is_completed() {
            STRAYS.fetch_sub(1, Ordering::Relaxed);
        }
    }
}

/// A contained panic is no news to the user. Those of other threads are reported as before.
/// The hook is the whole process's, so only the command line installs it.
pub(crate) fn silence_library_panics() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if thread::current().name() != Some(THREAD_NAME) {
                report(panic);
            }
        }));
    });
}

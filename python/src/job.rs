//! Long work on a thread of its own, which never touches Python.
//!
//! The caller polls for messages without the GIL. So Ctrl-C, progress bars and branching rules all
//! run as ordinary Python on the caller's thread.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::commands::Outcome;
use crate::error::to_python;
use crate::rule::Node;

/// How long a wait may keep Ctrl-C from being noticed.
pub const POLL: Duration = Duration::from_millis(25);
/// How many messages the work may be ahead of the caller.
const BACKLOG: usize = 4;

/// The state of a search. Values are in the output's unit.
#[pyclass(frozen, get_all, module = "molbranch")]
pub struct Progress {
    pub seconds: f64,
    pub nodes: u64,
    pub open_nodes: usize,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
}

/// How far a job of known length has come.
#[pyclass(frozen, get_all, module = "molbranch._native")]
pub struct Step {
    pub done: usize,
    pub total: usize,
    pub note: String,
}

#[derive(IntoPyObject)]
pub enum Message {
    Progress(Progress),
    Step(Step),
    Branch(Node),
    Warning(String),
    Molecules(Vec<String>),
}

/// The work's line to its caller.
#[derive(Clone)]
pub struct Caller {
    /// `None` says that the work is over.
    outbox: SyncSender<Option<Message>>,
    pub cancelled: Arc<AtomicBool>,
}

impl Caller {
    /// Waits for room. A caller that has gone has also cancelled.
    pub fn send(&self, message: Message) {
        _ = self.outbox.send(Some(message));
    }

    /// For news that the next will replace: it is dropped if the caller is busy.
    pub fn mention(&self, message: Message) {
        _ = self.outbox.try_send(Some(message));
    }

    pub fn warn(&self, warnings: impl IntoIterator<Item = String>) {
        warnings.into_iter().for_each(|warning| self.send(Message::Warning(warning)));
    }

    pub fn has_cancelled(&self) -> bool {
        self.cancelled.load(Relaxed)
    }
}

#[pyclass(frozen, module = "molbranch._native")]
pub struct Job {
    inbox: Mutex<Receiver<Option<Message>>>,
    thread: Mutex<Option<JoinHandle<molbranch::Result<Outcome>>>>,
    cancelled: Arc<AtomicBool>,
    done: AtomicBool,
}

impl Job {
    pub fn start(
        work: impl FnOnce(&Caller) -> molbranch::Result<Outcome> + Send + 'static,
    ) -> PyResult<Self> {
        let (outbox, inbox) = mpsc::sync_channel(BACKLOG);
        let caller = Caller { outbox, cancelled: Arc::default() };
        let cancelled = Arc::clone(&caller.cancelled);
        let thread = thread::Builder::new().stack_size(16 << 20).spawn(move || {
            let outcome = work(&caller);
            _ = caller.outbox.send(None);
            outcome
        })?;
        Ok(Self { inbox: inbox.into(), thread: Some(thread).into(), cancelled, done: false.into() })
    }
}

#[pymethods]
impl Job {
    /// The next message, or `None` after a short wait.
    fn wait(&self, py: Python) -> Option<Message> {
        match py.detach(|| self.inbox.lock().expect("waiting cannot panic").recv_timeout(POLL)) {
            Ok(Some(message)) => return Some(message),
            Ok(None) | Err(RecvTimeoutError::Disconnected) => self.done.store(true, Relaxed),
            Err(RecvTimeoutError::Timeout) => {}
        }
        None
    }

    #[getter]
    fn done(&self) -> bool {
        self.done.load(Relaxed)
    }

    fn cancel(&self) {
        self.cancelled.store(true, Relaxed);
    }

    /// What the work returned. Can be asked for once, when it is done.
    fn outcome(&self, py: Python) -> PyResult<Outcome> {
        let thread = self.thread.lock().expect("taking cannot panic").take_if(|_| self.done());
        let thread = thread.ok_or_else(|| PyRuntimeError::new_err("the job has no outcome"))?;
        let outcome = py.detach(|| thread.join());
        outcome.map_err(|_| PyRuntimeError::new_err("internal failure"))?.map_err(to_python)
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.cancel();
    }
}

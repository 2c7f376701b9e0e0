//! Upper bounds on the score of a set of molecules.

mod atom;
pub(crate) mod bigm;
mod ceiling;
mod decisions;
mod envelope;
pub(crate) mod environment;
mod interval;
mod relaxation;

pub(crate) use ceiling::score_ceiling;
pub(crate) use decisions::{Open, Reader, Writer};
pub(crate) use envelope::{pulled_back, straighten};
pub(crate) use interval::Interval;
pub use relaxation::{Candidate, CandidateKind};
pub(crate) use relaxation::{Effort, Relaxation, Report, Run, Settlement, Verdict};

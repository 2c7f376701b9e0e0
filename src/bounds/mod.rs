//! Upper bounds on the score of a set of molecules.

pub(crate) mod environment;
mod relaxation;

pub use relaxation::{Candidate, CandidateKind};
pub(crate) use relaxation::{Effort, Relaxation, Run, Settlement, Verdict};

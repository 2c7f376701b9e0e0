//! Linear programs. Nothing outside this module names an LP library.

mod certificate;
mod engines;
#[cfg(test)]
mod faults;
mod guard;
mod program;

#[cfg(test)]
pub(crate) use faults::Fault;
pub(crate) use guard::{Failure, Guard};
pub(crate) use program::{Program, Variable};

/// The library that solves linear programs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LpEngine {
    /// minilp, with microlp as the second opinion.
    #[default]
    Minilp,
    /// microlp, with minilp as the second opinion.
    Microlp,
    /// Both libraries, made to fail on most programs.
    #[cfg(test)]
    Faulty(Fault),
}

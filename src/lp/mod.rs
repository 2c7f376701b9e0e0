//! Linear programs. Nothing outside this module names an LP library.

mod certificate;
mod elastic;
mod engines;
#[cfg(test)]
mod faults;
mod guard;
mod interior;
mod linear;
mod model;
mod program;
mod simplex;
#[cfg(test)]
mod tests;
mod write;

pub(crate) use elastic::{ElasticOptimum, ElasticProgram};
#[cfg(test)]
pub(crate) use faults::Fault;
pub(crate) use guard::{Failure, Guard, has_strays, silence_library_panics};
pub(crate) use interior::InteriorPoint;
pub(crate) use linear::Linear;
pub(crate) use model::{Model, Range, hull};
pub(crate) use program::{Program, Variable};
pub(crate) use write::{FileFormat, ModelFile};

/// What solves linear programs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LpEngine {
    /// A built-in dense simplex for the environment relaxation's small programs, and otherwise as
    /// [`Self::Minilp`].
    #[default]
    Auto,
    /// minilp, with microlp as the second opinion.
    Minilp,
    /// microlp, with minilp as the second opinion.
    Microlp,
    /// Both libraries, made to fail on most programs.
    #[cfg(test)]
    Faulty(Fault),
}

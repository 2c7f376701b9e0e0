//! Linear programs. Nothing outside this module names an LP library.

mod certificate;
mod elastic;
mod engines;
#[cfg(test)]
mod faults;
mod guard;
mod linear;
mod model;
mod program;
mod simplex;
#[cfg(test)]
mod tests;
mod write;

#[cfg(test)]
pub(crate) use faults::Fault;
pub(crate) use elastic::{ElasticOptimum, ElasticProgram};
pub(crate) use guard::{Failure, Guard, has_strays};
pub(crate) use linear::Linear;
pub(crate) use model::{Model, Range, hull};
pub(crate) use program::{Program, Variable};
pub(crate) use write::{FileFormat, ModelFile};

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

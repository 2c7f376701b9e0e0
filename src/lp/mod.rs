//! Linear programs. Nothing outside this module names an LP library.

/// The library that solves linear programs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum LpEngine {
    /// minilp, with microlp as the second opinion.
    #[default]
    Minilp,
    /// microlp, with minilp as the second opinion.
    Microlp,
}

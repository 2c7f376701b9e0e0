//! The ways to bound a space: the one asked for, and the one that ran.

use std::fmt;

use serde::{Deserialize, Serialize};

/// What gave a result its bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// The relaxation over counts of atom environments.
    Environment,
    /// Evaluating every molecule.
    Enumeration,
    /// The paper's big-M LP at every node.
    BigM,
}

/// As in the JSON.
impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// How nodes are bounded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RelaxationKind {
    /// Whatever should be fastest.
    #[default]
    Auto,
    /// The paper's big-M LP at every node.
    BigM,
    /// An LP over counts of atom environments.
    Environment,
    /// No bounds: every molecule is evaluated.
    None,
}

impl RelaxationKind {
    /// Every kind, the default first.
    pub const ALL: [Self; 4] = [Self::Auto, Self::BigM, Self::Environment, Self::None];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        ["auto", "bigm", "environment", "none"][self as usize]
    }

    /// One line for `--help`.
    pub fn description(self) -> &'static str {
        match self {
            Self::Auto => "Whatever should be fastest",
            Self::BigM => "The paper's big-M LP at every node",
            Self::Environment => "An LP over counts of atom environments",
            Self::None => "No bounds: evaluate every molecule",
        }
    }
}

//! What to optimise, and the state that every part of one run shares.

mod incumbents;
mod objective;
mod stop;

pub(crate) use incumbents::{Found, Incumbents};
pub use objective::{Condition, Goal, Objective};
pub(crate) use stop::{Stop, StopReason};

use crate::molecule::Molecule;
use crate::network::Network;
use crate::space::Space;

/// A network, the molecules to choose from, and what makes one better than another.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) network: Network,
    pub(crate) space: Space,
    pub(crate) objective: Objective,
}

impl Problem {
    /// The molecule's score, or `None` if a constraint rules it out. See [`Objective::score`].
    pub(crate) fn score(&self, molecule: &Molecule) -> Option<f64> {
        self.space
            .contains(molecule)
            .then(|| self.objective.score(&self.network.values(molecule)))?
    }
}

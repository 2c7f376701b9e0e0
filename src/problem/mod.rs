//! What to optimise, and the state that every part of one run shares.

mod incumbents;
mod leads;
mod objective;
mod pace;
mod stop;

pub(crate) use incumbents::{Found, Incumbents};
pub(crate) use objective::output_named;
pub use objective::{Condition, Goal, Objective};
pub(crate) use pace::Pace;
pub(crate) use stop::{Stop, StopReason};

use crate::molecule::Molecule;
use crate::network::{Network, Output};
use crate::space::Space;
use crate::{Error, Result};

/// A network, the molecules to choose from, and what makes one better than another.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) network: Network,
    pub(crate) space: Space,
    pub(crate) objective: Objective,
}

impl Problem {
    /// Fails if the space or the objective does not fit the network.
    pub fn new(network: Network, space: Space, objective: Objective) -> Result<Self> {
        if let Some(element) = space.elements.iter().find(|e| !network.elements().contains(e)) {
            return Err(Error::input(format!("the model does not know the element {element}")));
        }
        space.check_described_by(&network)?;
        let mut outputs = objective.conditions.iter().map(|c| c.output).chain([objective.output]);
        if outputs.any(|output| output >= network.outputs().len()) {
            return Err(Error::input("the objective was made for a model with more outputs"));
        }
        if matches!(objective.goal, Goal::Target(target) if !target.is_finite()) {
            return Err(Error::input("the target must be a finite number"));
        }
        Ok(Self { network, space, objective })
    }

    /// The network that scores the molecules.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The molecules to choose from.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// The output that the goal applies to.
    pub fn output(&self) -> &Output {
        &self.network.outputs()[self.objective.output]
    }

    /// The molecule's score, or `None` if a constraint rules it out. See [`Objective::score`].
    pub(crate) fn score(&self, molecule: &Molecule) -> Option<f64> {
        self.space
            .contains(molecule)
            .then(|| self.objective.score(&self.network.values(molecule)))?
    }
}

//! The objective flags that several commands share.

use super::space_flags::SpaceFlags;
use crate::Result;
use crate::network::Network;
use crate::problem::{Condition, Goal, Objective, Problem};

#[derive(clap::Args)]
#[command(next_help_heading = "Objective")]
pub(super) struct ObjectiveFlags {
    /// Seek the lowest value instead of the highest
    #[arg(long, alias = "minimise", conflicts_with = "target")]
    minimize: bool,
    /// Seek the value nearest to this one
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true)]
    target: Option<f64>,
    /// The output to optimise [default: the first]
    #[arg(long, value_name = "NAME")]
    output: Option<String>,
    /// A condition on an output: 'NAME<=X', 'NAME>=X' or NAME=LOW..HIGH (repeatable)
    #[arg(long = "where", value_name = "CONDITION")]
    conditions: Vec<String>,
}

impl ObjectiveFlags {
    pub fn problem(&self, network: Network, space: &SpaceFlags) -> Result<Problem> {
        let direction = if self.minimize { Goal::Minimize } else { Goal::Maximize };
        let mut objective = Objective::new(self.target.map_or(direction, Goal::Target));
        if let Some(name) = &self.output {
            objective = objective.on_output(&network, name)?;
        }
        for text in &self.conditions {
            objective = objective.subject_to(Condition::parse(&network, text)?);
        }
        let space = space.space(&network)?;
        Problem::new(network, space, objective)
    }
}

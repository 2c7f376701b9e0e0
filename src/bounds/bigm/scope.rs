//! The problems that the formulation can state.

use crate::network::Network;
use crate::problem::Problem;
use crate::{Error, Result};

/// `user` names the command or flag that needs the formulation.
pub(crate) fn check_problem(problem: &Problem, user: &str) -> Result<()> {
    if problem.space.is_known() {
        return Err(Error::input(format!(
            "{user} does not take known chemistry (--known, --known-from, or the model's default): \
             the big-M formulation has no rings, aromaticity or charges. Use `solve` with its \
             default relaxation, or --free"
        )));
    }
    check_network(&problem.network, user)
}

pub(super) fn check_network(network: &Network, user: &str) -> Result<()> {
    if network.reads_known_types() {
        return Err(Error::input(format!(
            "{user} does not take a model that reads the atom types of known chemistry: the big-M \
             formulation has no rings, aromaticity or charges"
        )));
    }
    network.extension().map_or(Ok(()), |extension| {
        Err(Error::input(format!(
            "{user} does not take a model with {extension}: the big-M formulation lacks that"
        )))
    })
}

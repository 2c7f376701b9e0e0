//! A branching rule defined outside the crate: `cargo run --release --example custom_rule`.

use std::sync::Arc;

use molbranch::network::Network;
use molbranch::problem::{Goal, Objective, Problem};
use molbranch::search::branching::{BranchingRule, Candidate, CandidateKind, NodeView, highest};
use molbranch::search::{RelaxationKind, Settings, solve};
use molbranch::space::Space;

struct BondsFirst;

impl BranchingRule for BondsFirst {
    fn name(&self) -> &str {
        "bonds-first"
    }

    fn description(&self) -> &str {
        "Settles the graph before the atoms' types"
    }

    fn choose<'a>(&self, node: &NodeView<'a>) -> Option<&'a Candidate> {
        let bonds = node.candidates().iter().filter(|c| c.kind == CandidateKind::Adjacency);
        // With no bond left this is `None`, and the default rule takes over.
        highest(bonds, Candidate::fractionality)
    }
}

fn main() -> molbranch::Result<()> {
    let network = Network::bundled();
    let space = Space::builder(&network).atoms(3..=3).any_rings().build()?;
    let problem = Problem::new(network, space, Objective::new(Goal::Maximize))?;

    let mut settings = Settings::default();
    settings.relaxation = RelaxationKind::BigM;
    settings.threads = Some(1);
    for rule in [Arc::clone(&settings.branching), Arc::new(BondsFirst)] {
        settings.branching = rule;
        let solution = solve(&problem, &settings)?;
        let (name, best) = (settings.branching.name(), &solution.molecules[0]);
        println!("{name}: {} at {:.1} K in {} nodes", best.smiles, best.value, solution.nodes);
    }
    Ok(())
}

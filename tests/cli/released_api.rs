//! A program written against version 0.1.0's public API. It names every public item, so it must
//! keep compiling as it is: add to the API elsewhere, and never edit this file to suit a change.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use molbranch::molecule::{BondOrder, Element, Molecule};
use molbranch::network::{Network, Output, Trust};
use molbranch::problem::{Condition, Goal, Objective, Problem};
use molbranch::search::branching::{
    BranchingRule, Candidate, CandidateKind, HeadFirst, History, MostFractional, NodeView,
    PseudoCost, Random, Reliability, ReluFirst, Strong, StructureFirst, highest, rules,
};
use molbranch::search::selection::{
    BestBound, DepthFirst, NodeSelection, OpenNode, Plunge, selectors,
};
use molbranch::search::{
    LineSink, LpEngine, Missing, Part, Property, Ranked, RelaxationKind, Settings, Snapshot,
    Solution, Status, Verification, merge, solve, verify,
};
use molbranch::space::{Space, SpaceBuilder};
use molbranch::{Error, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Compiles only while each type has the traits.
macro_rules! implement {
    ($($type:ty),+: $($bounds:tt)+) => {
        const _: fn() = || {
            fn has<T: $($bounds)+>() {}
            $(has::<$type>();)+
        };
    };
}

implement!(Element, BondOrder, CandidateKind: Copy + Debug + Ord + Hash);
implement!(Element, Part: Display + std::str::FromStr<Err = Error>);
implement!(Status, Part, Missing, RelaxationKind, LpEngine: Copy + Debug + Eq);
implement!(Goal, History, OpenNode: Copy + Debug + PartialEq);
implement!(Network, Output, Trust, Objective, Condition: Clone + Debug + PartialEq + Send + Sync);
implement!(Molecule, Space, Problem, Solution, Verification, Candidate: Clone + Debug + Send + Sync);
implement!(Molecule, Trust, History, Settings, RelaxationKind, LpEngine: Clone + Default + Send + Sync);
implement!(Goal, Status, Solution, Ranked, Property, Snapshot, Trust: Serialize + DeserializeOwned);
implement!(Space, Status, Solution, Verification: Display);
implement!(Verification: Serialize);
implement!(Snapshot: Copy + Debug);
implement!(Error: std::error::Error + Send + Sync);
implement!(HeadFirst, StructureFirst, MostFractional, PseudoCost, Strong, Reliability, ReluFirst, Random: BranchingRule + Copy + Debug + Default);
implement!(Plunge, BestBound, DepthFirst: NodeSelection + Copy + Debug + Default);

const _: fn() -> std::process::ExitCode = molbranch::cli::main;

struct Own;

impl BranchingRule for Own {
    fn name(&self) -> &str {
        "own"
    }

    fn description(&self) -> &str {
        "Reads all that a rule can"
    }

    fn choose<'a>(&self, node: &NodeView<'a>) -> Option<&'a Candidate> {
        use CandidateKind::{Adjacency, AtomCount, AtomType, BondCount, Relu, Size};
        let _: (usize, f64, f64) = (node.depth(), node.bound(), node.cutoff());
        let _: Vec<f64> = node.probe(&node.candidates()[0]);
        highest(node.candidates(), |candidate| {
            let Candidate { kind, id, lp_value, neuron_bounds, relaxation_error, .. } = candidate;
            let _: (&u64, &Option<f64>, &Option<RangeInclusive<f64>>) =
                (id, lp_value, neuron_bounds);
            assert!([Size, AtomCount, BondCount, AtomType, Adjacency, Relu].contains(kind));
            let History { children, mean_gain, .. } = node.history(candidate);
            assert!(children <= node.overall_history().children);
            candidate.fractionality() + node.random(candidate) + mean_gain + relaxation_error
        })
    }
}

impl NodeSelection for Own {
    fn name(&self) -> &str {
        "own"
    }

    fn description(&self) -> &str {
        "Reads all that a selector can"
    }

    fn priority(&self, node: &OpenNode) -> f64 {
        node.bound + (node.depth + node.rank) as f64
    }

    fn plunge(&self, child: &OpenNode, best_bound: f64, cutoff: f64) -> bool {
        child.bound >= best_bound.max(cutoff)
    }
}

fn network() -> Result<Network> {
    Network::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/model.toml"))
}

#[test]
fn molecules_and_networks() -> Result<()> {
    use Element::{B, Br, C, Cl, F, I, N, O, P, S, Si};
    assert_eq!(
        [C, N, O, S, F, Cl, Br, I, B, Si, P].map(Element::valence),
        [4, 3, 2, 2, 1, 1, 1, 1, 3, 4, 3]
    );
    assert_eq!("Cl".parse::<Element>()?.symbol(), "Cl");

    let ethanol = Molecule::from_smiles("CCO")?;
    assert_eq!((ethanol.atom_count(), ethanol.ring_count(), ethanol.element(2)), (3, 0, O));
    assert_eq!((ethanol.formula(), ethanol.smiles().len()), ("C2H6O".into(), 3));
    let bonds: Vec<(usize, usize, BondOrder)> = ethanol.bonds().collect();
    assert_eq!(bonds.len(), 2);

    let network = Network::bundled();
    let Output { name, unit, mean, std, .. } = &network.outputs()[0];
    assert_eq!((name.as_str(), unit.as_deref()), ("boiling_point", Some("K")));
    assert_eq!(network.elements(), [C, O, F, Cl]);
    let values: Vec<f64> = network.predict(&ethanol)?;
    assert!((values[0] - mean).abs() < 3.0 * std);
    let trust: Trust = network.trust(&ethanol).unwrap();
    let _: (bool, &Vec<String>) = (trust.in_training_set, &trust.unseen_environments);
    assert_eq!(trust.measured(0), trust.measured[0]);
    assert!(trust.marks(0, Some("K"))[0].contains("measured"));

    assert!(matches!(Molecule::from_smiles("C("), Err(Error::Input(_))));
    let Err(Error::File { path, cause, .. }) = Network::load("absent.toml") else { panic!() };
    let _: (PathBuf, String, Error) = (path, cause, Error::Internal(String::new()));
    Ok(())
}

#[test]
fn spaces_and_objectives() -> Result<()> {
    let network = network()?;
    let ethanol = Molecule::from_smiles("CCO")?;
    let builder: SpaceBuilder<'_> = Space::builder(&network)
        .atoms(3..=3)
        .elements(&[Element::C, Element::O])
        .bonds(&[BondOrder::Single, BondOrder::Double, BondOrder::Triple])
        .element_count(Element::O, 1..=1)
        .bond_count(BondOrder::Double, 0..=0)
        .min_ring_size(4)
        .require("[OH]")
        .forbid("OO")
        .stable();
    let space = builder.rings(0..=1).skeleton(&ethanol).build()?;
    assert!(space.contains(&ethanol) && space.count() == 1_u64);
    assert!(Space::builder(&network).atoms(3..=3).any_rings().seen_only().build()?.count() > 0);
    for goal in [Goal::Maximize, Goal::Minimize, Goal::Target(1.0)] {
        let objective = Objective::new(goal).on_output(&network, "size")?;
        let objective = objective.subject_to(Condition::parse(&network, "size<=1000")?);
        let problem = Problem::new(network.clone(), space.clone(), objective)?;
        assert_eq!(solve(&problem, &Settings::default())?.molecules[0].formula, "C2H6O");
    }
    Ok(())
}

#[test]
fn searches_and_results() -> Result<()> {
    let network = network()?;
    let space = Space::builder(&network).atoms(3..=3).build()?;
    let problem = Problem::new(network.clone(), space, Objective::new(Goal::Maximize))?;
    let ethanol = Molecule::from_smiles("CCO")?;
    let lines = Arc::new(Mutex::new(0));
    let counted = Arc::clone(&lines);
    let sink: LineSink = Arc::new(move |_: &str| *counted.lock().unwrap() += 1);

    let mut settings = Settings::default();
    (settings.top, settings.threads, settings.seed, settings.gap) = (2, Some(1), 1, Some(0.0));
    (settings.relaxation, settings.lp_engine) = (RelaxationKind::BigM, LpEngine::Minilp);
    (settings.branching, settings.node_selection) = (Arc::new(Own), Arc::new(Own));
    (settings.time_limit, settings.node_limit) = (Some(Duration::MAX), Some(u64::MAX));
    (settings.memory_limit, settings.interrupt) =
        (Some(usize::MAX), Some(Arc::new(AtomicBool::new(false))));
    (settings.starts, settings.debug_molecule) = (vec![ethanol.clone()], Some(ethanol.clone()));
    (settings.log, settings.tree) = (Some(Arc::clone(&sink)), Some(sink));
    let solution = solve(&problem, &settings)?;
    assert!(solution.status == Status::Optimal && *lines.lock().unwrap() > 0);

    let Solution { objective, bound, gap, nodes, lp_solves, seconds, goal, .. } = solution;
    let _: ([Option<f64>; 3], [u64; 2], f64, Goal) =
        ([objective, bound, gap], [nodes, lp_solves], seconds, goal);
    let Ranked { molecule, smiles, formula, value, values, trust, .. } =
        solution.molecules[0].clone();
    let _: (Molecule, [String; 2], Vec<f64>, Option<Trust>) =
        (molecule, [smiles, formula], values, trust);
    let Snapshot { seconds, nodes, objective, bound, .. } = *solution.history.last().unwrap();
    let _: (f64, u64, Option<f64>, &Vec<String>) = (seconds, nodes, bound, &solution.conflicts);
    let Property { name, unit, .. } = solution.outputs[solution.output].clone();
    assert_eq!((objective, solution.top), (Some(value), 2));
    assert_eq!((name, unit), ("size".into(), Some("a.u.".into())));
    assert!(solution.to_json().starts_with('{') && Solution::load("absent.json").is_err());

    let mut settings = Settings::default();
    settings.part = Some(Part::new(0, 1)?);
    for missing in [Missing::Refuse, Missing::Allow] {
        assert!(merge(&[solve(&problem, &settings)?], missing)?.status.is_proven());
    }

    let range = verify(&network, &ethanol, 0.01, 0, &Settings::default())?;
    let Verification { min, min_attained, prediction, max_attained, max, .. } = range;
    assert!([min, min_attained, prediction, max_attained, max].is_sorted());
    let _: (Status, &Property, [u64; 2], f64, String) = (
        range.status,
        &range.output,
        [range.nodes, range.lp_solves],
        range.seconds,
        range.to_json(),
    );
    Ok(())
}

#[test]
fn names() {
    use RelaxationKind::{Auto, BigM, Environment, None};
    use Status::{Infeasible, Interrupted, MemoryLimit, NodeLimit, TimeLimit};
    assert_eq!(
        [Auto, BigM, Environment, None].map(RelaxationKind::name),
        ["auto", "bigm", "environment", "none"]
    );
    assert_eq!(
        [Infeasible, TimeLimit, NodeLimit, MemoryLimit, Interrupted]
            .map(|status| status.to_string()),
        ["infeasible", "time_limit", "node_limit", "memory_limit", "interrupted"]
    );
    assert!([LpEngine::Auto, LpEngine::Microlp].contains(&LpEngine::default()));
    assert_eq!((rules()[0].name(), selectors()[0].name()), ("head-first", "plunge"));
}

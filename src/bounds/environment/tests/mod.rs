//! What the tests of the relaxation share.

mod agreement;
mod cages;
mod caps;
mod constraints;
mod deepening;
mod grammars;
mod hubs;
mod hulls;
mod prices;
mod rebalancing;
mod screens;
pub mod steps;
mod tally;

use std::ops::RangeInclusive;

use rand::Rng;
use rand::seq::IndexedRandom;
use rayon::prelude::*;

use super::EnvironmentRelaxation;
use super::process::Node;
use super::tuning::Tuning;
use crate::bounds::{Effort, Reader, Relaxation, Run, Verdict, Writer};
use crate::enumerate::Enumeration;
use crate::enumerate::tests::settle;
use crate::molecule::Element::{C, N, O, S};
use crate::molecule::{BondOrder, Molecule};
use crate::network::Network;
use crate::problem::{Found, Goal, Objective, Problem, Stop};
use crate::space::{Catalogue, Space};
use crate::testing::{layered_network, rng};

const ANY: RangeInclusive<usize> = 0..=usize::MAX;
const STOPS: usize = 4;
const SINGLE: [BondOrder; 1] = [BondOrder::Single];

fn seeds(count: u64) -> impl ParallelIterator<Item = u64> {
    (0..count).into_par_iter()
}

fn maximised(network: Network, space: Space) -> Problem {
    Problem { network, space, objective: Objective::new(Goal::Maximize) }
}

/// Two thirds of some compounds with fused, bridged, spiro and charged rings.
fn random_catalogue(rng: &mut impl Rng) -> Catalogue {
    let compounds = "Cc1ccc(C)cc1 Cc1ccccc1[N+](=O)[O-] Cc1cc[n+]([O-])cc1 Cc1ccncc1 CCc1ccco1 \
        Oc1ccccc1C c1ccccc1-c1ccco1 Cc1ccc2[nH]ccc2c1 Cn1ccccc1=O CC1CC2CCC1C2 CC1CC2(C1)CC2 \
        C1CC1=C1CC1 C=C1CCC1 CCN=[N+]=[N-] CCC(C)C1CC1 CCCCC1CCC1 CC1=CC=C1C C1CC1C1CC1 CC1CC1C \
        Cn1ccnc1 Cc1cnccn1 CCCO CCOCC CC(O)CC(=O)OC OC1CCOC1 C12C3C1C23 CCN(C)C1CC1 CC1CC2CC12";
    let chosen = compounds.split_whitespace().filter(|_| rng.random_ratio(2, 3));
    let molecules = chosen.map(|smiles| Molecule::from_smiles_with_charges(smiles).unwrap());
    Catalogue::from_molecules(&Vec::from_iter(molecules), 1).unwrap()
}

fn catalogue_space(network: &Network, seed: u64, atoms: usize) -> Space {
    let space = Space::builder(network).known(random_catalogue(&mut rng(seed)));
    space.bonds(&BondOrder::ALL).atoms(atoms..=atoms).any_rings().build().unwrap()
}

/// Known chemistry in which many groups do not tell whether their bonds are conjugated.
fn conjugated_space(network: &Network, atoms: usize) -> Space {
    let compounds = "C=CC=CC CC=CCC CC=CC=O CCC=CC=CC CC(=O)OC=C COC=CC CN(C=CC)C=CC CC#CC=C \
        CC=NS(C)(=O)=O CC=CC(C)=NC Cc1cccs1 CC=C(C)C(C)=O C1=CC=CC1 C1=CCCC1 CC=CC(=CC)C CC=S(C)C";
    let molecules = compounds.split_whitespace().map(Molecule::from_smiles_with_charges);
    let catalogue = Catalogue::from_molecules(&Vec::from_iter(molecules.map(Result::unwrap)), 1);
    Space::builder(network)
        .known(catalogue.unwrap())
        .atoms(atoms..=atoms)
        .any_rings()
        .build()
        .unwrap()
}

/// The third convolution has hidden layers or bond messages. Only known chemistry tells a bond's kind.
fn layered_problem(seed: u64, atoms: usize) -> Problem {
    let network = layered_network(seed, &[C, N, O, S]);
    let space = match (network.reads_bonds(), seed / 4 % 2) {
        (false, 0) => Space::basic(atoms - 2..=atoms - 2, &[C, O], &SINGLE, 0..=2),
        (_, 0) => conjugated_space(&network, atoms),
        _ => catalogue_space(&network, seed, atoms),
    };
    maximised(network, space)
}

/// Small spaces are searched at once, so most tunings starve the search to reach the dearer bounds.
fn tuning(seed: u64) -> Tuning {
    let starved = Tuning {
        quick_dfs: 5,
        short_dfs: 0.0,
        long_dfs: 30.0,
        steps_per_node: 50,
        // Larger LPs take seconds each, and reach no other code.
        most_environments: 2000,
        many_relus: [[1, usize::MAX][seed as usize / 2 % 2]; 2],
        single_precision_from: [0.0, 5000.0][seed as usize / 3 % 2],
        mirrored_per_pair: 0.0,
        screened_from: 0.0,
        screen_costs: [[0.0; 2], Tuning::default().screen_costs][seed as usize % 2],
        spared_from: 0.0,
        worth_sparing: [f64::INFINITY, 0.0][seed as usize / 4 % 2],
        dives: false,
        ..Tuning::default()
    };
    match seed % 11 {
        0 => Tuning::default(),
        1..4 => Tuning { most_environments: 0, ..starved },
        4 => Tuning { most_rows: 12, most_lifted: 0.0, ..starved },
        5 => Tuning { long_dfs: 1e6, ..starved },
        _ => starved,
    }
}

/// Searches on random nodes and candidates, with no local search. Returns the bound.
fn search(mut open: Vec<Node>, relaxation: &mut EnvironmentRelaxation, rng: &mut impl Rng) -> f64 {
    let mut highest = f64::NEG_INFINITY;
    for nodes in 0.. {
        if open.is_empty() {
            break;
        }
        // Where the bounds are weak, a starved search would leave every count to be branched on.
        if nodes == 6 {
            relaxation.tuning = Tuning { quick_dfs: usize::MAX, dives: false, ..Tuning::default() };
        }
        let mut node = open.swap_remove(rng.random_range(open.len().saturating_sub(3)..open.len()));
        match relaxation.evaluate(&mut node, Effort::Full) {
            Verdict::Settled { bound, .. } | Verdict::Stopped { bound } => {
                highest = highest.max(bound)
            }
            Verdict::Open { candidates, .. } => {
                open.extend(relaxation.split(&node, candidates.choose(rng).unwrap()))
            }
        }
    }
    highest
}

/// Searches depth-first, and again and again replaces the open nodes by what a checkpoint keeps.
fn search_with_stops(relaxation: &mut EnvironmentRelaxation, rng: &mut impl Rng) {
    let mut open = vec![relaxation.root()];
    for nodes in 1..=STOPS * 3 {
        let Some(mut node) = open.pop() else { return };
        if let Verdict::Open { candidates, .. } = relaxation.evaluate(&mut node, Effort::Full) {
            open.extend(relaxation.split(&node, candidates.choose(rng).unwrap()).into_iter().rev());
        }
        if nodes % 3 == 0 {
            let mut saved = Writer::default();
            relaxation
                .save(&Vec::from_iter(open.iter().map(|node| (node.bound, node))), &mut saved);
            let restored = relaxation.restore(&mut Reader(&saved.0)).unwrap();
            open = restored.into_iter().map(|(_, node)| node).collect();
        }
    }
    relaxation.tuning = Tuning { quick_dfs: usize::MAX, dives: false, ..Tuning::default() };
    for node in open {
        settle(relaxation, node, 0);
    }
}

fn enumerated(problem: &Problem, top: usize) -> Vec<Found> {
    let stop = Stop::default();
    let run = Run::new(problem, &stop, top, 0.0);
    let enumeration = Enumeration::new(&run);
    settle(&enumeration, enumeration.root(), 0);
    run.incumbents.ranked()
}

fn best_molecule(problem: &Problem) -> Option<(Molecule, f64)> {
    enumerated(problem, 1).pop().map(|found| (found.molecule, found.score))
}

/// Returns how many molecules there were to agree on.
#[track_caller]
fn assert_agrees(problem: &Problem, top: usize, seed: u64) -> usize {
    let (stop, expected, space) = (Stop::default(), enumerated(problem, top), &problem.space);
    let run = Run::new(problem, &stop, top, 0.0);
    let mut relaxation = EnvironmentRelaxation::new(&run, || f64::INFINITY).unwrap();
    relaxation.tuning = tuning(seed);
    if let Some(found) = expected.choose(&mut rng(seed)) {
        relaxation.watch(&found.molecule, found.score);
    }
    let bound = search(vec![relaxation.root()], &mut relaxation, &mut rng(seed));
    assert_eq!(relaxation.culprit(true), None, "seed {seed}: {space}");
    assert!(bound <= run.incumbents.cutoff(), "seed {seed}: {space}");
    assert_none_lost(&run, &expected, seed);
    expected.len()
}

#[track_caller]
fn assert_none_lost(run: &Run, expected: &[Found], seed: u64) {
    let (found, Problem { network, space, .. }) = (run.incumbents.ranked(), run.problem);
    assert_eq!(found.len(), expected.len(), "seed {seed}: {space}");
    for (found, best) in found.iter().zip(expected) {
        let scale = best.score.abs() + network.values(&found.molecule)[0].abs();
        let agrees = (found.score - best.score).abs() <= 1e-9 * scale;
        assert!(agrees, "seed {seed}: {space}: {} is lost", best.molecule.smiles());
    }
}

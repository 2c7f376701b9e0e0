//! The relaxation against enumeration, on random networks.

use rayon::prelude::*;

use super::{
    ANY, SINGLE, assert_agrees, best_molecule, catalogue_space, conjugated_space, layered_problem,
    maximised, search, search_with_stops, seeds, tuning,
};
use crate::bounds::environment::EnvironmentRelaxation;
use crate::bounds::{Relaxation, Run};
use crate::enumerate::tests::{best_scores, extended_problem, random_problem};
use crate::molecule::Element::{C, F, N, O, S};
use crate::molecule::{BondOrder, Molecule};
use crate::network::{Activation, Curve, Network};
use crate::problem::Stop;
use crate::space::Space;
use crate::testing::{
    network_with_hydrogens_or_readout, random_network, random_wide_network, rich_network, rng,
};

fn small_space(seed: u64) -> Space {
    match seed % 4 {
        0 if seed.is_multiple_of(8) => Space::basic(7..=7, &[C], &SINGLE, ANY),
        0 => Space::basic(6..=6, &[C, O], &SINGLE, ANY),
        1 => Space::basic(8..=8, &[C, O, F], &SINGLE, 0..=0),
        2 => Space::basic(2..=5, &[C, N], &BondOrder::ALL, 0..=1),
        _ => Space::basic(5..=5, &[C, O, F], &BondOrder::ALL[..2], 1..=3),
    }
}

#[test]
fn networks_of_up_to_four_convolutions_agree_with_enumeration() {
    seeds(55).for_each(|seed| {
        assert_agrees(
            &random_problem(seed, small_space(seed)),
            1 + seed as usize % 13 / 9 * 3,
            seed,
        );
    });
}

#[test]
fn extended_networks_agree_with_enumeration() {
    seeds(24).for_each(|seed| {
        _ = assert_agrees(&extended_problem(seed, small_space(seed / 2)), 3, seed)
    });
}

#[test]
fn bond_messages_curves_and_hidden_layers_agree_with_enumeration() {
    seeds(12).for_each(|seed| {
        let network = rich_network(seed, &[C, N, O, S]);
        let space = conjugated_space(&network, 8 + seed as usize % 2);
        assert_eq!(assert_agrees(&maximised(network, space), 3, seed), 3);
    });
}

#[test]
fn hydrogens_as_nodes_and_readouts_agree_with_enumeration() {
    seeds(30).for_each(|seed| {
        let network = network_with_hydrogens_or_readout(seed, &[C, N, O, F]);
        let space = match seed / 5 % 3 {
            0 => catalogue_space(&network, seed, 8),
            _ => small_space(seed / 2),
        };
        assert_eq!(assert_agrees(&maximised(network, space), 3, seed), 3);
    });
}

#[test]
fn three_convolutions_in_known_chemistry_agree_with_enumeration() {
    let compared = seeds(12).map(|seed| {
        let network = random_network(&mut rng(seed), &[C, N, O], 3);
        let space = catalogue_space(&network, seed, 8 + seed as usize % 2);
        assert_agrees(&maximised(network, space), 3, seed)
    });
    assert!(compared.sum::<usize>() >= 30);
}

#[test]
fn hidden_layers_and_bond_messages_of_a_third_convolution_agree_with_enumeration() {
    seeds(22).for_each(|seed| {
        assert_eq!(assert_agrees(&layered_problem(seed, 8), 3, seed), 3);
    });
}

#[test]
fn a_head_of_curves_is_priced_only_in_a_large_space() {
    let mut network = random_network(&mut rng(0), &[C, N, O, S], 1);
    network.head[0].activation = Activation::Smooth { curve: Curve::Elu, channels: 1 };
    let (space, stop) = (conjugated_space(&network, 8), Stop::default());
    let problem = maximised(network, space);
    let run = Run::new(&problem, &stop, 1, 0.0);
    let is_priced = |molecules: f64| {
        !EnvironmentRelaxation::new(&run, || molecules).unwrap().embedding.is_blank()
    };
    assert_eq!([100.0, 1e12].map(is_priced), [false, true]);
}

#[test]
fn saved_nodes_lose_no_molecule() {
    seeds(28).for_each(|seed| {
        let (space, stop) = (small_space(seed), Stop::default());
        let problem = match seed {
            ..22 => random_problem(seed, space),
            _ => maximised(network_with_hydrogens_or_readout(seed, &space.elements), space),
        };
        let run = Run { is_saved: true, ..Run::new(&problem, &stop, 20, 0.0) };
        let mut relaxation = EnvironmentRelaxation::new(&run, || f64::INFINITY).unwrap();
        relaxation.tuning = tuning(seed);
        search_with_stops(&mut relaxation, &mut rng(seed));
        let found = Vec::from_iter(run.incumbents.ranked().iter().map(|found| found.score));
        assert_eq!(found, best_scores(&problem, 20), "seed {seed}");
    });
}

/// Vectors are padded to whole lines, which narrow layers never fill.
#[test]
fn layers_wider_than_a_vector_agree_with_enumeration() {
    seeds(8).for_each(|seed| {
        let network = random_wide_network(&mut rng(seed), &[C, O], 2 + seed as usize % 2, 17..=40);
        let space = Space::basic(8..=8, &[C, O], &SINGLE, 0..=usize::from(seed % 4 == 0));
        assert_agrees(&maximised(network, space), 2, seed + 1);
    });
}

#[test]
fn constraints_agree_with_enumeration() {
    seeds(30).for_each(|seed| {
        let mut problem =
            random_problem(seed, Space::basic(6..=6, &[C, O], &BondOrder::ALL[..2], ANY));
        let base =
            Space::builder(&problem.network).atoms(5..=5).bonds(&BondOrder::ALL[..2]).rings(0..=2);
        let space = match seed / 5 % 6 {
            0 => base.element_count(O, 2..=3).bond_count(BondOrder::Double, 1..=1),
            1 => base.skeleton(&Molecule::from_smiles("CC1CC1C").unwrap()),
            2 => base.rings(1..=2).min_ring_size(4).forbid("OO"),
            3 => base.stable().require("C=O"),
            4 => base.require("[R2]").forbid("[OH]C=C"),
            _ => base.stable().element_count(O, 4..=5),
        };
        problem.space = space.build().unwrap();
        assert_agrees(&problem, 3, seed);
    });
}

/// With weights on element alone, or none at all, many molecules score exactly alike.
#[test]
fn ties_are_ranked_in_full() {
    seeds(12).for_each(|seed| {
        let mut network = random_network(&mut rng(seed), &[C, O], 1 + seed as usize % 3);
        network.convolutions.iter_mut().for_each(|convolution| convolution.neighbour.fill(0.0));
        if seed % 4 == 0 {
            network.head.last_mut().unwrap().weight.fill(0.0);
        }
        assert_agrees(&maximised(network, Space::basic(6..=6, &[C, O], &SINGLE, ANY)), 5, seed);
    });
}

/// Each network likes a small molecule best per atom, so its counts tempt the LP to fall apart.
#[test]
fn copies_of_a_small_molecule_are_no_answer() {
    let per_atom = |network: &Network, atoms: usize| {
        let best = best_scores(
            &maximised(network.clone(), Space::basic(atoms..=atoms, &[C, O], &SINGLE, ANY)),
            1,
        )[0];
        (best - network.outputs[0].mean) / atoms as f64
    };
    let networks = (0..200).map(|seed| {
        let mut network = random_network(&mut rng(seed), &[C, O], 1 + seed as usize % 3);
        let last = network.head[0].weight.slice(ndarray::s![..2, ..]).to_owned();
        network.head = vec![crate::network::Dense::affine(last, ndarray::Array1::zeros(2))];
        network.pools[0] = crate::network::Pooling::Sum;
        (seed, network)
    });
    let traps = Vec::from_iter(
        networks.filter(|(_, network)| per_atom(network, 3) > per_atom(network, 6) + 0.1).take(15),
    );
    assert_eq!(traps.len(), 15);
    for (seed, network) in traps {
        assert_agrees(&maximised(network, Space::basic(6..=6, &[C, O], &SINGLE, ANY)), 1, seed);
    }
}

#[test]
fn the_debug_solution_names_the_step_that_drops_it() {
    let problem = maximised(random_network(&mut rng(1), &[C, O], 1), small_space(4));
    let (stop, (best, score)) = (Stop::default(), best_molecule(&problem).unwrap());
    let run = Run::new(&problem, &stop, 1, 0.0);
    let mut relaxation = EnvironmentRelaxation::new(&run, || f64::INFINITY).unwrap();
    // To the relaxation, a score that is too high looks like a bound that is too low.
    relaxation.watch(&best, score + 1e6);
    search(vec![relaxation.root()], &mut relaxation, &mut rng(0));
    assert!(
        relaxation.culprit(true).unwrap().starts_with("the best spanning tree, whose bound is")
    );
}

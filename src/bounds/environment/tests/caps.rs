//! The caps on the head's ReLUs against every molecule of a small space.

use rand::Rng;
use rand::seq::IndexedRandom;
use rayon::prelude::*;

use super::steps::{assert_covers_values, lifted, separable, value, with_solver};
use super::{SINGLE, catalogue_space, maximised, seeds};
use crate::bounds::environment::groups::dissect;
use crate::bounds::environment::lifting::can_be_priced;
use crate::bounds::environment::master::Gate;
use crate::bounds::environment::process::{Detail, NodeSolver, Structure};
use crate::enumerate::all_molecules;
use crate::molecule::Element::{C, N, O};
use crate::molecule::Molecule;
use crate::problem::Problem;
use crate::space::Space;
use crate::testing::{random_network, rng};

/// The smallest space holds molecules that are a single group.
fn case(seed: u64) -> Problem {
    let (rng, depth) = (&mut rng(seed), 1 + seed as usize % 3);
    let mut networks = std::iter::repeat_with(|| random_network(rng, &[C, N, O], depth));
    let network = networks.find(|it| can_be_priced(it) && it.head[0].has_relu()).unwrap();
    let space = match seed % 4 {
        0 => Space::basic(4..=4, &[C, N, O], &SINGLE, 0..=2),
        1 => Space::basic(7..=7, &[C, O], &SINGLE, 0..=2),
        _ => catalogue_space(&network, seed, 8),
    };
    maximised(network, space)
}

/// Gives the region shares for all rows, whether or not they are worth it.
fn share_all_rows(solver: &mut NodeSolver) {
    let weights = solver.head.first_weights();
    let prices =
        Vec::from_iter(weights.rows().into_iter().map(|row| match solver.has_third_step() {
            true => lifted(solver, &row.to_vec()),
            false => separable(solver, &row.to_vec()),
        }));
    let shares = solver.shares((0..prices.len()).collect(), |_, row| Ok(prices[row].clone()));
    solver.region.cap_shares = Some(shares.ok().unwrap().into());
}

/// The multipliers are random, and the domain has shrunk since the shares were made.
#[test]
fn capped_prices_cover_every_score_before_and_after_rebalancing() {
    let capped = seeds(48).filter(|&seed| {
        let (problem, rng) = (case(seed), &mut rng(seed));
        let mut molecules = all_molecules(&problem.space);
        with_solver(&problem, |solver| {
            let (embedding, head) = (solver.embedding, solver.head);
            solver.propagate_head().ok().unwrap();
            share_all_rows(solver);
            let domain = &solver.region.scope.domain;
            let lost = domain.members.choose(rng).unwrap().group;
            let domain = domain.narrowed(|it| domain.members[it].group != lost, |_, _| true);
            solver.adopt(domain, "a test").ok().unwrap();
            molecules
                .retain(|it| dissect(embedding, it).unwrap().iter().all(|it| it.group != lost));
            assert!(seed % 4 < 3 || solver.switch_to(Structure::Seats), "seed {seed}");

            let circuit = head.circuit(&solver.region.head);
            let mut master = solver.master(&circuit, &circuit.objective, &[]);
            master.capped = solver.capped(&circuit);
            let parts =
                Vec::from_iter(head.first_biases().iter().map(|_| rng.random_range(0.0..2.0)));
            let on_cap = |gate: &Gate| gate.reach * parts[gate.neuron.1];
            let lagrangian = master.chords_but(|_| None, on_cap, Vec::new());
            let prices = match solver.has_third_step() {
                true => lifted(solver, &lagrangian.direction),
                false => separable(solver, &lagrangian.direction),
            };
            let dual =
                solver.dual_bound_under(prices, &lagrangian, &[], Detail::Full).ok().unwrap();

            let relaxed = |molecule: &Molecule| {
                let along = |direction: &[f64]| value(embedding, direction, molecule);
                let caps = lagrangian.caps.iter().map(|cap| {
                    cap.multiplier * (along(&cap.input.pooled) + cap.input.constant).max(0.0)
                });
                let relaxed =
                    lagrangian.constant + along(&lagrangian.direction) + caps.sum::<f64>();
                assert!(problem.network.values(molecule)[0] <= relaxed, "seed {seed}");
                relaxed
            };
            assert_covers_values(&dual, embedding, relaxed, &molecules);
            if embedding.depth() == 2 {
                let cutoff = molecules.iter().map(relaxed).sum::<f64>() / molecules.len() as f64;
                molecules.retain(|molecule| relaxed(molecule) > cutoff);
                solver.pruner.assume_above(cutoff - 1e-6);
                let rebalanced = solver.rebalanced(&dual).ok().unwrap();
                assert_covers_values(&rebalanced, embedding, relaxed, &molecules);
            }
            !lagrangian.caps.is_empty()
        })
    });
    assert!(capped.count() >= 30);
}

//! Each kind of prices on its own, against every molecule of a small space.

use ndarray::{Array1, aview1};
use rand::Rng;
use rayon::prelude::*;

use super::steps::{assert_covers, lifted, random_direction, separable, value, with_solver};
use super::{ANY, SINGLE, catalogue_space, conjugated_space, layered_problem, maximised, seeds};
use crate::bounds::environment::groups::{Member, Site, dissect};
use crate::bounds::environment::kernels::largest_finite;
use crate::bounds::environment::lifting::{Anchor, Coverage, can_be_lifted, has_dear_lifts};
use crate::bounds::environment::prices::{Focus, Merits, Prices, can_be_ranked};
use crate::bounds::environment::process::{NodeSolver, Structure};
use crate::bounds::environment::tree_dp::Tariff;
use crate::enumerate::all_molecules;
use crate::enumerate::tests::random_problem;
use crate::molecule::Element::{C, F, N, O, S};
use crate::molecule::{BondOrder, Molecule};
use crate::space::Space;
use crate::testing::{network_with_hydrogens_or_readout, random_network, rich_network, rng};

/// Lifted in a random order.
fn ranked(solver: &NodeSolver, direction: &[f64], rng: &mut impl Rng) -> Prices {
    let (scope, stop) = (&solver.region.scope, solver.run.stop);
    let [members, pairs] = [scope.domain.members.len(), scope.domain.pair_slots()]
        .map(|count| Vec::from_iter((0..count).map(|_| rng.random::<f64>())));
    let merits = Merits::new(scope.clone(), &members, &pairs, 1.0);
    let ranking = merits.on(&scope.domain);
    Prices::along(direction, solver.embedding, scope, (&Focus::default(), Some(&ranking)), stop)
        .unwrap()
}

fn assert_scores_are_exact(solver: &NodeSolver, molecules: &[Molecule]) {
    for molecule in molecules {
        let sites = dissect(solver.embedding, molecule).unwrap();
        let score = solver.head.score(&solver.embedding.pooled_sum(&sites, sites.len()));
        let exact = solver.run.problem.score(molecule).unwrap();
        assert!((score - exact).abs() < 1e-9, "{}", molecule.smiles());
    }
}

/// Alone, from shared prices, and from those and an anchor. Each comes with the direction that it covers.
fn lifted_in_each_way(
    solver: &mut NodeSolver,
    direction: &[f64],
    rng: &mut impl Rng,
) -> [(Prices, Vec<f64>); 3] {
    let (embedding, scope) = (solver.embedding, solver.region.scope.clone());
    let (alone, rows) = (lifted(solver, direction), solver.head.first_weights());
    let [mix, nudge] = [1.0, 0.2]
        .map(|most| Array1::from_shape_simple_fn(rows.nrows(), || rng.random_range(-most..most)));
    let (aim, near) = (mix.dot(rows).to_vec(), &mix + &nudge);
    let shared = solver.lift(Some(rows), direction, &solver.slacks()).ok().unwrap();
    let lifted = solver.lift(None, &aim, &solver.slacks()).ok().unwrap();
    let anchor = Anchor { lifted, rows: mix.to_vec() };
    let anchored = anchor.charges(&shared, &near.to_vec(), embedding, &scope.domain);
    [
        (alone, direction.to_vec()),
        (shared.along(&mix.to_vec(), embedding, &scope.domain), aim),
        (Prices::of(anchored, &scope.domain), near.dot(rows).to_vec()),
    ]
}

#[test]
fn prices_and_trees_bound_every_molecule_in_any_direction() {
    seeds(40).for_each(|seed| {
        let orders = &BondOrder::ALL[..1 + seed as usize % 2];
        let space = Space::basic(6..=6, &[C, O, F], orders, 0..=seed as usize % 3 * 3);
        let (problem, rng) = (random_problem(seed, space), &mut rng(seed));
        with_solver(&problem, |solver| {
            let (embedding, direction) = (solver.embedding, random_direction(solver, rng));
            let shallow = (embedding.depth() <= 2).then(|| separable(solver, &direction));
            let mut cases = Vec::from_iter(shallow.map(|prices| (prices, direction.clone())));
            if can_be_ranked(embedding.network) {
                cases.push((ranked(solver, &direction, rng), direction.clone()));
            }
            if can_be_lifted(embedding.network) {
                cases.extend(lifted_in_each_way(solver, &direction, rng));
            }
            let molecules = all_molecules(&problem.space);
            for (prices, direction) in cases {
                assert_covers(
                    &solver.dual_bound_from(prices, 0.0, 0.0).ok().unwrap(),
                    embedding,
                    &direction,
                    &molecules,
                );
            }
        });
    });
}

#[test]
fn prices_see_bond_messages_curves_and_hidden_layers() {
    seeds(6).for_each(|seed| {
        let (network, rng) = (rich_network(seed, &[C, N, O, S]), &mut rng(seed));
        let space = conjugated_space(&network, 8);
        let (molecules, problem) = (all_molecules(&space), maximised(network, space));
        with_solver(&problem, |solver| {
            let (embedding, direction) = (solver.embedding, random_direction(solver, rng));
            assert_eq!(embedding.tells_conjugation, problem.network.reads_bonds());
            assert_scores_are_exact(solver, &molecules);
            let mut cases = vec![separable(solver, &direction), ranked(solver, &direction, rng)];
            cases.extend(can_be_lifted(embedding.network).then(|| lifted(solver, &direction)));
            for prices in cases {
                let dual = solver.dual_bound_from(prices, 0.0, 0.0).ok().unwrap();
                assert_covers(&dual, embedding, &direction, &molecules);
            }
        });
    });
}

#[test]
fn prices_see_the_hidden_layers_and_bond_messages_of_a_third_convolution() {
    seeds(12).for_each(|seed| {
        let (problem, rng) = (layered_problem(seed, 8), &mut rng(seed));
        let molecules = all_molecules(&problem.space);
        with_solver(&problem, |solver| {
            let (embedding, direction) = (solver.embedding, random_direction(solver, rng));
            assert!(embedding.third().is_layered, "seed {seed}");
            assert_scores_are_exact(solver, &molecules);
            for single_precision_from in [0.0, f64::INFINITY] {
                solver.tuning.single_precision_from = single_precision_from;
                for (prices, direction) in lifted_in_each_way(solver, &direction, rng) {
                    let dual = solver.dual_bound_from(prices, 0.0, 0.0).ok().unwrap();
                    assert_covers(&dual, embedding, &direction, &molecules);
                }
            }
        });
    });
}

/// Only single precision mirrors, and only groups of three arms or more.
#[test]
fn mirrors_leave_a_lift_as_it_was() {
    seeds(12).for_each(|seed| {
        let (space, rng) = (Space::basic(9..=9, &[C], &SINGLE, 0..=2), &mut rng(seed));
        let mut networks =
            std::iter::repeat_with(|| random_network(rng, &[C], 2 + seed as usize % 2));
        let network = networks.find(|it| can_be_lifted(it) && has_dear_lifts(it)).unwrap();
        with_solver(&maximised(network, space), |solver| {
            let (direction, slacks) = (random_direction(solver, rng), solver.slacks());
            let merit = Vec::from_iter(slacks.shares.iter().map(|_| rng.random::<f64>()));
            solver.tuning.mirrored_per_pair = 0.0;
            let [mirrored, plain] = [0.0, f64::INFINITY].map(|single_precision_from| {
                solver.tuning.single_precision_from = single_precision_from;
                let coverage = Coverage::All {
                    merit: &merit,
                    room: &solver.room(&slacks),
                    start: None,
                    spared: None,
                };
                let lifted = solver.lifter(None, &direction, coverage).ok().unwrap();
                lifted.charges(&[1.0], solver.embedding, &solver.region.scope.domain).one_way
            });
            let tolerance = 1e-3 * (1.0 + largest_finite(&plain));
            let agree = |(a, b): (&f64, &f64)| a == b || (a - b).abs() < tolerance;
            assert!(mirrored.iter().zip(&plain).all(agree), "seed {seed}");
        });
    });
}

#[test]
fn prices_see_hydrogens_as_nodes_and_readouts() {
    seeds(20).for_each(|seed| {
        let (network, rng) = (network_with_hydrogens_or_readout(seed, &[C, N, O]), &mut rng(seed));
        let space = match seed / 10 {
            0 => catalogue_space(&network, seed, 8),
            _ => Space::basic(6..=6, &[C, O], &BondOrder::ALL[..2], ANY),
        };
        let (molecules, problem) = (all_molecules(&space), maximised(network, space));
        with_solver(&problem, |solver| {
            let (embedding, network) = (solver.embedding, &problem.network);
            let direction = random_direction(solver, rng);
            for molecule in &molecules {
                let scale = network.pooling().scale(network.nodes_of(molecule).kinds.len());
                let exact = network.pooled(molecule).dot(&aview1(&direction)) / scale;
                let found = value(embedding, &direction, molecule);
                assert!((found - exact).abs() < 1e-9, "seed {seed}: {}", molecule.smiles());
            }
            let mut cases = vec![separable(solver, &direction)];
            cases.extend(can_be_ranked(network).then(|| ranked(solver, &direction, rng)));
            cases.extend(can_be_lifted(network).then(|| lifted(solver, &direction)));
            for prices in cases {
                let dual = solver.dual_bound_from(prices, 0.0, 0.0).ok().unwrap();
                assert_covers(&dual, embedding, &direction, &molecules);
            }
        });
    });
}

#[test]
fn every_environment_of_a_molecule_has_room() {
    let has_misfits = seeds(12).filter(|&seed| {
        let network = random_network(&mut rng(seed), &[C, N, O], 1);
        let (atoms, rings) = (7 + seed as usize % 2, seed as usize / 2);
        let space = match seed {
            ..8 => Space::basic(atoms..=atoms, &[C, O], &SINGLE, 0..=rings),
            8..11 => {
                let mut alkanes =
                    Space::basic(1 + seed as usize..=1 + seed as usize, &[C], &SINGLE, 0..=2);
                alkanes.min_ring_size = seed as usize - 5;
                alkanes
            }
            _ => catalogue_space(&network, seed, 9),
        };
        let problem = maximised(network, space);
        with_solver(&problem, |solver| {
            let (domain, slacks) = (&solver.region.scope.domain, solver.slacks());
            let room = solver.room(&slacks);
            let fits = |member: &Member, mates: &[usize]| {
                let needs = member.ports.iter().zip(mates).map(|(&at, &mate)| room.need(at, mate));
                needs
                    .reduce(|all, need| all.with(need))
                    .is_none_or(|it| it.fits(room.spare(member)))
            };
            for molecule in all_molecules(&problem.space) {
                let sites = dissect(solver.embedding, &molecule).unwrap();
                for Site { group, neighbours } in &sites {
                    let member = &domain.members[domain.member_of(*group).unwrap()];
                    let mates = (member.ports.iter().zip(neighbours)).map(|(&port, &other)| {
                        domain.partner_in(port, sites[other].group).unwrap()
                    });
                    assert!(fits(member, &Vec::from_iter(mates)), "{}", molecule.smiles());
                }
            }
            !domain.members.iter().all(|member| {
                let last = member.ports.iter().map(|&port| domain.partners(port).last().unwrap());
                fits(member, &Vec::from_iter(last))
            })
        })
    });
    assert!(has_misfits.count() >= 9);
}

/// The two tariffs come from different grammars.
#[test]
fn a_blend_of_tariffs_covers_the_blend_of_their_directions() {
    seeds(10).for_each(|seed| {
        let rng = &mut rng(seed);
        let network = random_network(rng, &[C, N, O], 2);
        let structures = [
            [Structure::Plain, Structure::Counts],
            [Structure::Plain, Structure::RingSystems],
            [Structure::Plain, Structure::Seats],
            [Structure::Seats, Structure::RingSystems],
            [Structure::Seats, Structure::Plain],
        ][seed as usize % 5];
        let space = match seed % 5 {
            0 => Space::basic(7..=7, &[C, O], &SINGLE, 0..=2),
            _ => catalogue_space(&network, seed, 9),
        };
        let (molecules, problem) = (all_molecules(&space), maximised(network, space));
        with_solver(&problem, |solver| {
            let directions = [(); 2].map(|()| random_direction(solver, rng));
            let [first, second] = [0, 1].map(|turn| {
                match structures[turn] {
                    Structure::Plain => solver.region.forget_grammar(&solver.embedding.groups),
                    richer => assert!(solver.switch_to(richer), "seed {seed}"),
                }
                let dual = solver.dual_bound_from(separable(solver, &directions[turn]), 0.0, 0.0);
                Tariff::of(&dual.ok().unwrap())
            });
            let weight = rng.random();
            let blend = first.within(&solver.region.scope).blended(&second, weight);
            let mean = &aview1(&directions[0]) * (1.0 - weight) + &aview1(&directions[1]) * weight;
            let dual = solver.dual_bound_of(blend).ok().unwrap();
            assert_covers(&dual, solver.embedding, &mean.to_vec(), &molecules);
        });
    });
}

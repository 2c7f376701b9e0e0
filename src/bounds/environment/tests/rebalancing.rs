//! Rebalanced prices against every molecule of a small space that beats a cutoff.

use rand::Rng;
use rayon::prelude::*;

use super::steps::{assert_covers, random_direction, separable, value, with_solver};
use super::{SINGLE, catalogue_space, conjugated_space, maximised, seeds};
use crate::bounds::environment::master::Lagrangian;
use crate::bounds::environment::process::Structure;
use crate::bounds::environment::tree_dp::Tariff;
use crate::enumerate::all_molecules;
use crate::molecule::Element::{C, F, N, O, S};
use crate::order::Order;
use crate::problem::Problem;
use crate::space::Space;
use crate::testing::{network_with_hydrogens_or_readout, random_network, rich_network, rng};

fn case(seed: u64) -> (Problem, Structure) {
    let network = match seed % 8 {
        0..3 => random_network(&mut rng(seed), &[C, O, F], 2),
        3..6 => random_network(&mut rng(seed), &[C, N, O], 2),
        6 => network_with_hydrogens_or_readout(5 * seed, &[C, N, O]),
        _ => rich_network(2 * seed + 1, &[C, N, O, S]),
    };
    let spaces = || (seed..seed + 3).map(|seed| catalogue_space(&network, seed, 9));
    let known = || spaces().max_by_key(Space::count).unwrap();
    let (space, structure) = match seed % 8 {
        0 => (Space::basic(9..=9, &[C, O, F], &SINGLE, 0..=0), Structure::Plain),
        1 => (Space::basic(7..=7, &[C, O, F], &SINGLE, 0..=9), Structure::Plain),
        2 => (Space::basic(8..=8, &[C, O], &SINGLE, 0..=2), Structure::Counts),
        3 => (known(), Structure::RingSystems),
        7 => (conjugated_space(&network, 8), Structure::Seats),
        _ => (known(), Structure::Seats),
    };
    (maximised(network, space), structure)
}

#[test]
fn rebalanced_prices_cover_the_best_molecules_more_tightly_and_serve_other_directions() {
    let left = seeds(24).map(|seed| {
        let ((problem, structure), rng) = (case(seed), &mut rng(seed));
        let mut molecules = all_molecules(&problem.space);
        with_solver(&problem, |solver| {
            assert!(structure == Structure::Plain || solver.switch_to(structure), "seed {seed}");
            let (embedding, directions) =
                (solver.embedding, [(); 2].map(|()| random_direction(solver, rng)));
            let weight: f64 = rng.random();
            let mean = directions[0].iter().zip(&directions[1]);
            let direction = Vec::from_iter(mean.map(|(a, b)| (1.0 - weight) * a + weight * b));
            let mut values =
                Vec::from_iter(molecules.iter().map(|it| value(embedding, &direction, it)));
            values.order_by(|a, b| b.total_cmp(a));
            let cutoff = values[values.len() / rng.random_range(2..20)] - 1e-6;
            molecules.retain(|it| value(embedding, &direction, it) > cutoff);
            solver.pruner.assume_above(cutoff);

            let [first, second] = directions.each_ref().map(|direction| {
                let dual = solver.dual_bound_from(separable(solver, direction), 0.0, 0.0);
                Tariff::of(&dual.ok().unwrap())
            });
            let mut dual = solver.dual_bound_of(first.blended(&second, weight)).ok().unwrap();
            let excess = dual.bound() - values[0];
            for _ in 0..3 {
                solver.region.sharpest = (structure != Structure::Seats).then(|| dual.clone());
                dual = solver.rebalanced(&dual).ok().unwrap();
                assert_covers(&dual, embedding, &direction, &molecules);
            }

            let ([direction, _], (rows, gates, counts, gate_worth)) =
                (directions, Default::default());
            let mut other = Lagrangian {
                direction,
                rows,
                gates,
                counts,
                caps: Vec::new(),
                gate_worth,
                constant: 0.0,
            };
            let prices = solver.prices_from(&Tariff::of(&dual), &mut other).ok().unwrap();
            let moved = solver.dual_bound_from(prices, other.constant, 0.0).ok().unwrap();
            assert_covers(&moved, embedding, &other.direction, &molecules);
            (dual.bound() - values[0]) / (excess + 1e-6)
        })
    });
    let left = left.collect::<Vec<f64>>();
    assert!(left.iter().filter(|&&share| share < 0.5).count() >= left.len() / 2, "{left:?}");
}

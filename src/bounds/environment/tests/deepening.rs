//! The columns and rows of the LP over depth-3 environments, against every molecule of small spaces.

use std::iter::repeat_with;
use std::sync::Arc;

use rand::seq::IndexedRandom;
use rayon::prelude::*;

use super::steps::with_solver;
use super::{SINGLE, catalogue_space, layered_problem, maximised, seeds};
use crate::bounds::environment::count_lp::{Balance, Environment, deepened};
use crate::bounds::environment::groups::{Neighbours, Site, Steps, dissect};
use crate::bounds::environment::kernels::add_scaled;
use crate::bounds::environment::lifting::can_be_priced;
use crate::enumerate::all_molecules;
use crate::molecule::Element::{C, N, O, S};
use crate::network::Network;
use crate::problem::Problem;
use crate::space::Space;
use crate::testing::{random_network, rng};

fn problem(seed: u64) -> Problem {
    let (rng, elements) = (&mut rng(seed), [&[C, O][..], &[C, N, O, S]][seed as usize % 2]);
    let has_third_step = |it: &Network| can_be_priced(it) && Steps::of(it).convolutions.len() == 3;
    let network = repeat_with(|| random_network(rng, elements, 3)).find(has_third_step).unwrap();
    let space = match seed % 2 {
        0 => Space::basic(6..=6, elements, &SINGLE, 0..=2),
        _ => catalogue_space(&network, seed, 7),
    };
    if seed.is_multiple_of(3) { layered_problem(seed / 3, 7) } else { maximised(network, space) }
}

fn shallow(sites: &[Site]) -> Vec<(usize, Neighbours)> {
    let around = |site: &Site| site.neighbours.iter().map(|&other| sites[other].group).collect();
    sites.iter().map(|site| (site.group, around(site))).collect()
}

#[test]
fn each_molecule_is_a_balanced_sum_of_deep_environments() {
    seeds(24).for_each(|seed| {
        let problem = problem(seed);
        let molecules = all_molecules(&problem.space);
        with_solver(&problem, |solver| {
            let (embedding, domain) = (solver.embedding, &solver.region.scope.domain);
            let all = Vec::from_iter(molecules.iter().map(|it| dissect(embedding, it).unwrap()));
            let chosen = all.choose_multiple(&mut rng(seed), 30);
            let mut listed = Vec::from_iter(chosen.flat_map(|sites| shallow(sites)));
            listed.sort();
            listed.dedup();
            let given =
                listed.iter().map(|(group, around)| Environment::new(*group, around.clone()));
            let deep = deepened(embedding, domain, given.collect(), [1_000_000; 2]).unwrap();
            let deep = Vec::from_iter(deep.into_iter().map(Arc::new));
            let balances =
                [Balance::by_bond, Balance::by_arm].map(|of| of(&embedding.groups, &deep));

            let mut covered = 0;
            for sites in &all {
                let numbers = shallow(sites).into_iter().map(|it| listed.binary_search(&it).ok());
                let Some(numbers) = numbers.collect::<Option<Vec<_>>>() else { continue };
                let column = |(site, &number): (&Site, &usize)| {
                    let arms = |beyond: &[usize]| {
                        let halves = Environment::new(site.group, listed[number].1.clone());
                        let mut arms = Vec::from_iter(
                            halves.half_bonds(&embedding.groups).zip(beyond.to_vec()),
                        );
                        arms.sort();
                        arms
                    };
                    let beyond =
                        Vec::from_iter(site.neighbours.iter().map(|&other| numbers[other]));
                    deep.iter()
                        .position(|it| it.number == number && arms(&it.beyond) == arms(&beyond))
                };
                let columns =
                    Vec::from_iter(sites.iter().zip(&numbers).map(|it| column(it).unwrap()));

                let mut rest = embedding.pooled_sum(sites, sites.len());
                let scale = rest.iter().map(|it| it.abs()).sum::<f64>();
                columns
                    .iter()
                    .for_each(|&column| add_scaled(&mut rest, -1.0, &deep[column].pooled));
                assert!(rest.iter().all(|it| it.abs() <= 1e-10 * scale), "seed {seed}: {rest:?}");
                for Balance { terms, rows } in &balances {
                    let mut totals = vec![0.0; *rows];
                    for &(row, term) in columns.iter().flat_map(|&column| &terms[column]) {
                        totals[row] += term;
                    }
                    assert!(totals.iter().all(|&total| total == 0.0), "seed {seed}");
                }
                covered += 1;
            }
            assert!(covered >= all.len().clamp(1, 30), "seed {seed}");
        });
    });
}

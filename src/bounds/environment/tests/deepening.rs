//! The columns and rows of the LP over depth-3 environments, against every molecule of small spaces.

use std::iter::repeat_with;
use std::sync::Arc;

use rand::seq::IndexedRandom;
use rayon::prelude::*;

use super::steps::with_solver;
use super::{SINGLE, catalogue_space, layered_problem, maximised, seeds};
use crate::bounds::environment::count_lp::{Balance, Deepening, Environment};
use crate::bounds::environment::groups::{Count, Neighbours, Site, Steps, dissect};
use crate::bounds::environment::kernels::add_scaled;
use crate::bounds::environment::lifting::can_be_priced;
use crate::bounds::environment::master::Master;
use crate::bounds::environment::process::Branching;
use crate::bounds::interval::Interval;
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
    sites.iter().map(|site| (site.group, site.around(sites).collect())).collect()
}

#[test]
fn without_an_lp_splits_go_on_until_every_environment_is_counted() {
    seeds(6).for_each(|seed| {
        let problem = problem(seed);
        let molecules = all_molecules(&problem.space);
        with_solver(&problem, |solver| {
            let sites = dissect(solver.embedding, molecules.choose(&mut rng(seed)).unwrap());
            let listed = shallow(&sites.unwrap());
            let given = listed.iter().map(|it| Arc::new(Environment::new(it.0, it.1.clone())));
            solver.region.environments = Some(given.collect());
            while let Some(Branching::Count { count, value }) = solver.blind_split() {
                let range = solver.region.limits.range(&count);
                assert!(range.width() > 0.0 && (range.low..=range.high).contains(&value));
                solver.region.limits.restrict(count, Interval::point(value));
            }
            for (group, around) in &listed {
                let count = Count::Environment(*group, around.clone());
                assert_eq!(solver.region.limits.range(&count).width(), 0.0, "seed {seed}: {count}");
            }
        });
    });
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
            let deepening = Deepening::new(embedding, domain, given.collect());
            let deep = Vec::from_iter(deepening.all().into_iter().map(Arc::new));
            assert_eq!(deep.len() as f64, deepening.ways().round(), "seed {seed}");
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

/// Each molecule lies below the bound by at least the slacks of its ways.
#[test]
fn generated_columns_bound_every_molecule() {
    seeds(18).filter(|seed| !seed.is_multiple_of(3)).for_each(|seed| {
        let problem = problem(seed);
        let molecules = all_molecules(&problem.space);
        with_solver(&problem, |solver| {
            let embedding = solver.embedding;
            if embedding.third().is_layered {
                return;
            }
            let chosen = molecules.choose_multiple(&mut rng(seed), 8);
            let all = Vec::from_iter(chosen.map(|it| dissect(embedding, it).unwrap()));
            let mut listed = Vec::from_iter(all.iter().flat_map(|sites| shallow(sites)));
            listed.sort();
            listed.dedup();
            let given =
                listed.iter().map(|(group, around)| Environment::new(*group, around.clone()));
            let deepening = Deepening::new(embedding, &solver.region.scope.domain, given.collect());
            let carbons = |sites: &[Site]| -> f64 {
                sites
                    .iter()
                    .map(|it| Count::Element(C).share(&embedding.groups, it.group, &[]))
                    .sum()
            };
            let limits = [(Count::Element(C), Interval { low: 0.0, high: carbons(&all[0]) })];
            solver.propagate_head().ok().unwrap();
            let circuit = solver.head.circuit(&solver.region.head);
            let master = solver.master(&circuit, &circuit.objective, &limits);
            let master = Master { balances: deepening.rows(), ..master };
            solver.pruner.assume_above(
                solver.head.score(&embedding.pooled_sum(&all[0], all[0].len())) - 1e-3,
            );
            let pass = solver.generate(&deepening, &master, &limits).ok().unwrap().lowest;

            for sites in all.iter().filter(|sites| carbons(sites) <= limits[0].1.high) {
                let numbers = Vec::from_iter(
                    shallow(sites).iter().map(|it| listed.binary_search(it).unwrap()),
                );
                let mut bound = pass.bound;
                for (site, &number) in sites.iter().zip(&numbers) {
                    let mut beyond =
                        Vec::from_iter(site.neighbours.iter().map(|&other| numbers[other]));
                    beyond.sort_unstable();
                    let mut least = f64::INFINITY;
                    pass.for_each_slack(&deepening, number, |way, slack| {
                        let mut met = deepening.environment(way).beyond;
                        met.sort_unstable();
                        least = if met[..] == beyond { least.min(slack) } else { least };
                    });
                    assert!(pass.slacks[number] <= least + 1e-9, "seed {seed}");
                    bound -= least;
                }
                let score = solver.head.score(&embedding.pooled_sum(sites, sites.len()));
                assert!(score <= bound + 1e-9, "seed {seed}: {score} is above {bound}");
            }
        });
    });
}

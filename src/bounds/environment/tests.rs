//! The relaxation against enumeration, on random networks.

use std::collections::HashSet;
use std::ops::RangeInclusive;

use rand::Rng;
use rand::seq::IndexedRandom;
use rayon::prelude::*;

use super::count_lp::cuts::can_be_simple;
use super::dfs::builder::Builder;
use super::kernels::dot;
use super::prices::focus::Focus;
use super::prices::table::Prices;
use super::process::by_lifting::shares_prices;
use super::tree_dp::best_tree::assemble;
use super::tree_dp::dual_bound::DualBound;
use super::*;
use crate::enumerate::all_molecules;
use crate::enumerate::tests::{best_scores, random_problem, run};
use crate::molecule::Element::{C, F, N, O};
use crate::problem::{Goal, Objective, Problem, Stop};
use crate::space::Space;
use crate::testing::{random_network, rng};

const ANY: RangeInclusive<usize> = 0..=usize::MAX;
const SINGLE: [BondOrder; 1] = [BondOrder::Single];

fn small_space(seed: u64) -> Space {
    match seed % 4 {
        0 if seed.is_multiple_of(8) => Space::basic(8..=8, &[C], &SINGLE, ANY),
        0 => Space::basic(6..=6, &[C, O], &SINGLE, ANY),
        1 => Space::basic(8..=8, &[C, O, F], &SINGLE, 0..=0),
        2 => Space::basic(2..=5, &[C, N], &BondOrder::ALL, 0..=1),
        _ => Space::basic(5..=5, &[C, O, F], &BondOrder::ALL[..2], 1..=3),
    }
}

/// Small spaces are swept at once, so most tunings starve the depth-first search to reach the dearer bounds.
fn tuning(seed: u64) -> Tuning {
    let starved = Tuning {
        quick_dfs: 5,
        short_dfs: 0.0,
        long_dfs: 30.0,
        steps_per_node: 50,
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
fn search(relaxation: &mut EnvironmentRelaxation, rng: &mut impl Rng) -> f64 {
    let (mut open, mut highest) = (vec![relaxation.root()], f64::NEG_INFINITY);
    for nodes in 0.. {
        if open.is_empty() {
            break;
        }
        // Where the bounds are weak, a starved depth-first search would leave every count to be branched on.
        if nodes == 12 {
            relaxation.tuning = Tuning { quick_dfs: usize::MAX, ..Tuning::default() };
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

fn best_molecule(problem: &Problem) -> Option<(Molecule, f64)> {
    let scored = all_molecules(&problem.space)
        .into_iter()
        .filter_map(|m| problem.score(&m).map(|score| (m, score)));
    scored.max_by(|a, b| a.1.total_cmp(&b.1))
}

#[track_caller]
fn assert_agrees(problem: &Problem, top: usize, seed: u64) {
    let stop = Stop::default();
    let run = run(problem, &stop, top, 0.0);
    let mut relaxation =
        EnvironmentRelaxation { tuning: tuning(seed), ..EnvironmentRelaxation::new(&run).unwrap() };
    if let Some((molecule, score)) = best_molecule(problem) {
        relaxation.watch(&molecule, score);
    }
    let bound = search(&mut relaxation, &mut rng(seed));
    assert_eq!(relaxation.culprit(true), None, "seed {seed}");
    assert!(bound <= run.incumbents.cutoff(), "seed {seed}");
    let (found, expected) = (run.incumbents.ranked(), best_scores(problem, top));
    assert_eq!(found.len(), expected.len(), "seed {seed}");
    for (found, best) in found.iter().zip(expected) {
        let scale = best.abs() + problem.network.values(&found.molecule)[0].abs();
        assert!(
            (found.score - best).abs() <= 1e-9 * scale,
            "seed {seed}: {} is not {best}",
            found.score
        );
    }
}

fn seeds(count: u64) -> impl ParallelIterator<Item = u64> {
    (0..count).into_par_iter()
}

#[test]
fn networks_of_up_to_four_convolutions_agree_with_enumeration() {
    seeds(77).for_each(|seed| {
        assert_agrees(
            &random_problem(seed, small_space(seed)),
            1 + seed as usize % 13 / 9 * 3,
            seed,
        )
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

fn maximised(network: Network, space: Space) -> Problem {
    Problem { network, space, objective: Objective::new(Goal::Maximize) }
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
        network.head = vec![crate::network::Dense {
            weight: last,
            bias: ndarray::Array1::zeros(2),
            relu: false,
        }];
        network.pooling = crate::network::Pooling::Sum;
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

/// What the dual bound charges for the molecule.
fn price(dual: &DualBound, embedding: &Embedding, molecule: &Molecule) -> f64 {
    let (sites, domain) = (dissect(embedding, molecule).unwrap(), &dual.scope.domain);
    let site_price = |site: &groups::embedding::Site| {
        let member = domain.member_of(site.group).unwrap();
        let arms = domain.members[member].ports.iter().zip(&site.neighbours);
        let bonds = arms.map(|(&port, &other)| {
            dual.prices.pair
                [domain.pair(port, domain.partner_in(port, sites[other].group).unwrap())]
        });
        dual.prices.member[member] + 0.5 * bonds.sum::<f64>()
    };
    dual.offset + sites.iter().map(site_price).sum::<f64>()
}

/// Calls `test` with a visit to the whole of a space of one size.
fn with_solver(problem: &Problem, test: impl FnOnce(&mut NodeSolver)) {
    let (stop, atoms) = (Stop::default(), *problem.space.atoms.end());
    let run = run(problem, &stop, usize::MAX, 0.0);
    let relaxation = EnvironmentRelaxation::new(&run).unwrap();
    let (head, region) = (&Head::new(problem, atoms), &mut relaxation.whole_region(atoms));
    let (embedding, pruner) =
        (&relaxation.embedding, Pruner::new(&run.incumbents, f64::NEG_INFINITY));
    test(&mut NodeSolver {
        run: &run,
        embedding,
        head,
        region,
        pruner,
        bound: f64::INFINITY,
        effort: Effort::Full,
        tuning: Tuning::default(),
        debug_solution: None,
    });
}

#[test]
fn prices_and_trees_bound_every_molecule_in_any_direction() {
    seeds(40).for_each(|seed| {
        let space = Space::basic(
            6..=6,
            &[C, O, F],
            &BondOrder::ALL[..1 + seed as usize % 2],
            0..=seed as usize % 3 * 3,
        );
        let (problem, rng) = (random_problem(seed, space), &mut rng(seed));
        with_solver(&problem, |solver| {
            let (embedding, scope) = (solver.embedding, solver.region.scope.clone());
            let direction =
                Vec::from_iter((0..embedding.pooled_width()).map(|_| rng.random_range(-1.0..1.0)));
            let mut cases = vec![(
                Prices::along(&direction, embedding, &scope, &Focus::default()),
                direction.clone(),
            )];
            if lifting::appraisal::applies_to(embedding.network) {
                let lifted = solver.lift(None, &direction, &solver.slacks()).ok().unwrap();
                cases.push((lifted.along(&[1.0], &scope.domain), direction.clone()));
            }
            if shares_prices(embedding.network) {
                let rows = solver.head.first_weights();
                let mix = ndarray::Array1::from_shape_simple_fn(rows.nrows(), || {
                    rng.random_range(-1.0..1.0)
                });
                let lifted = solver.lift(Some(rows), &direction, &solver.slacks()).ok().unwrap();
                cases.push((lifted.along(&mix.to_vec(), &scope.domain), mix.dot(rows).to_vec()));
            }
            let molecules = all_molecules(&problem.space);
            for (prices, direction) in cases {
                let dual = solver.dual_bound_from(prices, 0.0, 0.0).ok().unwrap();
                for molecule in &molecules {
                    let sites = dissect(embedding, molecule).unwrap();
                    let value = dot(&direction, &embedding.pooled_sum(&sites, sites.len()));
                    let price = price(&dual, embedding, molecule);
                    let rounding = 1e-10 * price.abs();
                    assert!(
                        value <= price + rounding && price <= dual.bound() + rounding,
                        "seed {seed}: {} {value} {price} {}",
                        molecule.smiles(),
                        dual.bound()
                    );
                }
            }
        });
    });
}

#[test]
fn the_sweep_builds_every_molecule_and_few_twice() {
    fn walk(builder: &mut Builder, found: &mut impl FnMut(&Builder)) {
        let mut choices = Vec::new();
        builder.choices(|choice| choices.extend(choice.bound.is_finite().then_some(choice.step)));
        for step in choices {
            if builder.push(step) && builder.bound().is_finite() && !builder.is_futile() {
                if builder.is_complete() { found(builder) } else { walk(builder, found) }
            }
            builder.pop();
        }
    }
    for space in [
        Space::basic(7..=7, &[C], &SINGLE, ANY),
        Space::basic(6..=6, &[C, O], &BondOrder::ALL, 1..=2),
    ] {
        let problem = random_problem(1, space);
        with_solver(&problem, |solver| {
            let (embedding, Region { scope, limits, atoms, .. }) =
                (solver.embedding, &*solver.region);
            let prices = Prices::along(
                &vec![1.0; embedding.pooled_width()],
                embedding,
                scope,
                &Focus::default(),
            );
            let plan = Plan::new(
                solver.dual_bound_from(prices, 0.0, 0.0).ok().unwrap(),
                &embedding.groups,
                limits,
                *atoms,
            );
            let mut built = Vec::new();
            walk(&mut Builder::new(&plan), &mut |builder| {
                built.push(assemble(&embedding.groups, &builder.sites).0.identity())
            });
            let expected: HashSet<_> =
                all_molecules(&problem.space).iter().map(Molecule::identity).collect();
            assert!(built.len() < 2 * expected.len(), "{} for {}", built.len(), expected.len());
            assert_eq!(HashSet::from_iter(built), expected);
        });
    }
}

#[test]
fn columns_are_refuted_only_if_no_graph_has_them() {
    let problem = random_problem(2, Space::basic(7..=7, &[C, O], &BondOrder::ALL[..2], ANY));
    with_solver(&problem, |solver| {
        for molecule in all_molecules(&problem.space) {
            let sites = dissect(solver.embedding, &molecule).unwrap();
            let arms = Vec::from_iter(sites.iter().map(|site| {
                Vec::from_iter(site.neighbours.iter().map(|&other| sites[other].group))
            }));
            assert!(can_be_simple(&Vec::from_iter(
                sites.iter().zip(&arms).map(|(site, arms)| (site.group, &arms[..]))
            )));
        }
    });
    assert!(!can_be_simple(&[(0, &[0, 0]), (0, &[0, 0])]));
    assert!(!can_be_simple(&[(0, &[1, 1]), (1, &[0, 0]), (1, &[2]), (2, &[1])]));
}

#[test]
fn the_witness_names_the_step_that_drops_it() {
    let problem = maximised(random_network(&mut rng(1), &[C, O], 1), small_space(4));
    let (stop, (best, score)) = (Stop::default(), best_molecule(&problem).unwrap());
    let run = run(&problem, &stop, 1, 0.0);
    let mut relaxation = EnvironmentRelaxation::new(&run).unwrap();
    // To the relaxation, a score that is too high looks like a bound that is too low.
    relaxation.watch(&best, score + 1e6);
    search(&mut relaxation, &mut rng(0));
    assert!(
        relaxation.culprit(true).unwrap().starts_with("the best spanning tree, whose bound is")
    );
}

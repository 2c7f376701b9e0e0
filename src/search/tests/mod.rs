//! The whole search against enumeration, on random networks.

mod pacing;
mod resuming;

use std::sync::{Arc, Mutex};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::Rng;

use super::context::Context;
use super::engine::Engine;
use super::*;
use crate::bounds::{Run, score_ceiling};
use crate::enumerate::tests::{best_scores, random_problem};
use crate::lp::Fault;
use crate::molecule::{BondOrder, Element, Molecule};
use crate::network::Network;
use crate::problem::{Goal, Objective, Problem, Stop};
use crate::space::Space;
use crate::testing::{COFCL, random_molecule, random_network, rng};

const COF: [Element; 3] = [Element::C, Element::O, Element::F];
const CO: [Element; 2] = [Element::C, Element::O];

/// Small enough for an LP at every node. The seed also picks the goal, a condition, the depth of
/// the network, and the scale of its weights, 1e-4 and 1e4 among them.
fn small_problem(seed: u64) -> Problem {
    random_problem(
        seed,
        match seed / 3 % 3 {
            0 => Space::basic(4..=4, &CO, &[BondOrder::Single], 0..=usize::MAX),
            1 => Space::basic(2..=3, &COF, &BondOrder::ALL[..2], 0..=1),
            _ => Space::basic(3..=3, &CO, &BondOrder::ALL, 0..=0),
        },
    )
}

/// Weights of 1e12 stall both libraries on big-M, and each stall lasts seconds.
fn stalls_big_m(seed: u64) -> bool {
    seed % 7 == 6
}

fn quick_relaxations(seed: u64) -> impl Iterator<Item = RelaxationKind> {
    RelaxationKind::ALL
        .into_iter()
        .filter(move |&it| it != RelaxationKind::BigM || !stalls_big_m(seed))
}

fn exact(relaxation: RelaxationKind) -> Settings {
    Settings { relaxation, gap: Some(0.0), threads: Some(1), ..Settings::default() }
}

#[track_caller]
fn assert_right(problem: &Problem, top: usize, solution: &Solution) {
    let expected = best_scores(problem, top);
    let status = if expected.is_empty() { Status::Infeasible } else { Status::Optimal };
    assert_eq!((solution.status, solution.molecules.len()), (status, expected.len()));
    for (found, best) in solution.molecules.iter().zip(expected) {
        let (score, scale) =
            (problem.objective.goal.score(found.value), found.value.abs() + best.abs());
        assert!((score - best).abs() <= 1e-9 * scale, "{score} is not {best}");
    }
}

#[track_caller]
fn assert_solves(problem: &Problem, settings: &Settings) -> Solution {
    let solution = solve(problem, settings).unwrap();
    assert_right(problem, settings.top, &solution);
    solution
}

#[track_caller]
fn assert_covers_optimum(problem: &Problem, solution: &Solution) {
    if let [best] = best_scores(problem, 1)[..] {
        let bound = problem.objective.goal.sign() * solution.bound.expect("the bound is finite");
        assert!(bound >= best - 1e-12 * (best.abs() + 1e3), "{bound} < {best}");
    }
    // Of the best molecules, one more than the list holds, at least one is outside it.
    let listed = solution.molecules.len();
    if let Some((last, outside)) =
        solution.molecules.last().zip(best_scores(problem, listed + 1).get(listed))
    {
        let reach = problem.objective.goal.score(last.value) + solution.list_gap.unwrap();
        assert!(reach >= outside - 1e-9 * (outside.abs() + 1e3), "{reach} < {outside}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_relaxation_and_thread_count_agrees_with_enumeration(
        seed in 0..10_000_u64, top in 1..4_usize, threads in 1..4_usize, engine in 0..3_usize,
    ) {
        let lp_engine = [LpEngine::Auto, LpEngine::Minilp, LpEngine::Microlp][engine];
        for relaxation in quick_relaxations(seed) {
            let settings = Settings { top, threads: Some(threads), lp_engine, ..exact(relaxation) };
            assert_tree_finds(&small_problem(seed), &settings);
        }
    }

    #[test]
    fn a_run_stopped_at_any_node_bounds_the_optimum(
        seed in 0..10_000_u64, nodes in 0..16_u64, threads in 1..3_usize, selector in 0..3_usize,
    ) {
        let problem = small_problem(seed);
        for relaxation in quick_relaxations(seed) {
            let settings = Settings {
                node_limit: Some(nodes),
                threads: Some(threads),
                node_selection: selection::selectors().swap_remove(selector),
                ..exact(relaxation)
            };
            let solution = solve(&problem, &settings).unwrap();
            prop_assert!(solution.nodes <= nodes);
            assert_covers_optimum(&problem, &solution);
            if solution.status != Status::NodeLimit {
                assert_right(&problem, 1, &solution);
            }
        }
    }
}

/// With no local search, every molecule must come from the tree, so a wrong pruning shows.
fn assert_tree_finds(problem: &Problem, settings: &Settings) {
    let stop = Stop::default();
    let run = Run { lp_engine: settings.lp_engine, ..Run::new(problem, &stop, settings.top, 0.0) };
    let engine = Engine::new(Context::of(&run, settings, score_ceiling(problem)));
    let (method, outcome) = engine.supervise(|| dispatch::search(&engine, &run).unwrap()).unwrap();
    assert_right(problem, settings.top, &Solution::new(&run, settings, method, outcome));
}

#[test]
fn every_rule_with_every_selector_finds_the_optimum() {
    for problem in [0, 5, 21].map(small_problem) {
        for branching in branching::rules() {
            for node_selection in selection::selectors() {
                for relaxation in
                    [RelaxationKind::BigM, RelaxationKind::Environment, RelaxationKind::None]
                {
                    let (branching, node_selection) = (branching.clone(), node_selection.clone());
                    assert_tree_finds(
                        &problem,
                        &Settings { branching, node_selection, ..exact(relaxation) },
                    );
                }
            }
        }
    }
}

#[test]
fn weights_scaled_far_up_or_down_change_nothing() {
    for (seed, factor) in (0..12).zip([1e-4, 1e4].into_iter().cycle()) {
        let mut network = random_network(&mut rng(seed), &CO, 1 + seed as usize % 3);
        for convolution in &mut network.convolutions {
            convolution.own *= factor;
            convolution.neighbour *= factor;
            convolution.bias *= factor;
        }
        let problem = plain_problem(network, 4);
        RelaxationKind::ALL
            .iter()
            .for_each(|&relaxation| assert_tree_finds(&problem, &exact(relaxation)));
    }
}

#[test]
fn failing_lp_libraries_cost_only_time() {
    for (seed, fault) in
        (0..18).filter(|&seed| !stalls_big_m(seed)).zip(Fault::ALL.into_iter().cycle())
    {
        for relaxation in [RelaxationKind::BigM, RelaxationKind::Environment] {
            let settings =
                Settings { lp_engine: LpEngine::Faulty(fault), top: 2, ..exact(relaxation) };
            assert_tree_finds(&small_problem(seed), &settings);
        }
    }
}

fn plain_problem(network: Network, atoms: usize) -> Problem {
    let space =
        Space::builder(&network).atoms(atoms..=atoms).bonds(&[BondOrder::Single]).any_rings();
    let space = space.build().unwrap();
    Problem::new(network, space, Objective::new(Goal::Maximize)).unwrap()
}

#[test]
fn constant_networks_negative_outputs_and_empty_spaces_work() {
    let mut negative = random_network(&mut rng(3), &CO, 2);
    negative.outputs[0].mean = -1e4;
    let mut constant = negative.clone();
    constant.head.last_mut().unwrap().weight.fill(0.0);
    let mut empty = plain_problem(negative.clone(), 3);
    empty.space = Space::builder(&negative).atoms(3..=3).rings(2..=2).build().unwrap();
    let (negative, constant) = (plain_problem(negative, 4), plain_problem(constant, 4));
    for settings in RelaxationKind::ALL.map(exact) {
        assert!(assert_solves(&negative, &settings).bound.unwrap() < 0.0);
        assert_solves(&constant, &Settings { top: 3, ..settings.clone() });
        let nothing = assert_solves(&empty, &settings);
        assert_eq!((nothing.objective, nothing.bound), (None, None));
        assert!(nothing.conflicts.iter().any(|flag| flag.contains("--rings")));
    }
}

#[test]
fn constraints_hold_under_big_m() {
    for seed in (0..12).filter(|&seed| !stalls_big_m(seed)) {
        let mut problem =
            random_problem(seed, Space::basic(4..=4, &COF, &BondOrder::ALL[..2], 0..=1));
        let base = Space::builder(&problem.network).atoms(4..=4).bonds(&BondOrder::ALL[..2]);
        let space = match seed % 4 {
            0 => base.element_count(Element::O, 2..=2).bond_count(BondOrder::Double, 1..=1),
            1 => base.skeleton(&Molecule::from_smiles("CC1CC1").unwrap()),
            2 => base.rings(1..=2).min_ring_size(4).forbid("OO"),
            _ => base.stable().require("C=O"),
        };
        problem.space = space.build().unwrap();
        assert_tree_finds(&problem, &Settings { top: 2, ..exact(RelaxationKind::BigM) });
    }
}

fn tree_of(problem: &Problem, settings: &Settings) -> Vec<String> {
    let lines = Arc::new(Mutex::new(Vec::new()));
    let sink = Arc::clone(&lines);
    let tree: LineSink = Arc::new(move |line| sink.lock().unwrap().push(line.to_owned()));
    solve(problem, &Settings { tree: Some(tree), ..settings.clone() }).unwrap();
    lines.lock().unwrap().clone()
}

#[test]
fn one_thread_and_a_seed_repeat_node_for_node() {
    let problem = plain_problem(random_network(&mut rng(1), &COF, 1), 4);
    let settings = |seed| Settings {
        seed,
        branching: Arc::new(branching::Random),
        node_limit: Some(40),
        ..exact(RelaxationKind::BigM)
    };
    let first = tree_of(&problem, &settings(1));
    assert_eq!(first, tree_of(&problem, &settings(1)));
    assert_ne!(first, tree_of(&problem, &settings(2)));
}

fn solve_parts(problem: &Problem, settings: &Settings, count: usize) -> Vec<Solution> {
    let part =
        |index| Settings { part: Some(Part::new(index, count).unwrap()), ..settings.clone() };
    (0..count).map(|index| solve(problem, &part(index)).unwrap()).collect()
}

#[test]
fn merged_parts_equal_the_whole() {
    let large =
        |seed| random_problem(seed, Space::basic(7..=7, &COFCL, &[BondOrder::Single], 0..=2));
    let cases = [
        (large(0), RelaxationKind::None),
        (large(1), RelaxationKind::Auto),
        (plain_problem(random_network(&mut rng(2), &CO, 1), 4), RelaxationKind::BigM),
        (small_problem(5), RelaxationKind::Environment),
        (large(7), RelaxationKind::Environment),
    ];
    for (problem, relaxation) in cases {
        for count in [1, 3, 16] {
            let parts = solve_parts(
                &problem,
                &Settings { top: 5, threads: Some(2), ..exact(relaxation) },
                count,
            );
            let whole = merge(&parts, Missing::Refuse).unwrap();
            assert_right(&problem, 5, &whole);
            assert!(whole.list_gap.is_none_or(|gap| gap < 1e-9));
            if count > 1 {
                assert!(merge(&parts[1..], Missing::Refuse).is_err());
                let partial = merge(&parts[..1], Missing::Allow).unwrap();
                assert_eq!(partial.status, Status::Interrupted);
                assert_eq!(partial.missing_parts, Vec::from_iter(1..count));
                assert_covers_optimum(&problem, &partial);
            }
        }
    }
}

/// The forward pass at a random point near the molecule's features: a corner, or inside.
fn sample(perturbation: &crate::bounds::bigm::Perturbation, rng: &mut impl Rng) -> f64 {
    let corner = rng.random_bool(0.5);
    let features = perturbation.feature_ranges().into_iter().map(|(lower, upper)| {
        let share = if corner { f64::from(rng.random_bool(0.5)) } else { rng.random() };
        lower + share * (upper - lower)
    });
    perturbation.value(&features.collect::<Vec<_>>())
}

#[test]
fn verified_ranges_are_tight_and_hold_every_sample() {
    for seed in 0..8 {
        let rng = &mut rng(seed);
        let network = random_network(rng, &CO, seed as usize % 4);
        let molecule = random_molecule(rng, &CO, &BondOrder::ALL, 3, 1);
        let settings = Settings {
            branching: branching::rules().swap_remove(seed as usize),
            ..Settings::default()
        };
        let range = |epsilon, settings: &Settings| {
            verify(&network, &molecule, epsilon, 0, settings).unwrap()
        };

        let (still, value) = (range(0.0, &settings), network.values(&molecule)[0]);
        assert!((still.min - value).abs() < 1e-6 && (still.max - value).abs() < 1e-6);

        let full = range(0.2, &settings);
        assert_eq!(full.status, Status::Optimal);
        assert!(full.max - full.max_attained < 0.0061 && full.min_attained - full.min < 0.0061);
        let perturbation =
            crate::bounds::bigm::Perturbation::new(&network, &molecule, 0.2, 0).unwrap();
        assert!(
            (0..10_000).all(|_| (full.min..=full.max).contains(&sample(&perturbation, rng))),
            "seed {seed}"
        );

        let stopped = range(0.2, &Settings { node_limit: Some(seed), ..settings.clone() });
        let lp_engine = LpEngine::Faulty(Fault::ALL[seed as usize % 3]);
        let faulty = range(0.2, &Settings { lp_engine, node_limit: Some(200), ..settings });
        for outer in [stopped, faulty] {
            assert!(
                outer.min <= full.min_attained && outer.max >= full.max_attained,
                "seed {seed}"
            );
        }
    }
}

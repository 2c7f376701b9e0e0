//! The enumerator against known counts and against the plain forward pass.

use std::ops::RangeInclusive;

use rand::Rng;
use rand::seq::SliceRandom;

use super::evaluator::Evaluator;
use super::*;
use crate::bounds::{Effort, Relaxation, Run, Verdict, score_ceiling};
use crate::molecule::{BondOrder, Element, Molecule};
use crate::network::Network;
use crate::problem::{Condition, Goal, Incumbents, Objective, Problem, Stop, StopReason};
use crate::simd::{Double, Line, Single};
use crate::space::Space;
use crate::testing::{COFCL, extended, random_molecule, random_network, rng};

const ANY: RangeInclusive<usize> = 0..=usize::MAX;
const SINGLE: [BondOrder; 1] = [BondOrder::Single];

pub(crate) fn run<'a>(problem: &'a Problem, stop: &'a Stop, top: usize, gap: f64) -> Run<'a> {
    Run::new(problem, stop, top, gap)
}

/// The scores of the best distinct compounds, by the plain forward pass.
pub(crate) fn best_scores(problem: &Problem, top: usize) -> Vec<f64> {
    let incumbents = Incumbents::new(problem, top, 0.0);
    for molecule in all_molecules(&problem.space) {
        incumbents.offer(&molecule, "test");
    }
    incumbents.ranked().iter().map(|found| found.score).collect()
}

/// Settles a node after splitting it `splits` times over, and returns its bound.
pub(crate) fn settle<R: Relaxation>(relaxation: &R, mut node: R::Node, splits: usize) -> f64 {
    let effort = if splits > 0 { Effort::BoundOnly } else { Effort::Full };
    match relaxation.evaluate(&mut node, effort) {
        Verdict::Settled { bound, .. } | Verdict::Stopped { bound } => bound,
        Verdict::Open { candidates, .. } => (relaxation.split(&node, &candidates[0]).into_iter())
            .map(|child| settle(relaxation, child, splits.saturating_sub(1)))
            .fold(f64::NEG_INFINITY, f64::max),
    }
}

fn scale(network: &mut Network, factor: f64) {
    for convolution in &mut network.convolutions {
        convolution.own *= factor;
        convolution.neighbour *= factor;
    }
    network.head.iter_mut().for_each(|layer| layer.weight *= factor);
}

pub(crate) fn random_problem(seed: u64, space: Space) -> Problem {
    let rng = &mut rng(seed);
    let mut network = random_network(rng, &space.elements, seed as usize % 5);
    scale(&mut network, [1.0, 1.0, 1e-4, 1e4, 1.0, 1.0, 1e12][seed as usize % 7]);
    problem_around(network, space, seed, rng)
}

/// Likewise, with a network beyond the basic form.
pub(crate) fn extended_problem(seed: u64, space: Space) -> Problem {
    let rng = &mut rng(seed);
    let network = extended(random_network(rng, &space.elements, seed as usize % 4), rng);
    problem_around(network, space, seed, rng)
}

fn problem_around(network: Network, space: Space, seed: u64, rng: &mut impl Rng) -> Problem {
    let typical = network.values(&random_molecule(rng, &space.elements, &space.orders, 5, 1));
    let goal = [Goal::Maximize, Goal::Minimize, Goal::Target(typical[0] + 1.0)][seed as usize % 3];
    let condition = Condition { output: 1, lower: f64::NEG_INFINITY, upper: typical[1] + 1e-3 };
    let conditions = Vec::from_iter(rng.random_bool(0.3).then_some(condition));
    Problem { network, space, objective: Objective { goal, output: 0, conditions } }
}

#[test]
fn skeletons_match_the_known_sequences() {
    let carbon = |atoms, rings| Space::basic(atoms..=atoms, &[Element::C], &SINGLE, rings).count();
    // Alkanes, connected graphs of degree at most 4, and connected 4-regular graphs.
    assert_eq!([10, 16].map(|atoms| carbon(atoms, 0..=0)), [75, 10_359]);
    assert_eq!([4, 7, 9, 10].map(|atoms| carbon(atoms, ANY)), [6, 353, 12_207, 89_402]);
    assert_eq!(carbon(11, 12..=12), 265);
}

#[test]
fn molecules_match_the_known_counts() {
    let count = |orders: &[BondOrder], rings| Space::basic(7..=7, &COFCL, orders, rings).count();
    assert_eq!([count(&SINGLE, ANY), count(&SINGLE, 0..=0)], [9_919, 2_534]);
    assert_eq!([count(&BondOrder::ALL, ANY), count(&BondOrder::ALL, 0..=0)], [51_841, 12_858]);
}

#[test]
fn a_skeleton_with_too_many_symmetries_to_list_is_counted_exactly() {
    // A centre, 4 forks, 12 forks, and 12 + 12 ends: 24 · 6⁴ symmetries besides the twins'.
    let mut tree = Molecule::default();
    tree.add_atom(Element::C);
    let parents =
        [0; 4].into_iter().chain((1..5).flat_map(|p| [p; 3])).chain((5..17).flat_map(|p| [p; 2]));
    for parent in parents {
        let atom = tree.add_atom(Element::C);
        tree.add_bond(parent, atom, BondOrder::Single);
    }
    let mut space = Space::basic(41..=41, &[Element::C, Element::F], &SINGLE, ANY);
    space.skeleton = Some(tree);
    space.element_counts.push((Element::F, 2..=2));
    // Two ends are 2, 4 or 6 bonds apart.
    assert_eq!(space.count(), 3);
}

#[test]
fn large_regular_cages_are_labelled_promptly() {
    let mut cage = Molecule::default();
    (0..64).for_each(|_| _ = cage.add_atom(Element::C));
    // Two cycles through every atom, the second in a random order.
    let (mut tour, rng) = (Vec::from_iter(0..64), &mut rng(0));
    while (0..64).any(|place| matches!((tour[place] + 64 - tour[(place + 1) % 64]) % 64, 1 | 63)) {
        tour.shuffle(rng);
    }
    for place in 0..64 {
        cage.add_bond(place, (place + 1) % 64, BondOrder::Single);
        cage.add_bond(tour[place], tour[(place + 1) % 64], BondOrder::Single);
    }
    let mut space = Space::basic(64..=64, &[Element::C], &SINGLE, ANY);
    space.skeleton = Some(cage);
    assert_eq!(space.count(), 1);
}

#[test]
fn the_estimate_is_within_a_small_factor() {
    for (atoms, orders, rings, exact) in [
        (4, &SINGLE[..], ANY, 78.0),
        (10, &SINGLE, ANY, 3_749_584.0),
        (10, &SINGLE, 0..=0, 194_922.0),
        (10, &BondOrder::ALL, ANY, 33_322_037.0),
        (10, &BondOrder::ALL, 0..=0, 2_073_400.0),
    ] {
        let ratio = estimate_size(&Space::basic(atoms..=atoms, &COFCL, orders, rings)) / exact;
        assert!((0.33..3.0).contains(&ratio), "{exact}: {ratio}");
    }
    assert!(estimate_size(&Space::basic(64..=64, &COFCL, &SINGLE, ANY)) > 1e30);
}

#[test]
fn estimates_stay_within_their_margins_while_tables_overflow() {
    fn check<L: Line>(problem: &Problem, seed: u64) {
        let (mut evaluator, rng) = (Evaluator::<L>::new(problem, 20_000), &mut rng(seed));
        let free = Objective { conditions: Vec::new(), ..problem.objective.clone() };
        let unconditional = Problem { objective: free.clone(), ..problem.clone() };
        for atoms in (2..30).cycle().take(60) {
            let molecule = random_molecule(rng, &COFCL, &BondOrder::ALL, atoms, 3);
            let values = problem.network.values(&molecule);
            let (estimate, exact) = (evaluator.molecule(&molecule), free.score(&values).unwrap());
            assert!(
                !estimate.margin.is_finite() || (estimate.score - exact).abs() <= estimate.margin
            );
            assert!(estimate.shortfall == 0.0 || problem.objective.score(&values).is_none());
            assert!(exact <= score_ceiling(&unconditional));
        }
    }
    for seed in 0..70 {
        let problem = random_problem(seed, Space::basic(2..=30, &COFCL, &BondOrder::ALL, ANY));
        check::<Single>(&problem, seed);
        check::<Double>(&problem, seed);
    }
    let space = Space::basic(2..=30, &COFCL, &BondOrder::ALL, ANY);
    let problems = (0..200).map(|seed| (extended_problem(seed, space.clone()), seed));
    let suited = problems.filter(|(problem, _)| Evaluator::<Single>::suits(&problem.network));
    let suited = Vec::from_iter(suited);
    let with_bonds = suited.iter().filter(|(problem, _)| problem.network.reads_bonds()).count();
    assert!(with_bonds >= 20 && suited.len() >= with_bonds + 40);
    for (problem, seed) in suited {
        check::<Single>(&problem, seed);
        check::<Double>(&problem, seed);
    }
}

#[test]
fn sweeps_find_the_best_molecules_however_they_are_split() {
    for seed in 0..70 {
        let space = match seed % 2 {
            0 => Space::basic(2..=6, &COFCL, &SINGLE, ANY),
            _ => Space::basic(5..=5, &[Element::C, Element::N, Element::O], &BondOrder::ALL, 0..=1),
        };
        let (problem, stop) = (random_problem(seed, space), Stop::default());
        let run = Run {
            memory_limit: (seed % 4 == 0).then_some(100_000),
            ..run(&problem, &stop, 4, 0.0)
        };
        let enumeration = Enumeration::new(&run);
        let bound = settle(&enumeration, enumeration.root(), seed as usize % 11);
        let found = Vec::from_iter(run.incumbents.ranked().iter().map(|found| found.score));
        assert_eq!(found, best_scores(&problem, 4), "seed {seed}");
        assert!(bound <= run.incumbents.cutoff(), "seed {seed}");
    }
}

#[test]
fn extended_networks_are_swept_exactly_and_stay_below_their_ceiling() {
    for seed in 0..120 {
        let space = Space::basic(4..=5, &[Element::C, Element::O], &BondOrder::ALL, 0..=1);
        let (problem, stop) = (extended_problem(seed, space), Stop::default());
        let run = run(&problem, &stop, 4, 0.0);
        let enumeration = Enumeration::new(&run);
        settle(&enumeration, enumeration.root(), 0);
        let found = Vec::from_iter(run.incumbents.ranked().iter().map(|found| found.score));
        assert_eq!(found, best_scores(&problem, 4), "seed {seed}");
        assert!(found.iter().all(|&score| score <= score_ceiling(&problem)), "seed {seed}");
    }
}

#[test]
fn a_stopped_sweep_says_so() {
    let problem = random_problem(0, Space::basic(6..=6, &COFCL, &SINGLE, 0..=0));
    let stop = Stop::default();
    stop.request(StopReason::Time);
    let run = run(&problem, &stop, 1, 0.0);
    let enumeration = Enumeration::new(&run);
    assert!(settle(&enumeration, enumeration.root(), 0) >= best_scores(&problem, 1)[0]);
    assert!(run.incumbents.ranked().is_empty());
}

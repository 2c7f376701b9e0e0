//! The guard on programs whose answer is known.

use std::sync::atomic::AtomicU64;

use rand::Rng;

use super::*;
use crate::order::Order;
use crate::problem::{Pace, Stop, StopReason};
use crate::testing::rng;

fn with_guard<T>(engine: LpEngine, test: impl FnOnce(Guard) -> T) -> T {
    test(Guard {
        engine,
        stop: &Stop::default(),
        pace: &Pace::default(),
        solves: &AtomicU64::new(0),
    })
}

/// A fractional knapsack, and its optimum by the greedy rule.
fn knapsack(seed: u64) -> (Program, f64) {
    let rng = &mut rng(seed);
    let mut items: Vec<(f64, f64)> =
        (0..8).map(|_| (rng.random_range(0.1..5.0), rng.random_range(0.5..2.0))).collect();
    let mut program = Program::default();
    let terms: Vec<_> =
        items.iter().map(|&(value, weight)| (program.variable(value, 0.0..=1.0), weight)).collect();
    program.row(terms, 1.0..=3.0);
    items.order_by(|a, b| (b.0 / b.1).total_cmp(&(a.0 / a.1)));
    let (mut room, mut best) = (3.0, 0.0);
    for (value, weight) in items {
        let share = f64::min(1.0, room / weight);
        (room, best) = (room - share * weight, best + share * value);
    }
    (program, best)
}

#[test]
fn both_libraries_certify_the_optimum_and_infeasibility() {
    for (seed, engine) in (0..20).zip([LpEngine::Minilp, LpEngine::Microlp].into_iter().cycle()) {
        let (mut program, best) = knapsack(seed);
        let bound = with_guard(engine, |guard| guard.bound(&program).bound);
        assert!((best..best + 1e-7).contains(&bound), "{bound} for {best}");
        program.row((0..8).map(|item| (Variable(item), 1.0)), 7.0..=f64::INFINITY);
        assert_eq!(with_guard(engine, |guard| guard.bound(&program).bound), f64::NEG_INFINITY);
    }
}

#[test]
fn no_fault_gives_a_wrong_bound() {
    for fault in Fault::ALL {
        let excess: Vec<_> = with_guard(LpEngine::Faulty(fault), |guard| {
            (0..30)
                .map(knapsack)
                .map(|(program, best)| guard.bound(&program).bound - best)
                .collect()
        });
        assert!(excess.iter().all(|&excess| excess >= 0.0), "{fault:?}: {excess:?}");
        assert!(excess.iter().any(|&excess| excess > 1e-3), "{fault:?} was never felt");
    }
}

fn elastic_program(seed: u64) -> ElasticProgram {
    let rng = &mut rng(seed);
    let rows = rng.random_range(1..8);
    let mut program =
        ElasticProgram::new((0..=rows).map(|row| f64::from(row == 0)).collect(), 30.0);
    for _ in 0..rng.random_range(1..30) {
        let entries =
            Vec::from_iter((1..=rows).map(|row| (row, f64::from(rng.random_range(-2..=2)))));
        program.add_column(rng.random_range(-1.0..1.0), entries.into_iter().chain([(0, 1.0)]));
    }
    program
}

#[test]
fn interior_steps_reach_the_optimum_as_columns_arrive() {
    for seed in 0..40 {
        let program = elastic_program(seed);
        let mut method =
            InteriorPoint::new(&ElasticProgram::new(program.rhs.clone(), 30.0), |_| None, 10.0);
        for (column, &cost) in program.costs.iter().enumerate() {
            method.add_column(cost, program.column(column).iter().copied());
            method.step(0.1);
        }
        (0..40).for_each(|_| method.step(1e-7));
        let exact =
            with_guard(LpEngine::Auto, |guard| guard.solve_elastic(program.clone()).unwrap());
        let near = method.iterate();
        assert!((near.value - exact.value).abs() < 1e-4, "seed {seed}");
        assert!((near.duals[0] - exact.value).abs() < 1e-4, "seed {seed}");
        assert!((0..near.primal.len()).all(|column| program.gain(column, &near.duals) < 1e-6));
    }
}

#[test]
fn the_dense_simplex_agrees_with_the_libraries() {
    for seed in 0..40 {
        let program = elastic_program(seed);
        let [dense, library] = [LpEngine::Auto, LpEngine::Minilp].map(|engine| {
            with_guard(engine, |guard| guard.solve_elastic(program.clone()).unwrap())
        });
        let by_devex = program.clone().solve_with_devex_from(seed as usize % 3, || false).unwrap();
        for ours in [dense, by_devex] {
            assert!((ours.value - library.value).abs() < 1e-5, "seed {seed}");
            assert!((0..ours.primal.len()).all(|column| program.gain(column, &ours.duals) < 1e-7));
        }
    }
}

#[test]
fn a_repeated_variable_adds_up() {
    let mut program = Program::default();
    let x = program.variable(1.0, 0.0..=f64::INFINITY);
    program.row([(x, 1.0), (x, 3.0)], f64::NEG_INFINITY..=2.0);
    assert_eq!(with_guard(LpEngine::Minilp, |guard| guard.solve(&program)), Ok(vec![0.5]));
}

#[test]
fn a_stopped_run_solves_nothing() {
    with_guard(LpEngine::Minilp, |guard| {
        guard.stop.request(StopReason::Time);
        assert_eq!(guard.solve(&knapsack(0).0), Err(Failure::Stopped));
    });
}

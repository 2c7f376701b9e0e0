//! Runs that are stopped and resumed, against enumeration.

use super::{CO, assert_covers_optimum, assert_right, exact, quick_relaxations};
use crate::enumerate::tests::random_problem;
use crate::molecule::BondOrder;
use crate::problem::Problem;
use crate::search::{Missing, Part, RelaxationKind, Settings, Solution, merge, solve};
use crate::space::Space;

/// More than the local search finds.
const TOP: usize = 200;

/// Returns the last result, and how often the run was stopped.
fn in_stages(problem: &Problem, settings: &Settings) -> (Solution, u64) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run");
    for stops in 0.. {
        let solution = solve(
            problem,
            &Settings {
                checkpoint: Some(path.clone()),
                resume: (stops > 0).then(|| path.clone()),
                node_limit: Some(2 << stops),
                ..settings.clone()
            },
        );
        let solution = solution.unwrap();
        if solution.status.is_proven() {
            return (solution, stops);
        } else if settings.part.is_none() {
            assert_covers_optimum(problem, &solution);
        }
    }
    unreachable!("the node limit grows without end")
}

#[test]
fn resumed_runs_and_parts_give_the_whole_list() {
    let mut stops = 0;
    for seed in 0..6 {
        for relaxation in quick_relaxations(seed) {
            let most = if relaxation == RelaxationKind::BigM { 4 } else { 6 };
            let space = Space::basic(3..=most, &CO, &BondOrder::ALL[..2], 0..=1);
            let problem = random_problem(seed, space);
            let settings =
                Settings { top: TOP, threads: Some(1 + seed as usize % 2), ..exact(relaxation) };
            let part = |index| Settings { part: Part::new(index, 2).ok(), ..settings.clone() };
            let (solution, stopped) = if seed < 4 {
                in_stages(&problem, &settings)
            } else {
                let [first, second] = [0, 1].map(|index| in_stages(&problem, &part(index)));
                (merge(&[first.0, second.0], Missing::Refuse).unwrap(), first.1)
            };
            assert_right(&problem, TOP, &solution);
            stops += stopped;
        }
    }
    assert!(stops >= 24, "{stops}");
}

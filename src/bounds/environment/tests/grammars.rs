//! Each grammar and the search on their own, against every molecule of a small space.

use std::collections::{HashMap, HashSet};

use rayon::prelude::*;

use super::steps::{assert_covers, lifted, random_direction, separable, value, with_solver};
use super::{ANY, SINGLE, maximised, random_catalogue, seeds};
use crate::bounds::environment::count_lp::can_be_simple;
use crate::bounds::environment::dfs::{Builder, Start};
use crate::bounds::environment::grammar::RingSystems;
use crate::bounds::environment::groups::{assemble, dissect};
use crate::bounds::environment::kernels::NONE;
use crate::bounds::environment::process::{NodeSolver, Structure};
use crate::bounds::environment::pruner::Pruner;
use crate::bounds::environment::tree_dp::DualBound;
use crate::enumerate::all_molecules;
use crate::enumerate::tests::random_problem;
use crate::molecule::Element::{C, N, O};
use crate::molecule::{BondOrder, Molecule};
use crate::order::Order;
use crate::space::{Space, SpaceBuilder};
use crate::testing::{random_network, rng};

/// Each molecule that the search builds above the floor, with the number of ways.
fn built_above(solver: &NodeSolver, dual: DualBound, floor: f64) -> HashMap<String, usize> {
    fn walk(builder: &mut Builder, floor: f64, found: &mut impl FnMut(&Builder)) {
        let mut choices = Vec::new();
        builder.choices(&mut choices, |bound| bound > floor);
        for choice in choices {
            if builder.push(choice.step) && builder.bound() > floor && !builder.is_futile() {
                if builder.is_complete() { found(builder) } else { walk(builder, floor, found) }
            }
            builder.pop();
        }
    }
    let (plan, mut built) = (solver.plan(dual, Start::MostArms), HashMap::new());
    walk(&mut Builder::new(&plan, solver.embedding), floor, &mut |builder| {
        let molecule = assemble(&solver.embedding.groups, &builder.sites).molecule().unwrap();
        *built.entry(molecule.identity()).or_default() += 1;
    });
    built
}

#[test]
fn the_search_builds_every_molecule_and_few_twice() {
    for space in [
        Space::basic(7..=7, &[C], &SINGLE, ANY),
        Space::basic(6..=6, &[C, O], &BondOrder::ALL, 1..=2),
    ] {
        let problem = random_problem(1, space);
        with_solver(&problem, |solver| {
            let prices = separable(solver, &vec![1.0; solver.embedding.pooled_width()]);
            let built =
                built_above(solver, solver.dual_bound_from(prices, 0.0, 0.0).ok().unwrap(), NONE);
            let expected = all_molecules(&problem.space);
            assert!(expected.iter().all(|molecule| built.contains_key(&molecule.identity())));
            assert!(
                built.len() == expected.len() && built.values().sum::<usize>() < 2 * built.len()
            );
        });
    }
}

/// Under each grammar: the chart covers every molecule, and the search builds all that beat a
/// floor, even from just the rules that do.
#[test]
fn every_grammar_derives_every_molecule() {
    type Case = (fn(SpaceBuilder) -> SpaceBuilder, Structure);
    let cases: [Case; _] = [
        (|space| space.atoms(6..=6).rings(0..=2).forbid("OO"), Structure::RingSystems),
        (
            |space| space.atoms(8..=8).rings(1..=2).min_ring_size(4).element_count(O, 1..=2),
            Structure::RingSystems,
        ),
        (
            |space| space.atoms(10..=10).rings(2..=2).min_ring_size(5).element_count(O, 0..=1),
            Structure::RingSystems,
        ),
        (
            |space| space.atoms(7..=7).rings(1..=1).require("COC").forbid("[D3][D3]"),
            Structure::RingSystems,
        ),
        (|space| space.atoms(7..=7).rings(2..=3).forbid("[#6]@[#8]"), Structure::RingBonds),
        (|space| space.atoms(7..=7).rings(3..=3).require("[OH]"), Structure::Counts),
        (|space| space.atoms(8..=8).require("CC(C)CCO").forbid("OCCO"), Structure::Pattern(0)),
        (|space| space.atoms(7..=7).rings(1..=3).require("C1CCC1"), Structure::Pattern(0)),
        (|space| space.atoms(7..=7).rings(0..=2).require("CCOCC"), Structure::Pattern(0)),
        (|space| space.atoms(8..=8).rings(1..=2).require("C1CCC1"), Structure::PatternAndRing(0)),
        (
            |space| {
                space
                    .atoms(9..=9)
                    .rings(2..=2)
                    .require("C1CCOC1")
                    .forbid("*1~*~*~1")
                    .element_count(O, 1..=2)
            },
            Structure::PatternAndRing(0),
        ),
        (
            |space| {
                space
                    .atoms(9..=9)
                    .rings(1..=2)
                    .forbid("*1~*~*~1")
                    .forbid("*@*1~*~*~*~1")
                    .element_count(O, 0..=1)
            },
            Structure::RingSystems,
        ),
        (
            |space| space.atoms(6..=6).bonds(&BondOrder::ALL).rings(0..=2).stable(),
            Structure::RingSystems,
        ),
        (
            |space| {
                space
                    .known(random_catalogue(&mut rng(1)))
                    .atoms(9..=9)
                    .elements(&[C, N, O])
                    .bonds(&BondOrder::ALL)
            },
            Structure::RingSystems,
        ),
        (
            |space| {
                space
                    .known(random_catalogue(&mut rng(1)))
                    .atoms(10..=10)
                    .elements(&[C, N, O])
                    .bonds(&BondOrder::ALL)
                    .require("a1aaaaa1")
            },
            Structure::RingSystems,
        ),
    ];
    seeds(2 * cases.len() as u64).for_each(|seed| {
        let ((constrain, structure), rng) = (cases[seed as usize / 2], &mut rng(seed));
        let network = random_network(rng, &[C, N, O], 2);
        let space =
            constrain(Space::builder(&network).elements(&[C, O]).bonds(&SINGLE)).build().unwrap();
        let problem = maximised(network, space);
        let molecules = all_molecules(&problem.space);
        assert!(molecules.len() > 1, "seed {seed}");
        with_solver(&problem, |solver| {
            assert!(solver.refine(), "seed {seed}");
            // Large templates wait until the cheaper grammar has been tried.
            if (solver.region.structure, structure)
                == (Structure::RingBonds, Structure::RingSystems)
                || matches!(structure, Structure::PatternAndRing(_))
            {
                solver.switch_to(structure);
            }
            assert!(solver.region.structure == structure, "seed {seed}");
            let (embedding, direction) = (solver.embedding, random_direction(solver, rng));
            let bound = |solver: &NodeSolver| {
                solver.dual_bound_from(separable(solver, &direction), 0.0, 0.0).ok().unwrap()
            };
            let dual = bound(solver);
            assert_covers(&dual, embedding, &direction, &molecules);

            let mut values = Vec::from_iter(
                molecules.iter().map(|molecule| value(embedding, &direction, molecule)),
            );
            values.order_by(f64::total_cmp);
            let floor = values[(values.len() - 1) * (seed as usize % 2) * 9 / 10] - 1e-6;
            let (unfolding, mut kept) =
                (&dual.chart.unfolding, vec![false; solver.region.grammar.rules.len()]);
            unfolding
                .rules
                .iter()
                .zip(&dual.chart.with_rule)
                .for_each(|(rule, &best)| kept[rule.source] = best > floor);
            solver.region.set_grammar(&unfolding.grammar.narrowed(|rule| kept[rule]));
            let built = built_above(solver, bound(solver), floor);
            for molecule in molecules
                .iter()
                .filter(|molecule| value(embedding, &direction, molecule) > floor + 1e-7)
            {
                assert!(
                    built.contains_key(&molecule.identity()),
                    "seed {seed}: {}",
                    molecule.smiles()
                );
            }
        });
    });
}

/// With no floor, every shape of ring system must be there. With one, all that beat it.
#[test]
fn sifting_keeps_every_molecule_of_three_rings_above_a_floor() {
    let cases = [(11, 4, 0), (12, 5, 0), (13, 6, 0), (8, 4, 2), (10, 5, 1), (9, 4, 1)];
    cases.into_par_iter().enumerate().for_each(|(case, (atoms, least_ring, oxygens))| {
        let rng = &mut rng(case as u64);
        let network = random_network(rng, &[C, O], 2);
        let space = Space::builder(&network).bonds(&SINGLE).element_count(O, 0..=oxygens);
        let space = space.atoms(atoms..=atoms).rings(3 - oxygens..=3).min_ring_size(least_ring);
        let problem = maximised(network.clone(), space.build().unwrap());
        let molecules = all_molecules(&problem.space);
        with_solver(&problem, |solver| {
            solver.apply_limits().ok().unwrap();
            let (embedding, direction) = (solver.embedding, random_direction(solver, rng));
            let worth = |molecule: &Molecule| value(embedding, &direction, molecule);
            let mut values = Vec::from_iter(molecules.iter().map(worth));
            values.order_by(f64::total_cmp);
            let floor = values[if oxygens == 0 { 0 } else { values.len() * 9 / 10 }] - 1e-6;
            let bound = |solver: &NodeSolver| {
                solver.dual_bound_from(separable(solver, &direction), 0.0, 0.0).ok().unwrap()
            };
            solver.pruner = Pruner::new(&solver.run.incumbents, NONE);
            solver.pruner.assume_above(floor);
            let parts = RingSystems::up_to_three_rings(solver.motifs.least_rings);
            assert!(solver.take_sifted(&parts, &bound(solver)), "case {case}");

            let built = built_above(solver, bound(solver), floor);
            for molecule in molecules.iter().filter(|molecule| worth(molecule) > floor + 1e-7) {
                assert!(built.contains_key(&molecule.identity()), "{}", molecule.smiles());
            }
            let all = HashSet::<_>::from_iter(molecules.iter().map(Molecule::identity));
            assert!(oxygens > 0 || built.keys().all(|built| all.contains(built)), "case {case}");
        });
    });
}

#[test]
fn seats_cover_every_molecule_of_a_catalogue() {
    let tested = seeds(32).filter(|&seed| {
        let rng = &mut rng(seed);
        let network = random_network(rng, &[C, N, O], 2 + usize::from(seed >= 24));
        let space = Space::builder(&network).known(random_catalogue(rng)).bonds(&BondOrder::ALL);
        let (atoms, rings) =
            (8 + seed as usize % 3, [ANY, 1..=2, 2..=2, 0..=1][seed as usize % 4].clone());
        let space = space.atoms(atoms..=atoms).rings(rings).build().unwrap();
        let problem = maximised(network, space);
        let molecules = all_molecules(&problem.space);
        if molecules.is_empty() {
            return false;
        }
        with_solver(&problem, |solver| {
            assert!(solver.switch_to(Structure::Seats), "seed {seed}");
            let direction = random_direction(solver, rng);
            let prices = match solver.embedding.depth() {
                3 => lifted(solver, &direction),
                _ => separable(solver, &direction),
            };
            let dual = solver.dual_bound_from(prices, 0.0, 0.0).ok().unwrap();
            assert_covers(&dual, solver.embedding, &direction, &molecules);
        });
        true
    });
    assert!(tested.count() >= 25);
}

#[test]
fn environments_are_refuted_only_if_no_graph_has_them() {
    let problem = random_problem(2, Space::basic(7..=7, &[C, O], &BondOrder::ALL[..2], ANY));
    with_solver(&problem, |solver| {
        for molecule in all_molecules(&problem.space) {
            let sites = dissect(solver.embedding, &molecule).unwrap();
            let arms = Vec::from_iter(sites.iter().map(|site| Vec::from_iter(site.around(&sites))));
            assert!(can_be_simple(&Vec::from_iter(
                sites.iter().zip(&arms).map(|(site, arms)| (site.group, &arms[..]))
            )));
        }
    });
    assert!(!can_be_simple(&[(0, &[0, 0]), (0, &[0, 0])]));
    assert!(!can_be_simple(&[(0, &[1, 1]), (1, &[0, 0]), (1, &[2]), (2, &[1])]));
}

//! Random constraints on molecules of 8 to 11 atoms, against enumeration.

use rand::Rng;
use rand::seq::IndexedRandom;
use rayon::prelude::*;

use super::{SINGLE, assert_agrees, enumerated, maximised, random_catalogue, seeds};
use crate::molecule::BondOrder;
use crate::molecule::Element::{C, N, O};
use crate::problem::{Condition, Goal, Problem};
use crate::space::{Space, SpaceBuilder};
use crate::testing::{extended, random_network, rng};

const REQUIRED: [&str; 14] = [
    "C(=O)O[#6]",
    "c1ccccc1",
    "C1CCC1",
    "C1CC1C",
    "OCCO",
    "[OH]",
    "[CX4H0]",
    "C=C",
    "[R2]",
    "CC(C)CC",
    "C1COC1",
    "[#6]@[#8]",
    "CCC.O",
    "a",
];
const FORBIDDEN: [&str; 15] = [
    "*1~*~*~1",
    "*1~*~*~*~1",
    "*@*1~*~*~*~1",
    "OO",
    "OCO",
    "OCCO",
    "CCCC",
    "[CH3]C[CH3]",
    "*=;@*",
    "C1CC1",
    "[R]O",
    "[D3][D3]",
    "[OH]C=C",
    "*~[D3]~[D3]~*",
    "[#6]!@[#6]@*",
];

fn constrained<'a>(mut space: SpaceBuilder<'a>, rng: &mut impl Rng) -> SpaceBuilder<'a> {
    for _ in 0..rng.random_range(1..=3) {
        space = match rng.random_range(0..8) {
            0 | 1 => space.require(REQUIRED.choose(rng).unwrap()),
            2..=4 => space.forbid(FORBIDDEN.choose(rng).unwrap()),
            5 => space.min_ring_size(rng.random_range(4..=6)),
            6 => space.element_count(O, rng.random_range(0..=1)..=rng.random_range(1..=3)),
            _ => space.stable(),
        };
    }
    space
}

/// Either sense, and now and then a window around the second output of some molecule.
fn assert_agrees_on_any_objective(mut problem: Problem, seed: u64, rng: &mut impl Rng) -> usize {
    if rng.random_ratio(1, 3)
        && let Some(found) = enumerated(&problem, 1).pop()
    {
        let (value, width) =
            (problem.network.values(&found.molecule)[1], rng.random_range(0.01..0.5));
        problem.objective.conditions.push(Condition {
            output: 1,
            lower: value - width,
            upper: value + width,
        });
        problem.objective.goal = Goal::Minimize;
    } else if rng.random() {
        problem.objective.goal = Goal::Minimize;
    }
    assert_agrees(&problem, [1, 3, 10][seed as usize % 3], seed)
}

#[test]
fn the_free_space_agrees_with_enumeration() {
    let solved = seeds(30).filter(|&seed| {
        let rng = &mut rng(seed);
        let network = random_network(rng, &[C, O], [2, 2, 1, 2, 3][seed as usize % 5]);
        let (space, double) = (Space::builder(&network), &BondOrder::ALL[..2]);
        let space = match seed / 5 % 6 {
            0 => space.atoms(8..=8).bonds(double).rings(rng.random_range(0..=1)..=1),
            1 => space.atoms(9..=9).bonds(&SINGLE).rings(rng.random_range(0..=2)..=2),
            2 => space.atoms(10..=11).bonds(&SINGLE),
            3 => space.atoms(8..=8).bonds(&SINGLE).rings(1..=4).element_count(O, 0..=1),
            4 => space.atoms(8..=8).bonds(double).rings(1..=2).element_count(O, 0..=1),
            _ => space.atoms(11..=11).bonds(&SINGLE).rings(1..=2).element_count(O, 0..=1),
        };
        let space = constrained(space, rng).build().unwrap();
        assert_agrees_on_any_objective(maximised(network, space), seed, rng) > 0
    });
    assert!(solved.count() >= 18);
}

#[test]
fn three_rings_of_a_least_size_agree_with_enumeration() {
    seeds(4).for_each(|seed| {
        let rng = &mut rng(seed);
        let network = random_network(rng, &[C, O], 1 + seed as usize % 2);
        let (atoms, least_ring) = [(8, 4), (10, 5)][seed as usize / 2];
        let space = Space::builder(&network).bonds(&SINGLE).element_count(O, 0..=1);
        let space = space.atoms(atoms..=atoms).rings(3..=3).min_ring_size(least_ring);
        let problem = maximised(network.clone(), space.build().unwrap());
        assert!(assert_agrees_on_any_objective(problem, 6 + seed, rng) > 0);
    });
}

#[test]
fn known_chemistry_agrees_with_enumeration() {
    let solved = seeds(44).filter(|&seed| {
        let rng = &mut rng(seed);
        let mut network = random_network(rng, &[C, N, O], [2, 2, 1, 3][seed as usize % 4]);
        // In place of the ring-blind bits, so that charged atoms are described too.
        let blocks = [r#"{ value = "aromatic" }"#, r#"{ value = "charge" }"#];
        network.features.blocks.splice(3.., blocks.map(|block| block.parse().unwrap()));
        let network = if seed % 11 == 10 { extended(network, rng) } else { network };
        let atoms = rng.random_range(8..=11);
        let mut space = Space::builder(&network)
            .known(random_catalogue(rng))
            .atoms(atoms - seed as usize % 2..=atoms);
        if seed % 3 > 0 {
            space =
                constrained(space.rings(rng.random_range(0..=1)..=rng.random_range(1..=3)), rng);
        }
        let space = space.build().unwrap();
        assert_agrees_on_any_objective(maximised(network, space), seed, rng) > 0
    });
    assert!(solved.count() >= 25);
}

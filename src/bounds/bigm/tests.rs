//! The big-M model against enumeration and the forward pass.

use std::collections::BTreeSet;

use rand::Rng;
use rand::seq::IndexedRandom;

use super::design::Node;
use super::formulation::Formulation;
use super::neurons::{Encoder, Site};
use super::partial::{NO_BOND, Partial, Rules, pairs};
use super::{BigM, symmetry};
use crate::bounds::{CandidateKind, Effort, Relaxation, Verdict, score_ceiling};
use crate::enumerate::all_molecules;
use crate::enumerate::tests::{random_problem, run};
use crate::lp::{Model, hull};
use crate::molecule::{BondOrder, Element, Molecule};
use crate::problem::{Found, Goal, Objective, Problem, Stop};
use crate::space::Space;
use crate::testing::{COFCL, random_network, rng};

const COF: [Element; 3] = [Element::C, Element::O, Element::F];

fn space(seed: u64) -> Space {
    let rng = &mut rng(seed);
    let orders = &BondOrder::ALL[..rng.random_range(1..=3)];
    let rings = [0..=0, 0..=1, 0..=usize::MAX].choose(rng).unwrap().clone();
    Space::basic(rng.random_range(2..=4)..=4, &COF, orders, rings)
}

/// Whether the partial molecule allows this one, in its symmetry-breaking numbering.
fn holds(partial: &Partial, rules: &Rules, molecule: &Molecule) -> bool {
    let order = symmetry::numbering(molecule, rules);
    let has_type = |(slot, &atom): (usize, &usize)| {
        partial.types[slot].iter_ones().any(|kind| rules.types[kind] == molecule.atom_type(atom))
    };
    let has_bond = |(a, b)| {
        partial.bond(a, b)
            [molecule.bond_between(order[a], order[b]).map_or(NO_BOND, |o| o as usize)]
    };
    partial.sizes.contains(&order.len())
        && order.iter().enumerate().all(has_type)
        && pairs(order.len()).all(has_bond)
}

/// The molecules that a search meets by propagation and probing alone.
fn leaves(mut partial: Partial, rules: &Rules, found: &mut Vec<Molecule>) {
    let mut keep = |decided: &Partial| {
        found.extend(decided.fragments(rules).into_iter().map(|(molecule, _)| molecule));
    };
    if !partial.propagate(rules) || !partial.probe(rules, &Stop::default(), &mut keep) {
        return;
    }
    if let Some(atom) = partial.types.iter().position(|set| set.count_ones() > 1) {
        for kind in partial.types[atom].iter_ones() {
            let mut child = partial.clone();
            child.keep_types(atom, |other| other == kind);
            leaves(child, rules, found);
        }
    } else if let Some((a, b)) =
        pairs(partial.slots()).find(|&(a, b)| partial.bond(a, b).count_ones() > 1)
    {
        for option in partial.bond(a, b).iter_ones() {
            let mut child = partial.clone();
            child.keep_bonds(a, b, |other| other == option);
            leaves(child, rules, found);
        }
    } else {
        keep(&partial);
    }
}

#[test]
fn propagation_reaches_exactly_the_molecules_of_the_space() {
    let network = random_network(&mut rng(0), &COFCL, 1);
    let base = || Space::builder(&network).atoms(5..=5).elements(&COF);
    let spaces = [
        base().any_rings(),
        base().atoms(6..=6).bonds(&[BondOrder::Single]).rings(1..=2),
        base().bonds(&[BondOrder::Double, BondOrder::Triple]).any_rings(),
        base().element_count(Element::O, 1..=2).bond_count(BondOrder::Double, 1..=1),
        base().any_rings().min_ring_size(4).forbid("OO").require("C=O"),
        base().rings(0..=1).stable(),
        base().skeleton(&Molecule::from_smiles("CC1CC1C").unwrap()),
    ];
    for space in spaces.map(|space| space.build().unwrap()) {
        let (rules, mut found) = (Rules::new(&space, true), Vec::new());
        leaves(Partial::new(&rules), &rules, &mut found);
        let expected: BTreeSet<_> = all_molecules(&space).iter().map(Molecule::identity).collect();
        assert_eq!(
            found.iter().map(Molecule::identity).collect::<BTreeSet<_>>(),
            expected,
            "{space}"
        );
        assert!(found.len() < 4 * expected.len(), "{space}: {} numberings", found.len());
    }
}

#[test]
fn every_bound_on_a_dive_covers_every_completion() {
    let mut checked = 0;
    // Weights of 1e12 stall the LP libraries for seconds.
    for seed in (0..30).filter(|&seed| seed % 7 != 6) {
        let (problem, stop, rng) =
            (random_problem(seed, space(seed)), Stop::default(), &mut rng(seed));
        let scored = all_molecules(&problem.space).into_iter();
        let scored: Vec<_> = scored.filter_map(|m| Some((problem.score(&m)?, m))).collect();
        assert!(scored.iter().all(|(score, _)| *score <= score_ceiling(&problem)), "seed {seed}");
        let Some((_, target)) = scored.choose(rng) else { continue };
        // The list never fills, so nothing is pruned.
        let run = run(&problem, &stop, scored.len() + 1, 0.0);
        let bigm = BigM::new(&run);
        let has = |node: &Node, molecule| holds(&node.partial, &bigm.rules, molecule);
        let mut node = bigm.root();
        while let Verdict::Open { bound, mut candidates } = bigm.evaluate(&mut node, Effort::Full) {
            let best =
                hull(scored.iter().filter(|(_, m)| has(&node, m)).map(|(score, _)| *score)).1;
            assert!(bound >= best, "seed {seed}: {bound} < {best}");
            checked += 1;
            candidates.retain(|candidate| candidate.kind != CandidateKind::Relu);
            let children = bigm.split(&node, candidates.choose(rng).unwrap());
            // Probing may have scored the target and taken it out.
            let Some(child) = children.into_iter().find(|child| has(child, target)) else { break };
            node = child;
        }
        let is_target = |found: &Found| found.molecule.identity() == target.identity();
        assert!(run.incumbents.ranked().iter().any(is_target), "seed {seed}");
    }
    assert!(checked > 50);
}

/// The model is that of the whole space. Its binaries are pinned to the molecule, and its ReLUs
/// are decided one by one as the LP's point suggests, so every row takes part.
#[test]
fn with_a_molecule_fixed_the_lp_is_the_forward_pass() {
    for seed in 0..24 {
        let (rng, space, stop) = (&mut rng(seed), space(seed), Stop::default());
        let network = random_network(rng, &COF, seed as usize % 3);
        let molecule = all_molecules(&space).choose(rng).unwrap().clone();
        let problem = Problem { network, space, objective: Objective::new(Goal::Maximize) };
        let (run, rules) = (run(&problem, &stop, 1, 0.0), Rules::new(&problem.space, true));
        let mut phases = Vec::new();
        let (lowest, highest) = loop {
            let mut encoder = Encoder::new(Model::default(), &stop, &phases);
            let Formulation { structure, score, .. } =
                Formulation::new(&mut encoder, &problem, &rules, &Partial::new(&rules)).unwrap();
            structure.fix(
                &mut encoder.model,
                &rules,
                &molecule,
                &symmetry::numbering(&molecule, &rules),
            );
            let (highest, point) = encoder.model.maximise(&score, run.lp());
            // Only the earliest undecided layer has exact inputs.
            let Some(layer) = encoder.unstable.first().map(|relu| Site::of(relu.id).layer) else {
                break (-encoder.model.maximise(&(&score * -1.0), run.lp()).0, highest);
            };
            let point = point.expect("the molecule is feasible");
            let earliest = encoder.unstable.iter().filter(|relu| Site::of(relu.id).layer == layer);
            let decided: Vec<_> = earliest
                .map(|relu| (relu.id, relu.parts[0].at(&point) > relu.parts[1].at(&point)))
                .collect();
            phases.extend(decided);
        };
        let value = problem.network.values(&molecule)[0];
        assert!(
            lowest <= value && value <= highest && highest - lowest < 1e-4,
            "seed {seed}: {lowest} {value} {highest}"
        );
    }
}

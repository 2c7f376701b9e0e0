//! Each constraint, alone and combined, against enumerating everything and then filtering.

use std::sync::LazyLock;

use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};

use super::bits::{members, set_of};
use super::{Space, SpaceBuilder};
use crate::enumerate::tests::{random_problem, run, settle};
use crate::enumerate::{Enumeration, all_molecules, is_empty};
use crate::heuristics::local_search;
use crate::molecule::Element::{C, F, N, O};
use crate::molecule::{BondOrder, Molecule, Neighbourhood};
use crate::network::Network;
use crate::problem::Stop;
use crate::testing::{random_network, rng};

const PATTERNS: [&str; 32] = [
    "OO",
    "C=O",
    "[OH]",
    "C#N",
    "c",
    "[nH]",
    "a:a",
    "c1ccoc1",
    "[OH]c",
    "CCC",
    "C(F)F",
    "*1**1",
    "[R]",
    "[R2]",
    "[r5]",
    "[x3]",
    "*@*",
    "*-!@*",
    "[D3]",
    "[CX4][#8]",
    "[$(C=O)]",
    "N~*~N",
    "[C;!$(C[O,N])]",
    "[$(*1***1)]",
    "O.O",
    "[z2]",
    "[k4]",
    "[!#6]=*",
    "[A;R]",
    "*~*~*~*~*",
    "[!R;!D1]",
    "C=CC=C",
];

static NETWORK: LazyLock<Network> = LazyLock::new(|| random_network(&mut rng(0), &[C, N, O, F], 1));

fn molecule(smiles: &str) -> Molecule {
    Molecule::from_smiles(smiles).unwrap()
}

fn base(network: &Network) -> SpaceBuilder<'_> {
    Space::builder(network).atoms(2..=5).any_rings()
}

fn constrain<'a>(space: SpaceBuilder<'a>, kind: usize, rng: &mut impl Rng) -> SpaceBuilder<'a> {
    let least = rng.random_range(0..=2);
    let range = least..=least + rng.random_range(0..=1);
    match kind {
        0 => space.element_count(*[C, N, O, F].choose(rng).unwrap(), range),
        1 => space.bond_count(*BondOrder::ALL.choose(rng).unwrap(), range),
        2 => space.rings(range),
        3 => space.min_ring_size(rng.random_range(4..=6)),
        4 => space.skeleton(&molecule(
            ["CC(C)CC", "C1CCCC1", "CC1CC1C", "C12CC1C2"].choose(rng).unwrap(),
        )),
        5 => space.stable(),
        6 => space.bonds(&BondOrder::ALL[least..=(least + 1).min(2)]),
        7 | 8 => space.require(PATTERNS.choose(rng).unwrap()),
        _ => space.forbid(PATTERNS.choose(rng).unwrap()),
    }
}

/// Each pattern alone either way, each other kind alone, and random combinations.
fn spaces() -> Vec<Space> {
    let (start, rng) = (|| base(&NETWORK), &mut rng(1));
    let mut all =
        Vec::from_iter(PATTERNS.iter().flat_map(|p| [start().require(p), start().forbid(p)]));
    all.extend((0..21).map(|turn| constrain(start(), turn % 7, rng)));
    for _ in 0..60 {
        all.push((0..3).fold(start(), |space, _| constrain(space, rng.random_range(0..11), rng)));
    }
    all.into_iter().map(|space| space.build().unwrap()).collect()
}

/// The same constraints, without what required patterns imply for the counts.
fn as_stated(space: &Space) -> Space {
    let mut constraints = space.constraints.clone();
    constraints
        .retain(|constraint| !matches!(constraint, super::constraint::Constraint::Require(_)));
    let rest = Space::stated(constraints, &space.known_elements, space.seen.clone()).unwrap();
    Space { required: space.required.clone(), ..rest }
}

fn assert_agrees_with_filtering(space: &Space, everything: &[Molecule]) {
    let (stated, listed) = (as_stated(space), all_molecules(space));
    let allowed = everything.iter().filter(|molecule| stated.contains(molecule)).count();
    assert_eq!(listed.len(), allowed, "{space}");
    assert!(listed.iter().all(|molecule| stated.contains(molecule)), "{space}");
}

#[test]
fn propagation_agrees_with_filtering() {
    let everything = all_molecules(&base(&NETWORK).build().unwrap());
    spaces().iter().for_each(|space| assert_agrees_with_filtering(space, &everything));
}

#[test]
fn seen_environments_agree_with_filtering() {
    let network = Network::bundled();
    let start = || Space::builder(&network).atoms(6..=6).any_rings();
    let (space, seen) = (start().seen_only().build().unwrap(), network.training().unwrap().seen());
    let everything = all_molecules(&start().build().unwrap());
    let familiar = |m: &&Molecule| (0..6).all(|atom| seen.contains(&Neighbourhood::of(m, atom)));
    assert_eq!(space.count() as usize, everything.iter().filter(familiar).count());
    assert!(space.count() > 100);
    assert_agrees_with_filtering(&start().seen_only().stable().build().unwrap(), &everything);
}

#[test]
fn no_fragment_of_an_allowed_molecule_is_rejected() {
    let rng = &mut rng(2);
    for space in spaces() {
        let (allowed, types) = (all_molecules(&space), space.atom_types());
        for whole in allowed.choose_multiple(rng, 60) {
            let mut atoms = Vec::from_iter(0..whole.atom_count());
            atoms.shuffle(rng);
            atoms.truncate(rng.random_range(1..=atoms.len()));
            let mut fragment = Molecule::default();
            for (place, &atom) in atoms.iter().enumerate() {
                fragment.add_atom(whole.element(atom));
                let bonded =
                    set_of(place, |earlier| whole.bond_between(atom, atoms[earlier]).is_some());
                for earlier in members(bonded).filter(|_| rng.random_bool(0.9)) {
                    fragment.add_bond(
                        place,
                        earlier,
                        whole.bond_between(atom, atoms[earlier]).unwrap(),
                    );
                }
            }
            let kinds = Vec::from_iter(atoms.iter().map(|&atom| whole.atom_type(atom)));
            assert!(kinds.iter().all(|kind| types.contains(kind)), "{space}: {}", whole.smiles());
            assert!(space.may_extend(&fragment, &kinds), "{space}: {} {atoms:?}", whole.smiles());
        }
    }
}

#[test]
fn fragments_that_break_a_constraint_are_rejected() {
    // The first three atoms of a molecule, the last of them still open.
    let rejects = |space: SpaceBuilder, smiles: &str| {
        let (whole, mut fragment) = (molecule(smiles), molecule(smiles));
        (3..whole.atom_count()).rev().for_each(|atom| fragment.remove_atom(atom));
        let types = [0, 1, 2].map(|atom| whole.atom_type(atom));
        !space.build().unwrap().may_extend(&fragment, &types)
    };
    let start = || base(&NETWORK);
    assert!(!rejects(start(), "COOC"));
    assert!(rejects(start().stable(), "COOC"));
    assert!(rejects(start().element_count(O, 0..=1), "COOC"));
    assert!(rejects(start().require("N.N.N"), "COOC"));
    assert!(rejects(start().bond_count(BondOrder::Double, 0..=1), "C=CC=C"));
    assert!(rejects(start().min_ring_size(4), "C1CC1C"));
    assert!(rejects(start().skeleton(&molecule("CC(C)(C)C")), "CCCC"));
    // Only a ring can make an enol a phenol.
    assert!(rejects(start().stable().rings(0..=0), "OC(=CC)C"));
    assert!(!rejects(start().stable(), "OC(=CC)C"));
    let without_carbonyl = start().forbid("*=O").build().unwrap().atom_types();
    assert!(!without_carbonyl.contains(&molecule("O=C").atom_type(0)));
}

#[test]
fn searches_honour_the_constraints() {
    let (mut feasible, mut found) = (0, 0);
    for (space, seed) in spaces().into_iter().skip(1).step_by(3).zip(0..) {
        let (mut problem, stop) =
            (random_problem(seed, base(&NETWORK).build().unwrap()), Stop::default());
        let everything = all_molecules(&std::mem::replace(&mut problem.space, space));
        let best =
            everything.iter().filter_map(|m| problem.score(m)).fold(f64::NEG_INFINITY, f64::max);
        let (swept, annealed) = (run(&problem, &stop, 1, 0.0), run(&problem, &stop, 1, 0.0));
        let enumeration = Enumeration::new(&swept);
        settle(&enumeration, crate::bounds::Relaxation::root(&enumeration), seed as usize % 9);
        let score = swept.incumbents.threshold();
        assert!(score == best || (score - best).abs() <= 1e-9 * best.abs(), "{}", problem.space);
        local_search(&annealed, 3000, seed);
        feasible += usize::from(best.is_finite());
        found += annealed.incumbents.ranked().len();
    }
    assert!(feasible > 20 && found + 2 >= feasible, "{found} of {feasible}");
}

#[test]
fn the_stable_preset_keeps_ordinary_compounds() {
    let space = Space::builder(&NETWORK).atoms(2..=12).any_rings().stable().build().unwrap();
    for kept in
        ["CCO", "CC(=O)O", "Oc1ccccc1", "C1CO1", "COC(=O)OC", "O=C=O", "C1CC2CCC1C2", "CC#N"]
    {
        assert!(space.contains(&molecule(kept)), "{kept}");
    }
    for dropped in ["COOC", "COF", "CC(O)O", "CC=CO", "C12C3C1C23", "C1=CC=C1", "C1CCC#CC1", "FCO"]
    {
        assert!(!space.contains(&molecule(dropped)), "{dropped}");
    }
}

#[test]
fn chains_do_not_escape_the_stable_preset_through_aromaticity() {
    let network = random_network(&mut rng(0), &[C, N, O, crate::molecule::Element::S], 1);
    let space = Space::builder(&network).atoms(2..=12).any_rings().stable().build().unwrap();
    for kept in ["Cn1ccnn1", "Cn1nccn1", "Cc1nn[nH]n1", "c1cnnnc1", "Nn1cnnc1", "S=c1ccss1"] {
        assert!(space.contains(&molecule(kept)), "{kept}");
    }
    for dropped in
        ["N1NNNN1", "C1=CNNNN1", "n1nn[nH]n1", "c1cnnnn1", "Nn1cccn1", "S1SSSS1", "C1=CSSSS1"]
    {
        assert!(!space.contains(&molecule(dropped)), "{dropped}");
    }
}

#[test]
fn a_bridged_benzene_ring_is_aromatic() {
    let space = base(&NETWORK).atoms(7..=7).elements(&[C]).rings(2..=2).require("c1cc2cc(c1)C2");
    assert_eq!(space.build().unwrap().count(), 1);
}

#[test]
fn a_kekule_pattern_gets_a_warning_with_the_aromatic_one() {
    let warnings =
        |smarts| base(&NETWORK).forbid(smarts).stable().build().unwrap().warnings().concat();
    assert!(warnings("C1=CC=CC=C1").ends_with("write it as 'c1ccccc1'"));
    assert!(warnings("[F,Cl][#6]1=CC=CC=C1").ends_with("write the ring as 'c1ccccc1'"));
    assert!(warnings("[$(C1=CNC=C1)]").contains("write the ring as"));
    for sound in ["c1ccccc1", "C1=CCCC=C1", "C=CC=C", "*1~*~*~*~*~*~1", "C1=CC=C1"] {
        assert_eq!(warnings(sound), "", "{sound}");
    }
}

#[test]
fn equal_pieces_are_tried_in_one_order_and_other_long_matches_can_be_given_up() {
    let chain = molecule(&("C".repeat(29) + "O"));
    let decide = |pieces: &[String]| {
        let space = base(&NETWORK).atoms(30..=30).forbid(&pieces.join(".")).build().unwrap();
        (space.contains_unless(&chain, &|| true), space.violations(&chain) == 0)
    };
    assert_eq!(decide(&vec!["C".into(); 29]), (Some(false), false));
    assert_eq!(decide(&vec!["C".into(); 30]), (Some(true), true));
    let unequal = Vec::from_iter((0..30).map(|piece| format!("[C;!D{}]", piece + 5)));
    assert_eq!(decide(&unequal), (None, false));
}

#[test]
fn a_conflict_names_only_the_constraints_at_fault() {
    let conflict = |space: SpaceBuilder| {
        space.build().unwrap().conflict(|rest| is_empty(rest, &Stop::default())).join(" ")
    };
    let start = || base(&NETWORK).min_ring_size(4).forbid("N#C");
    assert_eq!(conflict(start().require("COOC").stable()), "--require 'COOC' --stable");
    assert_eq!(
        conflict(start().require("*1**1")),
        "--atoms 2..5 --min-ring-size 4 --require '*1**1'"
    );
    assert_eq!(conflict(start().rings(0..=0).require("[R]")), "--rings 0 --require '[R]'");
}

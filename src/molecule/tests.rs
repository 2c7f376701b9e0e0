use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::Rng;
use rand::seq::SliceRandom;

use super::*;
use crate::testing::{random_molecule, rng};

const C60: &str = "c12c3c4c5c1c1c6c7c2c2c8c3c3c9c4c4c%10c5c5c1c1c6c6c%11c7c2c2c7c8c3c3c8c9c4c4c9c%10c5c5\
                   c1c1c6c6c%11c2c2c7c3c3c8c4c4c9c5c1c1c6c2c3c41";

fn read(smiles: &str) -> Molecule {
    Molecule::from_smiles_with_charges(smiles).unwrap()
}

fn renumbered(molecule: &Molecule, rng: &mut impl Rng) -> Molecule {
    let mut order = Vec::from_iter(0..molecule.atom_count());
    order.shuffle(rng);
    let mut bonds = Vec::from_iter(molecule.bonds());
    bonds.shuffle(rng);
    let mut copy = Molecule::default();
    order.iter().for_each(|&atom| {
        _ = copy.add_atom_with(
            molecule.element(atom),
            molecule.charge(atom),
            molecule.valence(atom),
        )
    });
    let place = |atom| order.iter().position(|&it| it == atom).unwrap();
    bonds.into_iter().for_each(|(a, b, bond)| copy.add_bond(place(a), place(b), bond));
    copy
}

/// Two rings of `n` carbons joined by rungs, the inner one stepping by `step`.
fn petersen(n: usize, step: usize, rungs: BondOrder) -> Molecule {
    let mut cage = Molecule::default();
    (0..2 * n).for_each(|_| _ = cage.add_atom(Element::C));
    for atom in 0..n {
        cage.add_bond(atom, (atom + 1) % n, BondOrder::Single);
        cage.add_bond(n + atom, n + (atom + step) % n, BondOrder::Single);
        cage.add_bond(atom, n + atom, rungs);
    }
    cage
}

fn assert_canonical(molecule: &Molecule, rng: &mut impl Rng) {
    let (smiles, identity) = (molecule.smiles(), molecule.identity());
    assert_eq!(read(&identity).identity(), identity);
    for copy in [renumbered(molecule, rng), read(&smiles)] {
        assert_eq!(copy.smiles(), smiles);
        assert_eq!(copy.identity(), identity, "{smiles}");
        assert_eq!(copy.formula(), molecule.formula());
    }
}

#[test]
fn smiles_and_identity_survive_renumbering_and_reading_back() {
    let mut rng = rng(1);
    for case in 0..600 {
        let (atoms, rings) = (2 + case % 19, case % 9);
        let molecule =
            random_molecule(&mut rng, &Element::ALL[..4], &BondOrder::ALL[..2], atoms, rings);
        assert_canonical(&molecule, &mut rng);
        assert_canonical(
            &random_molecule(&mut rng, &Element::ALL, &BondOrder::ALL, 2 + case % 7, 1),
            &mut rng,
        );
    }
}

#[test]
fn regular_cages_are_told_apart() {
    // For a prime n, two steps give the same graph just when their product is ±1 modulo n.
    let mut rng = rng(2);
    for (n, rungs) in [(17, BondOrder::Single), (31, BondOrder::Single), (17, BondOrder::Double)] {
        let cages = Vec::from_iter((1..=n / 2).map(|step| (step, petersen(n, step, rungs))));
        cages.iter().for_each(|(_, cage)| assert_canonical(cage, &mut rng));
        let identities = Vec::from_iter(cages.iter().map(|(step, cage)| (step, cage.identity())));
        for (a, first) in &identities {
            for (b, second) in &identities {
                assert_eq!(first == second, a == b || [1, n - 1].contains(&(*a * *b % n)));
            }
        }
    }
    assert_canonical(&petersen(32, 1, BondOrder::Double), &mut rng);
    assert_canonical(&read(C60), &mut rng);
}

#[test]
fn only_aromatic_rings_may_shift_their_bonds() {
    let pairs = [
        ("CC1=C(C)C=CC=C1", "CC1=CC=CC=C1C", true),
        ("CC1=CC=CC=N1", "CC1=NC=CC=C1", true),
        ("C1=CC=C2C=CC=CC2=C1", "C1=CC2=C(C=C1)C=CC=C2", true),
        ("C1C2=C1C=CC=C2", "C1C2=CC=CC=C12", true),
        ("CC1=C2C=C(C2)C=C1", "C12=CC=C(C)C(=C1)C2", true),
        ("CC1=C(C)C=C1", "CC1=CC=C1C", false),
        ("CC1=C(C)C=CC=CC=C1", "CC1=CC=CC=CC=C1C", false),
        ("Cc1cnc[nH]1", "Cc1c[nH]cn1", false),
        ("Cc1ccccc1C", "Cc1cccc(C)c1", false),
    ];
    for (a, b, same) in pairs {
        assert_eq!(read(a).identity() == read(b).identity(), same, "{a} and {b}");
        assert_ne!(read(a).smiles(), read(b).smiles());
    }
}

#[test]
fn spellings_of_one_compound_agree() {
    let groups: [&[&str]; 4] = [
        &["CCO", " OCC ", "[H]OC([H])([H])[CH3]", "[CH3:1][CH2:2][OH:3]", "C1.C1O"],
        &["CC(F)O", "C[C@H](F)O", "C[C@@]([H])(F)O"],
        &["FC=CF", "F/C=C\\F", "F/C=C/F"],
        &["c1cc[nH]c1", "C1=CNC=C1", "[H]n1c([H])ccc1"],
    ];
    for group in groups {
        assert!(
            group.iter().all(|it| read(it).identity() == read(group[0]).identity()),
            "{group:?}"
        );
    }
}

#[test]
fn what_a_molecule_cannot_stand_for_is_refused_with_the_reason() {
    let cases = [
        ("CC(=O)[O-].[Na+]", "salt"),
        ("C[N+](C)(C)C", "charge of +1"),
        ("C[CH2]", "radical"),
        ("[CH2][CH2]", "radical"),
        ("CS(C)=O", "S has valence 4"),
        ("C(C)(C)(C)(C)C", "C has valence 5"),
        ("[2H]OC", "isotope"),
        ("C[Hg]C", "`Hg`"),
        ("*C", "wildcard"),
        ("[H][H]", "hydrogen"),
        ("c1ccnc1", "Kekulé"),
        ("cc", "outside any ring"),
        ("C C O", "character ' '"),
        ("", "empty"),
        (&"C".repeat(1001), "limit of 1000"),
        (&"C".repeat(10_001), "limit of 10000"),
        (&("C(".repeat(201) + "C" + &")".repeat(201)), "limit of 200"),
    ];
    // The parser accepts each of these.
    let slips = ["C11", "c11", "C()C", "C(=)C", "C.", "C:C"].map(|it| (it, "not valid SMILES"));
    for (smiles, reason) in cases.into_iter().chain(slips) {
        let message = Molecule::from_smiles(smiles).unwrap_err().to_string();
        assert!(message.contains(reason) && message.len() < 250, "{message}");
    }
    assert_eq!(read(&"C".repeat(1000)).smiles().len(), 1000);
}

#[test]
fn aromatic_atoms_are_those_of_rdkit() {
    for (smiles, aromatic) in [
        ("C1=CC2=CC(=C1)C2", 6),
        ("CC1C(C)C2=CC=C1C=C2", 6),
        ("C1=CC2=CC=CC=CC2=C1", 10),
        ("C1=CC2=CC=CC2=C1", 0),
        ("O=C1C=CC=CN1", 6),
        ("C=C1C=CC=CN1", 0),
        ("O=C1C=C1", 3),
        ("O1OOOO1", 5),
        ("C1=CC=CNC=CC=C1", 9),
        ("C1=CC=COC=CC=C1", 0),
        ("C1=CC#CC=C1", 6),
        ("O=S1C=CC=C1", 0),
        ("[O-][S+]1C=CC=C1", 5),
        ("O=N1=CC=CC=C1", 6),
        ("B1C=CC=CC=C1", 0),
        ("C=C1C=[C+][C-]=C1", 5),
        (C60, 60),
    ] {
        let types = read(smiles).perceive().types;
        assert_eq!(types.iter().filter(|atom| atom.is_aromatic()).count(), aromatic, "{smiles}");
    }
}

#[test]
fn rings_are_those_that_are_not_sums_of_smaller_ones() {
    for (smiles, sizes) in [
        ("C1CC1CC1CCC1", &[3, 4][..]),
        ("C1CC2CCC1C2", &[5, 5]),
        ("C1CC2CCC1CC2", &[6; 3]),
        ("C12C3C4C1C5C2C3C45", &[4; 6]),
        ("C1CC2CCC1CC1CCC(CC1)C2", &[6, 6, 10, 10, 10, 10]),
    ] {
        assert_eq!(Vec::from_iter(read(smiles).rings().iter().map(Vec::len)), sizes, "{smiles}");
    }
}

#[test]
fn charges_and_higher_valences_survive_reading_and_writing() {
    let mut rng = rng(3);
    for (smiles, same, formula) in [
        ("c1ccccc1N(=O)=O", "[O-][N+](=O)C1=CC=CC=C1", "C6H5NO2"),
        ("O=n1ccccc1", "[O-][n+]1ccccc1", "C5H5NO"),
        ("CN=N#N", "CN=[N+]=[N-]", "CH3N3"),
        ("CS(=O)(=O)N", "[NH2][S](C)(=O)=O", "CH5NO2S"),
        ("COP(=O)OC", "CO[PH](=O)OC", "C2H7O3P"),
        ("CI(=O)=O", "C[I](=O)=O", "CH3IO2"),
        ("c1cc[siH]cc1", "[SiH]1=CC=CC=C1", "C5H6Si"),
    ] {
        let molecule = read(smiles);
        assert_eq!((molecule.identity(), &*molecule.formula()), (read(same).identity(), formula));
        assert_canonical(&molecule, &mut rng);
        let seen = molecule.perceive();
        let rebuilt = Molecule::from_types(&seen.types, &Vec::from_iter(seen.bonds())).unwrap();
        assert_eq!(rebuilt.identity(), molecule.identity());
        assert!(seen.types.iter().all(|&atom| atom.to_string().parse().ok() == Some(atom)));
    }
    for (smiles, reason) in [
        ("[NH3+]CC(=O)[O-]", "neighbour cancels"),
        ("OCl(=O)(=O)=O", "charge of +3"),
        ("FS(F)(F)(F)(F)F", "more than 4"),
        ("C[S](C)C", "radical"),
        ("CN(C)(C)C", "N has valence 4"),
    ] {
        let message = Molecule::from_smiles_with_charges(smiles).unwrap_err().to_string();
        assert!(message.contains(reason), "{message}");
    }
}

#[test]
fn a_lone_pair_beside_a_multiple_bond_is_sp2() {
    let types = read("CSC=COCN").perceive().types;
    let names = Vec::from_iter(types.iter().map(|atom| atom.hybridization.name()));
    assert_eq!(names, ["sp3", "sp3", "sp2", "sp2", "sp2", "sp3", "sp3"]);
}

#[test]
fn a_plain_type_lists_all_that_it_is_perceived_as() {
    let mut rng = rng(5);
    for case in 0..400 {
        let molecule =
            random_molecule(&mut rng, &Element::ALL, &BondOrder::ALL, 3 + case % 5, case % 4);
        for molecule in
            [molecule, read(["c1ccccc#1", "O=c1cc[nH]c2sccc12", "C=[si]1cccccc1"][case % 3])]
        {
            for (atom, seen) in molecule.perceive().types.iter().enumerate() {
                assert!(molecule.atom_type(atom).perceptions().contains(seen), "{seen}");
            }
        }
    }
}

#[test]
fn a_kekule_form_is_found_whatever_the_numbering() {
    let mut rng = rng(4);
    // Odd rings make the first choices wrong, and then call for shrinking.
    for cage in [read(C60), petersen(5, 2, BondOrder::Double), petersen(7, 3, BondOrder::Double)] {
        for _ in 0..30 {
            let mut copy = renumbered(&cage, &mut rng);
            Vec::from_iter(copy.bonds())
                .iter()
                .for_each(|&(a, b, _)| copy.set_order(a, b, BondOrder::Single));
            assert!(copy.kekulize(&copy.ring_neighbours(), &vec![true; cage.atom_count()]));
            assert!((0..cage.atom_count()).all(|atom| copy.free_valence(atom) == 0));
        }
    }
}

fn smiles_like() -> impl Strategy<Value = String> {
    let tokens = "C C C C c c c c c c N n O o S s F Cl 1 1 1 2 2 ( ) (C) = # : - / \\ . [H] [nH] [CH] \
                  [C@@H] [SiH2] [O-] [n+]([O-]) (=O) P [ ] % %10 %(1) @ + * $ > é";
    let token = proptest::sample::select(Vec::from_iter(tokens.split(' ')));
    proptest::collection::vec(token, 0..12).prop_map(|tokens| tokens.concat())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 10_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_text_is_refused_or_gives_a_sound_molecule(text in smiles_like()) {
        for smiles in [format!("c1cc{text}c1"), format!("C{text}"), text] {
            if let Ok(molecule) = Molecule::from_smiles_with_charges(&smiles) {
                prop_assert_eq!(molecule.is_plain(), Molecule::from_smiles(&smiles).is_ok());
                prop_assert!(molecule.has_legal_valences() && molecule.is_connected());
                prop_assert_eq!(read(&molecule.smiles()).identity(), molecule.identity());
            }
        }
    }
}

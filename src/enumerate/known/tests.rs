//! The enumerator of known chemistry against filtering the free space, and against the plain pass.

use std::collections::BTreeSet;
use std::ops::{ControlFlow, RangeInclusive};

use rand::seq::IndexedRandom;

use super::{Prospects, Rules};
use crate::bounds::{Relaxation, Run};
use crate::enumerate::evaluator::{Evaluator, Schedule};
use crate::enumerate::generator::{Generator, Workspace};
use crate::enumerate::region::Region;
use crate::enumerate::tests::{best_scores, extended_problem, random_problem, settle};
use crate::enumerate::visitor::{Labelled, Unfinished, Visitor};
use crate::enumerate::{Enumeration, TABLE_BYTES, all_molecules, estimate_size};
use crate::molecule::Element::{C, N, O};
use crate::molecule::{BondOrder, Molecule};
use crate::problem::{Goal, Objective, Problem, Stop};
use crate::simd::Single;
use crate::space::{Catalogue, Space, SpaceBuilder};
use crate::testing::{network_with_peaks, random_network, rng};

/// Fused, bridged, spiro and charged rings, double bonds that leave rings, and higher valences.
const COMPOUNDS: &str = "Cc1ccc(C)cc1 Cc1ccccc1[N+](=O)[O-] Cc1cc[n+]([O-])cc1 Cc1ccncc1 CCc1ccco1 \
    c1ccccc1-c1ccco1 Cc1ccc2[nH]ccc2c1 Cn1ccccc1=O CC1CC2CCC1C2 CC1CC2(C1)CC2 C1CC1=C1CC1 C=C1CCC1 \
    CCS(=O)(=O)CC CC1CCS(=O)(=O)C1 CCN=[N+]=[N-] CCOP(C)(=O)OC CCC(C)C1CC1 CCCCC1CCC1 CC1=CC=C1C \
    CC1=C(C)C=C1 C1CC1C1CC1 CC1CC1C Cn1ccnc1 Cc1cnccn1 CCCO CC";

fn read(smiles: &str) -> Molecule {
    Molecule::from_smiles_with_charges(smiles).unwrap()
}

fn catalogue() -> Catalogue {
    Catalogue::from_molecules(&Vec::from_iter(COMPOUNDS.split(' ').map(read)), 1).unwrap()
}

fn names<'a>(molecules: impl IntoIterator<Item = &'a Molecule>) -> BTreeSet<String> {
    molecules.into_iter().map(Molecule::identity).collect()
}

fn assert_lists_once_each(space: &Space, candidates: &[Molecule]) -> usize {
    let listed = Vec::from_iter(space.molecules());
    let expected = names(candidates.iter().filter(|molecule| space.contains(molecule)));
    assert_eq!(names(&listed), expected, "{space}");
    assert_eq!([listed.len(), space.count() as usize], [expected.len(); 2], "{space}");
    expected.len()
}

#[test]
fn random_catalogues_agree_with_filtering_the_free_space() {
    let rng = &mut rng(0);
    for (atoms, elements, sample) in [(6, &[C, O][..], 1500), (5, &[C, N, O], 900), (7, &[C], 900)]
    {
        let free = all_molecules(&Space::basic(2..=atoms, elements, &BondOrder::ALL, 0..=3));
        let catalogue = Catalogue::from_molecules(free.choose_multiple(rng, sample), 2).unwrap();
        let space = Space::builder_from(catalogue).atoms(2..=atoms).rings(0..=3).build().unwrap();
        assert!((200..free.len()).contains(&assert_lists_once_each(&space, &free)));
    }
}

#[test]
fn each_compound_of_a_catalogue_is_listed_and_constraints_agree_with_filtering() {
    let start = || Space::builder_from(catalogue()).atoms(2..=11);
    let everything = all_molecules(&start().build().unwrap());
    assert_eq!(assert_lists_once_each(&start().build().unwrap(), &everything), everything.len());
    assert!(
        names(&everything).is_superset(&names(&Vec::from_iter(COMPOUNDS.split(' ').map(read))))
    );
    let constraints: [fn(SpaceBuilder) -> SpaceBuilder; _] = [
        |space| space.rings(2..=2),
        |space| space.rings(0..=1).min_ring_size(5),
        |space| space.elements(&[C, O]).element_count(O, 1..=1),
        |space| space.bond_count(BondOrder::Double, 3..=4),
        |space| space.bonds(&[BondOrder::Single]),
        |space| space.require("[+]").forbid("[n]"),
        |space| space.require("[SX4v6]").forbid("[R;D3]"),
        |space| space.require("a!@a"),
        |space| space.forbid("[CH3][$(*@*)]").forbid("[O-]"),
        |space| space.stable(),
        |space| space.skeleton(&read("CC1CCC(C)CC1")),
    ];
    for constrain in constraints {
        let found = assert_lists_once_each(&constrain(start()).build().unwrap(), &everything);
        assert!((1..everything.len()).contains(&found));
    }
}

#[test]
fn sweeps_find_the_best_molecules_however_they_are_split() {
    let network = random_network(&mut rng(0), &[C, N, O], 1);
    let space = Space::builder(&network).known(catalogue()).atoms(8..=9).build().unwrap();
    let basic = (0..10).map(|seed| random_problem(seed, space.clone()));
    let extended = (0..).map(|seed| extended_problem(seed, space.clone()));
    let with_bonds =
        extended.filter(|it| it.network.reads_bonds() && it.network.hydrogen_input.is_none());
    for (seed, problem) in basic.chain(with_bonds.take(6)).enumerate() {
        let stop = Stop::default();
        let run = Run::new(&problem, &stop, 4, 0.0);
        let enumeration = Enumeration::new(&run);
        let bound = settle(&enumeration, enumeration.root(), 2 * (seed % 10));
        let found = Vec::from_iter(run.incumbents.ranked().iter().map(|found| found.score));
        assert_eq!(found, best_scores(&problem, 4), "seed {seed}");
        assert!(bound <= run.incumbents.cutoff(), "seed {seed}");
    }
}

/// A random network with a maximum pool and an affine head, over a catalogue with all kinds of rings.
fn problem_with_peaks(seed: u64, atoms: RangeInclusive<usize>) -> Problem {
    let network = network_with_peaks(seed, &[C, N, O]);
    let space = Space::builder(&network).known(catalogue()).atoms(atoms).build().unwrap();
    let goal = if seed % 4 < 2 { Goal::Maximize } else { Goal::Minimize };
    let objective = Objective { output: seed as usize % 2, ..Objective::new(goal) };
    let problem = Problem { network, space, objective };
    assert!(Prospects::suit(&problem));
    problem
}

/// Enters every labelling, and holds each molecule against the ceilings on its way.
struct Audit<'a> {
    problem: &'a Problem,
    evaluator: Evaluator<'a, Single>,
    schedule: Schedule,
    /// With the number of steps that were decided.
    ceilings: Vec<(usize, f64)>,
    least_excess: f64,
}

impl Visitor for Audit<'_> {
    fn begin(&mut self, it: &impl Labelled) {
        self.schedule.prepare(it.graph(), it.steps(), self.problem.network.convolutions.len());
        self.ceilings.clear();
    }

    fn enters(&mut self, it: &impl Unfinished) -> bool {
        self.ceilings.retain(|&(decided, _)| decided < it.decided());
        self.ceilings.push((it.decided(), self.evaluator.ceiling(it, &self.schedule)));
        true
    }

    fn visit(&mut self, it: &impl Labelled) -> ControlFlow<()> {
        let (problem, changed) = (self.problem, it.first_changed()..it.steps().len());
        let score = problem.objective.score(&problem.network.values(&it.molecule())).unwrap();
        let estimate = self.evaluator.update(it.graph(), it.types(), &self.schedule, changed);
        assert!((estimate.score - score).abs() <= estimate.margin);
        for &(_, ceiling) in &self.ceilings {
            assert!(score <= ceiling, "{}", it.molecule().smiles());
            self.least_excess = self.least_excess.min((ceiling - score) / estimate.margin);
        }
        ControlFlow::Continue(())
    }
}

#[test]
fn no_molecule_passes_the_ceiling_of_its_first_steps_and_some_reach_it() {
    for seed in 0..36 {
        let problem = &problem_with_peaks(seed, 2..=11);
        let rules = Rules::new(&problem.space, problem.space.known().unwrap());
        let prospects = Prospects::new(problem, &rules, &Stop::default()).unwrap();
        let mut audit = Audit {
            problem,
            evaluator: Evaluator::new(problem, if seed % 3 == 0 { 10_000 } else { TABLE_BYTES }),
            schedule: Schedule::default(),
            ceilings: Vec::new(),
            least_excess: f64::INFINITY,
        };
        let generator = Generator::Known(rules.into(), Some(prospects));
        _ = Region::EVERYTHING.sweep(&generator, &mut Workspace::default(), &mut audit);
        assert!(audit.least_excess < 100.0, "seed {seed}: {}", audit.least_excess);
    }
}

#[test]
fn pruned_sweeps_find_the_best_molecules_however_they_are_split() {
    for seed in 100..124 {
        let (problem, stop) = (problem_with_peaks(seed, 9..=11), Stop::default());
        let run = Run::new(&problem, &stop, 4, 0.0);
        let enumeration = Enumeration::new(&run).pruning();
        let bound = settle(&enumeration, enumeration.root(), seed as usize % 12);
        let found = Vec::from_iter(run.incumbents.ranked().iter().map(|found| found.score));
        assert_eq!(found, best_scores(&problem, 4), "seed {seed}");
        assert!(bound <= run.incumbents.cutoff(), "seed {seed}");
    }
}

#[test]
fn the_stable_preset_keeps_ordinary_charged_and_higher_valent_groups() {
    let space = Space::builder_from(Catalogue::bundled()).atoms(2..=12).stable().build().unwrap();
    for kept in ["CCS(=O)(=O)O", "CCN=[N+]=[N-]", "c1ccccc1N(=O)=O", "CCOP(=O)(O)O", "CCCS(=O)CCC"]
    {
        assert!(space.contains(&read(kept)), "{kept}");
    }
}

#[test]
fn the_estimate_is_within_a_small_factor() {
    let space = Space::builder_from(Catalogue::bundled()).atoms(8..=8).build().unwrap();
    assert!((0.33..3.0).contains(&(estimate_size(&space) / space.count() as f64)));
}

#[test]
fn a_cancelled_listing_goes_on_where_it_stopped() {
    let space = Space::builder_from(catalogue()).atoms(9..=9).build().unwrap();
    assert_eq!(space.count_unless(&|| true), None);
    let (mut molecules, mut listed, polls) =
        (space.molecules(), Vec::new(), std::cell::Cell::new(0));
    for patience in 1..30 {
        polls.set(0);
        listed.extend(
            molecules
                .next_batch(&|| polls.replace(polls.get() + 1) >= patience)
                .unwrap_or_default(),
        );
    }
    listed.extend(molecules);
    assert!(listed.iter().map(Molecule::identity).eq(space.molecules().map(|it| it.identity())));
}

//! The environments and ring systems that a set of compounds vouches for.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, Hash};
use std::path::PathBuf;

use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::molecule::{KnownEnvironment, KnownType, Molecule, Perception, RingSystem};

/// The atom environments and ring systems of a set of real compounds. Give it to
/// [`SpaceBuilder::known`](crate::space::SpaceBuilder::known), or to
/// [`Space::builder_from`](crate::space::Space::builder_from).
///
/// ```
/// use molbranch::molecule::Molecule;
/// use molbranch::space::{Catalogue, Space};
///
/// let compounds = ["Cc1ccc(C)cc1", "Oc1ccccc1"].map(|smiles| Molecule::from_smiles(smiles).unwrap());
/// let space = Space::builder_from(Catalogue::from_molecules(&compounds, 1)?).atoms(8..=8).build()?;
/// assert!(space.contains(&Molecule::from_smiles("Cc1ccc(O)cc1")?));
/// # Ok::<(), molbranch::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Catalogue {
    pub(super) source: Source,
    /// How many compounds hold each part, at least.
    pub(super) least: usize,
    pub(super) compounds: usize,
    pub(super) environments: FxHashSet<KnownEnvironment>,
    /// By their SMILES.
    pub(super) ring_systems: BTreeMap<String, RingSystem>,
    pub(super) notes: Vec<String>,
}

#[derive(Clone, Debug)]
pub(super) enum Source {
    Bundled,
    File(PathBuf),
    Memory,
}

impl Catalogue {
    /// The number of distinct compounds that it was made from.
    pub fn compound_count(&self) -> usize {
        self.compounds
    }

    /// The number of atom environments.
    pub fn environment_count(&self) -> usize {
        self.environments.len()
    }

    /// The number of ring systems.
    pub fn ring_system_count(&self) -> usize {
        self.ring_systems.len()
    }

    /// What a user should know of how it was read, such as which rows were left out.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The molecule's atom environments and ring systems that it lacks, in words.
    pub fn unknown_parts(&self, molecule: &Molecule) -> Vec<String> {
        let seen = molecule.perceive();
        let atoms = self
            .unknown_atoms(&seen)
            .map(|atom| format!("atom {atom}: {}", seen.environment(atom)));
        atoms.chain(self.unknown_systems(&seen).map(|it| format!("the ring system {it}"))).collect()
    }

    /// How many of the molecule's atoms and ring systems it lacks.
    pub(in crate::space) fn strangers(&self, molecule: &Molecule) -> usize {
        let seen = molecule.perceive();
        self.unknown_atoms(&seen).count() + self.unknown_systems(&seen).count()
    }

    fn unknown_atoms(&self, seen: &Perception) -> impl Iterator<Item = usize> {
        (0..seen.types.len()).filter(|&atom| !self.environments.contains(&seen.environment(atom)))
    }

    fn unknown_systems(&self, seen: &Perception) -> impl Iterator<Item = String> {
        let names = seen.ring_systems().into_iter().map(|system| system.smiles);
        names.filter(|name| !self.ring_systems.contains_key(name))
    }

    /// With repeats.
    pub(in crate::space) fn types(&self) -> impl Iterator<Item = KnownType> {
        self.environments.iter().map(|environment| environment.centre)
    }

    pub(in crate::space) fn retain(&mut self, keep: impl Fn(&KnownEnvironment) -> bool) {
        self.environments.retain(keep);
    }

    /// The flag that chooses it, and the flag's value with whatever flag must follow.
    pub(in crate::space) fn flag(&self) -> (&'static str, String) {
        let count =
            |default| (self.least != default).then(|| format!("--known-count {}", self.least));
        let (flag, words) = match &self.source {
            Source::Bundled => ("--known", [None, count(Self::BUNDLED_COUNT)]),
            Source::File(path) => {
                ("--known-from", [Some(format!("'{}'", path.display())), count(1)])
            }
            Source::Memory => {
                ("--known-from", [Some(format!("'{} compounds'", self.compounds)), count(1)])
            }
        };
        (flag, Vec::from_iter(words.into_iter().flatten()).join(" "))
    }

    /// For readers.
    pub(in crate::space) fn description(&self) -> String {
        let source = match &self.source {
            Source::Bundled => " in the bundled catalogue".to_owned(),
            Source::File(path) => format!(" in {}", path.display()),
            Source::Memory => String::new(),
        };
        format!("what occurs in at least {} of {} compounds{source}", self.least, self.compounds)
    }

    /// Depends on the contents alone, and not on the name of the file or the order of its rows.
    pub(in crate::space) fn fingerprint(&self) -> String {
        fn hash(items: impl Iterator<Item = impl Ord + Hash>) -> u64 {
            FxBuildHasher.hash_one(BTreeSet::from_iter(items))
        }
        format!(
            "--known {:016x}{:016x}",
            hash(self.environments.iter()),
            hash(self.ring_systems.keys())
        )
    }
}

//! What a network was trained on, and how well it did: the grounds for trusting a prediction.

use std::collections::BTreeSet;
use std::sync::OnceLock;

use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use super::nearest::FragmentIndex;
use crate::molecule::{AtomType, BondOrder, KnownEnvironment, Molecule, Neighbourhood};
use crate::order::Order;

const FORMAT: u32 = 1;
const BOND_MARKS: [char; 3] = ['-', '=', '#'];

/// The part that a molecule played in training.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Split {
    /// The weights were fitted to it.
    Training,
    /// It chose the epoch and the restart.
    Validation,
    /// It was used only to measure the error.
    Test,
}

impl Split {
    /// Every split.
    pub const ALL: [Self; 3] = [Self::Training, Self::Validation, Self::Test];

    /// Its name in files.
    pub fn name(self) -> &'static str {
        ["training", "validation", "test"][self as usize]
    }
}

/// The error of one output on one split, in the output's unit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Accuracy {
    /// How many molecules were compared.
    pub molecules: usize,
    /// The mean absolute error.
    pub mae: f64,
    /// The root mean square error.
    pub rmse: f64,
}

impl Accuracy {
    /// `None` if there are no errors to average.
    pub(crate) fn of(errors: impl IntoIterator<Item = f64>) -> Option<Self> {
        let errors = Vec::from_iter(errors);
        let mean =
            |f: fn(f64) -> f64| errors.iter().map(|&e| f(e)).sum::<f64>() / errors.len() as f64;
        (!errors.is_empty()).then(|| Self {
            molecules: errors.len(),
            mae: mean(f64::abs),
            rmse: mean(|error| error * error).sqrt(),
        })
    }
}

/// A compound of the data set.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Measured {
    pub smiles: String,
    /// Lets a look-up parse only the isomers.
    pub formula: String,
    pub split: Split,
    /// One per output; `None` where the cell was empty.
    pub values: Vec<Option<f64>>,
}

/// What `train` stores beside a card.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TrainingRecord {
    format: u32,
    /// One per output.
    test_errors: Vec<Option<Accuracy>>,
    environments: BTreeSet<Neighbourhood>,
    molecules: Vec<Measured>,
    #[serde(skip)]
    derived: Derived,
}

/// What follows from the training compounds, worked out when it is first needed.
#[derive(Clone, Debug, Default)]
struct Derived {
    fragments: OnceLock<FragmentIndex>,
    known_environments: OnceLock<FxHashSet<KnownEnvironment>>,
}

impl PartialEq for Derived {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Measured {
    pub fn value(&self, output: usize) -> Option<f64> {
        *self.values.get(output)?
    }

    /// One that cannot be read has no atoms, and so is like nothing.
    fn molecule(&self) -> Molecule {
        Molecule::from_smiles_with_charges(&self.smiles).unwrap_or_default()
    }
}

impl TrainingRecord {
    pub fn new(
        test_errors: Vec<Option<Accuracy>>,
        environments: BTreeSet<Neighbourhood>,
        molecules: Vec<Measured>,
    ) -> Self {
        Self { format: FORMAT, test_errors, environments, molecules, derived: Derived::default() }
    }

    pub fn from_json(text: &str) -> Result<Self, String> {
        let record: Self = serde_json::from_str(text).map_err(|cause| cause.to_string())?;
        match record.format {
            FORMAT => Ok(record),
            other => Err(format!("format {other} is unknown; this version reads format {FORMAT}")),
        }
    }

    /// One molecule to a line.
    pub fn to_json(&self) -> String {
        let json = serde_json::to_string(self).expect("a record is plain data");
        json.replace("{\"smiles\"", "\n{\"smiles\"") + "\n"
    }

    /// The environments of the molecules that the weights were fitted to.
    pub fn seen(&self) -> &BTreeSet<Neighbourhood> {
        &self.environments
    }

    /// The same in the types of known chemistry.
    pub fn seen_in_known_chemistry(&self) -> &FxHashSet<KnownEnvironment> {
        self.derived.known_environments.get_or_init(|| {
            let mut environments = FxHashSet::default();
            for molecule in self.fitted().map(Measured::molecule) {
                let seen = molecule.perceive();
                environments.extend((0..molecule.atom_count()).map(|atom| seen.environment(atom)));
            }
            environments
        })
    }

    /// The compounds that the weights were fitted to.
    pub fn fitted(&self) -> impl Iterator<Item = &Measured> {
        self.molecules.iter().filter(|compound| compound.split == Split::Training)
    }

    /// How like the molecule each of [`Self::fitted`] is, from 0 to 1.
    pub fn similarities(&self, molecule: &Molecule) -> Vec<f64> {
        let index = self.derived.fragments.get_or_init(|| {
            let mut index = FragmentIndex::default();
            self.fitted().for_each(|compound| index.push(&compound.molecule()));
            index
        });
        index.similarities(molecule)
    }

    pub fn molecules(&self) -> &[Measured] {
        &self.molecules
    }

    pub fn test_error(&self, output: usize) -> Option<Accuracy> {
        *self.test_errors.get(output)?
    }

    /// The data set's entry for this compound, in any split.
    pub fn find(&self, molecule: &Molecule) -> Option<&Measured> {
        let (formula, identity) = (molecule.formula(), molecule.identity());
        let mut isomers = self.molecules.iter().filter(|known| known.formula == formula);
        isomers.find(|known| known.molecule().identity() == identity)
    }
}

/// Written like `CH(-=) -OH(-) =CH2(=)`: the centre, then each bond with the atom at its far end.
pub(crate) fn describe_environment(environment: &Neighbourhood) -> String {
    environment.neighbours.iter().fold(environment.centre.to_string(), |text, (order, atom)| {
        format!("{text} {}{atom}", BOND_MARKS[order.index()])
    })
}

/// Written like `OH.sp2(-) -C.sp2(-::)`.
pub(super) fn describe_known_environment(environment: &KnownEnvironment) -> String {
    let arms = environment.arms.iter();
    arms.fold(environment.centre.to_string(), |text, (kind, atom)| {
        format!("{text} {}{atom}", kind.mark())
    })
}

fn parse_environment(text: &str) -> Option<Neighbourhood> {
    let mut words = text.split(' ');
    let centre = parse_atom_type(words.next()?)?;
    let neighbours = words.map(|word| {
        let order = BOND_MARKS.iter().position(|&mark| word.starts_with(mark))?;
        Some((BondOrder::ALL[order], parse_atom_type(&word[1..])?))
    });
    let mut environment = Neighbourhood { centre, neighbours: neighbours.collect::<Option<_>>()? };
    environment.neighbours.order();
    Some(environment)
}

fn parse_atom_type(text: &str) -> Option<AtomType> {
    let (atom, marks) = text.split_once('(').filter(|(_, marks)| marks.len() <= 5)?;
    let element = atom.split('H').next()?.parse().ok()?;
    let atom =
        AtomType { element, bonds: BOND_MARKS.map(|mark| marks.matches(mark).count() as u8) };
    (atom.to_string() == text).then_some(atom)
}

impl Serialize for Neighbourhood {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&describe_environment(self))
    }
}

impl<'de> Deserialize<'de> for Neighbourhood {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        parse_environment(&text)
            .ok_or_else(|| serde::de::Error::custom(format!("`{text}` is not an atom environment")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::molecule::Element;
    use crate::testing::{random_molecule, rng};

    #[test]
    fn a_record_survives_its_file() {
        let mut rng = rng(1);
        let environments = (1..200).flat_map(|i| {
            let molecule = random_molecule(&mut rng, &Element::ALL, &BondOrder::ALL, 1 + i % 9, 0);
            (0..molecule.atom_count()).map(move |atom| Neighbourhood::of(&molecule, atom))
        });
        let ethanol = Measured {
            smiles: "CCO".into(),
            formula: "C2H6O".into(),
            split: Split::Test,
            values: vec![Some(351.5), None],
        };
        let errors = vec![Accuracy::of([3.0, -4.0]), None];
        let record = TrainingRecord::new(errors, environments.collect(), vec![ethanol]);
        assert_eq!(TrainingRecord::from_json(&record.to_json()).as_ref(), Ok(&record));

        let find = |smiles| record.find(&Molecule::from_smiles(smiles).unwrap());
        assert!(find("OCC").is_some() && find("COC").is_none());

        let newer = record.to_json().replace("\"format\":1", "\"format\":2");
        assert!(TrainingRecord::from_json(&newer).unwrap_err().contains("format 2"));
        let damaged = record.to_json().replace("CH3(-)", "CH9(-)");
        assert!(TrainingRecord::from_json(&damaged).unwrap_err().contains("CH9"));
    }
}

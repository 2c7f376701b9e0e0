//! Making a catalogue, by counting the compounds that hold each environment and ring system.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::catalogue::{Catalogue, Source};
use crate::molecule::{KnownEnvironment, Molecule, RingSystem};
use crate::order::Order;
use crate::table::Table;
use crate::{Error, Result};

/// Rows are perceived in parallel, this many at a time.
const BATCH: usize = 2048;

impl Catalogue {
    /// What at least `least` distinct compounds of a table hold. Rows that no space can hold, such as
    /// salts, are left out, and [`Self::notes`] says so. `progress` gets the rows done and the total.
    ///
    /// # Errors
    ///
    /// If no row can be used, or no environment is common enough.
    pub fn from_table(
        table: &Table,
        least: usize,
        mut progress: impl FnMut(usize, usize),
    ) -> Result<Self> {
        check_least(least)?;
        let rows = Vec::from_iter(table.rows());
        let (mut census, mut done) = (Census::default(), 0);
        let (mut skipped, mut first_fault) = (0, None);
        for batch in rows.chunks(BATCH) {
            let parts = batch
                .par_iter()
                .map(|row| Parts::of(&Molecule::from_smiles_with_charges(row.checked_smiles()?)?));
            for (row, parts) in batch.iter().zip(parts.collect::<Vec<_>>()) {
                match parts {
                    Ok(parts) => census.add(parts),
                    Err(cause) => {
                        skipped += 1;
                        first_fault.get_or_insert_with(|| format!("line {}: {cause}", row.line));
                    }
                }
            }
            done += batch.len();
            progress(done, rows.len());
        }
        let path = table.path();
        if let Some(fault) = first_fault.as_ref().filter(|_| skipped == done) {
            return Err(Error::file(
                path,
                format!("has no compound that a catalogue can use; {fault}"),
            ));
        }
        let note = |fault| {
            format!(
                "{}: {skipped} of {done} rows are left out of the catalogue, first {fault}",
                path.display()
            )
        };
        let catalogue = census.finish(Source::File(path.to_owned()), least);
        let catalogue = catalogue.map_err(|cause| Error::file(path, cause))?;
        Ok(Self { notes: Vec::from_iter(first_fault.map(note)), ..catalogue })
    }

    /// What at least `least` distinct compounds among these hold. Lone atoms are left out.
    ///
    /// # Errors
    ///
    /// If no environment is common enough.
    pub fn from_molecules<'a>(
        molecules: impl IntoIterator<Item = &'a Molecule>,
        least: usize,
    ) -> Result<Self> {
        check_least(least)?;
        let mut census = Census::default();
        molecules.into_iter().flat_map(Parts::of).for_each(|parts| census.add(parts));
        census.finish(Source::Memory, least)
    }
}

pub(super) fn check_least(least: usize) -> Result<()> {
    if least == 0 { Err(Error::input("--known-count 0: it must be 1 or more")) } else { Ok(()) }
}

pub(super) fn none_common(least: usize, compounds: usize) -> Error {
    Error::input(format!(
        "--known-count {least}: no atom environment occurs in so many of the {compounds} compounds"
    ))
}

/// What one compound holds, each once.
struct Parts {
    identity: String,
    environments: Vec<KnownEnvironment>,
    ring_systems: Vec<RingSystem>,
}

impl Parts {
    fn of(molecule: &Molecule) -> Result<Self> {
        if molecule.atom_count() < 2 {
            return Err(Error::input("it has fewer than two heavy atoms"));
        }
        let seen = molecule.perceive();
        let mut environments =
            Vec::from_iter((0..molecule.atom_count()).map(|a| seen.environment(a)));
        environments.order();
        environments.dedup();
        let mut ring_systems = seen.ring_systems();
        ring_systems.order_by(|a, b| a.smiles.cmp(&b.smiles));
        ring_systems.dedup_by(|a, b| a.smiles == b.smiles);
        Ok(Self { identity: molecule.identity(), environments, ring_systems })
    }
}

#[derive(Default)]
struct Census {
    compounds: FxHashSet<String>,
    environments: FxHashMap<KnownEnvironment, usize>,
    ring_systems: FxHashMap<String, (RingSystem, usize)>,
}

impl Census {
    fn add(&mut self, parts: Parts) {
        if !self.compounds.insert(parts.identity) {
            return;
        }
        for environment in parts.environments {
            *self.environments.entry(environment).or_default() += 1;
        }
        for system in parts.ring_systems {
            self.ring_systems.entry(system.smiles.clone()).or_insert((system, 0)).1 += 1;
        }
    }

    fn finish(mut self, source: Source, least: usize) -> Result<Catalogue> {
        self.environments.retain(|_, count| *count >= least);
        self.ring_systems.retain(|_, (_, count)| *count >= least);
        if self.environments.is_empty() {
            return Err(none_common(least, self.compounds.len()));
        }
        Ok(Catalogue {
            source,
            least,
            compounds: self.compounds.len(),
            environments: self.environments.into_keys().collect(),
            ring_systems: self
                .ring_systems
                .into_iter()
                .map(|(name, (it, _))| (name, it.renumbered()))
                .collect(),
            notes: Vec::new(),
        })
    }
}

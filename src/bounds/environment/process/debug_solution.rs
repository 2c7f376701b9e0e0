//! Follows a known molecule through the search, to name the step that wrongly drops it.

use std::sync::OnceLock;

use super::region::Region;
use crate::bounds::environment::count_lp::Environment;
use crate::bounds::environment::groups::{Count, Embedding, Site, dissect};
use crate::bounds::environment::master::Head;
use crate::molecule::Molecule;
use crate::problem::Incumbents;

pub struct DebugSolution {
    pub score: f64,
    molecule: Molecule,
    /// One per group; empty for a molecule of two atoms.
    environments: Vec<Environment>,
    pooled: Vec<f64>,
    /// The first step found at fault.
    pub culprit: OnceLock<String>,
}

impl DebugSolution {
    pub fn new(embedding: &Embedding, molecule: &Molecule, score: f64) -> Self {
        let culprit = OnceLock::new();
        let sites = dissect(embedding, molecule).unwrap_or_else(|| {
            culprit.get_or_init(|| "the table of groups".into());
            Vec::new()
        });
        let environment = |site: &Site| {
            let neighbours = site.around(&sites).collect();
            Environment::new(site.group, neighbours)
        };
        let (environments, pooled) =
            (sites.iter().map(environment).collect(), embedding.pooled_sum(&sites, sites.len()));
        Self { score, molecule: molecule.clone(), environments, pooled, culprit }
    }

    pub fn beats(&self, score: f64) -> bool {
        self.score > score + 1e-9 * self.score.abs()
    }

    /// Whether the search must still find the molecule.
    pub fn is_wanted(&self, incumbents: &Incumbents) -> bool {
        self.beats(incumbents.cutoff()) && !incumbents.holds(&self.molecule)
    }

    pub fn blame(&self, step: &str) {
        self.culprit.get_or_init(|| step.into());
    }

    /// What keeps the molecule out of the region, if anything.
    pub fn barrier(
        &self,
        region: &Region,
        embedding: &Embedding,
        head: &Head,
    ) -> Option<&'static str> {
        let total = |count: &Count| -> f64 {
            self.environments
                .iter()
                .map(|environment| {
                    count.share(&embedding.groups, environment.group, &environment.neighbours)
                })
                .sum()
        };
        let is_listed = |environment: &Environment| {
            let matches = |listed: &Environment| {
                listed.group == environment.group
                    && (listed.neighbours.is_empty() || listed.neighbours == environment.neighbours)
            };
            region
                .environments
                .as_ref()
                .is_none_or(|listed| listed.iter().any(|listed| matches(listed)))
        };
        if self.molecule.atom_count() != region.atoms {
            Some("its size")
        } else if !region
            .limits
            .rows
            .iter()
            .all(|(count, range)| (range.low..=range.high).contains(&total(count)))
        {
            Some("a count")
        } else if self
            .environments
            .iter()
            .any(|environment| environment.place_in(&region.scope.domain).is_none())
        {
            Some("a group or a bond")
        } else if !self
            .environments
            .iter()
            .all(|own| region.grammar.rules.iter().any(|rule| rule.group == own.group))
        {
            Some("every role of a group")
        } else if !self.environments.iter().all(is_listed) {
            Some("an environment")
        } else {
            (!head.admits(&self.pooled, &region.head)).then_some("a head neuron's range")
        }
    }
}

//! Follows a known molecule through the search, to name the step that wrongly drops it.

use std::sync::OnceLock;

use super::columns::Column;
use super::embedding::{Embedding, Site};
use super::head::Head;
use super::node::Region;
use super::sketch::dissect;
use crate::molecule::Molecule;
use crate::problem::Incumbents;

pub struct Witness {
    pub score: f64,
    molecule: Molecule,
    /// One per group; empty for a molecule of two atoms.
    columns: Vec<Column>,
    pooled: Vec<f64>,
    /// The first step found at fault.
    pub culprit: OnceLock<String>,
}

impl Witness {
    pub fn new(embedding: &Embedding, molecule: &Molecule, score: f64) -> Self {
        let culprit = OnceLock::new();
        let sites = dissect(embedding, molecule).unwrap_or_else(|| {
            culprit.get_or_init(|| "the table of groups".into());
            Vec::new()
        });
        let column = |site: &Site| {
            let neighbours = site.neighbours.iter().map(|&other| sites[other].group).collect();
            Column { group: site.group, neighbours, pooled: Vec::new() }
        };
        let (columns, pooled) =
            (sites.iter().map(column).collect(), embedding.pooled_sum(&sites, sites.len()));
        Self { score, molecule: molecule.clone(), columns, pooled, culprit }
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
        let count = |tally: &super::tally::Tally| -> f64 {
            self.columns
                .iter()
                .map(|column| tally.share(&embedding.groups, column.group, &column.neighbours))
                .sum()
        };
        let is_listed = |column: &Column| {
            let matches = |listed: &Column| {
                listed.group == column.group
                    && (listed.neighbours.is_empty() || listed.neighbours == column.neighbours)
            };
            region.columns.as_ref().is_none_or(|listed| listed.iter().any(|listed| matches(listed)))
        };
        if self.molecule.atom_count() != region.atoms {
            Some("its size")
        } else if !region
            .limits
            .rows
            .iter()
            .all(|(tally, range)| (range.low..=range.high).contains(&count(tally)))
        {
            Some("a count")
        } else if self.columns.iter().any(|column| column.place_in(&region.scope.domain).is_none())
        {
            Some("a group or a bond")
        } else if !self.columns.iter().all(is_listed) {
            Some("a column")
        } else {
            (!head.admits(&self.pooled, &region.head)).then_some("a head neuron's range")
        }
    }
}

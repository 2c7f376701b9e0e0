//! Gives a region the richest grammar that its limits allow, so that its bound sees its constraints.

use std::sync::Arc;

use super::region::Structure;
use super::solver::NodeSolver;
use crate::bounds::environment::grammar::{
    CatalogueRings, Decomposition, Grammar, LabelledTrees, RequiredPattern, RingSystems, Seats,
    SpanningTrees,
};
use crate::bounds::environment::tree_dp::{DualBound, Terms};
use crate::bounds::environment::tuning::{
    MOST_CHART_BYTES, MOST_COUNTED, MOST_RULES, SYSTEMS_PER_DIVE,
};

impl NodeSolver<'_> {
    /// Whether the grammar has changed.
    pub fn refine(&mut self) -> bool {
        let (extent, present) = (self.region.grammar_extent(), self.region.structure);
        if extent > self.region.unrefined_at / 2 {
            return false;
        }
        for structure in
            self.useful_structures().into_iter().take_while(|&richer| richer != present)
        {
            if self.switch_to(structure) {
                return true;
            }
            self.region.unrefined_at = self.region.grammar_extent();
        }
        false
    }

    /// False if the grammar would be too large.
    pub fn switch_to(&mut self, structure: Structure) -> bool {
        let unfolding = self
            .grammar(structure)
            .map(|grammar| self.region.unfold(Arc::new(grammar), &self.embedding.groups));
        let most_bytes =
            self.run.memory_limit.map_or(MOST_CHART_BYTES, |all| MOST_CHART_BYTES.min(all / 8));
        let Some(unfolding) = unfolding.filter(|unfolding| unfolding.chart_bytes() <= most_bytes)
        else {
            return false;
        };
        self.region.enrich(structure, unfolding, &self.embedding.groups);
        // The old columns break what the bound now sees.
        self.seed_columns();
        self.audit("the roles of groups");
        true
    }

    /// The richest first.
    fn useful_structures(&self) -> Vec<Structure> {
        let (limits, required) = (&self.region.limits, &self.motifs.required);
        let (rings, is_known) = (limits.rings().high as usize, self.run.problem.space.is_known());
        let has_systems = rings > 0 && (is_known || rings <= RingSystems::MOST_RINGS);
        // A short chain is nearly told by one of its groups, which leaves the labels free for rings.
        let shapely = (0..required.len()).filter(|&pattern| {
            required[pattern].0.core().len() > 1 + usize::from(has_systems)
                && !(is_known && has_systems)
        });
        let pattern = shapely.max_by_key(|&pattern| required[pattern].0.core().len());
        let has_counts = (1..=MOST_COUNTED).contains(&rings)
            || !required.is_empty()
            || limits.scarce_elements(MOST_COUNTED).next().is_some();
        let structures = [
            pattern.map(Structure::Pattern).or(has_systems.then_some(Structure::RingSystems)),
            // Lifts need to know what hangs from every arm, which seats do not tell.
            (has_systems && is_known && !self.shares_prices()).then_some(Structure::Seats),
            (rings > 0 && !is_known && self.motifs.forbids_any()).then_some(Structure::RingBonds),
            has_counts.then_some(Structure::Counts),
        ];
        structures.into_iter().flatten().collect()
    }

    fn catalogue_rings(&self) -> Option<&CatalogueRings> {
        let known = self.run.problem.space.known()?;
        Some(self.catalogue.get_or_init(|| CatalogueRings::new(known, self.motifs)))
    }

    /// Seats see most of what a catalogue's templates do, for a small part of their cost.
    pub fn take_seats(&mut self) -> bool {
        let has_room = self.region.structure == Structure::Plain
            && self.region.unrefined_at > 0
            && self.useful_structures().contains(&Structure::Seats);
        has_room && self.switch_to(Structure::Seats)
    }

    /// Under seats, prices for molecules that can be built: those of the most promising systems.
    pub fn restricted(&self, dual: &DualBound) -> Option<DualBound> {
        let systems = dual.chart.unfolding.grammar.systems.as_ref()?;
        let mut best = Vec::from_iter(dual.chart.with_system());
        best.sort_by(|a, b| b.1.total_cmp(&a.1));
        let numbers = best.iter().take(SYSTEMS_PER_DIVE).map(|&(source, _)| systems[source].number);
        let (groups, templates) =
            (&self.embedding.groups[..], self.catalogue_rings()?.templates(Some(numbers)));
        let grammar = Grammar::new(
            &templates,
            (groups, &dual.scope.domain),
            (self.motifs, self.region.grammar.marks),
            MOST_RULES,
        )?;
        let terms = Terms {
            member: &dual.prices.member,
            pair: &dual.prices.pair,
            loose: &dual.chart.loose,
        };
        let chart = self.chart(&self.region.unfold(Arc::new(grammar), groups), terms).ok()?;
        Some(DualBound { chart: Arc::new(chart), ..dual.clone() })
    }

    /// `None` if it has too many rules.
    fn grammar(&self, structure: Structure) -> Option<Grammar> {
        let (groups, domain) = (&self.embedding.groups[..], &self.region.scope.domain);
        let rings = self.region.limits.rings().high as usize;
        let marks = (1 << self.motifs.required.len()) - 1;
        let of = |decomposition: &dyn Decomposition, marks| {
            Grammar::new(decomposition, (groups, domain), (self.motifs, marks), MOST_RULES)
        };
        match structure {
            Structure::Plain | Structure::Counts => {
                of(&SpanningTrees { acyclic: rings == 0 }, marks)
            }
            Structure::Seats => of(&Seats(self.catalogue_rings()?), marks),
            Structure::RingBonds => of(&LabelledTrees, marks),
            Structure::RingSystems => match self.run.problem.space.known() {
                Some(_) => {
                    let seated = self.region.grammar.systems.as_ref();
                    of(
                        &self
                            .catalogue_rings()?
                            .templates(seated.map(|all| all.iter().map(|system| system.number))),
                        marks,
                    )
                }
                None => of(&RingSystems::new(rings, self.run.problem.space.min_ring_size), marks),
            },
            Structure::Pattern(index) => {
                let motif = &self.motifs.required[index].0;
                let more_rings = rings > motif.rings();
                let rest: &dyn Decomposition =
                    if more_rings { &LabelledTrees } else { &SpanningTrees { acyclic: true } };
                of(&RequiredPattern::new(motif, rest, more_rings)?, marks & !(1 << index))
            }
        }
    }
}

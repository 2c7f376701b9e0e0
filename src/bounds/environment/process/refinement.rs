//! Gives a region the richest grammar that its limits allow, so that its bound sees its constraints.

use std::sync::Arc;

use super::region::Structure;
use super::solver::NodeSolver;
use crate::bounds::environment::grammar::{
    CatalogueRings, Decomposition, FurtherRings, Grammar, LabelledTrees, ListedEnvironments,
    RequiredPattern, RingSystems, Seats, SpanningTrees,
};
use crate::bounds::environment::groups::Count;
use crate::bounds::environment::lifting::Slacks;
use crate::bounds::environment::tree_dp::{DualBound, Terms};
use crate::bounds::environment::tuning::{
    FEW_RINGS, MOST_CHART_BYTES, MOST_COUNTED, MOST_ENVIRONMENTS_WITH_RINGS, MOST_FIRST_RULES,
    MOST_RULES, MOST_STALLED_RULES, SYSTEMS_PER_DIVE,
};
use crate::order::Order;

impl NodeSolver<'_> {
    /// Whether the grammar has changed.
    pub fn refine(&mut self) -> bool {
        let (extent, present) = (self.region.grammar_extent(), self.region.structure);
        if extent > self.region.unrefined_at / 2
            || matches!(present, Structure::Environments | Structure::ThreeRings)
        {
            return false;
        }
        for structure in
            self.useful_structures().into_iter().take_while(|&richer| richer != present)
        {
            if self.switch_to(structure) {
                // What was too large as a first step may be worth its size as the next.
                if present == Structure::Plain {
                    self.region.unrefined_at = usize::MAX;
                }
                return true;
            }
            self.region.unrefined_at = self.region.grammar_extent();
        }
        false
    }

    /// False if the grammar would be too large.
    pub fn switch_to(&mut self, structure: Structure) -> bool {
        self.switch_to_grammar(structure, self.grammar(structure, MOST_RULES))
    }

    /// Takes the catalogue's templates in place of seats, even if they are larger than usual.
    pub fn take_templates(&mut self) -> bool {
        let grammar = self.grammar(Structure::RingSystems, MOST_STALLED_RULES);
        self.switch_to_grammar(Structure::RingSystems, grammar)
    }

    pub fn switch_to_grammar(&mut self, structure: Structure, grammar: Option<Grammar>) -> bool {
        let unfolding =
            grammar.map(|grammar| self.region.unfold(Arc::new(grammar), &self.embedding.groups));
        self.run.breathe(
            1500 * unfolding.as_ref().map_or(MOST_FIRST_RULES, |unfolding| unfolding.rules.len()),
        );
        let Some(unfolding) =
            unfolding.filter(|unfolding| unfolding.chart_bytes() <= self.most_chart_bytes())
        else {
            return false;
        };
        self.region.enrich(structure, unfolding, &self.embedding.groups);
        // The old columns break what the bound now sees.
        self.seed_columns();
        self.audit("the roles of groups");
        true
    }

    pub fn most_chart_bytes(&self) -> usize {
        self.run.memory_limit.map_or(MOST_CHART_BYTES, |all| MOST_CHART_BYTES.min(all / 8))
    }

    /// The richest first.
    fn useful_structures(&self) -> Vec<Structure> {
        let (limits, required) = (&self.region.limits, &self.motifs.required);
        let (rings, is_known) = (limits.rings().high as usize, self.run.problem.space.is_known());
        let has_systems = rings > 0
            && (is_known
                || rings == 1
                || (rings <= RingSystems::MOST_RINGS && self.needs_ring_sizes()));
        // A short chain is nearly told by one of its groups, which leaves the labels free for rings.
        let shapely = (0..required.len()).filter(|&pattern| {
            required[pattern].0.core().len() > 1 + usize::from(has_systems)
                && !(is_known && has_systems)
        });
        let pattern = shapely.max_by_key(|&pattern| required[pattern].0.core().len());
        let has_counts = (1..=MOST_COUNTED).contains(&rings)
            || !required.is_empty()
            || limits.range(&Count::Hubs).low > 0.0
            || limits.scarce_elements(MOST_COUNTED).next().is_some();
        let has_one_more = |&pattern: &usize| {
            let motif = &required[pattern].0;
            motif.is_ring_system() && rings == motif.rings() + 1
        };
        let structures = [
            pattern.filter(has_one_more).map(Structure::PatternAndRing),
            pattern.map(Structure::Pattern).or(has_systems.then_some(Structure::RingSystems)),
            (has_systems && is_known).then_some(Structure::Seats),
            (rings > 0 && !is_known && self.motifs.forbids_any()).then_some(Structure::RingBonds),
            has_counts.then_some(Structure::Counts),
        ];
        structures.into_iter().flatten().collect()
    }

    pub fn catalogue_rings(&self) -> Option<&CatalogueRings> {
        let known = self.run.problem.space.known()?;
        Some(
            self.catalogue
                .get_or_init(|| CatalogueRings::new(known, &self.embedding.groups, self.motifs)),
        )
    }

    /// Takes at once what the plain grammar would only waste rounds without.
    pub fn refine_first(&mut self) {
        let (useful, rings) = (self.useful_structures(), self.region.limits.rings().high as usize);
        let is_plain = self.region.structure == Structure::Plain && self.region.unrefined_at > 0;
        // Plain rounds find the multipliers on scarce elements that loose arms need.
        let has_scarce = self.region.limits.scarce_elements(MOST_COUNTED).next().is_some();
        let has_hubs = self.region.limits.range(&Count::Hubs).low > 0.0;
        if is_plain && useful.contains(&Structure::Seats) {
            self.switch_to(Structure::Seats);
        } else if !self.motifs.required.is_empty() {
            if matches!(self.region.structure, Structure::Plain | Structure::Counts) {
                self.refine();
            }
        } else if is_plain
            && (!self.has_third_step() || has_hubs)
            && (1..=FEW_RINGS).contains(&rings)
            && !has_scarce
        {
            self.switch_to(Structure::Counts);
        }
    }

    fn needs_ring_sizes(&self) -> bool {
        self.motifs.least_rings.fused > 3 || self.motifs.forbids_any()
    }

    /// A tree of environments has no error in its prices. False if they are too many.
    pub fn take_environments(&mut self, dual: &DualBound, slacks: &Slacks) -> bool {
        let (rings, space) = (self.region.limits.rings().high as usize, &self.run.problem.space);
        let sees_enough = rings == 0
            || (rings <= MOST_COUNTED
                && !space.is_known()
                && !self.needs_ring_sizes()
                && slacks.environments < MOST_ENVIRONMENTS_WITH_RINGS);
        if self.embedding.depth() != 2
            || !sees_enough
            || !matches!(self.region.structure, Structure::Plain | Structure::Counts)
        {
            return false;
        }
        let Some(environments) =
            self.list_environments(dual, slacks, self.tuning.most_environments)
        else {
            return false;
        };
        let marks = self.motifs.all_marks();
        let listed = ListedEnvironments::new(
            self.embedding,
            rings == 0,
            environments.into_iter().map(|it| (it.group, it.neighbours)),
        );
        let grammar = Grammar::new(
            &listed,
            (&self.embedding.groups, &self.region.scope.domain),
            (self.motifs, marks),
            MOST_RULES,
        );
        self.switch_to_grammar(Structure::Environments, grammar)
    }

    /// Under seats, prices for molecules that can be built: those of the most promising systems.
    pub fn restricted(&self, dual: &DualBound) -> Option<DualBound> {
        let systems = dual.chart.unfolding.grammar.systems.as_ref()?;
        let mut best = Vec::from_iter(dual.chart.with_system());
        best.order_by(|a, b| b.1.total_cmp(&a.1));
        let numbers = best.iter().take(SYSTEMS_PER_DIVE).map(|&(source, _)| systems[source].number);
        let (groups, templates) =
            (&self.embedding.groups[..], self.catalogue_rings()?.templates(Some(numbers)));
        let grammar = Grammar::new(
            &templates,
            (groups, &dual.scope.domain),
            (self.motifs, self.region.grammar.marks),
            MOST_RULES,
        )?;
        let terms = Terms::of(&dual.prices, &dual.chart.loose);
        let chart = self.chart(&self.region.unfold(Arc::new(grammar), groups), terms).ok()?;
        Some(DualBound { chart: Arc::new(chart), ..dual.clone() })
    }

    /// `None` if it has too many rules.
    fn grammar(&self, structure: Structure, most_rules: usize) -> Option<Grammar> {
        let (groups, domain) = (&self.embedding.groups[..], &self.region.scope.domain);
        let rings = self.region.limits.rings().high as usize;
        let marks = self.motifs.all_marks();
        // In the free space a cheaper grammar sees much of what large templates would.
        let has_stand_in = match (structure, self.region.structure) {
            (Structure::RingSystems, Structure::RingBonds) | (_, Structure::Pattern(_)) => false,
            (Structure::RingSystems, _) => !self.run.problem.space.is_known(),
            _ => matches!(structure, Structure::PatternAndRing(_)),
        };
        let most_rules = if has_stand_in { MOST_FIRST_RULES } else { most_rules };
        let of = |decomposition: &dyn Decomposition, marks| {
            Grammar::new(decomposition, (groups, domain), (self.motifs, marks), most_rules)
        };
        match structure {
            Structure::Environments | Structure::ThreeRings => None,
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
                None => of(&RingSystems::new(rings, self.motifs.least_rings), marks),
            },
            Structure::Pattern(index) => {
                let motif = &self.motifs.required[index].0;
                let (rest, further): (&dyn Decomposition, _) = if rings > motif.rings() {
                    (&LabelledTrees, FurtherRings::Loose)
                } else {
                    (&SpanningTrees { acyclic: true }, FurtherRings::None)
                };
                of(&RequiredPattern::new(motif, rest, further)?, marks & !(1 << index))
            }
            Structure::PatternAndRing(index) => {
                let (motif, least) = (&self.motifs.required[index].0, self.motifs.least_rings);
                let (apart, ear) =
                    (RingSystems::new(1, least), FurtherRings::One { least_size: least.fused });
                of(&RequiredPattern::new(motif, &apart, ear)?, marks & !(1 << index))
            }
        }
    }
}

//! A grammar of three rings is too large to chart. So each shape of ring system is charted alone,
//! and only the rules that may beat the cutoff are kept.

use std::num::NonZero;
use std::sync::Arc;

use rayon::prelude::*;

use super::by_dfs::Unsearched;
use super::region::Structure;
use super::solver::NodeSolver;
use crate::bounds::environment::grammar::{Grammar, RingSystems, Rule};
use crate::bounds::environment::kernels::{NONE, larger};
use crate::bounds::environment::tree_dp::{Chart, DualBound, Terms, Tree, Unfolding};
use crate::bounds::environment::tuning::{CHARTS_HELD, MOST_RULES, MOST_SIFTED, SIFTED_AT_ONCE};
use crate::order::Order;

const RINGS: usize = 3;

/// The rules of a shape that may beat the cutoff, and the best tree through any other.
type Sifted = (Vec<Rule>, f64);

impl NodeSolver<'_> {
    /// Whether the grammar has changed. It is worth trying if the best tree takes all three rings,
    /// and the depth-first search would be long.
    pub fn see_three_rings(&mut self, left: &Unsearched) -> bool {
        let (region, dual) = (&*self.region, &left.plan.dual);
        if !matches!(region.structure, Structure::Counts | Structure::RingBonds)
            || region.limits.rings().high != RINGS as f64
            || region.scope.extent > region.unsifted_at / 2
            || left.steps < self.tuning.long_dfs
            || self.run.problem.space.is_known()
            || self.motifs.least_rings.fused == 3
            || Tree::best(&self.embedding.groups, dual).loose_arms() < 2 * RINGS
        {
            return false;
        }
        self.region.unsifted_at = self.region.scope.extent;
        let parts = RingSystems::up_to_three_rings(self.motifs.least_rings);
        let size = self.grammar_of(&parts[0]).map(|sample| parts.len() * sample.rules.len());
        size.is_some_and(|size| size <= MOST_SIFTED) && self.take_sifted(&parts, dual)
    }

    /// Each molecule must be derived by one of the parts. False if too many rules are left.
    pub fn take_sifted(&mut self, parts: &[RingSystems], dual: &DualBound) -> bool {
        let (mut rules, mut best_dropped) = (Vec::new(), NONE);
        for batch in parts.chunks(SIFTED_AT_ONCE.min(rayon::current_num_threads())) {
            let Some(sifted) = self.sift_within_memory(batch, dual) else { return false };
            for (kept, dropped) in sifted {
                rules.extend(kept);
                best_dropped = larger(best_dropped, dropped);
            }
            rules.order();
            rules.dedup();
            if rules.len() > MOST_RULES {
                return false;
            }
        }
        let grammar = Grammar::of_rules(rules, self.motifs.all_marks());
        !self.pruner.keeps(dual.offset + best_dropped)
            && self.switch_to_grammar(Structure::ThreeRings, Some(grammar))
    }

    fn grammar_of(&self, part: &RingSystems) -> Option<Grammar> {
        let groups = (&self.embedding.groups[..], &*self.region.scope.domain);
        Grammar::new(part, groups, (self.motifs, self.motifs.all_marks()), MOST_RULES)
    }

    /// Large charts are filled in turn. `None` if even one is too large, or the run is stopped.
    fn sift_within_memory(&self, parts: &[RingSystems], dual: &DualBound) -> Option<Vec<Sifted>> {
        let unfold = |part| {
            let (grammar, domain) = (Arc::new(self.grammar_of(part)?), &dual.scope.domain);
            let limits = &self.region.limits;
            Some(Arc::new(Unfolding::new(grammar, &self.embedding.groups, domain, limits)))
        };
        let unfoldings: Vec<_> = parts.par_iter().map(unfold).collect::<Option<_>>()?;
        let largest = unfoldings.iter().map(|it| it.chart_bytes()).fold(1, usize::max);
        let at_once = NonZero::new(CHARTS_HELD * self.most_chart_bytes() / largest)?;
        let mut sifted = Vec::new();
        for together in unfoldings.chunks(at_once.get()) {
            sifted.par_extend(together.par_iter().map(|unfolding| self.sift(unfolding, dual)));
        }
        sifted.into_iter().collect()
    }

    fn sift(&self, unfolding: &Arc<Unfolding>, dual: &DualBound) -> Option<Sifted> {
        self.run.breathe(1500 * unfolding.rules.len() + unfolding.work());
        let (domain, terms) = (&dual.scope.domain, Terms::of(&dual.prices, &dual.chart.loose));
        let chart = Chart::fill(unfolding.clone(), domain, terms, || self.run.stop.requested())?;
        let (floor, mut kept, mut best_dropped) =
            (self.pruner.cutoff() - dual.offset, Vec::new(), NONE);
        for (rule, best) in unfolding.rules.iter().zip(chart.with_rule) {
            if best > floor {
                kept.push(unfolding.grammar.rules[rule.source].clone());
            } else {
                best_dropped = larger(best_dropped, best);
            }
        }
        Some((kept, best_dropped))
    }
}

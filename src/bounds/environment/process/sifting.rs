//! A grammar of three rings is too large to chart. So each shape of ring system is charted alone,
//! and only the rules that may beat the cutoff are kept.

use std::sync::Arc;

use rayon::prelude::*;

use super::by_dfs::Unsearched;
use super::region::Structure;
use super::solver::NodeSolver;
use crate::bounds::environment::grammar::{Grammar, RingSystems};
use crate::bounds::environment::kernels::{NONE, larger};
use crate::bounds::environment::tree_dp::{Chart, DualBound, Terms, Tree, Unfolding};
use crate::bounds::environment::tuning::{MOST_RULES, MOST_SIFTED, SIFTED_AT_ONCE};
use crate::order::Order;

const RINGS: usize = 3;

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
        let floor = self.pruner.cutoff() - dual.offset;
        let (mut rules, mut best_dropped) = (Vec::new(), NONE);
        for batch in parts.chunks(SIFTED_AT_ONCE.min(rayon::current_num_threads())) {
            let charts = batch.par_iter().map(|part| self.chart_of(part, dual));
            let Some(charts) = charts.collect::<Option<Vec<_>>>() else { return false };
            for Chart { unfolding, with_rule, .. } in charts {
                for (rule, best) in unfolding.rules.iter().zip(with_rule) {
                    if best > floor {
                        rules.push(unfolding.grammar.rules[rule.source].clone());
                    } else {
                        best_dropped = larger(best_dropped, best);
                    }
                }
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
        let groups = (&self.embedding.groups[..], &self.region.scope.domain);
        Grammar::new(part, groups, (self.motifs, self.motifs.all_marks()), MOST_RULES)
    }

    /// `None` if it is too large, or the run is stopped.
    fn chart_of(&self, part: &RingSystems, dual: &DualBound) -> Option<Chart> {
        let (grammar, domain) = (Arc::new(self.grammar_of(part)?), &dual.scope.domain);
        let unfolding =
            Unfolding::new(grammar, &self.embedding.groups, domain, &self.region.limits);
        self.run.breathe(1500 * unfolding.rules.len() + unfolding.work());
        (unfolding.chart_bytes() <= self.most_chart_bytes()).then_some(())?;
        let terms = Terms::of(&dual.prices, &dual.chart.loose);
        Chart::fill(Arc::new(unfolding), domain, terms, || self.run.stop.requested())
    }
}

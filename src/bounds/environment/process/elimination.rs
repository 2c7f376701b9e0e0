//! Elimination by reduced cost.

use std::sync::Arc;

use super::region::Structure;
use super::solver::{NodeSolver, Progress};
use crate::bounds::environment::grammar::Grammar;
use crate::bounds::environment::prices::Merits;
use crate::bounds::environment::tree_dp::DualBound;
use crate::bounds::environment::tuning::WORTH_REBUILDING;

impl NodeSolver<'_> {
    /// Drops the rules, groups and pairs that no molecule above the cutoff holds, if they are enough
    /// to pay for rebuilding. The dual bound must be for the current scope.
    pub fn eliminate(&mut self, dual: &DualBound) -> Progress {
        let (domain, chart) = (&dual.scope.domain, &dual.chart);
        let floor = self.pruner.cutoff() - dual.offset;
        let above = |values: &[f64]| values.iter().filter(|&&value| value > floor).count() as f64;
        if self.region.structure != Structure::Plain {
            self.eliminate_roles(dual);
        }
        let with_pair = dual.with_pair();
        let merits = Merits::new(dual.scope.clone(), &chart.with_member, &with_pair, chart.best());
        self.region.merits = Some(Arc::new(match &self.region.merits {
            Some(earlier) => merits.remembering(earlier),
            None => merits,
        }));
        let is_barren = above(&with_pair) + above(&chart.with_member)
            > WORTH_REBUILDING * dual.scope.extent as f64;
        self.region.barren_gap = if is_barren { self.gap() } else { 0.0 };
        if is_barren {
            return Ok(());
        }
        let members = Vec::from_iter(
            chart.with_member.iter().map(|value| self.pruner.keeps(dual.offset + value)),
        );
        // The two orders of a pair may round differently, so both read the same entry.
        let keep_pair = |a: usize, b: usize| {
            self.pruner.keeps(dual.offset + with_pair[domain.pair(a.min(b), a.max(b))])
        };
        let narrowed = domain.narrowed(|member| members[member], keep_pair);
        self.adopt(narrowed, "elimination by reduced cost")
    }

    fn eliminate_roles(&mut self, DualBound { chart, offset, .. }: &DualBound) {
        let grammar = &chart.unfolding.grammar;
        let mut pruner = self.pruner.clone();
        let mut kept = vec![false; grammar.rules.len()];
        for (rule, value) in chart.unfolding.rules.iter().zip(&chart.with_rule) {
            kept[rule.source] = pruner.keeps(offset + value);
        }
        let mut narrowed = grammar.narrowed(|rule| kept[rule]);
        narrowed.systems = grammar.systems.as_ref().map(|all| {
            let left = chart.with_system().filter(|(_, value)| pruner.keeps(offset + value));
            left.map(|(source, _)| all[source].clone()).collect()
        });
        let size = |grammar: &Grammar| {
            (grammar.rules.len() * grammar.systems.as_ref().map_or(1, |all| 1 + all.len())) as f64
        };
        if size(&narrowed) < WORTH_REBUILDING * size(grammar) {
            self.pruner = pruner;
            self.region.set_grammar(&narrowed);
            self.audit("elimination of roles by reduced cost");
        }
    }
}

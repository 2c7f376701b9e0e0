//! The splits that a region offers to the branching rule.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use super::node::Branching;
use super::region::Region;
use super::solver::NodeSolver;
use crate::bounds::atom::Atom;
use crate::bounds::environment::groups::Count;
use crate::bounds::environment::master::{Circuit, Gate, Optimum};
use crate::bounds::environment::tree_dp::DualBound;
use crate::bounds::environment::tuning::{
    FEW_GROUPS, MOST_COUNTED, PRESENCE_FIRST, PRESENCE_FLOOR,
};
use crate::order::Order;

/// The counts in an LP's solution.
pub type Counts = BTreeMap<Count, f64>;

impl NodeSolver<'_> {
    /// The splits on structure while there are no environments. `excess` is how far the master LP lies
    /// above the cutoff. The rest of the gap is the prices' own, and a smaller domain shrinks it.
    pub fn coarse_splits(&self, counts: &Counts, dual: &DualBound, excess: f64) -> Vec<Branching> {
        if let Some(split) = self.hub_split().or_else(|| self.cage_split()) {
            return vec![split];
        }
        let fractional = self.fractional_splits(counts);
        match self.presence_split(counts, dual) {
            Some(split) if fractional.is_empty() || excess < PRESENCE_FIRST * self.gap() => {
                vec![split]
            }
            _ if fractional.is_empty() => {
                Vec::from_iter(self.unfixed_split(counts, 0..=0).or_else(|| self.group_split(dual)))
            }
            _ => fractional,
        }
    }

    /// With three convolutions, hubs have most of the environments and the loosest prices. Where few
    /// fit, a molecule has one, several or none, and the chart counts them.
    fn hub_split(&self) -> Option<Branching> {
        let Region { scope, limits, .. } = &*self.region;
        let is_open = limits.range(&Count::Hubs).low == 0.0
            && scope.domain.members.iter().any(|it| self.embedding.groups[it.group].is_hub());
        (self.has_third_step() && is_open && limits.most_hubs() <= MOST_COUNTED)
            .then_some(Branching::Count { count: Count::Hubs, value: 1.0 })
    }

    /// A split on whether the molecule holds a type that the LP has no use for. One side loses many
    /// groups, and the other must pay for the type.
    fn presence_split(&self, counts: &Counts, dual: &DualBound) -> Option<Branching> {
        let mut types: BTreeMap<Atom, (usize, f64)> = BTreeMap::new();
        for (member, &best) in dual.scope.domain.members.iter().zip(&dual.chart.with_member) {
            let group = &self.embedding.groups[member.group];
            if self.region.scope.domain.member_of(member.group).is_some() {
                for atom in group.atoms() {
                    let (groups, best_with) = types.entry(atom).or_insert((0, best));
                    (*groups, *best_with) = (*groups + 1, best_with.max(best));
                }
            }
        }
        let unused = types.into_iter().map(|(atom, merit)| (Count::Type(atom), merit));
        let unused = unused.filter(|(count, _)| {
            self.region.limits.range(count).low == 0.0
                && counts.get(count).is_none_or(|&total| total < 1.0)
        });
        let merit = |(groups, best_with): (usize, f64)| {
            (dual.chart.best() - best_with + PRESENCE_FLOOR * self.gap()) * (groups as f64).sqrt()
        };
        let (count, _) = unused.max_by(|a, b| merit(a.1).total_cmp(&merit(b.1)))?;
        Some(Branching::up_to(count, 0.0))
    }

    /// With three convolutions, a split on whether the molecule holds the least promising group. The
    /// LP over counts needs few groups, since its columns reach three bonds deep.
    fn group_split(&self, dual: &DualBound) -> Option<Branching> {
        let Region { scope, limits, .. } = &*self.region;
        (self.has_third_step() && scope.domain.members.len() <= FEW_GROUPS).then_some(())?;
        let groups = dual.scope.domain.members.iter().map(|member| member.group);
        let optional = groups.zip(&dual.chart.with_member).filter(|&(group, _)| {
            scope.domain.member_of(group).is_some() && limits.range(&Count::Group(group)).low == 0.0
        });
        let (group, _) = optional.min_by(|a, b| a.1.total_cmp(b.1))?;
        Some(Branching::up_to(Count::Group(group), 0.0))
    }

    /// The unstable ReLUs whose relaxation raises the LP's value, the worst first.
    pub fn relu_splits(&self, circuit: &Circuit, optimum: &Optimum) -> Vec<Branching> {
        let gates = circuit
            .gates
            .iter()
            .zip(&optimum.gates)
            .zip(&optimum.lagrangian.gate_worth)
            .filter(|((gate, _), _)| gate.unstable);
        let gates: Vec<_> = gates
            .map(|((gate, &(input, output)), worth)| {
                // A polygon errs on both sides of its curve.
                let (surplus, worth) = match gate.curve {
                    Some(curve) => ((output - curve.at(input)).abs(), worth.abs()),
                    None => (output - input.max(0.0), *worth),
                };
                (gate, input, surplus.max(0.0), worth.max(0.0))
            })
            .collect();
        // A gate that holds a later one at its kink is worth nothing at the margin, yet may matter
        // most. So in a chain of gates, what the worths leave unexplained is shared out by surplus.
        let explained: f64 = gates.iter().map(|(_, _, surplus, worth)| surplus * worth).sum();
        let unexplained = (optimum.value - self.head.score(&optimum.pooled) - explained).max(0.0);
        let is_chained =
            circuit.gates.iter().any(|gate| gate.input.gates.iter().any(|&weight| weight != 0.0));
        let unexplained = if is_chained { unexplained } else { 0.0 };
        let hidden_worth =
            unexplained / gates.iter().map(|(_, _, surplus, _)| surplus).sum::<f64>();
        let mut errors: Vec<_> = (gates.into_iter())
            .map(|(gate, input, surplus, worth)| {
                (gate, [input, surplus], surplus * (worth + hidden_worth))
            })
            .filter(|(_, _, error)| *error > 1e-9 * optimum.value.abs())
            .collect();
        errors.order_by(|a, b| b.2.total_cmp(&a.2));
        let split =
            |(&Gate { neuron, curve, .. }, [input, surplus], error): (&Gate, [f64; 2], f64)| {
                let range = self.region.head[neuron.0][neuron.1].range;
                let at = curve.map_or(0.0, |curve| curve.split_near(input, range));
                range.straddles(at).then_some(Branching::Relu {
                    neuron,
                    range,
                    at,
                    input,
                    surplus,
                    error,
                })
            };
        errors.into_iter().filter_map(split).collect()
    }

    /// Whole counts that did not settle the region are pinned down one by one, the coarse and the
    /// rare first, until the depth-first search can list or refute their molecules.
    pub fn unfixed_split(
        &self,
        counts: &Counts,
        fineness: RangeInclusive<u8>,
    ) -> Option<Branching> {
        let is_wanted =
            |count: &Count| count.fineness().is_some_and(|level| fineness.contains(&level));
        let unfixed = counts
            .iter()
            .filter(|(count, _)| is_wanted(count) && self.region.limits.range(count).width() > 0.0);
        let (count, value) = unfixed.min_by_key(|(count, value)| {
            (count.fineness(), **count != Count::Bonds, value.round() as u64)
        })?;
        let range = self.region.limits.range(count);
        Some(Branching::Count {
            count: count.clone(),
            value: value.round().clamp(range.low, range.high),
        })
    }

    /// Splits on the coarsest counts that are fractional.
    pub fn fractional_splits(&self, counts: &Counts) -> Vec<Branching> {
        let fractional = counts.iter().filter(|&(count, &value)| {
            (value - value.round()).abs() > 1e-4 && self.region.limits.range(count).straddles(value)
        });
        let fractional: Vec<_> =
            fractional.filter(|(count, _)| count.fineness().is_some()).collect();
        let coarsest = fractional.iter().map(|(count, _)| count.fineness()).min().flatten();
        let chosen = fractional.into_iter().filter(|(count, _)| count.fineness() == coarsest);
        chosen.map(|(count, &value)| Branching::Count { count: count.clone(), value }).collect()
    }
}

/// How much of the LP's value the splits' ReLUs account for.
pub fn relu_error(splits: &[Branching]) -> f64 {
    splits
        .iter()
        .map(|split| if let Branching::Relu { error, .. } = split { *error } else { 0.0 })
        .sum()
}

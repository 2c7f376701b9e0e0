//! Optimisation-based bound tightening: the bound on a neuron's input in place of the score.

use std::sync::Arc;

use rayon::prelude::*;

use super::charting::Detail;
use super::node::Branching;
use super::region::{Region, Unfoldings};
use super::solver::{CountLimits, NodeSolver, Progress};
use super::splitting::relu_error;
use crate::bounds::environment::kernels::{NONE, larger};
use crate::bounds::environment::master::{Circuit, Lagrangian, Neuron};
use crate::bounds::environment::tree_dp::Tree;
use crate::bounds::environment::tuning::{MOST_IDLE_PROBES, TIGHTENED_AT_ONCE, WORTH_TIGHTENING};
use crate::bounds::interval::Interval;
use crate::order::Order;

/// A bound to work out on one end of a neuron's range.
struct Probe {
    neuron: Neuron,
    /// 1 for the upper end, and -1 for the lower.
    sign: f64,
    lagrangian: Lagrangian,
    /// By how much it should lower the LP's value, going by the columns.
    gain: f64,
}

impl NodeSolver<'_> {
    /// Tightens the ranges that promise most. False if none promises enough.
    pub fn tighten_ranges(
        &mut self,
        circuit: &Circuit,
        relus: &[Branching],
        limits: &CountLimits,
    ) -> Progress<bool> {
        let least_gain = WORTH_TIGHTENING * relu_error(relus);
        let probes = relus
            .iter()
            .flat_map(|relu| [-1.0, 1.0].map(|sign| self.probe(circuit, relu, sign, limits)));
        let mut probes = Vec::from_iter(probes.flatten().filter(|probe| probe.gain > least_gain));
        probes.order_by(|a, b| b.gain.total_cmp(&a.gain));
        probes.truncate(TIGHTENED_AT_ONCE);
        if probes.is_empty() {
            return Ok(false);
        }

        let Unfoldings { full, quick, .. } = self.region.unfoldings(&self.embedding.groups);
        let is_exact = Arc::ptr_eq(&full, &quick);
        let extreme = |Probe { lagrangian, .. }: &Probe| {
            let prices = self.probing_prices(lagrangian)?;
            let dual = self.dual_bound_under(prices, lagrangian, limits, Detail::Quick)?;
            Ok((dual.bound(), Tree::best(&self.embedding.groups, &dual)))
        };
        let ends: Vec<_> = probes.par_iter().map(extreme).collect::<Progress<_>>()?;
        for (Probe { neuron, sign, lagrangian, .. }, (bound, tree)) in probes.into_iter().zip(ends)
        {
            let column = self.offer(tree);
            let Region { master_columns, extremes, .. } = &mut *self.region;
            column.join(if is_exact { master_columns } else { extremes });
            let attained = self.attained(&lagrangian, limits);
            let state = &mut self.region.head[neuron.0][neuron.1];
            let end = if sign > 0.0 { state.range.high } else { -state.range.low };
            let (overshoot, tries) = &mut state.tightening[usize::from(sign > 0.0)];
            (*overshoot, *tries) =
                ((bound - attained).clamp(0.0, f64::MAX), if bound < end { 0 } else { *tries + 1 });
            state.range = state.range.meet(Interval { high: bound, ..Interval::ALL }.times(sign));
        }
        self.audit("optimisation-based bound tightening");
        self.propagate_head()?;
        self.check_progress().map(|()| true)
    }

    /// The highest value among the columns whose groups are all still allowed.
    fn attained(&self, lagrangian: &Lagrangian, limits: &CountLimits) -> f64 {
        let domain = &self.region.scope.domain;
        let all = self.region.master_columns.iter().chain(&self.region.extremes);
        let columns = self.as_lp_columns(all.filter(|column| column.lies_in(domain)), limits);
        columns
            .iter()
            .map(|column| lagrangian.constant + lagrangian.price(column))
            .fold(NONE, larger)
    }

    /// No bound can bring the end past the known molecules, and the last one overshot them.
    fn probe(
        &self,
        circuit: &Circuit,
        relu: &Branching,
        sign: f64,
        limits: &CountLimits,
    ) -> Option<Probe> {
        let &Branching::Relu { neuron, range, input, surplus, error, .. } = relu else {
            return None;
        };
        let (overshoot, tries) =
            self.region.head[neuron.0][neuron.1].tightening[usize::from(sign > 0.0)];
        let gate = circuit
            .gates
            .iter()
            .find(|gate| gate.neuron == neuron)
            .filter(|_| tries < MOST_IDLE_PROBES)?;
        let lagrangian = self.master(circuit, &gate.input.times(sign), limits).chords();
        let end = self.attained(&lagrangian, limits) + overshoot;
        let narrowed = range.meet(Interval { high: end, ..Interval::ALL }.times(sign));
        // A cap may hold the output below its chord already.
        let excess = range.chord_excess(input);
        let excess = if gate.curve.is_none() { excess.min(surplus) } else { excess };
        let gain = error * (1.0 - narrowed.chord_excess(input) / excess);
        Some(Probe { neuron, sign, lagrangian, gain })
    }
}

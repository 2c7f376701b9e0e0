//! Optimisation-based bound tightening: the bound on a neuron's input in place of the score.

use rayon::prelude::*;

use super::node::Branching;
use super::pricing::Detail;
use super::solver::{CountLimits, NodeSolver, Progress};
use super::splitting::relu_error;
use crate::bounds::environment::master::{Circuit, Gate};
use crate::bounds::environment::tree_dp::Tree;
use crate::bounds::environment::tuning::{STALE_SHRINKAGE, TIGHTENED_AT_ONCE, WORTH_TIGHTENING};
use crate::bounds::interval::Interval;

impl NodeSolver<'_> {
    /// Tightens the worst ReLUs whose ranges are from a much larger scope. False if there are none.
    pub fn tighten_stale(
        &mut self,
        circuit: &Circuit,
        relus: &[Branching],
        limits: &CountLimits,
    ) -> Progress<bool> {
        let (extent, least_error) =
            (self.region.scope.extent, WORTH_TIGHTENING * relu_error(relus));
        let stale = relus.iter().filter_map(|split| match *split {
            Branching::Relu { neuron, error, .. } if error > least_error => {
                let is_stale =
                    self.region.head[neuron.0][neuron.1].tightened_at / STALE_SHRINKAGE >= extent;
                circuit.gates.iter().find(|gate| gate.neuron == neuron && is_stale)
            }
            _ => None,
        });
        let ends = stale.take(TIGHTENED_AT_ONCE).flat_map(|gate| [(gate, -1.0), (gate, 1.0)]);
        let ends: Vec<(&Gate, f64)> = ends.collect();
        self.region.unfoldings(&self.embedding.groups);
        let extreme = |&(gate, sign): &(&Gate, f64)| {
            let lagrangian = self.master(circuit, &gate.input.times(sign), limits).chords();
            let dual = self.dual_bound_under(
                self.prices(&lagrangian)?,
                &lagrangian,
                limits,
                Detail::Quick,
            )?;
            Ok((
                Interval { high: dual.bound(), ..Interval::ALL }.times(sign),
                Tree::best(&self.embedding.groups, &dual),
            ))
        };
        let extremes: Vec<_> = ends.par_iter().map(extreme).collect::<Progress<_>>()?;
        for (&(gate, _), (range, tree)) in ends.iter().zip(extremes) {
            let state = &mut self.region.head[gate.neuron.0][gate.neuron.1];
            (state.range, state.tightened_at) = (state.range.meet(range), extent);
            self.add_column(self.offer(tree));
        }
        if !ends.is_empty() {
            self.audit("optimisation-based bound tightening");
            self.propagate_head()?;
            self.check_progress()?;
        }
        Ok(!ends.is_empty())
    }
}

//! Keeps the multipliers near the best that are known.
//!
//! The master LP knows only a few molecules, and true values where the bound has prices. Left free,
//! it answers a region that holds none of them with huge multipliers. Those magnify the error of the
//! prices, so that the region is never refuted.

use super::head::{Gate, Neuron};
use super::lp::{Lagrangian, Master};
use crate::bounds::environment::groups::Count;
use crate::bounds::environment::tuning::{FIRST_RADIUS, LEAST_RADIUS};
use crate::bounds::interval::Interval;
use crate::bounds::{Reader, Writer};

#[derive(Clone, Debug)]
pub struct Stabiliser {
    /// A ReLU's multiplier means something else once it is decided.
    gates: Vec<(Neuron, bool, f64)>,
    counts: Vec<(Count, f64)>,
    /// By row of the first layer. Until it is known, a cap takes all of a ReLU's worth.
    caps: Vec<(usize, f64)>,
    /// In units of each multiplier's own scale.
    radius: f64,
}

impl Default for Stabiliser {
    fn default() -> Self {
        Self { gates: Vec::new(), counts: Vec::new(), caps: Vec::new(), radius: FIRST_RADIUS }
    }
}

impl Stabiliser {
    pub fn restart(&mut self) {
        self.radius = FIRST_RADIUS;
    }

    /// The best multiplier known for a count.
    pub fn on_count(&self, count: &Count) -> f64 {
        self.counts.iter().find(|known| known.0 == *count).map_or(0.0, |known| known.1)
    }

    /// The `counted` limits need no multipliers.
    pub fn centre(
        &self,
        master: &Master,
        limits: &[(Count, Interval)],
        counted: &[Count],
    ) -> Lagrangian {
        let known = |gate: &Gate| {
            let known =
                self.gates.iter().find(|known| (known.0, known.1) == (gate.neuron, gate.unstable));
            known.map(|known| known.2)
        };
        let counts = limits
            .iter()
            .map(|(count, _)| if counted.contains(count) { 0.0 } else { self.on_count(count) });
        let on_cap = |gate: &Gate| {
            self.caps.iter().find(|cap| cap.0 == gate.neuron.1).map_or(f64::INFINITY, |cap| cap.1)
        };
        master.chords_but(known, on_cap, counts.collect())
    }

    /// `per_count` gives the scale of each count's multiplier.
    pub fn trust_region(
        &self,
        Master { circuit, capped, .. }: &Master,
        centre: &Lagrangian,
        per_count: impl Iterator<Item = f64>,
    ) -> Vec<Interval> {
        let scales = circuit.gates.iter().map(|gate| gate.reach).chain(per_count);
        let around = |(value, scale): (f64, f64)| {
            let radius = self.radius * scale.max(value.abs());
            Interval { low: value - radius, high: value + radius }
        };
        let caps = capped.iter().map(|&gate| &circuit.gates[gate]);
        let caps = caps.map(|gate| (centre.on_cap(gate), gate.reach));
        let others = centre.gates.iter().chain(&centre.counts).copied().zip(scales);
        others.chain(caps).map(around).collect()
    }

    /// Moves the centre to multipliers that lowered the bound.
    pub fn accept(
        &mut self,
        Master { circuit, capped, .. }: &Master,
        limits: &[(Count, Interval)],
        counted: &[Count],
        better: &Lagrangian,
    ) {
        let gates = circuit.gates.iter().zip(&better.gates).zip(&better.gate_worth);
        let kept =
            gates.map(|((it, value), &worth)| (it.neuron, it.unstable, value - it.datum(worth)));
        self.gates = kept.collect();
        let capped = capped.iter().map(|&gate| &circuit.gates[gate]);
        self.caps = capped.map(|gate| (gate.neuron.1, better.on_cap(gate))).collect();
        for ((count, _), &value) in
            limits.iter().zip(&better.counts).filter(|((count, _), _)| !counted.contains(count))
        {
            self.counts.retain(|known| known.0 != *count);
            self.counts.push((count.clone(), value));
        }
    }

    /// Only the multipliers of the head.
    pub fn save(&self, saved: &mut Writer) {
        saved.number(self.radius);
        saved.list(&self.gates, |saved, &((layer, place), unstable, value)| {
            [layer, place, unstable.into()].into_iter().for_each(|index| saved.index(index));
            saved.number(value);
        });
        saved.list(&self.caps, |saved, &(row, value)| {
            saved.index(row);
            saved.number(value);
        });
    }

    pub fn restore(saved: &mut Reader) -> Option<Self> {
        let radius = saved.number()?.clamp(LEAST_RADIUS, 2.0 * FIRST_RADIUS);
        let gates = saved.list(|saved| {
            let neuron = (saved.index(usize::MAX)?, saved.index(usize::MAX)?);
            Some((neuron, saved.word()? == 1, saved.number().filter(|value| value.is_finite())?))
        })?;
        let caps = saved.list(|saved| Some((saved.index(usize::MAX)?, saved.number()?)))?;
        Some(Self { gates, counts: Vec::new(), caps, radius })
    }

    pub fn resize(&mut self, factor: f64) {
        self.radius = (self.radius * factor).clamp(LEAST_RADIUS, 2.0 * FIRST_RADIUS);
    }
}

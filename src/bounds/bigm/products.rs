//! Products of a binary and a bounded value, as linear rows.

use std::fmt::Arguments;

use super::graph::Cases;
use super::neurons::Encoder;
use crate::lp::{Linear, Range, hull};

impl Encoder<'_> {
    /// One part for each case: `value` if the case holds, and else zero. Exactly one must hold.
    pub fn split<T>(&mut self, name: Arguments, cases: &Cases<T>, value: &Linear) -> Vec<Linear> {
        if let Some(constant) = value.as_constant() {
            return cases.iter().map(|(_, is)| is * constant).collect();
        }
        if cases.len() == 1 {
            return vec![value.clone()];
        }
        let (lower, upper) = self.model.range(value);
        let mut parts: Vec<_> = (1..cases.len())
            .map(|case| {
                self.model
                    .continuous(format_args!("{name}_{case}"), (lower.min(0.0), upper.max(0.0)))
            })
            .collect();
        parts.insert(0, value.clone() - &Linear::sum(&parts));
        for (case, (part, (_, is))) in parts.iter().zip(cases).enumerate() {
            // A variable's own bound says as much when the end of the range is zero.
            if lower != 0.0 || case == 0 {
                self.model.require_at_most(
                    format_args!("least_{name}_{case}"),
                    &(is * lower),
                    part,
                );
            }
            self.model.require_at_most(format_args!("most_{name}_{case}"), part, &(is * upper));
        }
        parts
    }

    /// `vector` if the binary expression `gate` is 1, and else zero.
    pub fn gated(&mut self, name: Arguments, gate: &Linear, vector: &[Linear]) -> Vec<Linear> {
        if let Some(constant) = gate.as_constant() {
            return vector.iter().map(|value| value * constant).collect();
        }
        let cases = vec![((), Linear::from(1.0) - gate), ((), gate.clone())];
        let entries = vector.iter().enumerate();
        entries
            .map(|(entry, value)| {
                self.split(format_args!("{name}_f{entry}"), &cases, value).swap_remove(1)
            })
            .collect()
    }

    /// The same for the binaries of one choice, in fewer and tighter rows. The gate must be 0
    /// when none of them is chosen.
    pub fn gated_choice(
        &mut self,
        name: Arguments,
        gate: &Linear,
        binaries: &[Linear],
    ) -> Vec<Linear> {
        if gate.as_constant().is_some() || binaries.iter().all(|is| is.as_constant().is_some()) {
            return self.gated(name, gate, binaries);
        }
        let shares = binaries.iter().enumerate().map(|(entry, is)| {
            if is.as_constant() == Some(0.0) {
                return Linear::default();
            }
            let share = self.model.continuous(format_args!("{name}_f{entry}"), (0.0, 1.0));
            self.model.require_at_most(format_args!("most_{name}_f{entry}"), &share, is);
            share
        });
        let shares: Vec<_> = shares.collect();
        self.model.require_equal(format_args!("one_{name}"), &Linear::sum(&shares), gate);
        shares
    }

    /// `value`, times the factor of the case that holds.
    pub fn times(
        &mut self,
        name: Arguments,
        cases: &Cases<usize>,
        value: &Linear,
        factor: impl Fn(usize) -> f64,
    ) -> Linear {
        let first = factor(cases[0].0);
        if cases.iter().all(|case| factor(case.0) == first) {
            return value * first;
        }
        let parts = self.split(format_args!("case_{name}"), cases, value);
        self.rejoin(name, (cases, &parts, self.model.range(value)), factor)
    }

    /// Adds up the parts of a value of known range, each times the factor of its case.
    pub fn rejoin(
        &mut self,
        name: Arguments,
        (cases, parts, (lower, upper)): (&Cases<usize>, &[Linear], Range),
        factor: impl Fn(usize) -> f64,
    ) -> Linear {
        let factors = || cases.iter().map(|case| factor(case.0));
        let range = hull(factors().flat_map(|factor| [factor * lower, factor * upper]));
        self.model.narrowed(name, Linear::weighted_sum(factors().zip(parts)), range)
    }
}

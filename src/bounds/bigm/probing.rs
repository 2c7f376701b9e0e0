//! Tries each option of a partial molecule on its own. That costs far less than the LP that it shrinks.

use super::partial::{Partial, Rules, pairs};
use crate::problem::Stop;

impl Partial {
    /// Removes each option that propagation refutes, and each that leaves a single molecule, which
    /// goes to `found`. Expects a propagated state, and leaves one. False if no molecule is left.
    pub fn probe(&mut self, rules: &Rules, stop: &Stop, mut found: impl FnMut(&Self)) -> bool {
        // `restrict` keeps only the option, or else all the others.
        let mut try_out = |partial: &mut Self, restrict: &dyn Fn(&mut Self, bool)| {
            let mut trial = partial.clone();
            restrict(&mut trial, true);
            if trial == *partial || stop.requested() {
                return true;
            }
            if trial.propagate(rules) {
                if !trial.is_decided() {
                    return true;
                }
                found(&trial);
            }
            restrict(partial, false);
            partial.propagate(rules)
        };
        while self.size_is_decided() {
            let before = self.clone();
            let types = before.types.iter().enumerate().all(|(atom, kinds)| {
                kinds.iter_ones().all(|kind| {
                    try_out(self, &|it, only| it.keep_types(atom, |other| (other == kind) == only))
                })
            });
            let bonds = |(a, b)| {
                before.bond(a, b).iter_ones().all(|option| {
                    try_out(self, &|it, only| {
                        it.keep_bonds(a, b, |other| (other == option) == only)
                    })
                })
            };
            if !(types && pairs(before.slots()).all(bonds)) {
                return false;
            }
            if *self == before {
                break;
            }
        }
        true
    }
}

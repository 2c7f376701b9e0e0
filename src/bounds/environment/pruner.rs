//! The one place where molecules are dropped for their bound.

use crate::problem::Incumbents;

/// Compares bounds with the cutoff, and remembers the highest that it let go.
#[derive(Clone)]
pub struct Pruner<'a> {
    incumbents: &'a Incumbents<'a>,
    /// Every molecule in question scores more, so it stands in for the cutoff until that is higher.
    floor: f64,
    pub highest_dropped: f64,
}

impl<'a> Pruner<'a> {
    pub fn new(incumbents: &'a Incumbents<'a>, highest_dropped: f64) -> Self {
        Self { incumbents, floor: f64::NEG_INFINITY, highest_dropped }
    }

    pub fn assume_above(&mut self, floor: f64) {
        self.floor = self.floor.max(floor);
    }

    #[inline(always)]
    pub fn keeps(&mut self, bound: f64) -> bool {
        let dropped = bound <= self.cutoff();
        if dropped && bound > self.highest_dropped && bound > self.floor {
            self.highest_dropped = bound;
        }
        !dropped
    }

    #[inline(always)]
    pub fn cutoff(&self) -> f64 {
        super::kernels::larger(self.incumbents.cutoff(), self.floor)
    }

    pub fn threshold(&self) -> f64 {
        self.incumbents.threshold()
    }
}

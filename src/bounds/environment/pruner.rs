//! The one place where molecules are dropped for their bound.

use crate::problem::Incumbents;

/// Compares bounds with the cutoff, and remembers the highest that it let go.
#[derive(Clone)]
pub struct Pruner<'a> {
    incumbents: &'a Incumbents<'a>,
    pub highest_dropped: f64,
}

impl<'a> Pruner<'a> {
    pub fn new(incumbents: &'a Incumbents<'a>, highest_dropped: f64) -> Self {
        Self { incumbents, highest_dropped }
    }

    #[inline(always)]
    pub fn keeps(&mut self, bound: f64) -> bool {
        let dropped = bound <= self.cutoff();
        if dropped && bound > self.highest_dropped {
            self.highest_dropped = bound;
        }
        !dropped
    }

    #[inline(always)]
    pub fn cutoff(&self) -> f64 {
        self.incumbents.cutoff()
    }

    pub fn threshold(&self) -> f64 {
        self.incumbents.threshold()
    }
}

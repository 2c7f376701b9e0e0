//! The outcome of one round of column generation, and how it compares with the best before it.

use crate::bounds::environment::master::Lagrangian;
use crate::bounds::environment::tree_dp::DualBound;
use crate::bounds::environment::tuning::NULL_STEP;

pub struct Round {
    pub dual: DualBound,
    pub lagrangian: Lagrangian,
    /// The bound before any blend. Only that says how good the multipliers are.
    pub unblended: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    Forward,
    Null,
    Back,
}

impl Round {
    pub fn step(&self, best: &Self, gap: f64) -> Step {
        if self.unblended > best.unblended.max(best.dual.bound()) + NULL_STEP * gap {
            Step::Back
        } else if self.dual.bound() > best.dual.bound() - NULL_STEP * gap {
            Step::Null
        } else {
            Step::Forward
        }
    }

    /// The best round from now on. A step back can still give a sharper blend.
    pub fn after(self, best: Option<Self>, step: Step) -> Self {
        let Some(best) = best else { return self };
        let unblended = best.unblended.min(self.unblended);
        match step {
            Step::Back if self.dual.bound() < best.dual.bound() => Self { dual: self.dual, ..best },
            Step::Back => best,
            Step::Forward | Step::Null => Self { unblended, ..self },
        }
    }
}

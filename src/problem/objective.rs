//! What makes one molecule better than another.

/// The direction of the search.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Goal {
    /// The largest value.
    Maximize,
    /// The smallest value.
    Minimize,
    /// The value nearest to this one.
    Target(f64),
}

/// A range that one output must lie in.
#[derive(Clone, Debug, PartialEq)]
pub struct Condition {
    pub(crate) output: usize,
    /// Inclusive, in the output's unit; infinite on an open side.
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

/// A goal for one output, with conditions on any.
#[derive(Clone, Debug, PartialEq)]
pub struct Objective {
    pub(crate) goal: Goal,
    pub(crate) output: usize,
    pub(crate) conditions: Vec<Condition>,
}

impl Objective {
    /// The search always maximises a *score* in the output's unit: the value, its negative, or the
    /// negative of its distance from the target. `None` if a condition fails.
    pub(crate) fn score(&self, values: &[f64]) -> Option<f64> {
        let allowed =
            self.conditions.iter().all(|c| (c.lower..=c.upper).contains(&values[c.output]));
        let value = values[self.output];
        allowed.then_some(match self.goal {
            Goal::Maximize => value,
            Goal::Minimize => -value,
            Goal::Target(target) => -(value - target).abs(),
        })
    }
}

//! What makes one molecule better than another.

use crate::network::Network;
use crate::{Error, Result};

/// The direction of the search.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Goal {
    /// The largest value.
    Maximize,
    /// The smallest value.
    Minimize,
    /// The value nearest to this one.
    Target(f64),
}

impl Goal {
    /// The search always maximises a *score* in the output's unit: the value, its negative, or the
    /// negative of its distance from the target.
    pub(crate) fn score(self, value: f64) -> f64 {
        match self {
            Self::Maximize => value,
            Self::Minimize => -value,
            Self::Target(target) => -(value - target).abs(),
        }
    }

    /// The factor between a score and the objective that users see.
    pub(crate) fn sign(self) -> f64 {
        if self == Self::Maximize { 1.0 } else { -1.0 }
    }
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
    /// A goal for the network's first output.
    pub fn new(goal: Goal) -> Self {
        Self { goal, output: 0, conditions: Vec::new() }
    }

    /// Applies the goal to the output of this name instead.
    pub fn on_output(self, network: &Network, name: &str) -> Result<Self> {
        Ok(Self { output: output_named(network, name)?, ..self })
    }

    /// Allows only molecules that also meet this condition.
    #[must_use]
    pub fn subject_to(mut self, condition: Condition) -> Self {
        self.conditions.push(condition);
        self
    }

    /// See [`Goal::score`]. `None` if a condition fails.
    pub(crate) fn score(&self, values: &[f64]) -> Option<f64> {
        let allowed =
            self.conditions.iter().all(|c| (c.lower..=c.upper).contains(&values[c.output]));
        allowed.then(|| self.goal.score(values[self.output]))
    }

    /// The highest score that values in these ranges, one for each output, can have.
    pub(crate) fn best_score(&self, mut ranges: Vec<(f64, f64)>) -> f64 {
        for condition in &self.conditions {
            let (lower, upper) = &mut ranges[condition.output];
            (*lower, *upper) = (lower.max(condition.lower), upper.min(condition.upper));
            if lower > upper {
                return f64::NEG_INFINITY;
            }
        }
        let (lower, upper) = ranges[self.output];
        self.goal.score(match self.goal {
            Goal::Maximize => upper,
            Goal::Minimize => lower,
            Goal::Target(target) => target.max(lower).min(upper),
        })
    }
}

impl Condition {
    /// Reads `NAME<=X`, `NAME>=X` or `NAME=X..Y`, where `NAME` is an output of the network.
    pub fn parse(network: &Network, text: &str) -> Result<Self> {
        let number = |text: &str| text.trim().parse().ok().filter(|x: &f64| x.is_finite());
        let parts = text.rsplit_once('=').and_then(|(left, right)| {
            Some(if let Some(name) = left.strip_suffix('<') {
                (name, f64::NEG_INFINITY, number(right)?)
            } else if let Some(name) = left.strip_suffix('>') {
                (name, number(right)?, f64::INFINITY)
            } else {
                let (lower, upper) = right.split_once("..")?;
                (left, number(lower)?, number(upper)?)
            })
        });
        let (name, lower, upper) = parts.filter(|part| part.1 <= part.2).ok_or_else(|| {
            Error::input(format!(
                "`{text}` is not a condition: write NAME<=X, NAME>=X or NAME=LOW..HIGH"
            ))
        })?;
        Ok(Self { output: output_named(network, name.trim())?, lower, upper })
    }

    /// In the form that [`Self::parse`] reads.
    pub(crate) fn written(&self, network: &Network) -> String {
        let Self { output, lower, upper } = *self;
        let name = &network.outputs()[output].name;
        match (lower.is_finite(), upper.is_finite()) {
            (false, _) => format!("{name}<={upper}"),
            (_, false) => format!("{name}>={lower}"),
            _ => format!("{name}={lower}..{upper}"),
        }
    }
}

pub(crate) fn output_named(network: &Network, name: &str) -> Result<usize> {
    let names: Vec<_> = network.outputs().iter().map(|output| output.name.as_str()).collect();
    names.iter().position(|&known| known == name).ok_or_else(|| {
        Error::input(format!("the model has no output `{name}`; it has {}", names.join(", ")))
    })
}

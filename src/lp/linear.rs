//! Affine expressions.

use std::ops::{Add, Mul, Sub};

use super::Variable;
use super::program::merged;

/// `constant + Σ terms`. Each variable appears at most once, in order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Linear {
    pub(super) terms: Vec<(Variable, f64)>,
    pub(super) constant: f64,
}

impl Linear {
    pub fn weighted_sum<'a>(parts: impl IntoIterator<Item = (f64, &'a Self)>) -> Self {
        let mut sum = Self::default();
        for (weight, part) in parts {
            sum.constant += weight * part.constant;
            sum.terms
                .extend(part.terms.iter().map(|&(variable, factor)| (variable, weight * factor)));
        }
        Self { terms: merged(sum.terms), constant: sum.constant }
    }

    pub fn sum<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Self {
        Self::weighted_sum(parts.into_iter().map(|part| (1.0, part)))
    }

    /// The value, if it depends on no variable.
    pub fn as_constant(&self) -> Option<f64> {
        self.terms.is_empty().then_some(self.constant)
    }

    /// The variable, if the expression is nothing more.
    pub fn as_variable(&self) -> Option<Variable> {
        match self.terms[..] {
            [(variable, 1.0)] if self.constant == 0.0 => Some(variable),
            _ => None,
        }
    }

    pub fn at(&self, point: &[f64]) -> f64 {
        self.constant + self.terms.iter().map(|term| term.1 * point[term.0.0]).sum::<f64>()
    }
}

impl From<f64> for Linear {
    fn from(constant: f64) -> Self {
        Self { terms: Vec::new(), constant }
    }
}

impl From<Variable> for Linear {
    fn from(variable: Variable) -> Self {
        Self { terms: vec![(variable, 1.0)], constant: 0.0 }
    }
}

impl Add<&Self> for Linear {
    type Output = Self;

    fn add(self, other: &Self) -> Self {
        Self::sum([&self, other])
    }
}

impl Sub<&Self> for Linear {
    type Output = Self;

    fn sub(self, other: &Self) -> Self {
        Self::weighted_sum([(1.0, &self), (-1.0, other)])
    }
}

impl Mul<f64> for &Linear {
    type Output = Linear;

    fn mul(self, factor: f64) -> Linear {
        Linear::weighted_sum([(factor, self)])
    }
}

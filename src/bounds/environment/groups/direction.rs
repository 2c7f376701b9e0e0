//! A direction of the pooled sum, as weights on the last state of a group's centre.

use std::borrow::Cow;

use ndarray::aview1;

use super::embedding::Embedding;
use crate::bounds::environment::kernels::weighted_sum;
use crate::molecule::MAX_DEGREE;

#[derive(Clone, Debug)]
pub struct Direction {
    pub pooled: Vec<f64>,
    /// Pulled back through the two matrices of a readout.
    pulled: Option<Vec<[f64; 2]>>,
}

impl Embedding<'_> {
    pub fn direction(&self, pooled: &[f64]) -> Direction {
        let pulled = self.steps.readout.map(|readout| {
            let [own, sent] = [&readout.own, &readout.neighbour].map(|it| aview1(pooled).dot(it));
            own.into_iter().zip(sent).map(<[f64; 2]>::from).collect()
        });
        Direction { pooled: pooled.to_vec(), pulled }
    }
}

impl Direction {
    /// A weighted sum of the two.
    pub fn combined(&self, other: &Self, factors: [f64; 2]) -> Self {
        let pooled = weighted_sum(&self.pooled, &other.pooled, factors);
        let pulled = self.pulled.as_ref().zip(other.pulled.as_ref()).map(|(own, others)| {
            weighted_sum(own.as_flattened(), others.as_flattened(), factors).as_chunks().0.to_vec()
        });
        Self { pooled, pulled }
    }

    #[inline(always)]
    pub fn on_state(&self, embedding: &Embedding, group: usize) -> Cow<'_, [f64]> {
        let Some(pulled) = &self.pulled else { return Cow::Borrowed(&self.pooled) };
        let factors = embedding.factors[group];
        pulled.iter().map(|[own, sent]| factors[0] * own + factors[1] * sent).collect()
    }

    /// Roughly the most that a state of these magnitudes adds along it, at any group.
    pub fn reach(&self, state: &[f64]) -> f64 {
        let weight = |neuron: usize| match &self.pulled {
            Some(pulled) => pulled[neuron][0].abs() + MAX_DEGREE as f64 * pulled[neuron][1].abs(),
            None => self.pooled[neuron].abs(),
        };
        state.iter().enumerate().map(|(neuron, magnitude)| weight(neuron) * magnitude).sum()
    }
}

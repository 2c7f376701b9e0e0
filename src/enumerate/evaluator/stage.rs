//! One convolution, with the terms that each known environment feeds into it.

use fearless_simd::prelude::*;
use ndarray::Array1;

use super::simd::{Double, Layer, Line};
use crate::molecule::MAX_DEGREE;
use crate::network::{Aggregation, Convolution};

/// A row of a stage. Row 0 is all zeros, and stands for a missing neighbour.
pub(super) type Row = u16;

/// Terms are computed in double precision, and stored in that of `L`.
pub(super) struct Stage<L: Line> {
    own: Layer<Double>,
    neighbour: Layer<Double>,
    bias: Vec<Double>,
    aggregation: Aggregation,
    receive: [L::Number; MAX_DEGREE + 1],
    floor: L::Number,
    after: Vec<Layer<L>>,
    /// Lines in one term.
    lines: usize,
    /// For each row, the atom's own term and then its message.
    terms: Vec<L>,
    sum: Vec<L>,
}

impl<L: Line> Stage<L> {
    pub fn new(convolution: &Convolution) -> Self {
        let no_bias = Array1::zeros(convolution.bias.len());
        let lines = convolution.bias.len().div_ceil(L::LANES);
        Self {
            own: Layer::new(&convolution.own, &no_bias, false),
            neighbour: Layer::new(&convolution.neighbour, &no_bias, false),
            bias: Double::pack(convolution.bias.iter().copied()),
            aggregation: convolution.aggregation,
            receive: std::array::from_fn(|degree| {
                L::round(convolution.aggregation.receive(degree))
            }),
            floor: L::floor(convolution.relu),
            after: Layer::all(&convolution.after),
            lines,
            terms: vec![L::default(); 2 * lines],
            sum: vec![L::default(); lines],
        }
    }

    pub fn row_bytes(&self) -> usize {
        2 * self.lines * size_of::<L>()
    }

    pub fn rows(&self) -> usize {
        self.terms.len() / (2 * self.lines)
    }

    pub fn clear(&mut self) {
        self.terms.truncate(2 * self.lines);
    }

    /// The own term and the message of a row.
    pub fn terms(&self, row: Row) -> (&[L], &[L]) {
        self.terms[usize::from(row) * 2 * self.lines..][..2 * self.lines].split_at(self.lines)
    }

    /// Stores the terms of an atom that enters this convolution with the given state.
    #[inline(always)]
    pub fn add_row<S: Simd>(&mut self, simd: S, state: &[Double], degree: usize) -> Row {
        let (row, start) = (self.rows(), self.terms.len());
        self.terms.resize(start + 2 * self.lines, L::default());
        let (own, message) = self.terms[start..].split_at_mut(self.lines);
        let (own_factor, send) = (self.aggregation.own(degree), self.aggregation.send(degree));
        let products = self.own.apply(simd, state).iter().zip(self.neighbour.apply(simd, state));
        for (index, ((product, sent), bias)) in products.zip(&self.bias).enumerate() {
            let (line, lane) = (index * Double::LANES / L::LANES, index * Double::LANES % L::LANES);
            for k in 0..Double::LANES {
                let term = product.lanes()[k] * own_factor + bias.lanes()[k];
                own[line].lanes_mut()[lane + k] = L::round(term);
                message[line].lanes_mut()[lane + k] = L::round(sent.lanes()[k] * send);
            }
        }
        row as Row
    }

    /// The state that an atom leaves this convolution with.
    #[inline(always)]
    pub fn state<S: Simd>(&mut self, simd: S, around: Surroundings) -> &[L] {
        for line in 0..self.lines {
            let activation = self.activation(simd, around, line);
            self.sum[line].store::<S>(activation);
        }
        Layer::apply_all(simd, &mut self.after, &self.sum)
    }

    /// Writes `before` plus the atom's state to `after`.
    #[inline(always)]
    pub fn pool<S: Simd>(&mut self, simd: S, around: Surroundings, before: &[L], after: &mut [L]) {
        let sums = before.iter().zip(after);
        if self.after.is_empty() {
            for (line, (before, after)) in sums.enumerate() {
                after.store::<S>(before.load(simd) + self.activation(simd, around, line));
            }
        } else {
            for (state, (before, after)) in self.state(simd, around).iter().zip(sums) {
                after.store::<S>(before.load(simd) + state.load(simd));
            }
        }
    }

    #[inline(always)]
    fn activation<S: Simd>(&self, simd: S, around: Surroundings, line: usize) -> L::Vector<S> {
        let own = &self.terms[usize::from(around.own) * 2 * self.lines + line];
        let message = |slot: usize| {
            &self.terms[(usize::from(around.neighbours[slot]) * 2 + 1) * self.lines + line]
        };
        let mut received = message(0).load(simd) + message(1).load(simd);
        if around.degree > 2 {
            received = received + (message(2).load(simd) + message(3).load(simd));
        }
        let sum = received.mul_add(L::splat(simd, self.receive[around.degree]), own.load(simd));
        sum.max(L::splat(simd, self.floor))
    }
}

/// The rows of an atom and of its neighbours.
#[derive(Clone, Copy)]
pub(super) struct Surroundings {
    pub own: Row,
    pub neighbours: [Row; MAX_DEGREE],
    pub degree: usize,
}

impl Surroundings {
    /// The same for any order of the neighbours, and different for any other rows.
    #[inline(always)]
    pub fn key(self) -> (u64, Row) {
        let sorted = |a: u64, b: u64| (a.min(b), a.max(b));
        let [a, b, c, d] = self.neighbours.map(u64::from);
        let ((a, b), (c, d)) = (sorted(a, b), sorted(c, d));
        let ((a, c), (b, d)) = (sorted(a, c), sorted(b, d));
        let (b, c) = sorted(b, c);
        (a << 48 | b << 32 | c << 16 | d, self.own)
    }
}

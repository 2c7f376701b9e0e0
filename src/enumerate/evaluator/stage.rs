//! One convolution, with the terms that each known environment feeds into it.

use fearless_simd::prelude::*;

use super::by_bond::ByBond;
use super::layer::Layer;
use super::surroundings::{Row, Rows, Surroundings};
use crate::enumerate::graph::Graph;
use crate::molecule::{BondType, MAX_DEGREE};
use crate::network::Convolution;
use crate::simd::{Double, Line};

/// The kernels work on `W` lines at once, which is 1 for narrow layers and otherwise 2.
pub(super) struct Stage<L: Line> {
    /// Lines in one term: 1, or an even number.
    lines: usize,
    /// For each input, its weights in the own term and then in the message.
    weights: Vec<L>,
    bias: Vec<L>,
    /// For each degree, the factors on the own term, on messages sent, and on those received.
    factors: [[L::Number; 3]; MAX_DEGREE + 1],
    floor: L::Number,
    after: Vec<Layer<L>>,
    by_bond: Option<Box<ByBond<L>>>,
    /// For each row, the atom's own term and then its message. A message along a bond that has
    /// layers of its own takes a further row.
    terms: Vec<L>,
    /// The inputs that are not zero, as most are after a ReLU.
    active: Vec<(usize, L::Number)>,
    sum: Vec<L>,
}

impl<L: Line> Stage<L> {
    pub fn new(convolution: &Convolution) -> Self {
        let Convolution { own, neighbour, bias, aggregation, .. } = convolution;
        let lines = bias.len().div_ceil(L::LANES);
        let lines = if lines > 1 { lines.next_multiple_of(2) } else { 1 };
        let padded = |vector: ndarray::ArrayView1<f64>| {
            L::pack((0..lines * L::LANES).map(|index| vector.get(index).copied().unwrap_or(0.0)))
        };
        let columns =
            (0..own.ncols()).flat_map(|input| [own.column(input), neighbour.column(input)]);
        Self {
            lines,
            weights: columns.flat_map(padded).collect(),
            bias: padded(bias.view()),
            factors: std::array::from_fn(|degree| {
                [aggregation.own(degree), aggregation.send(degree), aggregation.receive(degree)]
                    .map(L::round)
            }),
            floor: L::floor(convolution.relu),
            after: Layer::all(&convolution.after),
            by_bond: ByBond::new(convolution).map(Box::new),
            terms: vec![L::default(); 2 * lines],
            active: vec![Default::default(); own.ncols() + 1],
            sum: vec![L::default(); lines],
        }
    }

    /// Lines in an atom's state after this stage.
    pub fn output_lines(&self) -> usize {
        self.after.last().map_or(self.lines, Layer::output_lines)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.terms[..]) + self.by_bond.as_deref().map_or(0, ByBond::bytes)
    }

    pub fn rows(&self) -> usize {
        self.terms.len() / (2 * self.lines)
    }

    pub fn clear(&mut self) {
        self.terms.truncate(2 * self.lines);
        self.by_bond.iter_mut().for_each(|by_bond| by_bond.clear());
    }

    /// Stores the terms of an atom that enters this convolution with the given state.
    #[inline(always)]
    pub fn add_row<S: Simd>(&mut self, simd: S, state: &[Double], degree: usize) -> Row {
        let (mut count, inputs) = (0, self.active.len() - 1);
        for (line, values) in state.iter().enumerate() {
            for (lane, &value) in values.lanes().iter().enumerate() {
                self.active[count] = (line * Double::LANES + lane, L::round(value));
                // Padding may hold anything once a sum has overflowed.
                count += usize::from(value != 0.0 && line * Double::LANES + lane < inputs);
            }
        }
        let start = self.terms.len();
        self.terms.resize(start + 2 * self.lines, L::default());
        match self.lines {
            1 => self.fill_row::<S, 1>(simd, start, count, degree),
            _ => self.fill_row::<S, 2>(simd, start, count, degree),
        }
        let row = (start / (2 * self.lines)) as Row;
        self.by_bond.iter_mut().for_each(|by_bond| by_bond.add_sender(row, state, degree));
        row
    }

    /// The row that holds the sender's message along this bond.
    #[inline(always)]
    pub fn row_along(&mut self, sender: Row, bond: BondType) -> Row {
        match self.by_bond.as_mut().map_or(sender, |by_bond| *by_bond.row(sender, bond)) {
            0 => self.add_message(sender, bond),
            row => row,
        }
    }

    #[inline(never)]
    fn add_message(&mut self, sender: Row, bond: BondType) -> Row {
        let (row, lines) = (self.rows(), self.lines);
        let by_bond = self.by_bond.as_mut().expect("only a bond's own message can be missing");
        self.terms.extend_from_within(
            usize::from(sender) * 2 * lines..(usize::from(sender) + 1) * 2 * lines,
        );
        let (addition, degree) = by_bond.addition(sender, bond);
        let send: f64 = self.factors[degree][1].into();
        for (message, addition) in self.terms[(2 * row + 1) * lines..].iter_mut().zip(addition) {
            for (message, &addition) in message.lanes_mut().iter_mut().zip(addition.lanes()) {
                *message = L::round((*message).into() + send * addition.into());
            }
        }
        *by_bond.row(sender, bond) = row as Row;
        row as Row
    }

    #[inline(always)]
    fn fill_row<S: Simd, const W: usize>(
        &mut self,
        simd: S,
        start: usize,
        active: usize,
        degree: usize,
    ) {
        let (weights, blocks) = (self.weights.as_chunks::<W>().0, self.lines / W);
        let (zero, [own_factor, send, _]) =
            (L::splat(simd, L::Number::default()), self.factors[degree]);
        let (own, message) = self.terms[start..].split_at_mut(self.lines);
        for block in 0..blocks {
            let (mut own_sum, mut sent) = ([zero; W], [zero; W]);
            for &(input, value) in &self.active[..active] {
                let (value, first) = (L::splat(simd, value), 2 * blocks * input + block);
                for k in 0..W {
                    own_sum[k] = weights[first][k].load(simd).mul_add(value, own_sum[k]);
                    sent[k] = weights[first + blocks][k].load(simd).mul_add(value, sent[k]);
                }
            }
            for k in 0..W {
                let line = block * W + k;
                let bias = self.bias[line].load(simd);
                own[line].store::<S>(own_sum[k].mul_add(L::splat(simd, own_factor), bias));
                message[line].store::<S>(sent[k] * L::splat(simd, send));
            }
        }
    }

    /// The state that an atom leaves this convolution with.
    #[inline(always)]
    pub fn state<S: Simd>(&mut self, simd: S, around: Surroundings) -> &[L] {
        for line in 0..self.lines {
            let [activation] = self.activation(simd, around, line, self.lines);
            self.sum[line].store::<S>(activation);
        }
        Layer::apply_all(simd, &mut self.after, &self.sum)
    }

    /// `sums` holds one vector, and room for one more per atom: the sum up to and with its state.
    #[inline(always)]
    pub fn pool<S: Simd>(
        &mut self,
        simd: S,
        graph: &Graph,
        rows: &Rows,
        atoms: &[u8],
        sums: &mut [L],
    ) {
        match self.lines {
            _ if !self.after.is_empty() => {
                let lines = self.output_lines();
                for (place, &atom) in atoms.iter().enumerate() {
                    let state = self.state(simd, Surroundings::of(graph, rows, atom));
                    for (line, state) in (place * lines..).zip(state) {
                        let sum = sums[line].load(simd) + state.load(simd);
                        sums[line + lines].store::<S>(sum);
                    }
                }
            }
            // Constant strides for the usual widths.
            1 => self.pool_blocks::<S, 1>(simd, graph, rows, atoms, sums, 1),
            2 => self.pool_blocks::<S, 2>(simd, graph, rows, atoms, sums, 1),
            lines => self.pool_blocks::<S, 2>(simd, graph, rows, atoms, sums, lines / 2),
        }
    }

    #[inline(always)]
    fn pool_blocks<S: Simd, const W: usize>(
        &self,
        simd: S,
        graph: &Graph,
        rows: &Rows,
        atoms: &[u8],
        sums: &mut [L],
        blocks: usize,
    ) {
        let (first, later) = sums.as_chunks_mut::<W>().0.split_at_mut(blocks);
        for (block, first) in first.iter().enumerate() {
            let mut total = [first[0].load(simd); W];
            total[W - 1] = first[W - 1].load(simd);
            for (&atom, sums) in atoms.iter().zip(later.chunks_exact_mut(blocks)) {
                let around = Surroundings::of(graph, rows, atom);
                let activation = self.activation::<S, W>(simd, around, block, blocks);
                for k in 0..W {
                    total[k] += activation[k];
                    sums[block][k].store::<S>(total[k]);
                }
            }
        }
    }

    /// One of the `blocks` parts of an atom's activation.
    #[inline(always)]
    fn activation<S: Simd, const W: usize>(
        &self,
        simd: S,
        around: Surroundings,
        block: usize,
        blocks: usize,
    ) -> [L::Vector<S>; W] {
        let terms = self.terms.as_chunks::<W>().0;
        let own = &terms[usize::from(around.own) * 2 * blocks + block];
        let message = |slot| &terms[(usize::from(around.neighbour(slot)) * 2 + 1) * blocks + block];
        let receive = L::splat(simd, self.factors[usize::from(around.degree)][2]);
        let mut sum = [receive; W];
        let (a, b) = (message(0), message(1));
        for k in 0..W {
            sum[k] = a[k].load(simd) + b[k].load(simd);
        }
        if around.degree > 2 {
            let (c, d) = (message(2), message(3));
            for k in 0..W {
                sum[k] += c[k].load(simd) + d[k].load(simd);
            }
        }
        for k in 0..W {
            sum[k] = sum[k].mul_add(receive, own[k].load(simd)).max(L::splat(simd, self.floor));
        }
        sum
    }
}

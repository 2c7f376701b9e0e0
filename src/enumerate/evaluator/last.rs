//! The last step of an evaluation: from the atoms' rows to running totals of their final states.

use fearless_simd::prelude::*;

use super::stage::Stage;
use super::surroundings::{Row, Rows};
use crate::enumerate::graph::Graph;
use crate::simd::{Double, Line};

pub(super) enum Last<L: Line> {
    /// The last convolution is done again for each atom that changes. A total is a sum.
    Convolution(Stage<L>),
    /// Final states are looked up. A total is a sum, and then a maximum.
    Lookup(FinalStates<L>),
}

pub(super) struct FinalStates<L: Line> {
    by_row: Vec<L>,
    lines: usize,
    width: usize,
}

impl<L: Line> Last<L> {
    pub fn lookup(width: usize) -> Self {
        let lines = width.div_ceil(L::LANES);
        Self::Lookup(FinalStates { by_row: vec![L::default(); lines], lines, width })
    }

    /// How many bonds further than its row an atom's final state sees.
    pub fn reach(&self) -> usize {
        usize::from(matches!(self, Self::Convolution(_)))
    }

    pub fn state_lines(&self) -> usize {
        match self {
            Self::Convolution(stage) => stage.output_lines(),
            Self::Lookup(states) => states.lines,
        }
    }

    /// The total of no atoms.
    pub fn empty_total(&self) -> Vec<L> {
        let mut total = vec![L::default(); self.state_lines()];
        if let Self::Lookup(states) = self {
            total.extend(L::pack(std::iter::repeat_n(f64::NEG_INFINITY, states.lines * L::LANES)));
        }
        total
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Convolution(stage) => stage.bytes(),
            Self::Lookup(states) => size_of_val(&states.by_row[..]),
        }
    }

    pub fn rows(&self) -> usize {
        match self {
            Self::Convolution(stage) => stage.rows(),
            Self::Lookup(states) => states.by_row.len() / states.lines,
        }
    }

    pub fn clear(&mut self) {
        match self {
            Self::Convolution(stage) => stage.clear(),
            Self::Lookup(states) => states.by_row.truncate(states.lines),
        }
    }

    #[inline(always)]
    pub fn add_row<S: Simd>(&mut self, simd: S, state: &[Double], degree: usize) -> Row {
        match self {
            Self::Convolution(stage) => stage.add_row(simd, state, degree),
            Self::Lookup(states) => {
                let row = states.by_row.len() / states.lines;
                L::append_rounded(&mut states.by_row, state, states.width);
                row as Row
            }
        }
    }

    /// `totals` holds one total, and room for one more per atom: that up to and with its state.
    #[inline(always)]
    pub fn pool<S: Simd>(
        &mut self,
        simd: S,
        graph: &Graph,
        rows: &Rows,
        atoms: &[u8],
        totals: &mut [L],
    ) {
        match self {
            Self::Convolution(stage) => stage.pool(simd, graph, rows, atoms, totals),
            Self::Lookup(states) => {
                states.pool(simd, atoms.iter().map(|&atom| rows[usize::from(atom)]), totals)
            }
        }
    }
}

impl<L: Line> FinalStates<L> {
    /// As [`Last::pool`], from each atom's row.
    #[inline(always)]
    pub fn pool<S: Simd>(
        &self,
        simd: S,
        rows: impl Iterator<Item = Row> + Clone,
        totals: &mut [L],
    ) {
        let lines = self.lines;
        for line in 0..lines {
            let mut sum = totals[line].load(simd);
            let mut most = totals[lines + line].load(simd);
            for (place, row) in rows.clone().enumerate() {
                let state = self.by_row[usize::from(row) * lines + line].load(simd);
                (sum, most) = (sum + state, most.max(state));
                totals[(2 * place + 2) * lines + line].store::<S>(sum);
                totals[(2 * place + 3) * lines + line].store::<S>(most);
            }
        }
    }
}

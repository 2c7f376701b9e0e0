//! Mehrotra's interior point method, a few steps at a time, for column generation.
//!
//! A program of many balance rows has a vast face of optimal duals. The simplex method wanders among
//! its corners, whereas these duals stay near its centre, where they suit the missing columns too.
//! Nothing here is trusted: callers recompute a bound from the duals, which is valid for any duals.

use std::collections::BTreeMap;

use super::{ElasticOptimum, ElasticProgram};
use crate::simd::{dot, vectorized};

/// A new column's slack is at least this many times its amount.
const NEW_SLACK: f64 = 400.0;
/// A step goes this part of the way to the boundary.
const DAMPING: f64 = 0.9;
/// The most by which a step aims to widen the duality gap.
const MOST_GROWTH: f64 = 3.0;
/// A row with a smaller pivot, relative to its diagonal, depends on the earlier ones.
const DEPENDENT: f64 = 1e-13;

pub(crate) struct InteriorPoint {
    /// Its first columns are those that miss a row.
    program: ElasticProgram,
    point: Point,
    first_gap: f64,
}

/// Or a step from one.
#[derive(Default)]
struct Point {
    /// By column. Both stay positive.
    amounts: Vec<f64>,
    slacks: Vec<f64>,
    duals: Vec<f64>,
}

impl InteriorPoint {
    /// Some rows may have a `penalty` of their own. The first step starts at this duality gap.
    pub fn new(
        given: &ElasticProgram,
        penalty: impl Fn(usize) -> Option<f64>,
        first_gap: f64,
    ) -> Self {
        let mut program = ElasticProgram::new(given.rhs.clone(), given.penalty);
        for row in 0..given.rhs.len() {
            let penalty = penalty(row).unwrap_or(given.penalty);
            program.add_column(-penalty, [(row, 1.0)]);
            program.add_column(-penalty, [(row, -1.0)]);
        }
        let point = Point { duals: vec![0.0; given.rhs.len()], ..Point::default() };
        let mut method = Self { program, point, first_gap };
        for (column, &cost) in given.costs.iter().enumerate() {
            method.add_column(cost, given.column(column).iter().copied());
        }
        method
    }

    /// Its entries are put in order, and merged by row.
    pub fn add_column(&mut self, cost: f64, entries: impl IntoIterator<Item = (usize, f64)>) {
        let mut merged = BTreeMap::new();
        entries.into_iter().for_each(|(row, value)| *merged.entry(row).or_default() += value);
        self.program.add_column(cost, merged);
    }

    /// About how many nanoseconds a step takes.
    pub fn work(&self) -> usize {
        self.program.rhs.len().pow(3) / 24 + 30 * self.program.entries.len()
    }

    /// One predictor and corrector, which aim at no duality gap below `least_gap`.
    pub fn step(&mut self, least_gap: f64) {
        self.admit_new_columns();
        let Point { amounts, slacks, .. } = &self.point;
        let (factor, columns) = (self.normal_factor(), 0..amounts.len());
        let mut targets = Vec::from_iter(columns.clone().map(|at| -amounts[at] * slacks[at]));
        let predictor = self.newton_step(&factor, &targets);
        let [primal, dual] = self.point.room_along(&predictor).map(|room| room.min(1.0));
        let product = |at: usize| {
            (amounts[at] + primal * predictor.amounts[at])
                * (slacks[at] + dual * predictor.slacks[at])
        };
        let (gap, predicted) = (dot(amounts, slacks), columns.clone().map(product).sum::<f64>());
        let aim = (gap * (predicted / gap).powi(3)).max(least_gap).min(MOST_GROWTH * gap);
        for at in columns {
            let curvature = primal * predictor.amounts[at] * dual * predictor.slacks[at];
            targets[at] += aim / amounts.len() as f64 - curvature;
        }
        let step = self.newton_step(&factor, &targets);
        let [primal, dual] = self.point.room_along(&step).map(|room| (DAMPING * room).min(1.0));
        let Point { amounts, slacks, duals } = &mut self.point;
        for (values, length, changes) in [
            (amounts, primal, step.amounts),
            (slacks, dual, step.slacks),
            (duals, dual, step.duals),
        ] {
            values.iter_mut().zip(changes).for_each(|(value, change)| *value += length * change);
        }
    }

    /// The point after the last step. Its value is net of penalties, so the optimum is no lower.
    pub fn iterate(&self) -> ElasticOptimum {
        let Point { amounts, duals, .. } = &self.point;
        let (costs, excesses) = (&self.program.costs, self.excesses(amounts).into_iter());
        let misses = excesses.enumerate().map(|(row, excess)| costs[2 * row] * excess.abs());
        let value = dot(&costs[..amounts.len()], amounts) + misses.sum::<f64>();
        ElasticOptimum { value, primal: amounts[2 * duals.len()..].to_vec(), duals: duals.clone() }
    }

    /// Each starts on the central path.
    fn admit_new_columns(&mut self) {
        let (Point { amounts, slacks, duals }, columns) =
            (&mut self.point, self.program.costs.len());
        let product = match amounts.len() {
            0 => self.first_gap / columns as f64,
            known => dot(amounts, slacks) / known as f64,
        };
        for column in amounts.len()..columns {
            let slack = self.program.gain(column, duals).abs().max((NEW_SLACK * product).sqrt());
            amounts.push(product / slack);
            slacks.push(slack);
        }
    }

    /// By row: how far these amounts exceed its right-hand side.
    fn excesses(&self, amounts: &[f64]) -> Vec<f64> {
        let mut excesses = Vec::from_iter(self.program.rhs.iter().map(|rhs| -rhs));
        for (column, amount) in amounts.iter().enumerate() {
            self.program
                .column(column)
                .iter()
                .for_each(|&(row, value)| excesses[row] += value * amount);
        }
        excesses
    }

    /// Of the normal equations.
    fn normal_factor(&self) -> Cholesky {
        let Point { amounts, slacks, duals } = &self.point;
        let (rows, mut matrix) = (duals.len(), vec![0.0; duals.len().pow(2)]);
        for (column, (amount, slack)) in amounts.iter().zip(slacks).enumerate() {
            let entries = self.program.column(column);
            for (place, &(row, value)) in entries.iter().enumerate() {
                let (line, scaled) = (&mut matrix[row * rows..][..rows], value * amount / slack);
                entries[..=place].iter().for_each(|&(other, entry)| line[other] += scaled * entry);
            }
        }
        Cholesky::of(matrix, rows)
    }

    /// Towards a feasible point at which each column's amount times its slack has moved by its target.
    fn newton_step(&self, factor: &Cholesky, targets: &[f64]) -> Point {
        let (Point { amounts, slacks, duals }, columns) = (&self.point, 0..targets.len());
        let amount =
            |at: usize, gain: f64| (targets[at] + amounts[at] * (gain + slacks[at])) / slacks[at];
        let gains =
            |duals: &[f64]| Vec::from_iter(columns.clone().map(|at| self.program.gain(at, duals)));
        let unpriced =
            gains(duals).into_iter().enumerate().map(|(at, gain)| amounts[at] + amount(at, gain));
        let changes = factor.solve(self.excesses(&Vec::from_iter(unpriced)));
        let gains =
            gains(&Vec::from_iter(duals.iter().zip(&changes).map(|(dual, change)| dual + change)));
        Point {
            amounts: columns.clone().map(|at| amount(at, gains[at])).collect(),
            slacks: columns.map(|at| -gains[at] - slacks[at]).collect(),
            duals: changes,
        }
    }
}

impl Point {
    /// How many times the step may be taken before an amount reaches zero, and before a slack does.
    fn room_along(&self, step: &Self) -> [f64; 2] {
        [(&self.amounts, &step.amounts), (&self.slacks, &step.slacks)].map(|(values, changes)| {
            let falling = values.iter().zip(changes).filter(|(_, change)| **change < 0.0);
            falling.map(|(value, change)| -value / change).fold(f64::INFINITY, f64::min)
        })
    }
}

/// The lower triangle, row by row. A dependent row has an infinite pivot, so its unknown is zero.
struct Cholesky {
    lower: Vec<f64>,
    rows: usize,
}

impl Cholesky {
    fn of(mut lower: Vec<f64>, rows: usize) -> Self {
        vectorized(
            #[inline(always)]
            || {
                for row in 0..rows {
                    let (above, line) = lower.split_at_mut(row * rows);
                    for (at, other) in above.chunks_exact(rows).enumerate() {
                        line[at] = (line[at] - dot(&line[..at], &other[..at])) / other[at];
                    }
                    let pivot = line[row] - dot(&line[..row], &line[..row]);
                    line[row] =
                        if pivot > DEPENDENT * line[row] { pivot.sqrt() } else { f64::INFINITY };
                }
            },
        );
        Self { lower, rows }
    }

    fn solve(&self, mut rhs: Vec<f64>) -> Vec<f64> {
        let lines = self.lower.chunks_exact(self.rows).enumerate();
        for (row, line) in lines.clone() {
            rhs[row] = (rhs[row] - dot(&line[..row], &rhs[..row])) / line[row];
        }
        for (row, line) in lines.rev() {
            rhs[row] /= line[row];
            let known = rhs[row];
            rhs[..row].iter_mut().zip(line).for_each(|(rhs, entry)| *rhs -= known * entry);
        }
        rhs
    }
}

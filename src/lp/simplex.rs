//! A small dense simplex method for LPs that are solved by the thousand, for their duals alone.
//!
//! Nothing here is trusted: callers recompute a bound from the duals, which is valid for any duals.

use super::{ElasticOptimum, ElasticProgram};

const OPTIMALITY: f64 = 1e-10;
const SMALLEST_PIVOT: f64 = 1e-8;
/// The total by which columns may go negative, which breaks ties between degenerate bases.
const PERTURBATION: f64 = 1e-8;
/// After so many pivots it prices by Devex, whose steps cost more but are far fewer in a large LP.
const DEVEX_FROM: usize = 1000;

impl ElasticProgram {
    /// `None` if the method breaks down, or `give_up` says so.
    pub(super) fn solve_dense(self, give_up: impl Fn() -> bool) -> Option<ElasticOptimum> {
        self.solve_with_devex_from(DEVEX_FROM, give_up)
    }

    pub(super) fn solve_with_devex_from(
        mut self,
        first_pivot: usize,
        give_up: impl Fn() -> bool,
    ) -> Option<ElasticOptimum> {
        let (rows, columns) = (self.rhs.len(), self.costs.len());
        for column in 0..columns {
            let jitter = 1.0 + (column as f64 * 0.618_033_988_749_895).fract();
            for index in self.starts[column]..self.starts[column + 1] {
                let (row, value) = self.entries[index];
                self.rhs[row] += value * jitter * PERTURBATION / columns as f64;
            }
        }
        for row in 0..rows {
            self.add_column(-self.penalty, [(row, 1.0)]);
            self.add_column(-self.penalty, [(row, -1.0)]);
        }
        let mut basis = Basis::of_penalties(&self, columns);
        let mut shortlist = Vec::new();
        for pivots in 0..100 * rows + 1000 {
            if pivots == first_pivot {
                basis.weights = vec![1.0; self.costs.len()];
            }
            match basis.entering(&self, &mut shortlist) {
                Some((column, gain)) => {
                    basis.pivot(&self, (column, gain), &shortlist).filter(|()| !give_up())?
                }
                None => return Some(basis.into_optimum(&self, columns)),
            }
        }
        None
    }
}

struct Basis {
    columns: Vec<usize>,
    values: Vec<f64>,
    duals: Vec<f64>,
    /// Column by column.
    inverse: Vec<f64>,
    step: Vec<f64>,
    /// Pivots left before every column is priced again.
    shortlist_life: usize,
    /// By column: a guess at the squared length of its edge. Empty until Devex begins.
    weights: Vec<f64>,
}

impl Basis {
    fn of_penalties(program: &ElasticProgram, first: usize) -> Self {
        let rows = program.rhs.len();
        let sign = |row: usize| if program.rhs[row] < 0.0 { -1.0 } else { 1.0 };
        let mut inverse = vec![0.0; rows * rows];
        (0..rows).for_each(|row| inverse[row * rows + row] = sign(row));
        Self {
            columns: (0..rows).map(|row| first + 2 * row + usize::from(sign(row) < 0.0)).collect(),
            values: program.rhs.iter().map(|value| value.abs()).collect(),
            duals: (0..rows).map(|row| -program.penalty * sign(row)).collect(),
            inverse,
            step: vec![0.0; rows],
            shortlist_life: 0,
            weights: Vec::new(),
        }
    }

    /// The steepest column, from a shortlist that is renewed every few pivots.
    fn entering(
        &mut self,
        program: &ElasticProgram,
        shortlist: &mut Vec<(usize, f64)>,
    ) -> Option<(usize, f64)> {
        let gain = |column: usize| program.gain(column, &self.duals);
        let steepness = |&(column, gain): &(usize, f64)| {
            self.weights.get(column).map_or(gain, |weight| gain * gain / weight)
        };
        shortlist.iter_mut().for_each(|(column, value)| *value = gain(*column));
        shortlist.retain(|&(_, gain)| gain > OPTIMALITY);
        if shortlist.is_empty() || self.shortlist_life == 0 {
            let all = (0..program.costs.len()).map(|column| (column, gain(column)));
            shortlist.clear();
            shortlist.extend(all.filter(|&(_, gain)| gain > OPTIMALITY));
            let keep = 20 + program.costs.len() / 30;
            if shortlist.len() > keep {
                shortlist
                    .select_nth_unstable_by(keep, |a, b| steepness(b).total_cmp(&steepness(a)));
                shortlist.truncate(keep);
            }
            self.shortlist_life = 1 + self.duals.len().min(100) / 5;
        }
        self.shortlist_life -= 1;
        shortlist.iter().copied().max_by(|a, b| steepness(a).total_cmp(&steepness(b)))
    }

    fn pivot(
        &mut self,
        program: &ElasticProgram,
        (column, gain): (usize, f64),
        shortlist: &[(usize, f64)],
    ) -> Option<()> {
        let rows = self.duals.len();
        self.step.fill(0.0);
        for &(row, value) in program.column(column) {
            let inverse = &self.inverse[row * rows..][..rows];
            self.step.iter_mut().zip(inverse).for_each(|(step, entry)| *step += value * entry);
        }
        let leaving = self.leaving()?;
        if !self.weights.is_empty() {
            self.reweigh(program, leaving, shortlist);
        }
        let pivot = self.step[leaving];
        let length = self.values[leaving].max(0.0) / pivot;
        self.values.iter_mut().zip(&self.step).for_each(|(value, step)| *value -= length * step);
        self.values[leaving] = length;
        self.columns[leaving] = column;
        for (inverse, dual) in self.inverse.chunks_exact_mut(rows).zip(&mut self.duals) {
            let factor = inverse[leaving] / pivot;
            if factor.abs() > 1e-14 {
                inverse
                    .iter_mut()
                    .zip(&self.step)
                    .for_each(|(entry, step)| *entry -= factor * step);
                *dual += gain * factor;
            }
            inverse[leaving] = factor;
        }
        length.is_finite().then_some(())
    }

    /// Only the shortlist is kept up to date, since a pass over all columns costs many pivots.
    fn reweigh(&mut self, program: &ElasticProgram, leaving: usize, shortlist: &[(usize, f64)]) {
        let (rows, pivot) = (self.step.len(), self.step[leaving]);
        let entering =
            (1.0 + self.step.iter().map(|step| step * step).sum::<f64>()) / pivot.powi(2);
        let pivot_row = Vec::from_iter(self.inverse.chunks_exact(rows).map(|it| it[leaving]));
        for &(column, _) in shortlist {
            let terms = program.column(column).iter().map(|&(row, value)| pivot_row[row] * value);
            self.weights[column] = self.weights[column].max(terms.sum::<f64>().powi(2) * entering);
        }
        self.weights[self.columns[leaving]] = entering.max(1.0);
    }

    /// Harris's ratio test: the largest pivot among the rows that block first, or nearly first.
    fn leaving(&self) -> Option<usize> {
        let blocking = || (0..self.step.len()).filter(|&row| self.step[row] > SMALLEST_PIVOT);
        let ratio = |row: usize, slack: f64| (self.values[row].max(0.0) + slack) / self.step[row];
        let limit = blocking().map(|row| ratio(row, 1e-13)).fold(f64::INFINITY, f64::min);
        blocking()
            .filter(|&row| ratio(row, 0.0) <= limit)
            .max_by(|&a, &b| self.step[a].total_cmp(&self.step[b]))
    }

    fn into_optimum(self, program: &ElasticProgram, columns: usize) -> ElasticOptimum {
        let basic = || self.columns.iter().copied().zip(&self.values);
        let mut primal = vec![0.0; columns];
        basic()
            .filter(|&(column, _)| column < columns)
            .for_each(|(column, value)| primal[column] = value.max(0.0));
        let value = basic().map(|(column, value)| program.costs[column] * value).sum();
        ElasticOptimum { value, primal, duals: self.duals }
    }
}

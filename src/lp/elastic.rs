//! Programs whose duals are wanted, in a form that always has a solution.

use std::sync::atomic::Ordering;

use super::{Guard, LpEngine, Program, Variable};

/// Maximise `costs · x` over `x ≥ 0` with `A x = rhs`, where each row may be missed at a `penalty`
/// per unit. So the program always has a solution, and its duals lie within ±`penalty`.
#[derive(Clone, Debug)]
pub(crate) struct ElasticProgram {
    pub(super) rhs: Vec<f64>,
    pub(super) penalty: f64,
    pub(super) costs: Vec<f64>,
    pub(super) starts: Vec<usize>,
    pub(super) entries: Vec<(usize, f64)>,
}

#[derive(Clone, Debug)]
pub(crate) struct ElasticOptimum {
    /// Net of penalties.
    pub value: f64,
    pub primal: Vec<f64>,
    pub duals: Vec<f64>,
}

impl ElasticProgram {
    pub fn new(rhs: Vec<f64>, penalty: f64) -> Self {
        Self { rhs, penalty, costs: Vec::new(), starts: vec![0], entries: Vec::new() }
    }

    pub fn add_column(&mut self, cost: f64, entries: impl IntoIterator<Item = (usize, f64)>) {
        self.costs.push(cost);
        self.entries.extend(entries.into_iter().filter(|&(_, value)| value != 0.0));
        self.starts.push(self.entries.len());
    }

    pub(super) fn column(&self, column: usize) -> &[(usize, f64)] {
        &self.entries[self.starts[column]..self.starts[column + 1]]
    }

    /// The libraries give no duals, so they solve the dual first, then the primal over the columns
    /// that the duals leave tight.
    fn solve_by_library(&self, guard: &Guard) -> Option<ElasticOptimum> {
        let columns = 0..self.costs.len();
        let mut dual = Program::default();
        self.rhs.iter().for_each(|rhs| _ = dual.variable(-rhs, -self.penalty..=self.penalty));
        for column in columns.clone() {
            let terms = self.column(column).iter().map(|&(row, value)| (Variable(row), value));
            dual.row(terms, self.costs[column]..=f64::INFINITY);
        }
        let duals = guard.solve(&dual).ok()?;

        let tight: Vec<usize> =
            columns.filter(|&column| self.gain(column, &duals) > -1e-6).collect();
        let mut primal = Program::default();
        let mut rows = vec![Vec::new(); self.rhs.len()];
        for &column in &tight {
            let variable = primal.variable(self.costs[column], 0.0..=f64::INFINITY);
            self.column(column).iter().for_each(|&(row, value)| rows[row].push((variable, value)));
        }
        for (terms, &rhs) in rows.into_iter().zip(&self.rhs) {
            let misses =
                [1.0, -1.0].map(|sign| (primal.variable(-self.penalty, 0.0..=f64::INFINITY), sign));
            primal.row(terms.into_iter().chain(misses), rhs..=rhs);
        }
        let mut point = vec![0.0; self.costs.len()];
        tight
            .into_iter()
            .zip(guard.solve(&primal).ok()?)
            .for_each(|(column, value)| point[column] = value);
        Some(ElasticOptimum { value: -dual.objective_at(&duals), primal: point, duals })
    }

    /// The column's reduced cost.
    pub(super) fn gain(&self, column: usize, duals: &[f64]) -> f64 {
        self.column(column)
            .iter()
            .fold(self.costs[column], |gain, &(row, value)| gain - duals[row] * value)
    }
}

impl Guard<'_> {
    /// An engine's unchecked word: use the duals only where any duals would be valid.
    pub fn solve_elastic(&self, program: ElasticProgram) -> Option<ElasticOptimum> {
        if self.engine == LpEngine::Auto {
            self.solves.fetch_add(1, Ordering::Relaxed);
            let pivot_nanoseconds = program.rhs.len().pow(2) + program.entries.len();
            return program.solve_dense(|| {
                self.pace.count(pivot_nanoseconds);
                self.stop.requested()
            });
        }
        program.solve_by_library(self)
    }
}

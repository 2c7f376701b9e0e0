//! Bounds that hold whatever the LP library did.
//!
//! For any multipliers `y`, `c·x = y·Ax + (c − Aᵀy)·x`. The rows' ranges bound the first term and
//! the variables' ranges the second. The libraries only suggest `y`, by solving the dual; the
//! bound is then computed here.

use super::engines::Library;
use super::{Failure, Guard, Program, Variable};

/// What is known about a program's optimum.
#[derive(Clone, Debug)]
pub(crate) struct Certified {
    /// Proven: minus infinity if the program is infeasible, and infinity if nothing is known.
    pub bound: f64,
    /// A feasible point that a library called optimal.
    pub point: Option<Vec<f64>>,
}

impl Guard<'_> {
    /// Solves a program whose variables all have finite ranges, and proves a bound on it.
    pub fn bound(&self, program: &Program) -> Certified {
        let mut best = Certified { bound: f64::INFINITY, point: None };
        for library in self.libraries() {
            match self.solve_with(library, program) {
                Ok(point) => {
                    let value = program.objective_at(&point);
                    best.bound = best.bound.min(self.bound_at(library, program, &point));
                    best.point = Some(point);
                    if best.bound - value <= 1e-5 * (1.0 + value.abs()) {
                        break;
                    }
                }
                Err(Failure::Infeasible) if self.refutes(library, program) => {
                    return Certified { bound: f64::NEG_INFINITY, point: None };
                }
                Err(_) => {}
            }
        }
        best
    }

    fn bound_at(&self, library: Library, program: &Program, point: &[f64]) -> f64 {
        let objective: Vec<_> = program.columns.iter().map(|column| column.objective).collect();
        let dual = Dual::new(program, &objective, point, Purpose::Optimality);
        self.solve_with(library, &dual.program).map_or(f64::INFINITY, |answer| {
            implied_bound(program, &objective, &dual.multipliers(&answer))
        })
    }

    /// Farkas: if the rows imply that zero is negative, no point meets them.
    fn refutes(&self, library: Library, program: &Program) -> bool {
        let zero = vec![0.0; program.columns.len()];
        let corner: Vec<_> = program.columns.iter().map(|column| column.lower).collect();
        let dual = Dual::new(program, &zero, &corner, Purpose::Infeasibility);
        self.solve_with(library, &dual.program)
            .is_ok_and(|answer| implied_bound(program, &zero, &dual.multipliers(&answer)) < 0.0)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    /// Only rows that are tight at the origin get a multiplier.
    Optimality,
    /// Every row gets one, of limited size.
    Infeasibility,
}

/// The dual, written with the primal's origin moved to a given point. At an optimal point no cost
/// is then negative, so the dual simplex method can start at once.
struct Dual {
    program: Program,
    /// For each variable that is a multiplier: its row, and its factor.
    sides: Vec<(usize, f64)>,
    rows: usize,
}

impl Dual {
    fn new(primal: &Program, objective: &[f64], origin: &[f64], purpose: Purpose) -> Self {
        const TIGHT: f64 = 1e-6;
        let mut program = Program::default();
        let mut sides = Vec::new();
        let mut transposed: Vec<Vec<(Variable, f64)>> = vec![Vec::new(); primal.columns.len()];
        for (index, row) in primal.rows.iter().enumerate() {
            let activity = row.activity(origin);
            let scale = if row.terms.is_empty() { 1.0 } else { row.scale() };
            for (side, factor) in [(row.upper, 1.0 / scale), (row.lower, -1.0 / scale)] {
                let slack = (side - activity) * factor;
                let multiplier = match purpose {
                    Purpose::Optimality if slack <= TIGHT => {
                        program.variable(-slack.max(0.0), 0.0..=f64::INFINITY)
                    }
                    Purpose::Infeasibility if side.is_finite() => {
                        program.variable(-slack, 0.0..=1.0)
                    }
                    _ => continue,
                };
                sides.push((index, factor));
                for &(variable, weight) in &row.terms {
                    transposed[variable.0].push((multiplier, weight * factor));
                }
            }
        }
        for (index, mut terms) in transposed.into_iter().enumerate() {
            let column = &primal.columns[index];
            // A variable at an end of its range leaves one side of its dual row open.
            let mut range = [objective[index]; 2];
            let room = [column.upper - origin[index], origin[index] - column.lower];
            for (side, sign) in [(0, 1.0), (1, -1.0)] {
                if room[side] <= TIGHT * 1e-3 {
                    range[side] = -sign * f64::INFINITY;
                } else {
                    terms.push((program.variable(-room[side], 0.0..=f64::INFINITY), sign));
                }
            }
            program.row(terms, range[0]..=range[1]);
        }
        Self { program, sides, rows: primal.rows.len() }
    }

    fn multipliers(&self, answer: &[f64]) -> Vec<f64> {
        let mut multipliers = vec![0.0; self.rows];
        for (&(row, factor), value) in self.sides.iter().zip(answer) {
            multipliers[row] += factor * value.max(0.0);
        }
        multipliers
    }
}

/// An upper bound on `objective · x` over the program, for any multipliers.
fn implied_bound(program: &Program, objective: &[f64], multipliers: &[f64]) -> f64 {
    /// Covers the rounding in these sums and in the program's own coefficients.
    const ROUNDING: f64 = 1e-12;
    let reach: Vec<_> = program.columns.iter().map(|c| c.lower.abs().max(c.upper.abs())).collect();
    let mut reduced = objective.to_vec();
    let (mut bound, mut magnitude) = (0.0, 0.0);
    for (row, &multiplier) in program.rows.iter().zip(multipliers).filter(|pair| *pair.1 != 0.0) {
        let term = multiplier * if multiplier > 0.0 { row.upper } else { row.lower };
        bound += term;
        magnitude += term.abs();
        for &(variable, weight) in &row.terms {
            reduced[variable.0] -= multiplier * weight;
            magnitude += (multiplier * weight).abs() * reach[variable.0];
        }
    }
    for (column, cost) in program.columns.iter().zip(reduced) {
        let term = (cost * column.lower).max(cost * column.upper);
        bound += term;
        magnitude += term.abs();
    }
    let bound = bound + ROUNDING * magnitude;
    if bound.is_finite() { bound } else { f64::INFINITY }
}

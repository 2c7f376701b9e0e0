//! The calls into minilp and microlp.

use std::time::Duration;

use super::{Failure, Program};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Library {
    Minilp,
    Microlp,
}

/// States a program to either library: one is a fork of the other, with the same builder.
macro_rules! state {
    ($library:ident, $program:expr) => {{
        use $library::ComparisonOp::{Eq, Ge, Le};
        let mut problem = $library::Problem::new($library::OptimizationDirection::Maximize);
        let variables: Vec<_> = ($program.columns.iter())
            .map(|column| problem.add_var(column.objective, (column.lower, column.upper)))
            .collect();
        for row in &$program.rows {
            // minilp does no scaling of its own.
            let scale = if row.terms.is_empty() { 1.0 } else { row.scale() };
            let sides = [(Ge, row.lower), (Le, row.upper), (Eq, row.lower)];
            let sides = if row.lower == row.upper { &sides[2..] } else { &sides[..2] };
            for &(comparison, side) in sides.iter().filter(|side| side.1.is_finite()) {
                let terms = row.terms.iter().map(|term| (variables[term.0.0], term.1 / scale));
                problem.add_constraint(terms, comparison, side / scale);
            }
        }
        (problem, variables)
    }};
}

impl Library {
    /// May panic, and minilp may never return. microlp gives up once `wanted` is false.
    pub fn solve(self, program: &Program, wanted: &dyn Fn() -> bool) -> Result<Vec<f64>, Failure> {
        match self {
            Self::Minilp => with_minilp(program),
            Self::Microlp => with_microlp(program, wanted),
        }
    }
}

fn with_minilp(program: &Program) -> Result<Vec<f64>, Failure> {
    let (problem, variables) = state!(minilp, program);
    match problem.solve() {
        Ok(solution) => Ok(variables.iter().map(|&variable| solution[variable]).collect()),
        Err(minilp::Error::Infeasible) => Err(Failure::Infeasible),
        Err(minilp::Error::Unbounded) => Err(Failure::Unbounded),
    }
}

fn with_microlp(program: &Program, wanted: &dyn Fn() -> bool) -> Result<Vec<f64>, Failure> {
    const SLICE: Duration = Duration::from_millis(500);
    let (mut problem, variables) = state!(microlp, program);
    problem.set_time_limit(SLICE);
    let mut outcome = problem.solve();
    loop {
        outcome = match outcome {
            Ok(outcome) => match outcome.solution().filter(|_| outcome.is_optimal()) {
                Some(solution) => {
                    return Ok(variables.iter().map(|&v| solution.var_value(v)).collect());
                }
                None if wanted() => outcome.resume(),
                None => return Err(Failure::Stopped),
            },
            Err(microlp::Error::Infeasible) => return Err(Failure::Infeasible),
            Err(microlp::Error::Unbounded) => return Err(Failure::Unbounded),
            Err(_) => return Err(Failure::Broken),
        };
    }
}

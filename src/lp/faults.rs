//! LP failures on demand, for tests.

use std::time::Duration;

use super::engines::Library;
use super::{Failure, Program};

/// A way for an LP library to go wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// It panics.
    Panic,
    /// It calls a feasible program infeasible.
    FalseInfeasible,
    /// It returns the worst feasible point as the best.
    WrongOptimum,
    /// It never answers.
    Stall,
}

impl Fault {
    pub(crate) const ALL: [Self; 4] =
        [Self::Panic, Self::FalseInfeasible, Self::WrongOptimum, Self::Stall];

    /// Three solves in five fail, so that runs of failures and of successes both occur.
    pub(super) fn solve(
        self,
        serial: u64,
        library: Library,
        program: &Program,
        wanted: &dyn Fn() -> bool,
    ) -> Result<Vec<f64>, Failure> {
        if (serial.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) % 5 >= 3 {
            return library.solve(program, wanted);
        }
        match self {
            Self::Panic => panic!("injected fault"),
            Self::FalseInfeasible => Err(Failure::Infeasible),
            Self::WrongOptimum => {
                let mut reversed = program.clone();
                reversed.columns.iter_mut().for_each(|column| column.objective *= -1.0);
                library.solve(&reversed, wanted)
            }
            Self::Stall => {
                while wanted() {
                    std::thread::sleep(Duration::from_millis(1));
                }
                Err(Failure::Stopped)
            }
        }
    }
}

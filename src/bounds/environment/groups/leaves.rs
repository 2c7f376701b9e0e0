//! Scores finished molecules when their groups carry no states.

use std::sync::{Mutex, MutexGuard};

use super::fragment::Fragment;
use crate::network::Memo;
use crate::problem::Problem;

const MEMO_BYTES: usize = 16 << 20;

pub struct Leaves<'a> {
    problem: &'a Problem,
    /// Warm tables, each lent to one thread at a time.
    idle: Mutex<Vec<Memo>>,
}

impl<'a> Leaves<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self { problem, idle: Mutex::default() }
    }

    /// Whether the molecule meets the conditions, and scores more than this.
    pub fn beats(&self, molecule: &Fragment, threshold: f64) -> bool {
        let lent = self.idle().pop();
        let mut memo = lent.unwrap_or_else(|| Memo::new(&self.problem.network, MEMO_BYTES));
        let values =
            molecule.typed_graph().and_then(|graph| memo.values(&self.problem.network, &graph));
        self.idle().push(memo);
        let score = values.and_then(|values| self.problem.objective.score(&values));
        score.is_some_and(|score| score > threshold)
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Memo>> {
        self.idle.lock().expect("no thread panics while it holds the list")
    }
}

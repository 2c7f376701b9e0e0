//! Ring systems as sets of seats, for a catalogue too large to follow bond by bond.
//!
//! Every ring bond is priced as two loose arms, so a system's atoms no longer depend on each other.
//! Each takes a seat of its class, and what lies beyond a seat is the rest of some system.

use rustc_hash::FxHashMap;

use super::budget::Budget;
use super::junctions::{BLOCK, Junctions, Layout};
use crate::bounds::environment::kernels::{NONE, larger};
use crate::bounds::environment::rows::Rows;

/// The rows are one for each seat, then one for each junction.
#[derive(Default)]
pub struct Seating {
    /// The slot of the first seat. The others follow it.
    pub first_slot: usize,
    pub seats: usize,
    pub junctions: Vec<[usize; 2]>,
    /// By seat: the row of the other seats of a system, and that system's cost.
    pub fellows: Vec<Vec<(usize, usize)>>,
    /// Each system's number in the grammar, the row of all of its seats, and its cost.
    pub systems: Vec<(usize, usize, usize)>,
    /// By system.
    pub seats_of: Vec<Vec<usize>>,
}

impl Seating {
    /// Each system is its number, its sorted seats and its cost.
    pub fn new(first_slot: usize, seats: usize, systems: Vec<(usize, Vec<usize>, usize)>) -> Self {
        let mut products = Products { seats, levels: vec![0; seats], ..Products::default() };
        let mut seating =
            Self { first_slot, seats, fellows: vec![Vec::new(); seats], ..Self::default() };
        for (source, taken, cost) in systems {
            let (mut before, mut after) = (vec![None], vec![None]);
            for (index, (&first, &last)) in taken.iter().zip(taken.iter().rev()).enumerate() {
                before.push(products.of(before[index], Some(first)));
                after.push(products.of(after[index], Some(last)));
            }
            for (index, &seat) in
                taken.iter().enumerate().filter(|&(index, seat)| !taken[..index].contains(seat))
            {
                let others = products.of(before[index], after[taken.len() - 1 - index]);
                seating.fellows[seat].extend(others.map(|row| (row, cost)));
            }
            seating.systems.extend(before[taken.len()].map(|row| (source, row, cost)));
            seating.seats_of.push(taken);
        }
        let rows = products.arrange(&mut seating.junctions);
        seating.systems.iter_mut().for_each(|system| system.1 = rows[system.1]);
        for fellows in &mut seating.fellows {
            fellows.iter_mut().for_each(|fellow| fellow.0 = rows[fellow.0]);
            fellows.sort_unstable();
            fellows.dedup();
        }
        seating
    }

    pub fn rows(&self) -> usize {
        self.seats + self.junctions.len()
    }

    pub fn layout<'a>(&'a self, budget: &'a Budget, atoms: usize) -> Layout<'a> {
        Layout { junctions: &self.junctions, first_row: self.seats, budget, atoms }
    }

    /// Fills the rows of `seated` and the seats' slots in `beyond` for one size, from `branch`.
    pub fn fill(
        &self,
        junctions: &mut Junctions,
        branch: &Rows,
        [seated, beyond]: [&mut Rows; 2],
        size: usize,
    ) {
        let budget = junctions.layout.budget;
        let (cell, slots) =
            (|state| size * budget.states() + state, self.first_slot..self.first_slot + self.seats);
        for state in 0..budget.states() {
            seated[cell(state)][..self.seats].copy_from_slice(&branch[cell(state)][slots.clone()]);
        }
        junctions.join(seated, size);
        for state in 0..budget.states() {
            for (best, fellows) in beyond[cell(state)][slots.clone()].iter_mut().zip(&self.fellows)
            {
                let values = fellows
                    .iter()
                    .filter_map(|&(row, cost)| Some(seated[cell(budget.spend(state, cost)?)][row]));
                *best = values.fold(NONE, larger);
            }
        }
    }
}

/// Junctions as they are asked for, each made once.
#[derive(Default)]
struct Products {
    seats: usize,
    operands: Vec<[usize; 2]>,
    /// By row: how many junctions deep it is.
    levels: Vec<usize>,
    known: FxHashMap<[usize; 2], usize>,
}

impl Products {
    /// `None` stands for no seats at all.
    fn of(&mut self, a: Option<usize>, b: Option<usize>) -> Option<usize> {
        let Some((a, b)) = a.zip(b) else { return a.or(b) };
        Some(*self.known.entry([a.min(b), a.max(b)]).or_insert_with(|| {
            self.operands.push([a, b]);
            self.levels.push(1 + self.levels[a].max(self.levels[b]));
            self.levels.len() - 1
        }))
    }

    /// Lays them out level by level in whole blocks, and returns each row's new number.
    fn arrange(&self, junctions: &mut Vec<[usize; 2]>) -> Vec<usize> {
        let mut rows = Vec::from_iter(0..self.levels.len());
        let mut order = rows[self.seats..].to_vec();
        order.sort_by_key(|&row| self.levels[row]);
        for level in order.chunk_by(|&a, &b| self.levels[a] == self.levels[b]) {
            for &row in level {
                rows[row] = self.seats + junctions.len();
                junctions.push(self.operands[row - self.seats].map(|operand| rows[operand]));
            }
            junctions
                .resize(junctions.len().next_multiple_of(BLOCK), junctions[junctions.len() - 1]);
        }
        rows
    }
}

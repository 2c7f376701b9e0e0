//! The best ways to fill one ring system, by state and by *spare* atoms: those besides its own.

use super::budget::Budget;
use crate::bounds::environment::grammar::{Factor, SeatCircuit};
use crate::bounds::environment::kernels::{NONE, OVERHANG, best_of_rows};
use crate::bounds::environment::rows::Rows;
use crate::space::bits::members;

/// The best subtrees that have a group of each seat at their root.
pub struct SeatValues {
    states: usize,
    /// By seat and state, then spare atoms.
    values: Rows,
    /// By seat and state: the spare sizes that have a value. By seat: the states that have any.
    spares: Vec<u64>,
    live: Vec<u64>,
}

impl SeatValues {
    pub fn new(seats: usize, states: usize, atoms: usize) -> Self {
        let values = Rows::filled(seats * states, atoms, NONE);
        Self { states, values, spares: vec![0; seats * states], live: vec![0; seats] }
    }

    #[inline(always)]
    pub fn set(&mut self, seat: u32, state: usize, spare: usize, value: f64) {
        if value > NONE {
            let row = seat as usize * self.states + state;
            self.values[row][spare] = value;
            self.spares[row] |= 1 << spare;
            self.live[seat as usize] |= 1 << state;
        }
    }

    #[inline(always)]
    pub fn has(&self, seat: u32) -> bool {
        (seat as usize) < self.live.len()
    }

    #[inline(always)]
    pub fn get(&self, seat: u32, state: usize) -> &[f64] {
        &self.values[seat as usize * self.states + state]
    }

    #[inline(always)]
    fn live(&self, seat: u32) -> u64 {
        self.live.get(seat as usize).copied().unwrap_or(0)
    }
}

/// The rows of a circuit.
#[derive(Default)]
pub struct Filling {
    states: usize,
    width: usize,
    /// By row and state: `width` times nothing, so that a row can be read shifted, and then its values.
    values: Vec<f64>,
    /// By row: the states that have a value.
    live: Vec<u64>,
    terms: Vec<(usize, f64)>,
}

impl Filling {
    /// Fills `width` spare sizes, in the states that are left after the system's `cost`.
    #[inline(always)]
    pub fn fill(
        &mut self,
        circuit: &SeatCircuit,
        seats: &SeatValues,
        budget: &Budget,
        cost: usize,
        width: usize,
    ) {
        (self.states, self.width) = (budget.states(), width);
        let left = (0..self.states).filter_map(|state| budget.spend(state, cost));
        let needed = left.fold(0, |states, state| states | 1 << state);
        self.values
            .resize(self.values.len().max(self.start(circuit.rows() as u32, 0) + OVERHANG), NONE);
        self.values[..2 * width].fill(NONE);
        self.values[width] = 0.0;
        self.live.clear();
        self.live.push(1);
        for row in 1..circuit.rows() {
            let mut live = 0;
            for state in members(needed) {
                self.terms.clear();
                for &(factor, rest) in circuit.products(row) {
                    self.add_terms(factor, rest, seats, budget.shares(state));
                }
                if !self.terms.is_empty() {
                    let start = self.start(row as u32, state);
                    let (earlier, own) = self.values.split_at_mut(start - width);
                    own[..2 * width].fill(NONE);
                    best_of_rows(&mut own[width..2 * width], earlier, &self.terms);
                    live |= 1 << state;
                }
            }
            self.live.push(live);
        }
    }

    /// Each value of the factor, with where the rest starts when it is shifted by that many atoms.
    #[inline(always)]
    fn add_terms(
        &mut self,
        factor: Factor,
        rest: u32,
        seats: &SeatValues,
        shares: &[(usize, usize)],
    ) {
        let (near_states, far_states) = (self.states_of(factor, seats), self.live[rest as usize]);
        for &(near, far) in shares {
            if near_states >> near & far_states >> far & 1 == 0 {
                continue;
            }
            let start = self.start(rest, far);
            match factor {
                Factor::Seat { seat, .. } => {
                    let (values, spares) =
                        (seats.get(seat, near), seats.spares[seat as usize * self.states + near]);
                    let spares = members(spares & !(!0 << self.width));
                    self.terms.extend(spares.map(|spare| (start - spare, values[spare])));
                }
                Factor::Row(row) => {
                    let values =
                        self.values[self.start(row, near)..][..self.width].iter().enumerate();
                    self.terms.extend(
                        values
                            .filter(|it| *it.1 > NONE)
                            .map(|(spare, &value)| (start - spare, value)),
                    );
                }
            }
        }
    }

    #[inline(always)]
    fn states_of(&self, factor: Factor, seats: &SeatValues) -> u64 {
        match factor {
            Factor::Seat { seat, .. } => seats.live(seat),
            Factor::Row(row) => self.live[row as usize],
        }
    }

    /// Rows end with room for a kernel to read past them.
    #[inline(always)]
    fn start(&self, row: u32, state: usize) -> usize {
        (row as usize * self.states + state) * (2 * self.width + OVERHANG) + self.width
    }

    /// By spare atoms; `None` if there is no value at all.
    #[inline(always)]
    pub fn get(&self, row: u32, state: usize) -> Option<&[f64]> {
        (self.live[row as usize] >> state & 1 == 1)
            .then(|| &self.values[self.start(row, state)..][..self.width])
    }

    /// The position, seat, state and spare atoms of each atom behind a row's value.
    pub fn trace(
        &self,
        circuit: &SeatCircuit,
        seats: &SeatValues,
        budget: &Budget,
        item: (u32, usize, usize),
    ) -> Vec<(usize, u32, usize, usize)> {
        let (mut pending, mut seated) = (vec![item], Vec::new());
        while let Some((row, state, spare)) = pending.pop() {
            let products = if row == 0 { &[] } else { circuit.products(row as usize) };
            let mut best = (NONE, None);
            for (&(factor, rest), &(near, far)) in
                products.iter().flat_map(|it| std::iter::repeat(it).zip(budget.shares(state)))
            {
                let own = match factor {
                    Factor::Seat { seat, .. } => seats.has(seat).then(|| seats.get(seat, near)),
                    Factor::Row(row) => self.get(row, near),
                };
                let Some((own, others)) = own.zip(self.get(rest, far)) else { continue };
                for taken in 0..=spare {
                    let value = own[taken] + others[spare - taken];
                    if value > best.0 {
                        best = (value, Some((factor, near, taken, (rest, far, spare - taken))));
                    }
                }
            }
            if let Some((factor, state, spare, rest)) = best.1 {
                pending.push(rest);
                match factor {
                    Factor::Seat { seat, position } => {
                        seated.push((position.into(), seat, state, spare))
                    }
                    Factor::Row(row) => pending.push((row, state, spare)),
                }
            }
        }
        seated
    }
}

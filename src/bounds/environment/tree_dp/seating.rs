//! Ring systems as circuits of seats, for a catalogue too large to follow group by group.
//!
//! Every ring bond is priced as two loose arms, so a system's atoms depend on each other only
//! through their types. What lies beyond a seat is the rest of some system.

use super::budget::Budget;
use super::filling::{Filling, SeatValues};
use super::traceback::Item;
use crate::bounds::environment::grammar::{Entry, SeatCircuit, SeatedSystem};
use crate::bounds::environment::kernels::{NONE, best_share, larger, raise};
use crate::bounds::environment::rows::Rows;
use crate::order::Order;
use crate::simd::vectorized;

/// The systems that fit in a region.
#[derive(Default)]
pub struct Seating {
    /// The slot of the first seat. The others follow it.
    pub first_slot: usize,
    /// By slot, from the first.
    pub seats: Vec<u32>,
    /// Each with its number in the grammar, and its cost.
    pub systems: Vec<(usize, SeatedSystem, usize)>,
}

impl Seating {
    /// About how many nanoseconds its part of a chart takes, with one state.
    pub fn work(&self, atoms: usize) -> usize {
        let each = |circuit: &SeatCircuit| circuit.size() * (10 + 2 * (atoms - circuit.atoms));
        self.systems.iter().map(|(_, system, _)| each(&system.circuit)).sum()
    }
}

/// The seats' part of a chart.
pub struct Seated {
    below: SeatValues,
    /// By seat and state, then size: the best rest of a system.
    fellows: Rows,
    /// By system: the best molecule that holds it, and for how many spare sizes it has been filled.
    pub with_system: Vec<f64>,
    filled: Vec<usize>,
    atoms: usize,
}

impl Seated {
    pub fn new(seating: &Seating, budget: &Budget, atoms: usize) -> Self {
        let seats = seating.seats.last().map_or(0, |&last| last as usize + 1);
        Self {
            below: SeatValues::new(seats, budget.states(), atoms),
            fellows: Rows::filled(seats * budget.states(), atoms + 1, NONE),
            with_system: vec![NONE; seating.systems.len()],
            filled: vec![0; seating.systems.len()],
            atoms,
        }
    }

    /// Fills the seats' slots in `beyond` for one size, from `branch`.
    pub fn fill(
        &mut self,
        seating: &Seating,
        budget: &Budget,
        branch: &Rows,
        beyond: &mut Rows,
        size: usize,
    ) {
        let states = budget.states();
        let slots = || (seating.first_slot..).zip(&seating.seats);
        for state in 0..states {
            let values = &branch[size * states + state];
            slots().for_each(|(slot, &seat)| self.below.set(seat, state, size - 1, values[slot]));
        }
        let mut filling = Filling::default();
        for (index, (_, system, cost)) in seating.systems.iter().enumerate() {
            // A system's other atoms come first, so it need be filled only once in as many sizes.
            let (circuit, all) = (&*system.circuit, self.atoms + 1 - system.circuit.atoms);
            if self.filled[index] < all && circuit.atoms + self.filled[index] < size + 2 {
                self.filled[index] = size.min(all);
                vectorized(
                    #[inline(always)]
                    || {
                        filling.fill(circuit, &self.below, budget, *cost, self.filled[index]);
                        self.enter(circuit, &filling, budget, *cost);
                    },
                );
                if self.filled[index] == all {
                    self.with_system[index] = self.best_with(circuit, &filling, budget, *cost);
                }
            }
        }
        for state in 0..states {
            let values = &mut beyond[size * states + state];
            slots().for_each(|(slot, &seat)| {
                values[slot] = self.fellows[seat as usize * states + state][size]
            });
        }
    }

    #[inline(always)]
    fn enter(&mut self, circuit: &SeatCircuit, filling: &Filling, budget: &Budget, cost: usize) {
        for state in 0..budget.states() {
            let Some(left) = budget.spend(state, cost) else { continue };
            for &Entry { seat, row, .. } in &circuit.entries {
                if let Some(values) = filling.get(row, left).filter(|_| self.below.has(seat)) {
                    let best = &mut self.fellows[seat as usize * budget.states() + state];
                    raise(&mut best[circuit.atoms - 1..], values, 0.0);
                }
            }
        }
    }

    fn best_with(
        &self,
        circuit: &SeatCircuit,
        filling: &Filling,
        budget: &Budget,
        cost: usize,
    ) -> f64 {
        let mut best = NONE;
        for entry in circuit.entries.iter().take_while(|entry| entry.position == 0) {
            for &(near, far) in budget.wholes.iter().filter(|_| self.below.has(entry.seat)) {
                if let Some(rest) =
                    budget.spend(far, cost).and_then(|far| filling.get(entry.row, far))
                {
                    best = larger(
                        best,
                        best_share(self.below.get(entry.seat, near), rest, rest.len() - 1),
                    );
                }
            }
        }
        best
    }

    /// The system beyond a seat, and by position its subtrees. The seat's own has none.
    pub fn fellows<'s>(
        &self,
        seating: &'s Seating,
        budget: &Budget,
        item: Item,
    ) -> Option<(&'s SeatedSystem, Vec<Option<Item>>)> {
        let seat = seating.seats[item.row - seating.first_slot];
        let wanted = self.fellows[seat as usize * budget.states() + item.state][item.atoms];
        let (mut order, mut filling) =
            (Vec::from_iter(0..seating.systems.len()), Filling::default());
        // The system is likely among the best. But a tree that is no molecule may be derived from
        // one root only, so it can be one that is worth nothing from its own.
        order.order_by(|&a, &b| self.with_system[b].total_cmp(&self.with_system[a]));
        for index in order {
            let (_, system, cost) = &seating.systems[index];
            let circuit = &*system.circuit;
            let Some((state, spare)) =
                budget.spend(item.state, *cost).zip((item.atoms + 1).checked_sub(circuit.atoms))
            else {
                continue;
            };
            filling.fill(circuit, &self.below, budget, *cost, spare + 1);
            let attains = |it: &&Entry| {
                it.seat == seat
                    && filling.get(it.row, state).is_some_and(|row| row[spare] >= wanted)
            };
            if let Some(entry) = circuit.entries.iter().find(attains) {
                let mut subtrees = vec![None; circuit.atoms];
                for (position, seat, state, spare) in
                    filling.trace(circuit, &self.below, budget, (entry.row, state, spare))
                {
                    let row =
                        seating.first_slot + seating.seats.partition_point(|&other| other < seat);
                    subtrees[position] = Some(Item { row, state, atoms: spare + 1 });
                }
                return Some((system, subtrees));
            }
        }
        None
    }
}

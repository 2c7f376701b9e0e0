//! Stacks of open arms, each with the best way to complete it.

use smallvec::SmallVec;

use super::plan::{MARGIN, Plan};
use crate::bounds::environment::kernels::{NONE, best_share, larger, raise};

/// An entry in a stack. Stacks share their lower entries, and entry 0 is the empty stack.
#[derive(Clone, Copy, Default)]
pub struct OpenArm {
    pub site: usize,
    pub arm: usize,
    pub slot: usize,
    pub below: usize,
}

/// What is left to use.
#[derive(Clone, Copy)]
pub struct Left {
    pub state: usize,
    pub atoms: usize,
}

#[derive(Clone)]
pub struct OpenArms<'a> {
    plan: &'a Plan,
    pub entries: Vec<OpenArm>,
    /// By entry, state and atoms: the best completion of that arm and all below it.
    completions: Vec<f64>,
    sizes: usize,
    cells: usize,
}

impl<'a> OpenArms<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        let (budget, sizes) =
            (&plan.dual.chart.unfolding.budget, (plan.atoms + 1).next_multiple_of(MARGIN));
        let cells = budget.states() * sizes;
        let mut completions = vec![NONE; cells];
        budget.leftovers.iter().for_each(|state| completions[state * sizes] = 0.0);
        Self { plan, entries: vec![OpenArm::default()], completions, sizes, cells }
    }

    /// By atoms.
    #[inline(always)]
    pub fn completion(&self, entry: usize, state: usize) -> &[f64] {
        &self.completions[entry * self.cells + state * self.sizes..][..self.sizes]
    }

    /// The entries of a stack, from the top.
    #[inline(always)]
    pub fn stack(&self, top: usize) -> impl Iterator<Item = OpenArm> + '_ {
        let entries = std::iter::successors(Some(top), |&entry| Some(self.entries[entry].below));
        entries.take_while(|&entry| entry != 0).map(|entry| self.entries[entry])
    }

    /// Stacks arms on an entry, and returns the new top. The next step takes that off, so it needs
    /// only the completion that uses all that is `left`.
    #[inline(always)]
    pub fn pile(&mut self, mut top: usize, arms: &[OpenArm], left: Left) -> usize {
        let needed = (self.entries.len() + arms.len()) * self.cells;
        if self.completions.len() < needed {
            self.completions.resize(needed, NONE);
        }
        for (place, &arm) in arms.iter().enumerate() {
            self.entries.push(OpenArm { below: top, ..arm });
            top = self.entries.len() - 1;
            match place + 1 < arms.len() {
                true => self.complete_within(top, left),
                false => self.complete_exactly(top, left),
            }
        }
        top
    }

    #[inline(always)]
    fn complete_exactly(&mut self, entry: usize, Left { state, atoms }: Left) {
        let (arm, mut best) = (self.entries[entry], NONE);
        for &(here, there) in self.plan.dual.chart.unfolding.budget.shares(state) {
            let (least, beyond) = self.plan.beyond(arm.slot, here);
            if let Some(spare) = atoms.checked_sub(least) {
                let below = self.completion(arm.below, there);
                best = larger(best, best_share(below, &beyond[MARGIN + least..], spare));
            }
        }
        self.completions[entry * self.cells + state * self.sizes + atoms] = best;
    }

    /// A max-plus convolution over states and sizes. The empty stack takes no atoms.
    #[inline(always)]
    fn complete_within(&mut self, entry: usize, Left { state, atoms }: Left) {
        let (arm, budget) = (self.entries[entry], &self.plan.dual.chart.unfolding.budget);
        let (older, newest) = self.completions.split_at_mut(entry * self.cells);
        for &(total, _) in budget.shares(state) {
            let row = newest[total * self.sizes..][..self.sizes].as_chunks_mut::<MARGIN>().0;
            for (chunk, new) in row[..=atoms / MARGIN].iter_mut().enumerate() {
                let (first, mut best) = (chunk * MARGIN, [NONE; MARGIN]);
                for &(here, there) in budget.shares(total) {
                    let (least, beyond) = self.plan.beyond(arm.slot, here);
                    let count = (atoms + 1).min(first + MARGIN).saturating_sub(least);
                    let count = if arm.below == 0 { count.min(1) } else { count };
                    let below = &older[arm.below * self.cells + there * self.sizes..][..count];
                    let windows = beyond[..first + 2 * MARGIN].windows(MARGIN).rev();
                    for (&value, window) in below.iter().zip(windows) {
                        raise(&mut best, window, value);
                    }
                }
                *new = best;
            }
        }
    }

    /// A copy of the stack without one arm.
    #[inline(always)]
    pub fn without(&mut self, top: usize, removed: (usize, usize), left: Left) -> usize {
        let (mut above, mut arm) = (SmallVec::<[OpenArm; 12]>::new(), self.entries[top]);
        while (arm.site, arm.arm) != removed {
            above.push(arm);
            arm = self.entries[arm.below];
        }
        above.reverse();
        self.pile(arm.below, &above, left)
    }
}

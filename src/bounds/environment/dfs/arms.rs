//! Stacks of open arms, each with the best way to complete it.

use super::plan::Plan;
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
        let (budget, sizes) = (&plan.dual.chart.unfolding.budget, plan.atoms + 1);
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

    /// Adds an entry, with its completions for whatever is within `left`.
    #[inline(always)]
    pub fn open(&mut self, arm: OpenArm, Left { state, atoms }: Left) -> usize {
        let (entry, budget) = (self.entries.len(), &self.plan.dual.chart.unfolding.budget);
        self.entries.push(arm);
        if self.completions.len() < (entry + 1) * self.cells {
            self.completions.resize((entry + 1) * self.cells, NONE);
        }
        let (older, newest) = self.completions.split_at_mut(entry * self.cells);
        for &(total, _) in budget.shares(state) {
            let new = &mut newest[total * self.sizes..][..=atoms];
            new.fill(NONE);
            for &(here, there) in budget.shares(total) {
                let (least, beyond) = self.plan.beyond(arm.slot, here);
                let Some(spare) = atoms.checked_sub(least) else { continue };
                let below = &older[arm.below * self.cells + there * self.sizes..][..=spare];
                let (beyond, new) = (&beyond[least..], &mut new[least..]);
                if spare < 6 && arm.below != 0 {
                    for (size, best) in new.iter_mut().enumerate() {
                        *best = larger(*best, best_share(below, beyond, size));
                    }
                } else {
                    for (taken, &value) in
                        below.iter().enumerate().filter(|(_, value)| **value > NONE)
                    {
                        raise(&mut new[taken..], beyond, value);
                    }
                }
            }
        }
        entry
    }

    /// A copy of the stack without one arm.
    pub fn without(&mut self, top: usize, removed: (usize, usize), left: Left) -> usize {
        let arm = self.entries[top];
        if (arm.site, arm.arm) == removed {
            return arm.below;
        }
        let below = self.without(arm.below, removed, left);
        self.open(OpenArm { below, ..arm }, left)
    }
}

//! What the atoms of a skeleton that have not had their turn can add to the score.
//!
//! Each atom hangs from its first neighbour, which makes a spanning tree. A dynamic program from
//! the ends inwards gives the prospect of each branch, for each link that may lead into it.

use super::Rules;
use super::plan::Plan;
use super::prospects::{Prospects, raise};
use crate::simd::{Line, Single, vectorized};

#[derive(Default)]
pub(super) struct Outlook {
    is_prepared: bool,
    /// By atom, then link: the number of the branch. Propagation has left a row for each link that
    /// a neighbour can choose, so no other is read.
    numbers: Vec<u32>,
    links: usize,
    /// By branch.
    gains: Vec<f64>,
    peaks: Vec<Single>,
}

impl Outlook {
    /// For when the plan changes.
    pub fn forget(&mut self) {
        self.is_prepared = false;
    }

    pub fn prepare(&mut self, rules: &Rules, plan: &Plan, prospects: &Prospects) {
        if std::mem::replace(&mut self.is_prepared, true) {
            return;
        }
        let layout = &plan.domains.layout;
        self.links = rules.links.len();
        self.numbers.resize(self.numbers.len().max(plan.typed.len() * self.links), 0);
        self.gains.clear();
        self.peaks.clear();
        for &atom in layout.order[1..layout.depth].iter().rev() {
            vectorized(
                #[inline(always)]
                || self.add_branches(atom, rules, plan, prospects),
            );
        }
    }

    /// Those of the atoms that hang from this one must be there.
    #[inline(always)]
    fn add_branches(&mut self, atom: usize, rules: &Rules, plan: &Plan, prospects: &Prospects) {
        let slots = &plan.domains.layout.slots;
        let hangs = |&(_, to): &(usize, usize)| slots[to].len() > 1 && slots[to][0] == atom;
        let later = slots[atom].iter().copied().enumerate().skip(1);
        let children = Vec::from_iter(later.filter(hangs));
        let mut peaks = prospects.groups[0].peaks.clone();
        for rows in plan.domains.rows[atom].chunk_by(|a, b| a.links[0] == b.links[0]) {
            let mut best = f64::NEG_INFINITY;
            peaks.iter_mut().for_each(|it| it.lanes_mut().fill(f32::NEG_INFINITY));
            for row in rows {
                let group = &prospects.groups[row.environment as usize];
                raise(&mut peaks, &group.peaks);
                let mut gain = group.gain(plan.typed.len());
                for &(slot, child) in &children {
                    gain += self.branch(child, rules.link(row.links[slot]).reverse, &mut peaks);
                }
                best = best.max(gain);
            }
            self.numbers[atom * self.links + rows[0].links[0] as usize] = self.gains.len() as u32;
            self.gains.push(best);
            self.peaks.extend_from_slice(&peaks);
        }
    }

    /// The gain of the branch from an atom with this first link. Raises the peaks to its own.
    #[inline(always)]
    pub fn branch(&self, atom: usize, link: u32, peaks: &mut [Single]) -> f64 {
        let number = self.numbers[atom * self.links + link as usize] as usize;
        raise(peaks, &self.peaks[number * peaks.len()..]);
        self.gains[number]
    }
}

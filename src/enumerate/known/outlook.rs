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
    /// By atom, then link: the number of the branch. Propagation has left a row for each link that
    /// a neighbour can choose, so no other is read.
    numbers: Vec<u32>,
    links: usize,
    /// By branch.
    gains: Vec<f64>,
    peaks: Vec<Single>,
}

impl Outlook {
    pub fn prepare(&mut self, rules: &Rules, plan: &Plan, prospects: &Prospects) {
        let (layout, atoms) = (&plan.domains.layout, plan.typed.len());
        self.links = rules.links.len();
        self.numbers.resize(self.numbers.len().max(atoms * self.links), 0);
        self.gains.clear();
        self.peaks.clear();
        let mut peaks = prospects.groups[0].peaks.clone();
        vectorized(
            #[inline(always)]
            || {
                for &atom in layout.order[1..layout.depth].iter().rev() {
                    let hangs = |&(_, to): &(usize, usize)| {
                        layout.slots[to].len() > 1 && layout.slots[to][0] == atom
                    };
                    let later = layout.slots[atom].iter().copied().enumerate().skip(1);
                    let children = Vec::from_iter(later.filter(hangs));
                    for rows in plan.domains.rows[atom].chunk_by(|a, b| a.links[0] == b.links[0]) {
                        let mut best = f64::NEG_INFINITY;
                        peaks.iter_mut().for_each(|it| it.lanes_mut().fill(f32::NEG_INFINITY));
                        for row in rows {
                            let group = &prospects.groups[row.environment as usize];
                            raise(&mut peaks, &group.peaks);
                            let mut gain = group.gain(atoms);
                            for &(slot, child) in &children {
                                gain += self.branch(
                                    child,
                                    rules.link(row.links[slot]).reverse,
                                    &mut peaks,
                                );
                            }
                            best = best.max(gain);
                        }
                        self.numbers[atom * self.links + rows[0].links[0] as usize] =
                            self.gains.len() as u32;
                        self.gains.push(best);
                        self.peaks.extend_from_slice(&peaks);
                    }
                }
            },
        );
    }

    /// The gain of the branch from an atom with this first link. Raises the peaks to its own.
    #[inline(always)]
    pub fn branch(&self, atom: usize, link: u32, peaks: &mut [Single]) -> f64 {
        let number = self.numbers[atom * self.links + link as usize] as usize;
        raise(peaks, &self.peaks[number * peaks.len()..]);
        self.gains[number]
    }
}

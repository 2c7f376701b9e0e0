//! Good molecules whose neighbours the local search has yet to score.

use rustc_hash::FxHashSet;

use crate::molecule::Molecule;

/// The most that are kept. The worst give way.
const MOST_LEADS: usize = 200;
/// A long run forgets what it has seen at this many, and so keeps to its memory.
const MOST_SEEN: usize = 100_000;

/// They need not rank, nor meet the constraints. Molecules are told apart by their scores alone,
/// which is quick, and loses only a lead.
#[derive(Default)]
pub(crate) struct Leads {
    /// The best last.
    waiting: Vec<(f64, Molecule)>,
    seen: FxHashSet<u32>,
}

impl Leads {
    pub fn add(&mut self, score: f64, molecule: &Molecule) {
        if self.seen.len() == MOST_SEEN {
            self.seen.clear();
        }
        let place = self.waiting.partition_point(|lead| lead.0 < score);
        let is_full = self.waiting.len() == MOST_LEADS;
        if (place > 0 || !is_full) && self.seen.insert((score as f32).to_bits()) {
            self.waiting.insert(place, (score, molecule.clone()));
            self.waiting.drain(..usize::from(is_full));
        }
    }

    pub fn take_best(&mut self) -> Option<Molecule> {
        self.waiting.pop().map(|(_, molecule)| molecule)
    }
}

#[cfg(test)]
#[test]
fn the_best_leads_come_first_and_only_once() {
    let (mut leads, molecule) = (Leads::default(), Molecule::from_smiles("C").unwrap());
    (0..2 * MOST_LEADS).for_each(|score| leads.add(score as f64, &molecule));
    leads.add(1e3, &Molecule::from_smiles("CC").unwrap());
    assert_eq!(leads.take_best().unwrap().atom_count(), 2);
    leads.add(1e3, &molecule);
    assert_eq!(std::iter::from_fn(|| leads.take_best()).count(), MOST_LEADS - 1);
}

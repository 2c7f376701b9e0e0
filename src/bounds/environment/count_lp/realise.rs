//! Turns counts of environments into molecules, by pairing their arms at random and untangling.
//!
//! This only finds molecules. Counts that it fails on are refuted, if they are, by the depth-first search.

use rand::Rng;
use rustc_hash::FxHashMap;

use super::environments::Link;
use crate::bounds::environment::groups::{Neighbours, Site};

const SWAPS: usize = 3000;

/// Sites whose arms are all paired, perhaps with loops, parallel bonds or several pieces.
pub struct Pairing {
    sites: Vec<Site>,
    /// Both ends of each bond, as a site and an arm.
    bonds: Vec<[(usize, usize); 2]>,
    kinds: Vec<Link>,
}

impl Pairing {
    /// `None` if the arms do not balance.
    pub fn new(copies: impl IntoIterator<Item = (usize, Vec<Link>)>) -> Option<Self> {
        let mut pairing = Self { sites: Vec::new(), bonds: Vec::new(), kinds: Vec::new() };
        let mut waiting: FxHashMap<Link, Vec<(usize, usize)>> = FxHashMap::default();
        for (site, (group, arms)) in copies.into_iter().enumerate() {
            pairing.sites.push(Site { group, neighbours: Neighbours::from_elem(0, arms.len()) });
            for (arm, link) in arms.into_iter().enumerate() {
                let Some(other) = waiting.get_mut(&link.reversed()).and_then(Vec::pop) else {
                    waiting.entry(link).or_default().push((site, arm));
                    continue;
                };
                let forward = link <= link.reversed();
                pairing.bonds.push(if forward {
                    [(site, arm), other]
                } else {
                    [other, (site, arm)]
                });
                pairing.kinds.push(link.min(link.reversed()));
                pairing.connect(pairing.bonds.len() - 1);
            }
        }
        waiting.values().all(Vec::is_empty).then_some(pairing)
    }

    /// Passes simple, connected pairings to `found` for as long as it returns true.
    pub fn untangle(mut self, rng: &mut impl Rng, mut found: impl FnMut(&[Site]) -> bool) {
        let mut faults = self.faults();
        if faults == 0 && !found(&self.sites) {
            return;
        }
        for _ in 0..if self.bonds.len() < 2 { 0 } else { SWAPS } {
            let [a, b] = [(); 2].map(|()| rng.random_range(0..self.bonds.len()));
            if a == b || self.kinds[a] != self.kinds[b] {
                continue;
            }
            if self.kinds[a] == self.kinds[a].reversed() && rng.random() {
                self.bonds[a].reverse();
            }
            self.swap(a, b);
            let after = self.faults();
            if after > faults && rng.random_ratio(49, 50) {
                self.swap(a, b);
                continue;
            }
            faults = after;
            if faults == 0 && !found(&self.sites) {
                return;
            }
        }
    }

    fn connect(&mut self, bond: usize) {
        let [(a, a_arm), (b, b_arm)] = self.bonds[bond];
        self.sites[a].neighbours[a_arm] = b;
        self.sites[b].neighbours[b_arm] = a;
    }

    fn swap(&mut self, a: usize, b: usize) {
        (self.bonds[a][1], self.bonds[b][1]) = (self.bonds[b][1], self.bonds[a][1]);
        self.connect(a);
        self.connect(b);
    }

    /// Loops, parallel bonds and extra pieces.
    fn faults(&self) -> usize {
        let mut faults = 0;
        let mut pieces: Vec<u64> = Vec::new();
        for (index, site) in self.sites.iter().enumerate() {
            let mut piece =
                site.neighbours.iter().fold(1u64 << index, |set, other| set | 1 << other);
            faults += site.neighbours.len() + 1 - piece.count_ones() as usize;
            let touched = piece;
            pieces.retain(|&other| {
                piece |= if other & touched != 0 { other } else { 0 };
                other & touched == 0
            });
            pieces.push(piece);
        }
        faults + pieces.len().saturating_sub(1)
    }
}

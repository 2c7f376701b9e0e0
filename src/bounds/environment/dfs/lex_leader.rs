//! The symmetry rule of the depth-first search: of all the ways to build a molecule, only the least is followed.
//!
//! A way is written as the partner that each step bonds to, as a rule and a site, and ways are
//! compared step by step. If the bonds placed so far can be retraced in a lesser way, from another
//! first site or with equal arms exchanged, then so can those of every completion.

use crate::bounds::environment::groups::Site;
use crate::bounds::environment::tree_dp::Unfolding;
use crate::space::MAX_ATOMS;

const UNSEEN: u8 = u8::MAX;

/// A partial molecule, and the way in which it was built.
pub struct LexLeader<'a> {
    pub unfolding: &'a Unfolding,
    pub sites: &'a [Site],
    /// By site.
    pub rules: &'a [usize],
    /// By step after the first: the site and the arm that it bonded, and the far end.
    pub bonds: &'a [[(usize, usize); 2]],
}

/// Another way, which has matched the first so far.
struct Retracing {
    /// By its own numbering: the site.
    sites: [u8; MAX_ATOMS],
    /// By site: its own number.
    numbers: [u8; MAX_ATOMS],
    /// By site: the neighbours whose bonds it has used.
    used: [u64; MAX_ATOMS],
}

impl LexLeader<'_> {
    pub fn is_least(&self) -> bool {
        let mut other = Retracing { sites: [0; _], numbers: [UNSEEN; _], used: [0; _] };
        (0..self.sites.len()).rev().filter(|&site| self.rules[site] == self.rules[0]).all(|first| {
            (other.sites[0], other.numbers[first]) = (first as u8, 0);
            let beaten = self.is_beaten(&mut other, 0, 1);
            other.numbers[first] = UNSEEN;
            !beaten
        })
    }

    /// Whether the other way, which has reached `seen` sites, can go on to become the lesser.
    fn is_beaten(&self, other: &mut Retracing, step: usize, seen: usize) -> bool {
        let Some(&[(site, arm), _]) = self.bonds.get(step) else { return false };
        let (partner, from) = (self.sites[site].neighbours[arm], usize::from(other.sites[site]));
        let slots = &self.unfolding.rules[self.rules[site]].slots;
        let (ours, slot) = ((self.rules[partner], partner), slots[arm]);
        for (&to, _) in
            self.sites[from].neighbours.iter().zip(slots).filter(|&(_, &other)| other == slot)
        {
            if to >= self.sites.len() || other.used[from] >> to & 1 == 1 {
                continue;
            }
            let before = other.numbers[to];
            let theirs = (self.rules[to], usize::from(before).min(seen));
            if theirs < ours {
                return true;
            }
            if theirs == ours {
                (other.sites[partner], other.numbers[to]) = (to as u8, partner as u8);
                other.toggle(from, to);
                if self.is_beaten(other, step + 1, seen.max(partner + 1)) {
                    return true;
                }
                other.toggle(from, to);
                other.numbers[to] = before;
            }
        }
        false
    }
}

impl Retracing {
    fn toggle(&mut self, a: usize, b: usize) {
        self.used[a] ^= 1 << b;
        self.used[b] ^= 1 << a;
    }
}

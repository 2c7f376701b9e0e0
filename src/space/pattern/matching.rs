//! The search for a pattern in a sketch.

use super::{Node, Pattern};
use crate::space::MAX_ATOMS;
use crate::space::bits::{members, set_of};
use crate::space::sketch::{Sketch, Truth};

impl Pattern {
    /// Whether every molecule that the sketch may become holds the pattern.
    pub(in crate::space) fn surely_in(&self, sketch: &Sketch) -> bool {
        Search::new(self, sketch, Truth::Yes).start(!0) && !sketch.is_abandoned()
    }

    /// False only if no molecule that the sketch may become holds the pattern.
    pub(in crate::space) fn possibly_in(&self, sketch: &Sketch) -> bool {
        sketch.open != 0
            || Search::new(self, sketch, Truth::Maybe).start(!0)
            || sketch.is_abandoned()
    }

    /// Whether the pattern matches with its first atom here.
    pub(super) fn truth_at(&self, sketch: &Sketch, atom: usize) -> Truth {
        let matches = |least| Search::new(self, sketch, least).start(1 << atom);
        let sure = matches(Truth::Yes);
        Truth::new(sure, sure || (sketch.whole.is_none() && matches(Truth::Maybe)))
    }

    /// Whether the pattern cannot match its own sketch, as when it needs a ring and none is allowed.
    pub(in crate::space) fn contradicts(&self, own: &Sketch) -> bool {
        let mut search = Search::new(self, own, Truth::Maybe);
        search.image = std::array::from_fn(|atom| atom as u8);
        !self.nodes.iter().enumerate().all(|(atom, node)| search.accepts(node, atom))
            && !own.is_abandoned()
    }

    /// At how many atoms a match starts.
    pub(in crate::space) fn places_in(&self, sketch: &Sketch) -> usize {
        let mut search = Search::new(self, sketch, Truth::Yes);
        let roots = sketch.atoms_with(self.nodes[0].possible);
        members(roots).filter(|root| search.start(1 << root)).count()
    }

    /// How many of the pattern's atoms the best attempt at a match leaves out.
    pub(in crate::space) fn atoms_missing(&self, sketch: &Sketch) -> usize {
        let mut search = Search::new(self, sketch, Truth::Yes);
        search.extend(0, !0, 0);
        self.nodes.len() - search.deepest
    }
}

/// Looks for a match whose every atom and bond is at least this true.
struct Search<'a> {
    nodes: &'a [Node],
    sketch: &'a Sketch<'a>,
    least: Truth,
    image: [u8; MAX_ATOMS],
    deepest: usize,
}

impl<'a> Search<'a> {
    fn new(pattern: &'a Pattern, sketch: &'a Sketch, least: Truth) -> Self {
        Self { nodes: &pattern.nodes, sketch, least, image: [0; MAX_ATOMS], deepest: 0 }
    }

    fn start(&mut self, roots: u64) -> bool {
        let may_leave = self.least == Truth::Maybe && self.sketch.open != 0;
        (may_leave || self.nodes.len() <= self.sketch.sites.len()) && self.extend(0, roots, 0)
    }

    fn extend(&mut self, depth: usize, within: u64, used: u64) -> bool {
        self.deepest = self.deepest.max(depth);
        let Some(node) = self.nodes.get(depth) else { return true };
        let sketch = self.sketch;
        if !sketch.may_step() {
            return false;
        }
        let (mut candidates, may_leave) = match node.links.first() {
            Some(&(earlier, _)) => {
                let anchor = usize::from(self.image[earlier]);
                (sketch.sites[anchor].adjacent, sketch.is_open(anchor))
            }
            None if within.is_power_of_two() => (within, false),
            None => (sketch.atoms_with(node.possible), depth > 0 && sketch.open != 0),
        };
        // The rest of the match could lie among atoms that are not there yet.
        if may_leave && self.least == Truth::Maybe {
            return true;
        }
        if let Some(twin) = node.earlier_twin {
            candidates &= !1 << self.image[twin];
        }
        if node.later_twins > 0 && within == !0 {
            let is_free = |atom: usize| (candidates & !used) >> atom & 1 == 1;
            candidates = set_of(sketch.sites.len(), |a| is_free(a) && self.accepts(node, a));
            let places = candidates.count_ones() as usize;
            if places <= node.later_twins {
                self.deepest = self.deepest.max(depth + places);
                return false;
            }
        }
        members(candidates & within & !used).any(|atom| {
            self.accepts(node, atom) && {
                self.image[depth] = atom as u8;
                self.extend(depth + 1, !0, used | 1 << atom)
            }
        })
    }

    fn accepts(&self, node: &Node, atom: usize) -> bool {
        let (sketch, types) = (self.sketch, self.sketch.sites[atom].types);
        types & node.possible != 0
            && node.links.iter().all(|&(earlier, test)| {
                test.truth(sketch, self.image[earlier].into(), atom) >= self.least
            })
            && (types & !node.sure == 0 || node.test.truth(sketch, atom) >= self.least)
    }
}

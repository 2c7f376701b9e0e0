//! Molecules that are dense with rings. Most of their bound lies in its loose arms, which anchors
//! and blends of tariffs do not price afresh.

use super::node::Branching;
use super::solver::NodeSolver;
use crate::bounds::environment::groups::Count;
use crate::bounds::environment::tree_dp::{DualBound, Tree};
use crate::bounds::environment::tuning::{ATOMS_PER_SCARCE_RING, RINGS_SPLIT_OFF};

impl NodeSolver<'_> {
    /// Whether the prices must suit cages above all.
    pub fn seeks_cages(&self) -> bool {
        self.is_led_by_a_cage() || self.has_cages_as_rivals()
    }

    /// Takes the bound of a lift.
    pub fn look_for_cages(&mut self, dual: &DualBound) {
        if self.has_third_step() && !self.run.problem.space.is_known() {
            let rings = Tree::best(&self.embedding.groups, dual).loose_arms() as f64 / 2.0;
            self.region.meets_cages |= is_cage(rings, self.region.atoms);
        }
    }

    /// No prices suit both cages and the molecules that they rival, so those with the fewest rings
    /// are split off.
    pub fn cage_split(&self) -> Option<Branching> {
        let (rings, atoms) = (self.region.limits.rings(), self.region.atoms);
        let is_mixed = self.has_cages_as_rivals() && !is_cage(rings.low, atoms);
        let fewest = (rings.low + RINGS_SPLIT_OFF * rings.width()).floor();
        let bonds = (atoms - 1) as f64 + fewest;
        (is_mixed && !self.is_led_by_a_cage()).then(|| Branching::up_to(Count::Bonds, bonds))
    }

    fn is_led_by_a_cage(&self) -> bool {
        !self.run.problem.space.is_known()
            && self
                .run
                .incumbents
                .best_is(|best| is_cage(best.ring_count() as f64, best.atom_count()))
    }

    fn has_cages_as_rivals(&self) -> bool {
        self.region.meets_cages && is_cage(self.region.limits.rings().high, self.region.atoms)
    }
}

fn is_cage(rings: f64, atoms: usize) -> bool {
    rings * ATOMS_PER_SCARCE_RING > atoms as f64
}

//! Decompositions that take any spanning tree, and leave each ring as two loose arms.

use super::rules::{Decomposition, Label, Role};
use crate::bounds::environment::groups::Group;

/// Any arm may be loose, unless the molecules have no rings.
pub struct SpanningTrees {
    pub acyclic: bool,
}

impl Decomposition for SpanningTrees {
    fn roles(&self, group: &Group, roles: &mut Vec<Role>) {
        let label = if self.acyclic { Label::Bridge } else { Label::Open };
        let role = Role::plain(group.arms.iter().map(|_| label));
        roles.push(Role { in_ring: [self.acyclic.then_some(false); _], ..role });
    }
}

/// Each arm says whether it lies on a ring, which is what many forbidden patterns ask.
pub struct LabelledTrees;

impl Decomposition for LabelledTrees {
    fn roles(&self, group: &Group, roles: &mut Vec<Role>) {
        // A ring that enters an atom must leave it.
        for on_ring in (0..1u32 << group.arms.len()).filter(|arms| arms.count_ones() != 1) {
            let is_on = |arm: usize| on_ring >> arm & 1 == 1;
            let label = |arm| if is_on(arm) { Label::Open } else { Label::Bridge };
            let role = Role::plain((0..group.arms.len()).map(label));
            roles.push(Role { in_ring: std::array::from_fn(|arm| Some(is_on(arm))), ..role });
        }
    }
}

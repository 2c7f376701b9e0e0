//! A required pattern as a template that every tree holds once.
//!
//! Any forest extends to a spanning tree, so some spanning tree holds the pattern's own.

use smallvec::SmallVec;

use super::rules::{Decomposition, Label, Role};
use super::template::{Labels, Position, Shape};
use crate::bounds::environment::groups::{Group, Motif, Star};
use crate::space::Truth;

pub struct RequiredPattern<'a> {
    motif: &'a Motif<'a>,
    /// The pattern's atom at each position. Its leaves have none, since they may be end atoms.
    atoms: Vec<usize>,
    positions: Vec<Position>,
    /// The roles outside the template.
    rest: &'a dyn Decomposition,
    /// Whether the molecule may have more rings than the pattern.
    more_rings: bool,
}

impl<'a> RequiredPattern<'a> {
    /// `None` if one group can hold the whole pattern.
    pub fn new(
        motif: &'a Motif<'a>,
        rest: &'a dyn Decomposition,
        more_rings: bool,
    ) -> Option<Self> {
        let atoms = motif.core();
        let bonds = atoms.iter().map(|&atom| {
            let inner = motif.neighbours[atom].iter().filter_map(|&to| {
                Some((atoms.iter().position(|&other| other == to)?, motif.bond_colour(atom, to)))
            });
            inner.collect()
        });
        let colours = atoms.iter().map(|&atom| motif.atom_colour(atom)).collect();
        let shape = Shape { atoms: colours, bonds: bonds.collect() };
        (atoms.len() > 1).then(|| {
            let positions = shape.positions(&mut Labels::default());
            Self { motif, atoms, positions, rest, more_rings }
        })
    }
}

impl Decomposition for RequiredPattern<'_> {
    fn anchored_rings(&self) -> Option<usize> {
        Some(self.positions[0].rings)
    }

    fn roles(&self, group: &Group, roles: &mut Vec<Role>) {
        self.rest.roles(group, roles);
        for (index, (position, &atom)) in self.positions.iter().zip(&self.atoms).enumerate() {
            let inner = self.motif.neighbours[atom].iter().filter(|to| self.atoms.contains(to));
            for placement in position.placements(group) {
                let fixed: SmallVec<[_; 4]> =
                    inner.clone().copied().zip(placement.clone()).collect();
                let mut role =
                    Role { anchor: index == 0, rings: 0, ..position.role(group, &placement) };
                for &(_, arm) in fixed.iter().filter(|(to, _)| !self.motif.is_on_ring(atom, *to)) {
                    role.in_ring[arm] = (!self.more_rings).then_some(false);
                }
                let free = !placement.iter().fold(0, |taken, arm| taken | 1 << arm);
                let choices = 0..if self.more_rings { 1u32 << group.arms.len() } else { 1 };
                for on_ring in choices.filter(|arms| arms & free == *arms) {
                    let mut role = role.clone();
                    for arm in (0..group.arms.len()).filter(|arm| on_ring >> arm & 1 == 1) {
                        (role.labels[arm], role.in_ring[arm]) = (Label::Open, Some(true));
                    }
                    let star = Star { group, in_ring: role.in_ring };
                    if self.motif.matches(star, atom, &fixed, Truth::Maybe) {
                        roles.push(role);
                    }
                }
            }
        }
    }
}

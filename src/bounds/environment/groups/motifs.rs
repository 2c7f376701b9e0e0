//! The patterns of a space, in the forms that single groups and pairs of them can decide.

use super::group::Group;
use super::motif::{Motif, Star};
use crate::bounds::atom::Atom;
use crate::space::{Pattern, Space, Truth};

pub struct Motifs<'a> {
    /// Each with the atom that the fewest groups may hold.
    pub required: Vec<(Motif<'a>, usize)>,
    /// Forbidden patterns with one atom beside all others, and that atom.
    stars: Vec<(Motif<'a>, usize)>,
    /// Forbidden patterns with two bonded atoms that are beside all others, and those atoms.
    double_stars: Vec<(Motif<'a>, [usize; 2])>,
    /// What is known of any arm.
    in_ring: Option<bool>,
    has_triangles: bool,
    pub least_rings: LeastRings,
}

/// The least size of a ring on its own, and of one in a system of several.
#[derive(Clone, Copy)]
pub struct LeastRings {
    pub lone: usize,
    pub fused: usize,
}

impl<'a> Motifs<'a> {
    /// Marks and sides are bits of a word.
    const MOST: usize = 32;

    pub fn new(space: &'a Space, types: Vec<Atom>, groups: &[Group]) -> Self {
        let fitting = |patterns: &'a [Pattern]| {
            let small =
                patterns.iter().filter(|pattern| pattern.atom_count() <= *space.atoms.end());
            Vec::from_iter(small.map(|pattern| Motif::new(pattern, &types)))
        };
        let in_ring = (*space.rings.end() == 0).then_some(false);
        let with_rarest = |motif: Motif<'a>| {
            let stars = groups.iter().map(|group| Star { group, in_ring: [in_ring; _] });
            let hosts = |&atom: &usize| stars.clone().filter(|&s| motif.may_hold(s, atom)).count();
            let rarest = motif.core().into_iter().min_by_key(hosts).unwrap_or(0);
            (motif, rarest)
        };
        let required = fitting(&space.required).into_iter().take(Self::MOST).map(with_rarest);
        let (mut stars, mut double_stars) = (Vec::new(), Vec::new());
        for motif in fitting(&space.forbidden).into_iter().filter(Motif::is_tree) {
            match motif.core()[..] {
                [] => stars.extend(
                    (0..motif.neighbours.len())
                        .map(|atom| (Motif::new(motif.pattern, &types), atom)),
                ),
                [centre] => stars.push((motif, centre)),
                [a, b] if double_stars.len() < Self::MOST => double_stars.push((motif, [a, b])),
                _ => {}
            }
        }
        let banned = Vec::from_iter(fitting(&space.forbidden).iter().filter_map(Motif::any_ring));
        // A system's smallest ring has no chord, so any further ring bond leads to another atom.
        let least = |is_fused: bool| {
            let is_banned =
                |size| banned.contains(&(size, false)) || banned.contains(&(size, is_fused));
            space.min_ring_size
                + (space.min_ring_size..usize::MAX).take_while(|&size| is_banned(size)).count()
        };
        let least_rings = LeastRings { lone: least(false), fused: least(true) };
        let has_triangles = in_ring.is_none() && least_rings.lone <= 3;
        Self {
            required: required.collect(),
            stars,
            double_stars,
            in_ring,
            has_triangles,
            least_rings,
        }
    }

    /// One bit for each required pattern.
    pub fn all_marks(&self) -> u64 {
        (1 << self.required.len()) - 1
    }

    /// Whether any pattern could rule out a single group.
    pub fn forbids_any(&self) -> bool {
        !self.stars.is_empty()
    }

    /// False only if the group holds a forbidden pattern.
    pub fn allow(&self, star: Star) -> bool {
        !self.stars.iter().any(|(motif, centre)| motif.matches(star, *centre, &[], Truth::Yes))
    }

    /// One bit for each required pattern whose rarest atom the group may hold.
    pub fn marks(&self, star: Star) -> u64 {
        let held = self.required.iter().map(|(motif, rarest)| motif.may_hold(star, *rarest));
        held.rev().fold(0, |marks, held| marks << 1 | u64::from(held))
    }

    /// The halves of forbidden patterns that a group surely holds behind an arm.
    pub fn halves(&self, group: &Group, arm: usize) -> Halves {
        let star = Star { group, in_ring: [self.in_ring; _] };
        let mut halves = Halves::default();
        for (index, (motif, [a, b])) in self.double_stars.iter().enumerate() {
            for (side, (near, far)) in [(*a, *b), (*b, *a)].into_iter().enumerate() {
                let holds = |taken| motif.surely_behind(star, near, (far, arm), taken);
                if holds(0) {
                    halves.held[side] |= 1 << index;
                    let other_arms = (1 << group.arms.len()) - 1 - (1 << arm);
                    let apart =
                        !(self.has_triangles && group.may_close_ring(arm)) || holds(other_arms);
                    halves.apart[side] |= u32::from(apart) << index;
                }
            }
        }
        halves
    }
}

/// By side of a forbidden bond, then pattern.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Halves {
    held: [u32; 2],
    /// In a triangle both halves could lean on one atom. These lean on none that could be shared.
    apart: [u32; 2],
}

impl Halves {
    /// Whether a bond between the two arms completes a pattern.
    pub fn complete(self, other: Self) -> bool {
        let joined = |a: Self, b: Self| a.apart[0] & b.held[1] | a.held[0] & b.apart[1];
        joined(self, other) | joined(other, self) != 0
    }
}

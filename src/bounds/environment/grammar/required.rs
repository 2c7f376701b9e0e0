//! A required pattern as a template that every tree holds once.
//!
//! Any forest extends to a spanning tree, so some spanning tree holds the pattern's own.

use smallvec::SmallVec;

use super::rings::LONGEST_RING;
use super::rules::{Decomposition, Label, Role};
use super::template::{Labels, Position, Shape};
use crate::bounds::environment::groups::{Group, Motif, Star};
use crate::molecule::MAX_DEGREE;
use crate::space::Truth;

pub struct RequiredPattern<'a> {
    motif: &'a Motif<'a>,
    /// The pattern's atom at each position. Its leaves have none, since they may be end atoms.
    atoms: Vec<usize>,
    /// The pattern alone, and then with each ear.
    templates: Vec<Vec<Position>>,
    ear: Vec<Position>,
    /// The roles outside the template.
    rest: &'a dyn Decomposition,
    further: FurtherRings,
}

/// The rings that a molecule may have besides the pattern's own.
#[derive(Clone, Copy, PartialEq)]
pub enum FurtherRings {
    None,
    /// Any number, as loose arms.
    Loose,
    /// One at most, and the pattern is a ring system. It lies apart, or is an *ear*: a path between
    /// two of the pattern's atoms, which closes no ring of fewer atoms than this.
    One {
        least_size: usize,
    },
}

impl<'a> RequiredPattern<'a> {
    /// `None` if one group can hold the whole pattern.
    pub fn new(
        motif: &'a Motif<'a>,
        rest: &'a dyn Decomposition,
        further: FurtherRings,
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
            let mut labels = Labels::apart();
            let templates = vec![shape.positions(&mut labels, |_| 1)];
            let mut pattern = Self { motif, atoms, templates, ear: Vec::new(), rest, further };
            if let FurtherRings::One { least_size } = further {
                pattern.add_ears(&shape, least_size.min(LONGEST_RING), &mut labels);
            }
            pattern
        })
    }

    /// An ear's last bond is cut, so all ears share one chain of positions, which counts down.
    fn add_ears<A: PartialEq, B: PartialEq>(
        &mut self,
        shape: &Shape<A, B>,
        least_size: usize,
        labels: &mut Labels,
    ) {
        let mut to_go = vec![labels.cut()];
        to_go.extend((1..least_size).map(|_| labels.path()));
        let link = |from: Label, to: Label| Position {
            labels: [from.opposite(), to].into_iter().collect(),
            ..Position::alone()
        };
        let mut longest = 1;
        for [a, b] in shape.distinct_pairs() {
            if self.templates[0][a].labels.len().max(self.templates[0][b].labels.len())
                + usize::from(a == b)
                >= MAX_DEGREE
            {
                continue;
            }
            let least =
                least_size.saturating_sub(1 + self.motif.distance(self.atoms[a], self.atoms[b]));
            longest = longest.max(least);
            for &start in &to_go[least..=least.max(1)] {
                let mut template = shape.positions(labels, |_| 1);
                template.iter_mut().for_each(|position| position.entry = true);
                template[a].labels.push(start);
                template[b].labels.push(to_go[0].opposite());
                self.templates.push(template);
            }
        }
        self.ear = to_go[..=longest].windows(2).map(|pair| link(pair[1], pair[0])).collect();
        self.ear.push(link(to_go[1], to_go[1]));
    }
}

impl Decomposition for RequiredPattern<'_> {
    fn anchored_rings(&self) -> Option<usize> {
        Some(self.templates[0][0].rings)
    }

    fn roles(&self, group: &Group, roles: &mut Vec<Role>) {
        self.rest.roles(group, roles);
        for position in &self.ear {
            roles.extend(
                position.placements(group).iter().map(|placement| position.role(group, placement)),
            );
        }
        for (index, template) in self.templates.iter().enumerate() {
            self.add_roles(template, index > 0, group, roles);
        }
    }
}

impl RequiredPattern<'_> {
    fn add_roles(
        &self,
        template: &[Position],
        has_ear: bool,
        group: &Group,
        roles: &mut Vec<Role>,
    ) {
        let more_rings = self.further == FurtherRings::Loose;
        for (index, (position, &atom)) in template.iter().zip(&self.atoms).enumerate() {
            let inner = self.motif.neighbours[atom].iter().filter(|to| self.atoms.contains(to));
            for placement in position.placements(group) {
                let fixed: SmallVec<[_; 4]> =
                    inner.clone().copied().zip(placement.clone()).collect();
                let mut role = Role {
                    anchor: index == 0,
                    rings: usize::from(has_ear && index == 0),
                    ..position.role(group, &placement)
                };
                for &(_, arm) in fixed.iter().filter(|(to, _)| !self.motif.is_on_ring(atom, *to)) {
                    role.in_ring[arm] = (!more_rings).then_some(false);
                }
                let free = !placement.iter().fold(0, |taken, arm| taken | 1 << arm);
                let choices = 0..if more_rings { 1u32 << group.arms.len() } else { 1 };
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

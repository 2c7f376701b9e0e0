//! Things that can be counted in a molecule, and limits on their counts.

use std::ops::RangeInclusive;

use std::sync::Arc;

use super::embedding::Neighbours;
use super::group::Group;
use crate::bounds::CandidateKind;
use crate::bounds::environment::count_lp::environments::Kind;
use crate::bounds::interval::Interval;
use crate::molecule::{AtomType, BondOrder, Element};
use crate::space::Space;

/// From coarse to fine.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Count {
    Bonds,
    Element(Element),
    Degree(usize),
    Type(AtomType),
    Order(BondOrder),
    /// The lesser type first.
    TypePair(AtomType, BondOrder, AtomType),
    Group(usize),
    /// The lesser group first.
    GroupPair(usize, BondOrder, usize),
    /// A group with the groups on its arms.
    Environment(usize, Neighbours),
    /// Bonds from inner atoms of these kinds, which are sorted, to other inner atoms.
    Leaving(Arc<[Kind]>),
}

impl Count {
    /// Whether a group alone, without its neighbours, decides its share of the count.
    pub fn follows_from_groups(&self) -> bool {
        !matches!(self, Self::GroupPair(..) | Self::Environment(..) | Self::Leaving(_))
    }

    /// Calls `count` with each share that a group has in any count. A bond between two groups is
    /// half in each. `neighbours` may be left empty.
    pub fn shares(
        groups: &[Group],
        index: usize,
        neighbours: &[usize],
        mut count: impl FnMut(Self, f64),
    ) {
        let group = &groups[index];
        for atom in group.ends.iter().map(|&(_, end)| end).chain([group.centre]) {
            count(Self::Element(atom.element), 1.0);
            count(Self::Degree(atom.degree()), 1.0);
            count(Self::Type(atom), 1.0);
        }
        for (arms, share) in [(&group.ends, 1.0), (&group.arms, 0.5)] {
            for &(order, to) in arms {
                count(Self::Bonds, share);
                count(Self::Order(order), share);
                count(Self::TypePair(to.min(group.centre), order, to.max(group.centre)), share);
            }
        }
        count(Self::Group(index), 1.0);
        for (&(order, _), &other) in group.arms.iter().zip(neighbours) {
            count(Self::GroupPair(index.min(other), order, index.max(other)), 0.5);
        }
        if !neighbours.is_empty() {
            count(Self::Environment(index, neighbours.into()), 1.0);
        }
    }

    pub fn share(&self, groups: &[Group], index: usize, neighbours: &[usize]) -> f64 {
        let group = &groups[index];
        match self {
            Self::Bonds => group.bonds(|_| true),
            Self::Element(element) => group.atoms(|atom| atom.element == *element),
            Self::Degree(degree) => group.atoms(|atom| atom.degree() == *degree),
            Self::Type(wanted) => group.atoms(|atom| atom == *wanted),
            Self::Order(order) => group.bonds(|arm| arm.0 == *order),
            Self::TypePair(a, order, b) if group.centre == *a => {
                group.bonds(|arm| arm == (*order, *b))
            }
            Self::TypePair(a, order, b) if group.centre == *b => {
                group.bonds(|arm| arm == (*order, *a))
            }
            Self::TypePair(..) => 0.0,
            Self::Group(wanted) => f64::from(*wanted == index),
            Self::Environment(wanted, around) => {
                f64::from(*wanted == index && around[..] == *neighbours)
            }
            Self::Leaving(kinds) => {
                let is_inside = |atom: AtomType, group: Option<&usize>| {
                    kinds.contains(&Kind::Type(atom))
                        || group.is_some_and(|&group| kinds.contains(&Kind::Group(group)))
                };
                let outward = group
                    .arms
                    .iter()
                    .enumerate()
                    .filter(|&(arm, &(_, to))| !is_inside(to, neighbours.get(arm)));
                let known = !neighbours.is_empty() || matches!(kinds[0], Kind::Type(_));
                if known && is_inside(group.centre, Some(&index)) {
                    outward.count() as f64
                } else {
                    0.0
                }
            }
            Self::GroupPair(a, _, b) if *a != index && *b != index => 0.0,
            Self::GroupPair(a, order, b) => {
                let far = if *a == index { b } else { a };
                0.5 * group
                    .arms
                    .iter()
                    .zip(neighbours)
                    .filter(|&(arm, other)| arm.0 == *order && other == far)
                    .count() as f64
            }
        }
    }

    /// The order in which counts are branched on; `None` for those that others imply.
    pub fn fineness(&self) -> Option<u8> {
        match self {
            Self::Element(_) | Self::Degree(_) | Self::Order(_) | Self::Leaving(_) => None,
            Self::Bonds | Self::Type(_) => Some(0),
            Self::TypePair(..) => Some(1),
            Self::Group(_) => Some(2),
            Self::GroupPair(..) => Some(3),
            Self::Environment(..) => Some(4),
        }
    }

    pub fn kind(&self) -> CandidateKind {
        match self {
            Self::Element(_)
            | Self::Degree(_)
            | Self::Type(_)
            | Self::Group(_)
            | Self::Environment(..) => CandidateKind::AtomCount,
            Self::Bonds
            | Self::Order(_)
            | Self::TypePair(..)
            | Self::GroupPair(..)
            | Self::Leaving(_) => CandidateKind::BondCount,
        }
    }
}

impl std::fmt::Display for Count {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mark = |order: &BondOrder| ["-", "=", "#"][order.index()];
        match self {
            Self::Bonds => write!(f, "bonds"),
            Self::Element(element) => write!(f, "atoms of {element}"),
            Self::Degree(degree) => write!(f, "atoms of degree {degree}"),
            Self::Type(atom) => write!(f, "atoms {atom}"),
            Self::Order(order) => write!(f, "bonds {}", mark(order)),
            Self::TypePair(a, order, b) => write!(f, "bonds {a} {} {b}", mark(order)),
            Self::Group(group) => write!(f, "copies of group {group}"),
            Self::GroupPair(a, order, b) => write!(f, "bonds group {a} {} group {b}", mark(order)),
            Self::Leaving(kinds) => write!(f, "bonds that leave {} kinds of atom", kinds.len()),
            Self::Environment(group, around) => {
                write!(f, "copies of group {group} among {:?}", &around[..])
            }
        }
    }
}

/// The counts that are limited at a node. Every other may be anything.
#[derive(Clone, Debug)]
pub struct Limits {
    atoms: usize,
    pub rows: Vec<(Count, Interval)>,
}

impl Limits {
    pub fn of(space: &Space, atoms: usize) -> Self {
        let interval = |range: &RangeInclusive<usize>| Interval {
            low: *range.start() as f64,
            high: *range.end() as f64,
        };
        let mut limits = Self { atoms, rows: Vec::new() };
        let most_in_a_simple_graph = Interval { low: 0.0, high: (atoms * (atoms - 1) / 2) as f64 };
        let bonds = interval(&space.rings).plus(Interval::point((atoms - 1) as f64));
        limits.restrict(Count::Bonds, bonds.meet(most_in_a_simple_graph));
        for (element, range) in &space.element_counts {
            limits.restrict(Count::Element(*element), interval(range));
        }
        for (order, range) in &space.bond_counts {
            limits.restrict(Count::Order(*order), interval(range));
        }
        for skeleton in space.skeleton.iter() {
            for degree in 1..=crate::molecule::MAX_DEGREE {
                let count = (0..skeleton.atom_count())
                    .filter(|&atom| skeleton.degree(atom) == degree)
                    .count();
                limits.restrict(Count::Degree(degree), Interval::point(count as f64));
            }
        }
        limits
    }

    pub fn range(&self, tally: &Count) -> Interval {
        let most =
            if tally.kind() == CandidateKind::BondCount { 2 * self.atoms } else { self.atoms };
        let row = self.rows.iter().find(|(limited, _)| limited == tally);
        row.map_or(Interval { low: 0.0, high: most as f64 }, |(_, range)| *range)
    }

    pub fn restrict(&mut self, tally: Count, range: Interval) {
        let range = self.range(&tally).meet(range);
        match self.rows.iter_mut().find(|(limited, _)| *limited == tally) {
            Some(row) => row.1 = range,
            None => self.rows.push((tally, range)),
        }
    }

    /// The limits whose counts groups decide alone.
    pub fn on_groups(&self) -> Vec<(Count, Interval)> {
        self.rows.iter().filter(|(tally, _)| tally.follows_from_groups()).cloned().collect()
    }

    pub fn contradict(&self) -> bool {
        self.rows.iter().any(|(_, range)| range.is_empty())
    }

    pub fn rings(&self) -> Interval {
        self.range(&Count::Bonds).plus(Interval::point(1.0 - self.atoms as f64))
    }

    /// The environments that every molecule holds, each with its least number of copies.
    pub fn required_environments(&self) -> impl Iterator<Item = (usize, &Neighbours, usize)> {
        self.rows.iter().filter_map(|(tally, range)| match tally {
            Count::Environment(group, neighbours) => Some((*group, neighbours, range.low as usize)),
            _ => None,
        })
    }

    /// Whether one copy of the group, with these neighbours if they are known, fits every limit.
    pub fn admit(&self, groups: &[Group], index: usize, neighbours: &[usize]) -> bool {
        let mut atoms_needed = groups[index].size() as f64;
        let copies_in_sight = |group: &usize| {
            neighbours.iter().chain([&index]).filter(|&other| other == group).count()
        };
        for (tally, range) in &self.rows {
            let share = tally.share(groups, index, neighbours);
            if share > range.high {
                return false;
            }
            if let Count::Group(other) = tally {
                if copies_in_sight(other) as f64 > range.high {
                    return false;
                }
                atoms_needed += (range.low - share).max(0.0) * groups[*other].size() as f64;
            }
        }
        atoms_needed <= self.atoms as f64
    }
}

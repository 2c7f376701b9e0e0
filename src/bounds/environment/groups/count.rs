//! Things that can be counted in a molecule.

use std::sync::Arc;

use super::embedding::Neighbours;
use super::group::Group;
use crate::bounds::CandidateKind;
use crate::bounds::atom::Atom;
use crate::molecule::{BondKind, BondOrder, Element};

/// What an environment says of an inner atom.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Type(Atom),
    Group(usize),
}

impl Kind {
    pub fn count(self) -> Count {
        match self {
            Self::Type(atom) => Count::Type(atom),
            Self::Group(group) => Count::Group(group),
        }
    }
}

/// From coarse to fine.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Count {
    Bonds,
    Element(Element),
    Degree(usize),
    Hydrogens,
    /// See [`Group::is_hub`].
    Hubs,
    Type(Atom),
    Order(BondOrder),
    /// The lesser type first.
    TypePair(Atom, BondKind, Atom),
    Group(usize),
    /// The lesser group first.
    GroupPair(usize, BondKind, usize),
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
        for atom in group.atoms() {
            count(Self::Element(atom.element()), 1.0);
            count(Self::Degree(atom.degree()), 1.0);
            count(Self::Type(atom), 1.0);
        }
        for (arms, share) in [(&group.ends, 1.0), (&group.arms, 0.5)] {
            for &(order, to) in arms {
                count(Self::Bonds, share);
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
        let atoms =
            |test: &dyn Fn(Atom) -> bool| group.atoms().filter(|&atom| test(atom)).count() as f64;
        match self {
            Self::Bonds => group.bonds(|_| true),
            Self::Element(element) => atoms(&|atom| atom.element() == *element),
            Self::Degree(degree) => atoms(&|atom| atom.degree() == *degree),
            Self::Hydrogens => group.atoms().map(Atom::hydrogens).sum::<usize>() as f64,
            Self::Hubs => f64::from(group.is_hub()),
            Self::Type(wanted) => atoms(&|atom| atom == *wanted),
            Self::Order(order) => {
                0.5 * group.atoms().map(|atom| atom.bonds_of(*order)).sum::<usize>() as f64
            }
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
                let is_inside = |atom: Atom, group: Option<&usize>| {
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
            Self::Element(_)
            | Self::Degree(_)
            | Self::Hydrogens
            | Self::Hubs
            | Self::Order(_)
            | Self::Leaving(_) => None,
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
            | Self::Hydrogens
            | Self::Hubs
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
        match self {
            Self::Bonds => write!(f, "bonds"),
            Self::Element(element) => write!(f, "atoms of {element}"),
            Self::Degree(degree) => write!(f, "atoms of degree {degree}"),
            Self::Hydrogens => write!(f, "hydrogens"),
            Self::Hubs => write!(f, "atoms with four inner neighbours"),
            Self::Type(atom) => write!(f, "atoms {atom}"),
            Self::Order(order) => write!(f, "bonds {}", BondKind::new(*order, false).mark()),
            Self::TypePair(a, order, b) => write!(f, "bonds {a} {} {b}", order.mark()),
            Self::Group(group) => write!(f, "copies of group {group}"),
            Self::GroupPair(a, order, b) => write!(f, "bonds group {a} {} group {b}", order.mark()),
            Self::Leaving(kinds) => write!(f, "bonds that leave {} kinds of atom", kinds.len()),
            Self::Environment(group, around) => {
                write!(f, "copies of group {group} among {:?}", &around[..])
            }
        }
    }
}

//! Limits on counts.

use std::ops::RangeInclusive;

use super::count::Count;
use super::embedding::Neighbours;
use super::group::Group;
use crate::bounds::CandidateKind;
use crate::bounds::interval::Interval;
use crate::space::Space;

/// The counts that are limited at a node. Every other may be anything.
#[derive(Clone, Debug)]
pub struct Limits {
    pub atoms: usize,
    pub rows: Vec<(Count, Interval)>,
}

impl Limits {
    pub fn of(space: &Space, atoms: usize) -> Self {
        let interval = |range: &RangeInclusive<usize>| Interval {
            low: *range.start() as f64,
            high: *range.end() as f64,
        };
        let mut limits = Self { atoms, rows: Vec::new() };
        let most =
            (atoms - 1 + most_rings(atoms, space.min_ring_size)).min(atoms * (atoms - 1) / 2);
        let bonds = interval(&space.rings).plus(Interval::point((atoms - 1) as f64));
        limits.restrict(Count::Bonds, bonds.meet(Interval { low: 0.0, high: most as f64 }));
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

    pub fn range(&self, count: &Count) -> Interval {
        let most = match count {
            Count::Hydrogens => usize::from(u8::MAX) * self.atoms,
            _ if count.kind() == CandidateKind::BondCount => 2 * self.atoms,
            _ => self.atoms,
        };
        let row = self.rows.iter().find(|(limited, _)| limited == count);
        row.map_or(Interval { low: 0.0, high: most as f64 }, |(_, range)| *range)
    }

    pub fn restrict(&mut self, count: Count, range: Interval) {
        let range = self.range(&count).meet(range);
        match self.rows.iter_mut().find(|(limited, _)| *limited == count) {
            Some(row) => row.1 = range,
            None => self.rows.push((count, range)),
        }
    }

    /// To the least limits that hold the others too.
    pub fn widen(&mut self, other: &Self) {
        self.rows.retain(|(count, _)| other.rows.iter().any(|row| row.0 == *count));
        self.rows.iter_mut().for_each(|(count, range)| *range = range.hull(other.range(count)));
    }

    /// The limits whose counts groups decide alone.
    pub fn on_groups(&self) -> Vec<(Count, Interval)> {
        self.rows.iter().filter(|(count, _)| count.follows_from_groups()).cloned().collect()
    }

    /// The limits that allow an element, but no more than `most` atoms of it.
    pub fn scarce_elements(&self, most: usize) -> impl Iterator<Item = &(Count, Interval)> {
        self.rows.iter().filter(move |(count, range)| {
            matches!(count, Count::Element(_)) && (1.0..=most as f64).contains(&range.high)
        })
    }

    /// Hydrogens are limited only where a mean divides by their number, which must then be fixed.
    pub fn unfixed_divisor(&self) -> Option<&(Count, Interval)> {
        self.rows.iter().find(|(count, range)| *count == Count::Hydrogens && range.width() > 0.0)
    }

    pub fn contradict(&self) -> bool {
        self.rows.iter().any(|(_, range)| range.is_empty())
    }

    pub fn rings(&self) -> Interval {
        self.range(&Count::Bonds).plus(Interval::point(1.0 - self.atoms as f64))
    }

    /// Degrees less one add up to n − 2 + 2r, and a hub takes three of that.
    pub fn most_hubs(&self) -> usize {
        (self.atoms + 2 * self.rings().high as usize).saturating_sub(2) / 3
    }

    /// The environments that every molecule holds, each with its least number of copies.
    pub fn required_environments(&self) -> impl Iterator<Item = (usize, &Neighbours, usize)> {
        self.rows.iter().filter_map(|(count, range)| match count {
            Count::Environment(group, neighbours) => Some((*group, neighbours, range.low as usize)),
            _ => None,
        })
    }

    /// Whether one copy of the group, with these neighbours if they are known, fits every limit.
    pub fn admit(&self, groups: &[Group], index: usize, neighbours: &[usize]) -> bool {
        let mut atoms_needed = groups[index].size() as f64;
        for (count, range) in &self.rows {
            let share = count.share(groups, index, neighbours);
            let on_arms = |atom| groups[index].arms.iter().filter(|arm| arm.1 == atom).count();
            let beside = if let Count::Type(atom) = *count { on_arms(atom) } else { 0 };
            if share + beside as f64 > range.high {
                return false;
            }
            if let Count::Group(other) = count {
                if copies_in_sight(*other, index, neighbours) as f64 > range.high {
                    return false;
                }
                atoms_needed += (range.low - share).max(0.0) * groups[*other].size() as f64;
            }
        }
        atoms_needed <= self.atoms as f64
    }
}

/// How many copies of a group an environment shows, as its centre and on its arms.
pub fn copies_in_sight(group: usize, centre: usize, neighbours: &[usize]) -> usize {
    neighbours.iter().chain([&centre]).filter(|&&other| other == group).count()
}

/// The most rings among this many atoms, when none is smaller than `least_size`.
///
/// The cycles of a graph with r rings are a binary code of dimension r on its bonds, whose words
/// all have that weight or more. Griesmer's bound says how many bonds such a code needs.
fn most_rings(atoms: usize, least_size: usize) -> usize {
    let (mut rings, mut bonds, mut more) = (0, 0, least_size);
    while rings <= atoms && more <= atoms + rings - bonds {
        (rings, bonds, more) = (rings + 1, bonds + more, more.div_ceil(2));
    }
    rings
}

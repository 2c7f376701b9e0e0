//! Every ring system of one or two rings, as paths that may stretch.

use super::rules::{Decomposition, Label, Role};
use super::template::{Labels, Position};
use crate::bounds::environment::groups::{Group, LeastRings};

/// A larger least ring size is left to the depth-first search.
pub const LONGEST_RING: usize = 8;

/// For molecules of at most [`Self::MOST_RINGS`] rings.
#[derive(Default)]
pub struct RingSystems {
    positions: Vec<Position>,
    labels: Labels,
}

impl RingSystems {
    pub const MOST_RINGS: usize = 2;

    pub fn new(rings: usize, least: LeastRings) -> Self {
        let (mut systems, [lone, size]) =
            (Self::default(), [least.lone, least.fused].map(|it| it.min(LONGEST_RING)));
        // Any atom of a lone ring can be called its first.
        let ring = systems.path(lone - 1, true, false, true);
        systems.hub(ring, 1, true);
        if rings > 1 {
            let spiro = [true, false].map(|entry| systems.path(size - 1, true, entry, true));
            systems.hub(spiro.into_iter().flatten(), 2, true);
            let half = size.div_ceil(2);
            (1..half).for_each(|bonds| systems.three_paths(bonds, size - bonds));
            systems.three_paths(half, half);
        }
        systems
    }

    /// Two atoms joined by three paths, which is a fused or bridged pair of rings. The shortest
    /// has exactly `shortest` bonds if that is less than `others`; otherwise lengths are minima.
    fn three_paths(&mut self, shortest: usize, others: usize) {
        let alike = shortest == others;
        let paths = [
            self.path(shortest - 1, alike, true, false),
            self.path(others - 1, true, !alike, true),
            self.path(others - 1, true, false, true),
        ];
        self.hub(paths.map(|[first, _]| first), 2, true);
        self.hub(paths.map(|[_, last]| last), 0, false);
    }

    /// Adds a chain of `atoms` positions, or more if it `stretches`, and returns the labels of the
    /// arms that meet its two ends. If it `closes` a ring, the last bond is cut.
    fn path(&mut self, atoms: usize, stretches: bool, entry: bool, closes: bool) -> [Label; 2] {
        let first = self.labels.path();
        let mut last = first;
        for atom in 1..=atoms {
            if stretches && atom == atoms {
                self.hub([last.opposite(), last], 0, entry);
            }
            let next = if closes && atom == atoms { self.labels.cut() } else { self.labels.path() };
            self.hub([last.opposite(), next], 0, entry);
            last = next;
        }
        [first, last.opposite()]
    }

    fn hub(&mut self, labels: impl IntoIterator<Item = Label>, rings: usize, entry: bool) {
        self.positions.push(Position {
            labels: labels.into_iter().collect(),
            rings,
            entry,
            marks: 0,
        });
    }
}

impl Decomposition for RingSystems {
    fn roles(&self, group: &Group, roles: &mut Vec<Role>) {
        for position in [&Position::alone()].into_iter().chain(&self.positions) {
            let placements = position.placements(group);
            roles.extend(placements.iter().map(|placement| position.role(group, placement)));
        }
    }
}

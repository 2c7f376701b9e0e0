//! Every ring system of up to three rings, as paths that may stretch.

use super::rules::{Decomposition, Label, Role};
use super::template::{Labels, Position};
use super::tricycles::{Path, tricycles};
use crate::bounds::environment::groups::{Group, LeastRings};

/// A larger least ring size is left to the depth-first search.
pub const LONGEST_RING: usize = 8;

/// Templates, of which a molecule may hold any number.
#[derive(Clone, Default)]
pub struct RingSystems {
    positions: Vec<Position>,
    labels: Labels,
}

impl RingSystems {
    pub const MOST_RINGS: usize = 2;

    /// For molecules of at most [`Self::MOST_RINGS`] rings.
    pub fn new(rings: usize, least: LeastRings) -> Self {
        let (mut systems, [lone, size]) =
            (Self::default(), [least.lone, least.fused].map(|it| it.min(LONGEST_RING)));
        // Any atom of a lone ring can be called its first.
        let ring = systems.path(lone - 1, true, false, true);
        systems.hub(ring, 1, true);
        if rings > 1 {
            (0..=size.div_ceil(2)).for_each(|shared| systems.bicycle(shared, size));
        }
        systems
    }

    /// A molecule of at most three rings is derived by one of these. Each has one shape of system,
    /// and no two shapes share a label.
    pub fn up_to_three_rings(least: LeastRings) -> Vec<Self> {
        let (lone, size) = (Self::new(1, least), least.fused.min(LONGEST_RING));
        let (mut parts, mut all) = (Vec::new(), lone.clone());
        for shared in 0..=size.div_ceil(2) {
            all.positions.clone_from(&lone.positions);
            all.bicycle(shared, size);
            parts.push(all.clone());
        }
        for shape in tricycles(size) {
            all.positions.clear();
            all.tricycle(&shape);
            parts.push(all.clone());
        }
        parts
    }

    /// Two rings of at least `size` atoms, which share an atom and this many bonds.
    fn bicycle(&mut self, shared: usize, size: usize) {
        if shared == 0 {
            let spiro = [true, false].map(|entry| self.path(size - 1, true, entry, true));
            self.hub(spiro.into_iter().flatten(), 2, true);
        } else {
            self.three_paths(shared, shared.max(size - shared));
        }
    }

    fn tricycle(&mut self, paths: &[Path]) {
        let in_tree = paths.len() - 3;
        let mut hubs = vec![Vec::new(); in_tree + 1];
        for (index, &(ends, bonds)) in paths.iter().enumerate() {
            let arms = self.path(bonds - 1, true, true, index >= in_tree);
            ends.into_iter().zip(arms).for_each(|(end, arm)| hubs[end].push(arm));
        }
        for (index, labels) in hubs.into_iter().enumerate() {
            self.hub(labels, if index == 0 { 3 } else { 0 }, true);
        }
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

    /// Adds a chain of `atoms` positions, and returns the labels of the arms that meet its two ends.
    /// If it `stretches`, it may have more, unless it has none. If it `closes` a ring, the last bond
    /// is cut.
    fn path(&mut self, atoms: usize, stretches: bool, entry: bool, closes: bool) -> [Label; 2] {
        let first = if closes && atoms == 0 { self.labels.cut() } else { self.labels.path() };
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

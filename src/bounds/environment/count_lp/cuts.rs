//! Why a set of counts is no molecule: it falls apart, or it needs two bonds between two atoms.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::environments::HalfBond;
use crate::bounds::environment::groups::{Count, Kind, Limits};
use crate::bounds::interval::Interval;
use crate::order::Order;

pub enum Remedy {
    /// A limit that every molecule of the region meets, and the counts do not.
    Cut(Count, Interval),
    /// Such a limit follows once this count is known to lie on one side of the value.
    Branching(Count, f64),
}

/// The atoms and bonds of an LP solution, by kind.
#[derive(Default)]
pub struct Census {
    pub atoms: BTreeMap<Kind, f64>,
    /// Each bond is in the direction that sorts first.
    pub bonds: BTreeMap<HalfBond, f64>,
    /// By group: the most copies of it that one environment needs, as its centre and on its arms.
    pub in_sight: BTreeMap<usize, usize>,
}

impl Census {
    pub fn remedy(&self, limits: &Limits) -> Option<Remedy> {
        self.against_pieces(limits)
            .or_else(|| self.against_crowding(limits))
            .or_else(|| self.against_scarcity(limits))
    }

    /// An atom's neighbours are different atoms, so there must be enough of them.
    fn against_scarcity(&self, limits: &Limits) -> Option<Remedy> {
        self.in_sight.iter().find_map(|(&group, &needed)| {
            let (present, count) = (self.atoms.get(&Kind::Group(group))?, Count::Group(group));
            let value = needed as f64 - 0.75;
            (*present < value && limits.range(&count).straddles(value))
                .then_some(Remedy::Branching(count, value))
        })
    }

    /// If a molecule has atoms both inside and outside a set of kinds, some bond leaves the set.
    fn against_pieces(&self, limits: &Limits) -> Option<Remedy> {
        let mut piece = BTreeSet::from([*self.atoms.keys().next()?]);
        while let Some(bond) =
            self.bonds.keys().find(|bond| piece.contains(&bond.near) != piece.contains(&bond.far))
        {
            piece.extend([bond.near, bond.far]);
        }
        let sides: [Vec<_>; 2] =
            self.atoms.iter().partition::<Vec<_>, _>(|(kind, _)| piece.contains(kind)).into();
        if sides[1].is_empty() {
            return None;
        }
        let is_present = |kind: &Kind| limits.range(&kind.count()).low > 0.0;
        if let Some(side) = sides.iter().find(|side| !side.iter().any(|(kind, _)| is_present(kind)))
        {
            let (commonest, _) = side.iter().max_by(|a, b| a.1.total_cmp(b.1))?;
            return limits
                .range(&commonest.count())
                .straddles(0.5)
                .then(|| Remedy::Branching(commonest.count(), 0.5));
        }
        let leaving = Count::Leaving(piece.into_iter().collect());
        (limits.range(&leaving).low == 0.0)
            .then_some(Remedy::Cut(leaving, Interval { low: 1.0, ..Interval::ALL }))
    }

    /// Two atoms share at most one bond.
    fn against_crowding(&self, limits: &Limits) -> Option<Remedy> {
        self.bonds.iter().find_map(|(bond, &count)| {
            let room = |atoms: [f64; 2]| {
                if bond.near == bond.far {
                    atoms[0] * (atoms[0] - 1.0) / 2.0
                } else {
                    atoms[0] * atoms[1]
                }
            };
            let kinds = [bond.near, bond.far];
            let present =
                kinds.map(|kind| self.atoms.get(&kind).map_or(0.0, |count| count.round()));
            if count < room(present) + 1e-4 {
                return None;
            }
            let ranges = kinds.map(|kind| limits.range(&kind.count()));
            let most = room(ranges.map(|range| range.high));
            if count > most + 1e-4 && most < limits.range(&bond.count()).high {
                return Some(Remedy::Cut(bond.count(), Interval { high: most, ..Interval::ALL }));
            }
            let open = (0..2).find(|&end| ranges[end].straddles(present[end] + 0.25))?;
            Some(Remedy::Branching(kinds[open].count(), present[open] + 0.25))
        })
    }
}

/// Whether some graph without loops or parallel bonds has these atoms, each a group and the groups
/// on its arms. It need not be connected. This is the Havel-Hakimi test, for each pair of groups.
pub fn can_be_simple(atoms: &[(usize, &[usize])]) -> bool {
    let mut open: Vec<Vec<usize>> = atoms.iter().map(|(_, arms)| arms.to_vec()).collect();
    let mut order: Vec<usize> = (0..atoms.len()).collect();
    // Between two groups, all the atoms of one choose before any of the other.
    order.order_by_key(|&atom| atoms[atom].0);
    order.into_iter().all(|atom| {
        let (group, mut arms) = (atoms[atom].0, std::mem::take(&mut open[atom]));
        arms.order();
        arms.chunk_by(|a, b| a == b).all(|equal| {
            let mut partners: Vec<usize> =
                (0..atoms.len()).filter(|&other| atoms[other].0 == equal[0]).collect();
            partners.order_by_key(|&other| {
                Reverse(open[other].iter().filter(|&&to| to == group).count())
            });
            let mut bond_to = |other: usize| {
                open[other]
                    .iter()
                    .position(|&to| to == group)
                    .map(|arm| open[other].swap_remove(arm))
            };
            partners.len() >= equal.len()
                && partners[..equal.len()].iter().all(|&other| bond_to(other).is_some())
        })
    })
}

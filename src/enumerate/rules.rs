//! A space's constraints, as the tables that generation reads.

use std::ops::RangeInclusive;

use super::graph::Graph;
use crate::molecule::{AtomType, BondOrder, MAX_DEGREE};
use crate::space::bits::{TALLIES, TYPES, members, tally, type_number, types_where};
use crate::space::{Sketch, Space};

/// A range for the number of atoms of some types, or of bonds of some orders.
pub(super) struct Quota {
    pub counts_atoms: bool,
    /// The type numbers, or the orders' indices, that count.
    pub values: u64,
    pub range: RangeInclusive<usize>,
}

/// Sets of types are indexed by the tally of an atom's bonds.
pub(super) struct Rules {
    pub space: Space,
    /// The allowed types with exactly these bonds.
    pub exactly: [u64; TALLIES],
    /// The allowed types that an atom can reach by raising the order of single bonds.
    pub upgrades: [u64; TALLIES],
    /// The indices of the allowed bond orders.
    pub orders: u64,
    pub quotas: Vec<Quota>,
    pub has_substructures: bool,
    pub max_degree: usize,
    /// For each degree, how many atoms may have at least that many neighbours.
    most_with_degree: [usize; MAX_DEGREE + 1],
}

impl Rules {
    pub fn new(space: &Space) -> Self {
        let allowed = space.atom_types();
        let (mut exactly, mut upgrades) = ([0; TALLIES], [0; TALLIES]);
        for &atom in &allowed {
            let [single, double, triple] = atom.bonds;
            exactly[tally(atom.bonds)] |= 1 << type_number(atom);
            for (fewer_double, fewer_triple) in (0..=double).flat_map(|d| [(d, 0), (d, triple)]) {
                let single = single + fewer_double + fewer_triple;
                let before = [single, double - fewer_double, triple - fewer_triple];
                upgrades[tally(before)] |= 1 << type_number(atom);
            }
        }
        let has = |order| allowed.iter().any(|atom| atom.bonds_of(order) > 0);
        let orders = BondOrder::ALL.into_iter().filter(|&order| has(order));
        Self {
            space: space.clone(),
            exactly,
            upgrades,
            orders: orders.fold(0, |set, order| set | 1 << order.index()),
            quotas: quotas(space),
            has_substructures: space.has_substructure_rules(),
            max_degree: allowed.iter().map(|atom| atom.degree()).max().unwrap_or(0),
            most_with_degree: std::array::from_fn(|degree| {
                most_with_degree(space, &allowed, degree)
            }),
        }
    }

    /// An overestimate of the ways to label some atoms of a graph.
    pub fn labellings(&self, graph: &Graph, atoms: u64) -> f64 {
        let options = |atom| self.upgrades[graph.degree(atom)].count_ones().max(1);
        members(atoms & graph.all_atoms()).map(|atom| f64::from(options(atom))).product()
    }

    /// Whether an atom bonded to those in the set closes no ring that is too small.
    pub fn keeps_rings_large(&self, graph: &Graph, bonded_to: u64) -> bool {
        let too_near = self.space.min_ring_size.saturating_sub(3).min(graph.atoms);
        too_near == 0
            || members(bonded_to).skip(1).all(|atom| {
                let near = (0..too_near).fold(1 << atom, |set, _| graph.widened(set));
                near & bonded_to == 1 << atom
            })
    }

    /// False only if no descendant of the graph with this many atoms is the skeleton of a molecule.
    pub fn may_grow_from(&self, graph: &Graph, atoms: usize) -> bool {
        let missing = atoms - graph.atoms;
        let needed = self.space.rings.start().saturating_sub(graph.rings());
        // A new atom has the least degree, so it closes a ring only by taking up every end atom.
        let rings_in_reach = needed == 0
            || (needed <= missing * self.max_degree.saturating_sub(1)
                && graph.bonds + missing + needed <= atoms * self.max_degree / 2
                && graph.with_degree(|degree| degree == 1).count_ones() <= 2);
        rings_in_reach
            && (self.quotas.is_empty() || self.degrees_fit_counts(graph, atoms))
            && (!self.has_substructures || self.space.patterns_allow(&self.sketch(graph, missing)))
    }

    /// What is known of the molecules on a graph that will gain this many atoms.
    fn sketch(&self, graph: &Graph, missing: usize) -> Sketch<'static> {
        let mut sketch = Sketch::default();
        for atom in 0..graph.atoms {
            let degree = graph.degree(atom);
            let gain = missing.min(self.max_degree.saturating_sub(degree));
            let types =
                self.upgrades[degree..=degree + gain].iter().fold(0, |all, some| all | some);
            sketch.add_atom(types, gain, graph.rings() < *self.space.rings.end());
        }
        graph.bonds().for_each(|(a, b)| sketch.add_bond(a, b, self.orders));
        sketch
    }

    fn degrees_fit_counts(&self, graph: &Graph, atoms: usize) -> bool {
        (1..=MAX_DEGREE).all(|least| {
            let crowded = graph.with_degree(|degree| degree >= least).count_ones() as usize;
            let too_small = self.quotas.iter().filter(|quota| {
                quota.counts_atoms && members(quota.values).all(|t| TYPES[t].degree() < least)
            });
            let reserved =
                too_small.map(|quota| *quota.range.start()).fold(0, usize::saturating_add);
            crowded <= self.most_with_degree[least] && crowded.saturating_add(reserved) <= atoms
        })
    }
}

fn quotas(space: &Space) -> Vec<Quota> {
    let elements = space.elements.iter().map(|&element| Quota {
        counts_atoms: true,
        values: types_where(|atom| atom.element == element),
        range: space.element_range(element),
    });
    let bonds = BondOrder::ALL.map(|order| Quota {
        counts_atoms: false,
        values: 1 << order.index(),
        range: space.bond_range(order),
    });
    elements.chain(bonds).filter(|quota| quota.range != (0..=usize::MAX)).collect()
}

fn most_with_degree(space: &Space, allowed: &[AtomType], degree: usize) -> usize {
    let able = space.elements.iter().filter(|&&element| {
        allowed.iter().any(|atom| atom.element == element && atom.degree() >= degree)
    });
    able.map(|&element| *space.element_range(element).end()).fold(0, usize::saturating_add)
}

//! Generates each skeleton once, by canonical augmentation.
//!
//! A graph's parent is the graph without one chosen atom: a removable one of least degree, with
//! ties broken in a way that ignores the numbering. Growing a graph by an atom, and keeping the
//! result only if that atom is the chosen one, therefore reaches each graph from one parent.

use std::cmp::Ordering;

use super::graph::Graph;
use super::rules::Rules;
use super::symmetry::{Coloured, Colours, isomorphic};
use crate::space::bits::{members, set_of};

/// A graph with refined colours.
#[derive(Clone, Debug)]
pub(super) struct Skeleton {
    pub graph: Graph,
    pub colours: Colours,
    /// Equal for isomorphic graphs.
    pub signature: u32,
}

impl Skeleton {
    pub fn new(graph: Graph) -> Self {
        let colours = Colours::by_degree(&graph);
        Self::refining(graph, colours)
    }

    fn refining(graph: Graph, colours: Colours) -> Self {
        let colours = colours.refined(&graph);
        Self { signature: colours.signature(&graph), graph, colours }
    }

    /// Appends the children that may grow into a molecule of the space with this many atoms.
    pub fn grow(&self, rules: &Rules, atoms: usize, children: &mut Vec<Self>) {
        let graph = &self.graph;
        let first = children.len();
        let symmetric =
            !self.colours.rigid || (0..graph.atoms).any(|atom| graph.earlier_twin(atom).is_some());
        let spare_rings = rules.space.rings.end().saturating_sub(graph.rings());
        let most_bonds = rules.max_degree.min(spare_rings.saturating_add(1));
        let open = graph.with_degree(|degree| degree < rules.max_degree);
        let removable = set_of(graph.atoms, |atom| {
            graph.degree(atom) <= most_bonds && graph.is_removable(atom)
        });
        for bonds in 1..=most_bonds {
            // A removable atom must not end up with fewer bonds than the new one.
            let needy = if bonds == 1 { 0 } else { removable & graph.with_degree(|d| d < bonds) };
            let hopeless = needy & graph.with_degree(|degree| degree + 1 < bonds);
            if hopeless != 0 || needy.count_ones() as usize > bonds {
                break;
            }
            let more = bonds - needy.count_ones() as usize;
            for_each_superset(needy, open & !needy, more, &mut |bonded_to| {
                if !rules.keeps_rings_large(graph, bonded_to) {
                    return;
                }
                let Some(child) = self.child(bonded_to, removable) else { return };
                let repeated = symmetric && children[first..].iter().any(|old| old.same_as(&child));
                if !repeated && rules.may_grow_from(&child.graph, atoms) {
                    children.push(child);
                }
            });
        }
    }

    pub fn coloured(&self) -> Coloured<'_> {
        (&self.graph, &self.colours)
    }

    pub fn same_as(&self, other: &Self) -> bool {
        (self.signature, self.graph.atoms) == (other.signature, other.graph.atoms)
            && isomorphic(self.coloured(), other.coloured())
    }

    /// The graph with a new atom, if that atom is the one whose removal gives its parent.
    fn child(&self, bonded_to: u64, removable_before: u64) -> Option<Self> {
        let graph = self.graph.with_atom(bonded_to);
        let new = self.graph.atoms;
        let degree = graph.degree(new);
        let mut rivals = 0;
        for atom in members(graph.with_degree(|other| other <= degree) & !(1 << new)) {
            if removable_before >> atom & 1 == 1 || graph.is_removable(atom) {
                if graph.degree(atom) < degree {
                    return None;
                }
                rivals |= 1 << atom;
            }
        }
        Self::if_chosen(graph, new, rivals)
    }

    /// The skeleton, unless one of some rival atoms comes before the new one, in an order that
    /// ignores the numbering.
    #[inline(always)]
    pub fn if_chosen(graph: Graph, new: usize, mut rivals: u64) -> Option<Self> {
        // Most children lose within two rounds, long before the colours are stable.
        let mut colours = Colours::by_degree(&graph);
        for _ in 0..2 {
            colours.spread(&graph);
            rivals = still_tied(rivals, new, &colours)?;
        }
        let child = Self::refining(graph, colours);
        rivals = still_tied(rivals, new, &child.colours)?;
        (child.colours.rigid || child.wins_ties(new, rivals)).then_some(child)
    }

    fn wins_ties(&self, new: usize, rivals: u64) -> bool {
        if rivals == 0 {
            return true;
        }
        let graph = &self.graph;
        let ours = self.colours.pinning(graph, new);
        members(rivals).all(|rival| {
            let theirs = self.colours.pinning(graph, rival);
            match ours.signature(graph).cmp(&theirs.signature(graph)) {
                Ordering::Equal => {
                    isomorphic((graph, &ours), (graph, &theirs))
                        || ours.certificate(graph) < theirs.certificate(graph)
                }
                order => order.is_lt(),
            }
        })
    }
}

/// The rivals with the new atom's colour, or `None` if one has a lower colour.
fn still_tied(rivals: u64, new: usize, colours: &Colours) -> Option<u64> {
    let (mut tied, mut beaten) = (0, false);
    for rival in members(rivals) {
        tied |= u64::from(colours.of(rival) == colours.of(new)) << rival;
        beaten |= colours.of(rival) < colours.of(new);
    }
    (!beaten).then_some(tied)
}

/// Visits `base` with each choice of `more` members of `pool`.
fn for_each_superset(base: u64, pool: u64, more: usize, visit: &mut impl FnMut(u64)) {
    if more == 0 {
        return visit(base);
    }
    for atom in members(pool) {
        for_each_superset(base | 1 << atom, pool & ((1 << atom) - 1), more - 1, visit);
    }
}

//! Canonical numbering, and telling whether two molecules are the same compound.

use canonaut::structs::{CanonautManager, DenseGraph};

use super::{Adjacency, BondOrder, Element, Molecule};
use crate::order::Order;

/// A bond's ends and its kind: its order, or [`AROMATIC`].
type Edge = (usize, usize, u32);

const SINGLE: u32 = BondOrder::Single as u32;
const AROMATIC: u32 = 4;

impl Molecule {
    /// Equal exactly for the same compound: any numbering, and any Kekulé form of its aromatic
    /// rings. As in RDKit, shifting the bonds of a ring that is not aromatic gives another compound.
    pub(crate) fn identity(&self) -> String {
        self.aromatic_smiles()
    }

    /// This Kekulé form, numbered in a way that does not depend on the present numbering.
    pub(crate) fn canonical(&self) -> Self {
        self.canonical_with(&vec![Default::default(); self.atom_count()]).0
    }

    /// The molecule and its aromatic bonds, numbered in a way that depends neither on the present
    /// numbering nor on the orders of those bonds.
    pub(super) fn canonical_with(&self, aromatic: &Adjacency) -> (Self, Adjacency) {
        let edge = |(a, b, order): (usize, usize, BondOrder)| {
            (a, b, if aromatic[a].contains(&b) { AROMATIC } else { order as u32 })
        };
        let (order, edges) = self.canonical_form(&Vec::from_iter(self.bonds().map(edge)));
        let mut molecule = Self::default();
        for &atom in &order {
            molecule.add_atom_with(self.element(atom), self.charge(atom), self.valence(atom));
        }
        let mut aromatic: Adjacency = vec![Default::default(); order.len()];
        for (a, b, kind) in edges {
            molecule.add_bond(a, b, self.bond_between(order[a], order[b]).expect("it is a bond"));
            if kind == AROMATIC {
                aromatic[a].push(b);
                aromatic[b].push(a);
            }
        }
        (molecule, aromatic)
    }

    /// The element, the hydrogens and the charge, above every kind of bond.
    fn colour(&self, atom: usize) -> u32 {
        let state = self.hydrogens(atom) + 8 * usize::from(self.charge(atom) as u8);
        AROMATIC + 1 + (state * Element::ALL.len()) as u32 + self.element(atom) as u32
    }

    /// The atoms in canonical order, and the edges, renumbered to match and sorted.
    fn canonical_form(&self, edges: &[Edge]) -> (Vec<usize>, Vec<Edge>) {
        let atoms = self.atom_count();
        if atoms == 0 {
            return Default::default();
        }
        // Only vertices have colours, so a bond that is not single becomes a vertex.
        let size = atoms + edges.iter().filter(|edge| edge.2 != SINGLE).count();
        let mut graph = DenseGraph::new(size);
        let mut colours = Vec::from_iter((0..atoms).map(|atom| self.colour(atom)));
        for &(a, b, kind) in edges {
            if kind == SINGLE {
                graph.add_edge(a, b);
            } else {
                graph.add_edge(a, colours.len());
                graph.add_edge(b, colours.len());
                colours.push(kind);
            }
        }
        let mut manager = CanonautManager::new(size).with_canonization();
        manager.canonize_graph_with_colors(&graph, &colours);
        let vertices = manager.labeling()[..size].iter().map(|&vertex| vertex as usize);
        let order = Vec::from_iter(vertices.filter(|&vertex| vertex < atoms));

        let mut rank = vec![0; atoms];
        for (place, &atom) in order.iter().enumerate() {
            rank[atom] = place;
        }
        let renumbered = |&(a, b, kind): &Edge| (rank[a].min(rank[b]), rank[a].max(rank[b]), kind);
        let mut edges = Vec::from_iter(edges.iter().map(renumbered));
        edges.order();
        (order, edges)
    }
}

//! Canonical numbering, and telling whether two molecules are the same compound.

use canonaut::structs::{CanonautManager, DenseGraph};

use super::{BondOrder, Element, Molecule};

/// A bond's ends and its kind: its order, or [`AROMATIC`].
type Edge = (usize, usize, u32);

const SINGLE: u32 = BondOrder::Single as u32;
const AROMATIC: u32 = 4;

impl Molecule {
    /// Equal exactly for the same compound: any numbering, and any Kekulé form of its aromatic
    /// rings. As in RDKit, shifting the bonds of a ring that is not aromatic gives another compound.
    pub(crate) fn identity(&self) -> String {
        // Ring perception in cages can depend on the numbering, so fix that first.
        let molecule = self.canonical();
        if molecule.may_have_other_kekule_forms() {
            let edges = molecule.edges_with_aromatic();
            if edges.iter().any(|edge| edge.2 == AROMATIC) {
                return molecule.certificate(&edges);
            }
        }
        molecule.smiles_as_numbered()
    }

    /// This Kekulé form, numbered in a way that does not depend on the present numbering.
    pub(super) fn canonical(&self) -> Self {
        let (order, bonds) = self.canonical_form(&self.edges());
        let mut molecule = Self::default();
        for atom in order {
            molecule.add_atom(self.element(atom));
        }
        for (a, b, kind) in bonds {
            molecule.add_bond(a, b, BondOrder::ALL[kind as usize - 1]);
        }
        molecule
    }

    fn edges(&self) -> Vec<Edge> {
        self.bonds().map(|(a, b, order)| (a, b, order as u32)).collect()
    }

    /// RDKit's electron count also passes cages such as the C₆ prism, in which a three-membered
    /// ring is fused on every side. No such ring is aromatic, so its bonds keep their orders.
    fn edges_with_aromatic(&self) -> Vec<Edge> {
        let (mut edges, aromatic) = (self.edges(), self.aromatic_bonds());
        let mut aromatic_degree = vec![0; self.atom_count()];
        for (&(a, b, _), _) in edges.iter().zip(&aromatic).filter(|&(_, &aromatic)| aromatic) {
            aromatic_degree[a] += 1;
            aromatic_degree[b] += 1;
        }
        let in_caged_triangle = |a, b| {
            let mut thirds = self.neighbours(a).filter(|&(c, _)| self.bond_between(b, c).is_some());
            thirds.any(|(c, _)| [a, b, c].iter().all(|&atom| aromatic_degree[atom] == 3))
        };
        for ((a, b, kind), aromatic) in edges.iter_mut().zip(aromatic) {
            if aromatic && *kind != BondOrder::Triple as u32 && !in_caged_triangle(*a, *b) {
                *kind = AROMATIC;
            }
        }
        edges
    }

    fn certificate(&self, edges: &[Edge]) -> String {
        let (order, bonds) = self.canonical_form(edges);
        let atoms = Vec::from_iter(order.into_iter().map(|atom| self.colour(atom)));
        format!("{atoms:?}{bonds:?}")
    }

    /// The element and the hydrogens, above every kind of bond.
    fn colour(&self, atom: usize) -> u32 {
        let hydrogens = self.atom_type(atom).hydrogens() * Element::ALL.len();
        AROMATIC + 1 + hydrogens as u32 + self.element(atom) as u32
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
        edges.sort_unstable();
        (order, edges)
    }

    /// False if the hydrogens alone fix every bond order, which spares most molecules the search
    /// for aromatic rings. Bonds can shift only around a cycle of unsaturated atoms.
    fn may_have_other_kekule_forms(&self) -> bool {
        let atoms = 0..self.atom_count();
        let unsaturated = |atom| self.neighbours(atom).any(|(_, order)| order != BondOrder::Single);
        let mut kept = Vec::from_iter(atoms.clone().map(unsaturated));
        let is_loose_end = |kept: &[bool], atom: usize| {
            kept[atom] && self.neighbours(atom).filter(|&(to, _)| kept[to]).count() < 2
        };
        while let Some(atom) = atoms.clone().find(|&atom| is_loose_end(&kept, atom)) {
            kept[atom] = false;
        }
        kept.contains(&true)
    }
}

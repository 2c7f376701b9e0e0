//! SMARTS patterns, matched as RDKit does on whole molecules and in three values on partial ones.

mod atom_query;
mod bond_query;
mod kekule;
mod matching;
mod parts;

use chematic_smarts::QueryMolecule;
use rand::Rng;
use rand::seq::IndexedRandom;
use smallvec::SmallVec;

use self::atom_query::AtomQuery;
use self::bond_query::BondQuery;
pub(crate) use self::parts::Cyclic;
use super::bits::{TYPES, UNUSUAL, members, types_of, types_where};
use super::{MAX_ATOMS, Sketch};
use crate::molecule::{BondOrder, Element, MAX_DEGREE, Molecule};
use crate::{Error, Result};

/// Keeps the recursion of parsing and matching shallow.
const LONGEST: usize = 1000;

/// A compiled SMARTS pattern.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pattern {
    /// In the order of matching: each is bonded to an earlier one, unless it starts a component.
    nodes: Vec<Node>,
    /// Empty inside a recursive pattern.
    pub smarts: String,
}

#[derive(Clone, Debug, PartialEq)]
struct Node {
    test: AtomQuery,
    /// The types that pass the test wherever they are.
    sure: u64,
    /// The types that may pass it and can have the node's bonds.
    possible: u64,
    /// The bonds to earlier nodes.
    links: SmallVec<[(usize, BondQuery); 2]>,
    /// If the node starts a piece of the pattern, the start of the last equal piece before it.
    earlier_twin: Option<usize>,
    /// If it starts a piece, how many equal pieces follow.
    later_twins: usize,
}

impl Pattern {
    pub fn parse(smarts: &str) -> Result<Self> {
        if smarts.len() > LONGEST {
            return Err(Error::input(format!(
                "a SMARTS pattern may have {LONGEST} characters at most"
            )));
        }
        if smarts.contains('^') {
            let advice = "hybridisation (`^`) is not supported; use `X`, as in [CX3]";
            return Err(Error::input(format!("`{smarts}`: {advice}")));
        }
        let invalid = |cause: &dyn std::fmt::Display| {
            Error::input(format!("`{smarts}` is not a valid SMARTS pattern: {cause}"))
        };
        let query =
            chematic_smarts::parse_smarts(smarts.trim()).map_err(|cause| invalid(&cause))?;
        if query.atoms.is_empty() {
            return Err(invalid(&"it has no atoms"));
        }
        Ok(Self { smarts: smarts.trim().into(), ..Self::compile(&query, false) })
    }

    /// An `anchored` pattern starts at its first atom; any other at its most selective one.
    fn compile(query: &QueryMolecule, anchored: bool) -> Self {
        let mut waiting =
            Vec::from_iter((0..query.atoms.len()).map(|atom| (atom, Node::new(query, atom))));
        let (mut placed, mut nodes) = (Vec::new(), Vec::new());
        while !waiting.is_empty() {
            let links_of = |atom: usize| -> SmallVec<_> {
                let links = query.adj[atom].iter().filter_map(|&(bond, to)| {
                    let earlier = placed.iter().position(|&other| other == to)?;
                    Some((earlier, BondQuery::new(&query.bonds[bond].query)))
                });
                links.collect()
            };
            let next = (0..waiting.len()).min_by_key(|&index| {
                let (atom, node) = &waiting[index];
                (anchored && *atom != 0, !links_of(*atom).len(), node.possible.count_ones())
            });
            let (atom, node) = waiting.remove(next.unwrap_or(0));
            nodes.push(Node { links: links_of(atom), ..node });
            placed.push(atom);
        }
        mark_equal_pieces(&mut nodes, anchored);
        Self { nodes, smarts: String::new() }
    }

    pub fn atom_count(&self) -> usize {
        self.nodes.len()
    }

    /// How many atoms of an element every match holds.
    pub fn least_atoms(&self, element: Element) -> usize {
        let others = !types_of(element) & (types_where(|_| true) | UNUSUAL);
        self.nodes.iter().filter(|node| node.possible != 0 && node.possible & others == 0).count()
    }

    /// How many bonds of an order every match holds.
    pub fn least_bonds(&self, order: BondOrder) -> usize {
        let links = self.nodes.iter().flat_map(|node| &node.links);
        links.filter(|(_, test)| test.only_order() == Some(order)).count()
    }

    /// How many rings every match holds.
    pub fn least_rings(&self) -> usize {
        self.nodes.iter().map(|node| node.links.len().saturating_sub(1)).sum()
    }

    /// Whether each of the pattern's atoms can be one of these types, and a molecule can be so large.
    pub fn fits(&self, types: u64, atoms: usize) -> bool {
        self.nodes.len() <= atoms && self.nodes.iter().all(|node| node.possible & types != 0)
    }

    /// What a molecule with these types is known to hold if it matches. [`Self::fits`] must hold.
    pub(super) fn sketch(&self, types: u64, may_close_rings: bool) -> Sketch<'static> {
        let mut sketch = Sketch::default();
        for (atom, node) in self.nodes.iter().enumerate() {
            sketch.add_atom(node.possible & types, MAX_DEGREE, may_close_rings);
            for &(earlier, test) in &node.links {
                sketch.add_bond(
                    atom,
                    earlier,
                    test.orders().fold(0, |set, o| set | 1 << o.index()),
                );
            }
        }
        sketch
    }

    /// A random fragment with the pattern's shape, which has a fair chance to match it.
    pub fn sample(&self, types: u64, orders: &[BondOrder], rng: &mut impl Rng) -> Option<Molecule> {
        let mut fragment = Molecule::default();
        for node in self.nodes.iter().take(MAX_ATOMS) {
            let options = Vec::from_iter(members(node.possible & types & !UNUSUAL));
            let atom = fragment.add_atom(TYPES[*options.choose(rng)?].element);
            for &(earlier, test) in &node.links {
                let room = fragment.free_valence(atom).min(fragment.free_valence(earlier));
                let fitting = test.orders().filter(|&o| orders.contains(&o) && o as i32 <= room);
                let order = *Vec::from_iter(fitting).choose(rng)?;
                if fragment.bond_between(atom, earlier).is_none() {
                    fragment.add_bond(atom, earlier, order);
                }
            }
        }
        Some(fragment)
    }
}

/// Equal pieces can swap places in any match, so it is enough to try them in one order. The first
/// piece of an anchored pattern cannot move.
fn mark_equal_pieces(nodes: &mut [Node], anchored: bool) {
    let starts = (usize::from(anchored)..nodes.len()).filter(|&node| nodes[node].links.is_empty());
    let piece = |start: usize| {
        let rest = nodes[start + 1..].iter().take_while(|node| !node.links.is_empty());
        let shape = [&nodes[start]].into_iter().chain(rest).map(|node| {
            (
                node.test.clone(),
                Vec::from_iter(node.links.iter().map(|&(to, bond)| (to - start, bond))),
            )
        });
        (start, Vec::from_iter(shape))
    };
    let pieces = Vec::from_iter(starts.map(piece));
    for (index, (start, shape)) in pieces.iter().enumerate() {
        let is_equal = |other: &&(usize, Vec<_>)| other.1 == *shape;
        nodes[*start].earlier_twin = pieces[..index].iter().rfind(is_equal).map(|twin| twin.0);
        nodes[*start].later_twins = pieces[index + 1..].iter().filter(is_equal).count();
    }
}

impl Node {
    fn new(query: &QueryMolecule, atom: usize) -> Self {
        let test = AtomQuery::new(&query.atoms[atom].query);
        let [sure, possible] = test.type_bounds();
        let bonds =
            query.adj[atom].iter().map(|&(bond, _)| BondQuery::new(&query.bonds[bond].query));
        let fixed_orders = Vec::from_iter(bonds.filter_map(BondQuery::only_order));
        let has_the_bonds = types_where(|kind| {
            let needed = |order| fixed_orders.iter().filter(|&&other| other == order).count();
            kind.degree() >= query.adj[atom].len()
                && BondOrder::ALL.into_iter().all(|order| kind.bonds_of(order) >= needed(order))
        });
        let possible = possible & (has_the_bonds | UNUSUAL);
        Self { test, sure, possible, links: SmallVec::new(), earlier_twin: None, later_twins: 0 }
    }
}

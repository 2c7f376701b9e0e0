//! Generates each skeleton once, by canonical augmentation a block at a time.
//!
//! A skeleton is a tree of *blocks*: chain atoms and whole ring systems. Its parent is the skeleton
//! without its smallest end block, with ties broken in a way that ignores the numbering. A lone atom
//! stands for the parent of a single ring system.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::domains::Domains;
use super::rules::anchors;
use super::{Cache, Rules};
use crate::enumerate::graph::Graph;
use crate::enumerate::skeleton::Skeleton;
use crate::space::bits::{members, reachable};

/// Nearer its full size, a skeleton has too few descendants to be worth a test of its own.
const FEWEST_MISSING_TO_TEST: usize = 2;

/// A block that one bond joins to the rest.
#[derive(Clone, Copy)]
struct End {
    atoms: u64,
    /// The atom that has that bond.
    anchor: usize,
}

/// Appends the children that may grow into a molecule of the space with this many atoms.
pub(in crate::enumerate) fn grow(
    rules: &Rules,
    parent: &Skeleton,
    atoms: usize,
    cache: &mut Cache,
    children: &mut Vec<Skeleton>,
) {
    let graph = &parent.graph;
    let (missing, rings) = (atoms - graph.atoms, &rules.space.rings);
    let shapes = rules.shapes.iter().map(|shape| (&shape.skeleton.graph, shape.anchors));
    let shapes = shapes.filter(|(shape, _)| graph.rings() + shape.rings() <= *rings.end());
    let has_enough_rings = |graph: &Graph| {
        // A ring system is added only over every end atom, and the last one must leave none smaller.
        let may_gain = atoms - graph.atoms >= 3
            && graph.rings() > 0
            && graph.with_degree(|d| d == 1).count_ones() < 2;
        graph.rings() >= *rings.start() || may_gain
    };
    if graph.atoms == 1 {
        let systems =
            shapes.map(|(shape, _)| shape.clone()).take_while(|shape| shape.atoms <= atoms);
        let seeds = [graph.with_atom(1)].into_iter().chain(systems);
        return children.extend(seeds.filter(has_enough_rings).map(Skeleton::new));
    }
    if missing >= FEWEST_MISSING_TO_TEST
        && Domains::new(rules, graph, missing, &mut cache.tables).is_none()
    {
        return;
    }
    let (ends, lone_atom) = (ends(graph), Graph::unbonded(1));
    let mut siblings = FxHashMap::<u32, SmallVec<[usize; 1]>>::default();
    for site in members(anchors(parent)) {
        let mut rivals =
            Vec::from_iter(ends.iter().copied().filter(|end| end.atoms >> site & 1 == 0));
        if ends.is_empty() {
            rivals.push(End { atoms: graph.all_atoms(), anchor: site });
        }
        let size = |end: &End| end.atoms.count_ones() as usize;
        let largest = rivals.iter().map(size).fold(missing, usize::min);
        let blocks = [(&lone_atom, 1)].into_iter().chain(shapes.clone());
        for (block, anchors) in blocks.take_while(|(block, _)| block.atoms <= largest) {
            let equals = rivals.iter().filter(|end| size(end) == block.atoms);
            let equals = equals.fold(0, |set, end| set | 1 << end.anchor);
            for anchor in members(anchors) {
                let child = Some(graph.with_block(site, block, anchor)).filter(has_enough_rings);
                let chosen =
                    child.and_then(|it| Skeleton::if_chosen(it, graph.atoms + anchor, equals));
                let Some(child) = chosen else { continue };
                let similar = siblings.entry(child.signature).or_default();
                if !similar.iter().any(|&index| children[index].same_as(&child)) {
                    similar.push(children.len());
                    children.push(child);
                }
            }
        }
    }
}

/// None if the graph is one block.
fn ends(graph: &Graph) -> Vec<End> {
    let ring_bonds = graph.ring_bonds();
    let (mut ends, mut left) = (Vec::new(), graph.all_atoms());
    while let Some(first) = members(left).next() {
        let atoms = reachable(1 << first, !0, |atom| ring_bonds[atom]);
        left &= !atoms;
        let mut exits = members(atoms)
            .flat_map(|atom| members(graph.adjacent[atom] & !atoms).map(move |_| atom));
        if let (Some(anchor), None) = (exits.next(), exits.next()) {
            ends.push(End { atoms, anchor });
        }
    }
    ends
}

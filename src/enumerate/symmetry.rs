//! Isomorphisms of small graphs, by colour refinement and backtracking.
//!
//! Colours are hashes, and only ever rule a mapping out: a collision costs time, never an answer.
//! Millions of graphs pass through here each second, most of them without symmetry, which is why
//! this does not call a general canonical labeller.

use std::ops::ControlFlow;

use super::graph::{Graph, PerAtom};
use crate::order::Order;
use crate::space::MAX_ATOMS;
use crate::space::bits::{members, set_of};

/// Up to this many atoms, plain backtracking is quicker than refining colours again.
const SMALL: usize = 14;

/// The image of each atom.
pub(super) type Mapping = [u8; MAX_ATOMS];

/// A colour for each atom, which no renumbering of the graph changes.
#[derive(Clone, Debug)]
pub(super) struct Colours {
    of: PerAtom<u32>,
    /// Whether only twins, the end atoms on one neighbour, share a colour.
    pub rigid: bool,
}

fn scramble(value: u32) -> u32 {
    let product = u64::from(value ^ 0x5bd1_e995).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (product >> 32) as u32 ^ product as u32
}

impl Colours {
    pub fn by_degree(graph: &Graph) -> Self {
        let mut of = [0; MAX_ATOMS + 1];
        (0..graph.atoms).for_each(|atom| of[atom] = scramble(graph.degree(atom) as u32));
        Self { of, rigid: false }
    }

    pub fn of(&self, atom: usize) -> u32 {
        self.of[atom]
    }

    /// Mixes each atom's colour with those of its neighbours.
    pub fn spread(&mut self, graph: &Graph) {
        let before = self.of;
        for (colour, neighbours) in self.of.iter_mut().zip(&graph.neighbours[..graph.atoms]) {
            let around = neighbours.map(|neighbour| before[usize::from(neighbour)]);
            *colour = scramble(around.into_iter().fold(colour.rotate_left(7), u32::wrapping_add));
        }
    }

    /// Spreads the colours until they tell no more atoms apart.
    pub fn refined(mut self, graph: &Graph) -> Self {
        let twins = (0..graph.atoms).filter(|&atom| graph.earlier_twin(atom).is_some()).count();
        let mut repeats = self.repeats(graph);
        while repeats > twins {
            self.spread(graph);
            let before = std::mem::replace(&mut repeats, self.repeats(graph));
            if repeats >= before {
                break;
            }
        }
        self.rigid = repeats <= twins;
        self
    }

    /// How many atoms have the colour of an earlier one.
    fn repeats(&self, graph: &Graph) -> usize {
        let colours = &self.of[..graph.atoms];
        (1..colours.len()).filter(|&atom| colours[..atom].contains(&colours[atom])).count()
    }

    /// The refined colours once an atom is singled out.
    pub fn pinning(&self, graph: &Graph, atom: usize) -> Self {
        let mut pinned = self.clone();
        pinned.of[atom] = scramble(!self.of[atom]);
        pinned.refined(graph)
    }

    /// Equal for isomorphic graphs.
    pub fn signature(&self, graph: &Graph) -> u32 {
        self.of[..graph.atoms].iter().fold(0, |sum, &colour| sum.wrapping_add(colour))
    }

    /// Equal for isomorphic graphs and for no others. Slow.
    pub fn certificate(&self, graph: &Graph) -> Vec<(u32, u64)> {
        let mut order = Vec::from_iter(0..graph.atoms);
        order.order_by_key(|&atom| self.of[atom]);
        let Some(tied) = order.windows(2).find(|pair| self.of[pair[0]] == self.of[pair[1]]) else {
            let row = |atom: usize| {
                set_of(graph.atoms, |place| graph.adjacent[atom] >> order[place] & 1 == 1)
            };
            return order.iter().map(|&atom| (self.of[atom], row(atom))).collect();
        };
        let cell = order.iter().filter(|&&atom| self.of[atom] == self.of[tied[0]]);
        cell.map(|&atom| self.pinning(graph, atom).certificate(graph)).max().unwrap_or_default()
    }
}

/// A graph with its colours.
pub(super) type Coloured<'a> = (&'a Graph, &'a Colours);

/// Whether two graphs of one size are isomorphic, colours included.
pub(super) fn isomorphic(from: Coloured, to: Coloured) -> bool {
    for_each_isomorphism(from, to, |_| ControlFlow::Break(())).is_break()
}

/// Visits each isomorphism between two graphs of one size.
pub(super) fn for_each_isomorphism(
    from: Coloured,
    to: Coloured,
    mut visit: impl FnMut(&Mapping) -> ControlFlow<()>,
) -> ControlFlow<()> {
    Matcher::new(from, to, false).extend(0, &mut visit)
}

/// Visits each automorphism that keeps twins in their order, the identity included.
pub(super) fn for_each_automorphism(
    (graph, colours): Coloured,
    mut visit: impl FnMut(&Mapping) -> ControlFlow<()>,
) -> ControlFlow<()> {
    if graph.atoms <= SMALL {
        return Matcher::new((graph, colours), (graph, colours), true).extend(0, &mut visit);
    }
    // In a large regular graph all colours are equal, and only pinning an atom guides the search.
    let from = colours.pinning(graph, 0);
    (0..graph.atoms).filter(|&image| colours.of[image] == colours.of[0]).try_for_each(|image| {
        let to = colours.pinning(graph, image);
        Matcher::new((graph, &from), (graph, &to), true).extend(0, &mut visit)
    })
}

struct Matcher<'a> {
    from: Coloured<'a>,
    to: Coloured<'a>,
    keep_twin_order: bool,
    image: Mapping,
    mapped: u64,
    used: u64,
}

impl<'a> Matcher<'a> {
    fn new(from: Coloured<'a>, to: Coloured<'a>, keep_twin_order: bool) -> Self {
        Self { from, to, keep_twin_order, image: [0; MAX_ATOMS], mapped: 0, used: 0 }
    }

    /// Maps the lowest unmapped atom among those `touched` by a mapped one, then the rest.
    fn extend(
        &mut self,
        touched: u64,
        visit: &mut impl FnMut(&Mapping) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let ((from, from_colours), (to, to_colours)) = (self.from, self.to);
        let Some(atom) = members((touched | 1) & !self.mapped).next() else {
            return visit(&self.image);
        };
        let anchors = members(from.adjacent[atom] & self.mapped)
            .fold(0u64, |set, neighbour| set | 1 << self.image[neighbour]);
        let near = members(anchors).next().map_or(to.all_atoms(), |anchor| to.adjacent[anchor]);
        for image in members(near & !self.used) {
            let fits = to_colours.of[image] == from_colours.of[atom]
                && to.adjacent[image] & self.used == anchors;
            if fits && self.keeps_twin_order(atom, image) {
                self.image[atom] = image as u8;
                self.mapped ^= 1 << atom;
                self.used ^= 1 << image;
                self.extend(touched | from.adjacent[atom], visit)?;
                self.mapped ^= 1 << atom;
                self.used ^= 1 << image;
            }
        }
        ControlFlow::Continue(())
    }

    /// Twins are mapped lowest first, so an earlier twin already has its image.
    fn keeps_twin_order(&self, atom: usize, image: usize) -> bool {
        !self.keep_twin_order
            || self.from.0.earlier_twin(atom).map(|twin| usize::from(self.image[twin]))
                == self.to.0.earlier_twin(image)
    }
}

//! The order in which a skeleton's atoms get their environments.

use std::collections::VecDeque;

use smallvec::SmallVec;

use crate::enumerate::graph::Graph;
use crate::molecule::MAX_DEGREE;
use crate::space::MAX_ATOMS;
use crate::space::bits::{members, reachable};

pub(super) struct Layout {
    /// Each is bonded to an earlier one. End atoms come last, and their neighbours decide them.
    pub order: Vec<usize>,
    /// How many atoms have a choice to make.
    pub depth: usize,
    /// Each atom's neighbours, in that order. A neighbour's place here is the *slot* of its bond.
    pub slots: Vec<SmallVec<[usize; MAX_DEGREE]>>,
    /// How many of each atom's neighbours come before it.
    pub earlier: Vec<usize>,
    pub ring_bonds: [u64; MAX_ATOMS],
    /// The atoms of each ring system, in that order.
    pub systems: Vec<Vec<usize>>,
}

impl Layout {
    pub fn new(graph: &Graph) -> Self {
        let ring_bonds = graph.ring_bonds();
        let system_of = |atom: usize| reachable(1 << atom, !0, |atom| ring_bonds[atom]);
        // Ring systems leave few choices, and crowded atoms do, so the walk starts there.
        let root = (0..graph.atoms).min_by_key(|&a| (system_of(a).count_zeros(), !graph.degree(a)));
        let inner = graph.with_degree(|degree| degree > 1);
        let (mut order, mut placed, mut queue) = (Vec::new(), 0u64, VecDeque::from_iter(root));
        while let Some(atom) = queue.pop_front() {
            if placed >> atom & 1 == 0 {
                placed |= 1 << atom;
                order.push(atom);
                members(ring_bonds[atom]).for_each(|to| queue.push_front(to));
                queue.extend(members(graph.adjacent[atom] & inner & !ring_bonds[atom]));
            }
        }
        let depth = order.len();
        order.extend(members(graph.all_atoms() & !placed));

        let (mut slots, mut earlier) = (vec![SmallVec::new(); graph.atoms], vec![0; graph.atoms]);
        let (mut systems, mut in_systems) = (Vec::new(), 0u64);
        for &atom in &order {
            earlier[atom] = slots[atom].len();
            members(graph.adjacent[atom]).for_each(|to| slots[to].push(atom));
            if ring_bonds[atom] & !in_systems != 0 {
                let system = system_of(atom);
                in_systems |= system;
                systems
                    .push(order.iter().copied().filter(|atom| system >> atom & 1 == 1).collect());
            }
        }
        Self { order, depth, slots, earlier, ring_bonds, systems }
    }

    /// The slot at one atom of its bond to another.
    pub fn slot(&self, from: usize, to: usize) -> usize {
        self.slots[from].iter().position(|&other| other == to).expect("the atoms are bonded")
    }

    pub fn is_ring_bond(&self, a: usize, b: usize) -> bool {
        self.ring_bonds[a] >> b & 1 == 1
    }
}

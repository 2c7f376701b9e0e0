//! Which atoms must be evaluated again when a labelling changes.

use std::ops::Range;

use crate::enumerate::graph::Graph;
use crate::enumerate::visitor::Step;
use crate::space::MAX_ATOMS;
use crate::space::bits::members;

/// For each number of convolutions from none up, the atoms in the order that their states settle.
#[derive(Default)]
pub(in crate::enumerate) struct Schedule {
    layers: Vec<Order>,
}

#[derive(Clone)]
struct Order {
    atoms: [u8; MAX_ATOMS],
    /// For each step, how many atoms have a state that only earlier steps decide.
    settled: [u8; 256],
}

impl Schedule {
    pub fn prepare(&mut self, graph: &Graph, steps: &[Step], convolutions: usize) {
        self.layers.resize(convolutions + 1, Order { atoms: [0; MAX_ATOMS], settled: [0; 256] });
        // The atoms that each atom's type reaches; last for the padding atom.
        let mut reach = [0; MAX_ATOMS + 1];
        (0..graph.atoms).for_each(|atom| reach[atom] = 1u64 << atom);
        for order in &mut self.layers {
            let (mut stale, mut place) = (0, graph.atoms);
            order.settled[steps.len()] = place as u8;
            for (index, &step) in steps.iter().enumerate().rev() {
                if let Step::Atom(changed) = step {
                    for atom in members(reach[usize::from(changed)] & !stale) {
                        place -= 1;
                        order.atoms[place] = atom as u8;
                    }
                    stale |= reach[usize::from(changed)];
                }
                order.settled[index] = place as u8;
            }
            let before = reach;
            for (reach, neighbours) in reach.iter_mut().zip(&graph.neighbours[..graph.atoms]) {
                *reach = neighbours.iter().fold(*reach, |set, &n| set | before[usize::from(n)]);
            }
        }
    }

    /// The atoms whose state after this many convolutions is decided within these steps, and how
    /// many are decided before them.
    #[inline(always)]
    pub fn settling(&self, convolutions: usize, steps: &Range<usize>) -> (usize, &[u8]) {
        let order = &self.layers[convolutions];
        let [first, end] = [steps.start, steps.end].map(|step| usize::from(order.settled[step]));
        (first, &order.atoms[first..end])
    }
}

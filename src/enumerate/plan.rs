//! The order in which a skeleton's atoms and bonds are labelled, and its symmetries in that order.

use super::graph::Graph;
use super::lex_leader::Symmetries;
use super::rules::Rules;
use super::skeleton::Skeleton;
use super::symmetry::Mapping;
use super::visitor::Step;
use crate::space::MAX_ATOMS;
use crate::space::bits::{members, set_of};

/// Reused from skeleton to skeleton, so that it allocates nothing once warm.
#[derive(Debug)]
pub(super) struct Plan {
    /// Bonds that can only be single have no step.
    pub steps: Vec<Step>,
    /// The step of each bond that has one, and on the diagonal that of each atom.
    step_of: Box<[[u8; MAX_ATOMS]; MAX_ATOMS]>,
}

impl Default for Plan {
    fn default() -> Self {
        Self { steps: Vec::new(), step_of: Box::new([[0; MAX_ATOMS]; MAX_ATOMS]) }
    }
}

impl Plan {
    pub fn prepare(&mut self, skeleton: &Skeleton, rules: &Rules, symmetries: &mut Symmetries) {
        self.order_steps(&skeleton.graph, rules);
        symmetries.list(skeleton, self.steps.len(), |step, mapping| self.image(step, mapping));
    }

    /// The atoms whose types are decided at this step or later.
    pub fn atoms_from(&self, step: usize) -> u64 {
        self.steps[step..].iter().fold(0, |set, step| match step {
            Step::Atom(atom) => set | 1 << atom,
            Step::Bond(..) => set,
        })
    }

    /// The step that decides a bond's order, unless it can only be single.
    pub fn bond_step(&self, a: usize, b: usize) -> Option<usize> {
        let (step, ends) = (usize::from(self.step_of[a][b]), (a as u8, b as u8));
        let is_current =
            |&found| matches!(found, Step::Bond(a, b) if (a, b) == ends || (b, a) == ends);
        self.steps.get(step).is_some_and(is_current).then_some(step)
    }

    /// The step that a symmetry turns this one into.
    pub fn image(&self, step: usize, mapping: &Mapping) -> u8 {
        let (a, b) = match self.steps[step] {
            Step::Atom(atom) => (atom, atom),
            Step::Bond(a, b) => (a, b),
        };
        self.step_of[usize::from(mapping[usize::from(a)])][usize::from(mapping[usize::from(b)])]
    }

    fn order_steps(&mut self, graph: &Graph, rules: &Rules) {
        self.steps.clear();
        let only_single = |degree: usize| rules.upgrades[degree] == rules.exactly[degree];
        let mut undecided = match rules.orders & 1 {
            0 => graph.all_atoms(),
            _ => graph.with_degree(|degree| !only_single(degree)),
        };
        for &atom in &atom_order(graph, rules)[..graph.atoms] {
            let index = usize::from(atom);
            if undecided >> atom & 1 == 1 {
                undecided ^= 1 << atom;
                for other in members(graph.adjacent[index] & undecided) {
                    self.push(Step::Bond(atom, other as u8), index, other);
                }
            }
            self.push(Step::Atom(atom), index, index);
        }
    }

    fn push(&mut self, step: Step, a: usize, b: usize) {
        self.step_of[a][b] = self.steps.len() as u8;
        self.step_of[b][a] = self.steps.len() as u8;
        self.steps.push(step);
    }
}

/// The last atoms change most often, so they are those with many options and few atoms nearby whose
/// environments must be looked up again. Atoms with no choice come first. Twins keep their order.
fn atom_order(graph: &Graph, rules: &Rules) -> [u8; MAX_ATOMS] {
    let options = |atom: usize| rules.upgrades[graph.degree(atom)].count_ones();
    let mut free = set_of(graph.atoms, |atom| options(atom) > 1);
    let mut order = [0; MAX_ATOMS];
    for (place, atom) in members(graph.all_atoms() & !free).enumerate() {
        order[place] = atom as u8;
    }
    let (mut nearby, mut weight) = ([0; MAX_ATOMS], [0; MAX_ATOMS]);
    for atom in members(free) {
        nearby[atom] = graph.widened(graph.adjacent[atom]);
        weight[atom] = 64 * options(atom) / (options(atom) - 1);
    }
    let mut stale = 0;
    for place in (0..graph.atoms).rev() {
        let cost = |atom: usize| ((nearby[atom] & !stale).count_ones() + 1) * weight[atom];
        let Some(atom) = members(free).min_by_key(|&atom| (cost(atom), !atom)) else { break };
        order[place] = atom as u8;
        stale |= nearby[atom];
        free ^= 1 << atom;
    }
    order
}

//! What each atom and each ring system of a skeleton can still be.
//!
//! A row stays only if each neighbour has a row with the same link, and its ring system has a
//! placement with its role. Outside rings, the walk that follows then meets no dead end.

use std::sync::Arc;

use super::Rules;
use super::layout::Layout;
use super::tables::{ROLES_PER_RING_ATOM, Role, Row, Tables};
use crate::enumerate::graph::Graph;
use crate::space::Sketch;
use crate::space::bits::{covering, members};

pub(super) struct Domains {
    pub layout: Layout,
    /// For each atom, sorted.
    pub rows: Vec<Vec<Row>>,
    /// For each of the layout's systems.
    pub placements: Vec<Placements>,
}

pub(super) struct Placements {
    roles: Arc<[Role]>,
    /// Where each that is still possible starts in `roles`, in order.
    pub starts: Vec<u32>,
}

impl Placements {
    /// The role of the system's atom at a position, in the placement that starts here.
    pub fn role(&self, start: u32, position: usize) -> Role {
        self.roles[start as usize + position]
    }
}

impl Domains {
    /// `None` only if no molecule of the space has this skeleton, with `missing` more atoms in
    /// blocks of their own.
    pub fn new(rules: &Rules, graph: &Graph, missing: usize, tables: &mut Tables) -> Option<Self> {
        let layout = Layout::new(graph);
        let mut rows = Vec::with_capacity(graph.atoms);
        for atom in 0..graph.atoms {
            rows.push(
                Some(tables.rows(rules, &layout, atom, missing > 0))
                    .filter(|it| !it.is_empty())?
                    .to_vec(),
            );
        }
        let placements = layout.systems.iter().map(|atoms| {
            let roles = tables.placements(rules, &layout, atoms);
            Placements { starts: (0..roles.len() as u32).step_by(atoms.len()).collect(), roles }
        });
        let mut domains = Self { placements: placements.collect(), layout, rows };
        domains.propagate(rules, graph)?;
        let lacking =
            |atom: usize| domains.least(atom, |it| rules.type_of(it).degree()) - graph.degree(atom);
        let is_possible = (0..graph.atoms).map(lacking).sum::<usize>() <= missing
            && rules.quotas.iter().all(|quota| {
                let least = |atom| domains.least(atom, |it| quota.weights[usize::from(it)]);
                (0..graph.atoms).map(least).sum::<usize>() <= *quota.range.end()
            })
            && (!rules.space.has_patterns()
                || rules.space.patterns_allow(&domains.sketch(rules, graph, missing)));
        is_possible.then_some(domains)
    }

    /// The types that an atom may have, with repeats.
    pub fn types(&self, atom: usize) -> impl Iterator<Item = u16> {
        self.rows[atom].iter().map(|row| row.centre)
    }

    pub fn least(&self, atom: usize, value: impl Fn(u16) -> usize) -> usize {
        self.types(atom).map(value).min().expect("each atom has a row")
    }

    fn propagate(&mut self, rules: &Rules, graph: &Graph) -> Option<()> {
        let mut marks = Marks::new(rules.links.len().max(rules.ring_atoms * ROLES_PER_RING_ATOM));
        let (mut untold, mut unplaced) = (graph.all_atoms(), graph.all_atoms());
        while untold != 0 {
            // From the ends inwards, so that one pass does most of the work.
            while let Some(&atom) = self.layout.order.iter().rfind(|&atom| untold >> atom & 1 == 1)
            {
                let changed = self.tell_neighbours(rules, atom, &mut marks)?;
                untold = untold & !(1 << atom) | changed;
                unplaced |= changed;
            }
            for system in 0..self.placements.len() {
                if self.layout.systems[system].iter().any(|atom| unplaced >> atom & 1 == 1) {
                    untold |= self.place(system, &mut marks)?;
                }
            }
            unplaced = 0;
        }
        Some(())
    }

    /// Drops the neighbours' rows that no row of the atom agrees with. Returns those that lost any.
    fn tell_neighbours(&mut self, rules: &Rules, atom: usize, marks: &mut Marks) -> Option<u64> {
        let mut changed = 0;
        for (slot, &to) in self.layout.slots[atom].iter().enumerate() {
            marks.set_to(self.rows[atom].iter().map(|row| rules.link(row.links[slot]).reverse));
            let back = self.layout.slot(to, atom);
            changed |=
                u64::from(narrow(&mut self.rows[to], |row| marks.has(row.links[back]))?) << to;
        }
        Some(changed)
    }

    /// Makes a system's placements and its atoms' rows agree. Returns the atoms that lost rows.
    fn place(&mut self, system: usize, marks: &mut Marks) -> Option<u64> {
        let (atoms, Placements { roles, starts }) =
            (&self.layout.systems[system], &mut self.placements[system]);
        for (position, &atom) in atoms.iter().enumerate() {
            marks.set_to(self.rows[atom].iter().map(|row| row.role));
            narrow(starts, |&start| marks.has(roles[start as usize + position]))?;
        }
        let mut changed = 0;
        for (position, &atom) in atoms.iter().enumerate() {
            marks.set_to(starts.iter().map(|&start| roles[start as usize + position]));
            changed |= u64::from(narrow(&mut self.rows[atom], |row| marks.has(row.role))?) << atom;
        }
        Some(changed)
    }

    fn sketch(&self, rules: &Rules, graph: &Graph, missing: usize) -> Sketch<'static> {
        let mut sketch = Sketch::default();
        for atom in 0..graph.atoms {
            let types = self.types(atom).fold(0, |set, it| set | covering(rules.type_of(it)));
            sketch.add_atom(types, missing, false);
            for to in members(graph.adjacent[atom] & ((1 << atom) - 1)) {
                let slot = self.layout.slot(atom, to);
                let kinds = self.rows[atom].iter().map(|row| rules.link(row.links[slot]).kind);
                sketch.add_bond(atom, to, kinds.fold(0, |set, kind| set | kind.kekule_orders()));
            }
        }
        sketch
    }
}

/// Keeps the items that pass, and says whether any was dropped. `None` if none is left.
fn narrow<T>(items: &mut Vec<T>, keep: impl FnMut(&T) -> bool) -> Option<bool> {
    let before = items.len();
    items.retain(keep);
    (!items.is_empty()).then_some(items.len() < before)
}

/// A set of links, or of roles.
struct Marks(Vec<u64>);

impl Marks {
    fn new(size: usize) -> Self {
        Self(vec![0; size.div_ceil(64)])
    }

    fn set_to(&mut self, items: impl Iterator<Item = u32>) {
        self.0.fill(0);
        items.for_each(|item| self.0[item as usize / 64] |= 1 << (item % 64));
    }

    fn has(&self, item: u32) -> bool {
        self.0[item as usize / 64] >> (item % 64) & 1 == 1
    }
}

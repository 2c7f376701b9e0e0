//! Recognising an environment that was met before.

use rustc_hash::FxHashMap;

use crate::enumerate::graph::Graph;
use crate::molecule::MAX_DEGREE;
use crate::space::MAX_ATOMS;

/// A row of a stage. Row 0 is all zeros, and stands for a missing neighbour.
pub(super) type Row = u16;

/// The row of each atom. Any byte can index it, which spares the hot loops a check.
pub(super) type Rows = [Row; 256];

/// The rows of an atom and of its neighbours.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Surroundings {
    neighbours: u64,
    pub own: Row,
    pub degree: u8,
}

impl Surroundings {
    #[inline(always)]
    pub fn new(own: Row, neighbours: impl ExactSizeIterator<Item = Row>) -> Self {
        let degree = neighbours.len() as u8;
        Self { neighbours: neighbours.fold(0, |all, row| all << 16 | u64::from(row)), own, degree }
    }

    #[inline(always)]
    pub fn of(graph: &Graph, rows: &Rows, atom: u8) -> Self {
        let atom = usize::from(atom) % MAX_ATOMS;
        let [a, b, c, d] = graph.neighbours[atom];
        let row = |neighbour: u8| u64::from(rows[usize::from(neighbour)]);
        let neighbours = row(a) | row(b) << 16 | row(c) << 32 | row(d) << 48;
        Self { neighbours, own: rows[atom], degree: graph.degree(atom) as u8 }
    }

    #[inline(always)]
    pub fn neighbour(self, slot: usize) -> Row {
        (self.neighbours >> (16 * slot)) as Row
    }

    /// The same for any order of the neighbours.
    fn sorted(self) -> Self {
        let mut rows: [Row; MAX_DEGREE] = std::array::from_fn(|slot| self.neighbour(slot));
        for (a, b) in [(0, 1), (2, 3), (0, 2), (1, 3), (1, 2)] {
            (rows[a], rows[b]) = (rows[a].min(rows[b]), rows[a].max(rows[b]));
        }
        Self { neighbours: rows.into_iter().fold(0, |all, row| all << 16 | u64::from(row)), ..self }
    }
}

const RECENT_BITS: u32 = 11;

/// The row in the next stage that each known environment leads to.
#[derive(Clone)]
pub(super) struct Known {
    /// A small cache in front of `all`, which needs no sorting: neighbours, own row, and result.
    recent: Box<[(u64, Row, Row); 1 << RECENT_BITS]>,
    all: FxHashMap<(u64, Row), Row>,
}

impl Known {
    pub fn new() -> Self {
        Self { recent: Box::new([(0, 0, 0); _]), all: FxHashMap::default() }
    }

    pub fn clear(&mut self) {
        self.recent.fill((0, 0, 0));
        self.all.clear();
    }

    #[inline(always)]
    fn slot(around: Surroundings) -> usize {
        let mixed = around.neighbours ^ u64::from(around.own) << 39;
        (mixed.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - RECENT_BITS)) as usize
    }

    #[inline(always)]
    pub fn recent(&self, around: Surroundings) -> Option<Row> {
        let (neighbours, own, row) = self.recent[Self::slot(around)];
        (neighbours == around.neighbours && own == around.own).then_some(row)
    }

    pub fn find_or_add(&mut self, around: Surroundings, add: impl FnOnce() -> Row) -> Row {
        let row = *self.all.entry((around.sorted().neighbours, around.own)).or_insert_with(add);
        self.recent[Self::slot(around)] = (around.neighbours, around.own, row);
        row
    }
}

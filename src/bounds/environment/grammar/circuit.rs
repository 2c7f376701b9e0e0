//! The ways to fill a ring system with seats, as sums of products.
//!
//! A *seat* is a ring atom's type with the types that it names on its ring bonds. Along a spanning
//! tree of the system, neighbours must bear out each other's names. So each bond of the tree has a
//! row for each pair of types, which holds all that lies on one side of it.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::molecule::{KnownType, MAX_DEGREE};

/// A seat at one position, with its names in the order of the position's bonds.
pub struct Sitting {
    pub seat: u32,
    pub own: KnownType,
    pub names: SmallVec<[KnownType; MAX_DEGREE]>,
}

/// One atom of a system.
pub struct Station {
    pub sittings: Vec<Sitting>,
    /// By bond: the atom at its far end, if the spanning tree holds it.
    pub branches: SmallVec<[Option<usize>; MAX_DEGREE]>,
    /// Of atoms that a symmetry exchanges, one is enough to enter by.
    pub is_entry: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Factor {
    Seat { seat: u32, position: u8 },
    Row(u32),
}

/// A factor times an earlier row.
pub type Product = (Factor, u32);

/// A seat at a position, and the row of all other positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry {
    pub position: u8,
    pub seat: u32,
    pub row: u32,
}

/// Row 0 stands for no atoms at all, and has no products.
#[derive(Debug)]
pub struct Circuit {
    pub atoms: usize,
    products: Vec<Product>,
    /// By row: where its products end.
    ends: Vec<u32>,
    /// By position.
    pub entries: Vec<Entry>,
}

impl Circuit {
    pub fn new(stations: &[Station]) -> Self {
        let circuit = Self {
            atoms: stations.len(),
            products: Vec::new(),
            ends: vec![0],
            entries: Vec::new(),
        };
        let mut wiring =
            Wiring { stations, circuit, sides: FxHashMap::default(), joined: FxHashMap::default() };
        for (position, station) in stations.iter().enumerate().filter(|(_, it)| it.is_entry) {
            for sitting in &station.sittings {
                let others = wiring.beyond(position, sitting, None);
                let entry =
                    others.map(|row| Entry { position: position as u8, seat: sitting.seat, row });
                wiring.circuit.entries.extend(entry);
            }
        }
        wiring.circuit
    }

    pub fn rows(&self) -> usize {
        self.ends.len()
    }

    pub fn size(&self) -> usize {
        self.products.len() + self.entries.len()
    }

    #[inline(always)]
    pub fn products(&self, row: usize) -> &[Product] {
        &self.products[self.ends[row - 1] as usize..self.ends[row] as usize]
    }

    fn add_row(&mut self, products: impl IntoIterator<Item = Product>) -> u32 {
        self.products.extend(products);
        self.ends.push(self.products.len() as u32);
        self.ends.len() as u32 - 1
    }
}

/// Rows by the types at the near end of a bond and at its far end.
type Side = BTreeMap<[KnownType; 2], u32>;

struct Wiring<'a> {
    stations: &'a [Station],
    circuit: Circuit,
    /// By the near atom and the far one.
    sides: FxHashMap<[usize; 2], Side>,
    joined: FxHashMap<[u32; 2], u32>,
}

impl Wiring<'_> {
    /// The row of all that hangs from a sitting, but for the branch to `besides`.
    fn beyond(
        &mut self,
        position: usize,
        sitting: &Sitting,
        besides: Option<usize>,
    ) -> Option<u32> {
        let mut rows = SmallVec::<[u32; MAX_DEGREE]>::new();
        for (&branch, &name) in self.stations[position].branches.iter().zip(&sitting.names) {
            if let Some(near) = branch.filter(|_| branch != besides) {
                rows.push(*self.side(near, position).get(&[name, sitting.own])?);
            }
        }
        let join = |a: u32, b: u32| {
            *self
                .joined
                .entry([a, b])
                .or_insert_with(|| self.circuit.add_row([(Factor::Row(a), b)]))
        };
        Some(rows.into_iter().reduce(join).unwrap_or(0))
    }

    /// The rows of everything on the near side of a bond.
    fn side(&mut self, near: usize, far: usize) -> &Side {
        if !self.sides.contains_key(&[near, far]) {
            let (station, mut sums) = (&self.stations[near], BTreeMap::<_, Vec<Product>>::new());
            let bond = station
                .branches
                .iter()
                .position(|&it| it == Some(far))
                .expect("a bond has two ends");
            for sitting in &station.sittings {
                if let Some(row) = self.beyond(near, sitting, Some(far)) {
                    let seat = Factor::Seat { seat: sitting.seat, position: near as u8 };
                    sums.entry([sitting.own, sitting.names[bond]]).or_default().push((seat, row));
                }
            }
            let side =
                sums.into_iter().map(|(types, products)| (types, self.circuit.add_row(products)));
            self.sides.insert([near, far], side.collect());
        }
        &self.sides[&[near, far]]
    }
}

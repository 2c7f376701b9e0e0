//! What a convolution adds to a message along each type of bond.

use fearless_simd::{Level, Simd};

use super::layer::Layer;
use super::surroundings::Row;
use crate::molecule::{BondKind, BondType};
use crate::network::Convolution;
use crate::simd::{Double, Line, vectorised};

const BOND_TYPES: usize = 2 * BondKind::ALL.len();

pub(super) struct ByBond<L: Line> {
    layers: [Vec<Layer<L>>; BOND_TYPES],
    /// By row, for those of atoms.
    senders: Vec<Sender>,
    states: Vec<L>,
    /// Of a state.
    width: usize,
    level: Level,
}

#[derive(Clone, Copy, Default)]
struct Sender {
    /// By type of bond: the row that holds the message; 0 until it is needed.
    rows: [Row; BOND_TYPES],
    degree: u8,
    first_line: u32,
}

impl<L: Line> ByBond<L> {
    /// `None` if the convolution reads no bonds.
    pub fn new(convolution: &Convolution) -> Option<Self> {
        let mut layers: [Vec<Layer<L>>; BOND_TYPES] = Default::default();
        for (&bond, dense) in &convolution.by_bond {
            layers[number(bond)] = Layer::all(dense);
        }
        let (senders, states, width) = (Vec::new(), Vec::new(), convolution.own.ncols());
        let level = Level::new();
        (!convolution.by_bond.is_empty()).then_some(Self { layers, senders, states, width, level })
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.senders[..]) + size_of_val(&self.states[..])
    }

    pub fn clear(&mut self) {
        self.senders.clear();
        self.states.clear();
    }

    pub fn add_sender(&mut self, row: Row, state: &[Double], degree: usize) {
        let rows = self.layers.each_ref().map(|layers| if layers.is_empty() { row } else { 0 });
        self.senders.resize(row.into(), Sender::default());
        self.senders.push(Sender {
            rows,
            degree: degree as u8,
            first_line: self.states.len() as u32,
        });
        L::append_rounded(&mut self.states, state, self.width);
    }

    #[inline(always)]
    pub fn row(&mut self, sender: Row, bond: BondType) -> &mut Row {
        &mut self.senders[usize::from(sender)].rows[number(bond)]
    }

    /// What the bond adds to the sender's message before any factor, and the sender's degree.
    pub fn addition(&mut self, sender: Row, bond: BondType) -> (&[L], usize) {
        let Sender { degree, first_line, .. } = self.senders[usize::from(sender)];
        let state = &self.states[first_line as usize..][..self.width.div_ceil(L::LANES)];
        let layers = &mut self.layers[number(bond)];
        (vectorised!(self.level, simd => Layer::apply_all(simd, layers, state)), degree.into())
    }
}

#[inline(always)]
fn number(bond: BondType) -> usize {
    2 * bond.kind as usize + usize::from(bond.conjugated)
}

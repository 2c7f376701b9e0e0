//! What a SMARTS bond asks of a bond.

use chematic_smarts::{BondPrimitive, BondQuery as Parsed};

use crate::molecule::{BondKind, BondOrder};
use crate::space::sketch::{Sketch, Truth};

// A bond is one of four kinds, in a chain (the low four bits) or in a ring (the high four).
const SINGLE: u8 = 0x11;
const DOUBLE: u8 = 0x22;
const TRIPLE: u8 = 0x44;
const AROMATIC: u8 = 0x88;
const IN_RING: u8 = 0xf0;

/// The set of the states that pass.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct BondQuery(u8);

impl BondQuery {
    pub fn new(query: &Parsed) -> Self {
        Self(match query {
            Parsed::Any => SINGLE | AROMATIC,
            Parsed::Not(inner) => !Self::new(inner).0,
            Parsed::And(a, b) => Self::new(a).0 & Self::new(b).0,
            Parsed::Or(a, b) => Self::new(a).0 | Self::new(b).0,
            Parsed::Primitive(primitive) => match primitive {
                BondPrimitive::Single => SINGLE,
                BondPrimitive::Double => DOUBLE,
                BondPrimitive::Triple => TRIPLE,
                BondPrimitive::Aromatic => AROMATIC,
                BondPrimitive::Up | BondPrimitive::Down => SINGLE | AROMATIC,
                BondPrimitive::Ring => IN_RING,
                BondPrimitive::Any => !0,
                BondPrimitive::Quadruple
                | BondPrimitive::DativeForward
                | BondPrimitive::DativeBackward => 0,
            },
        })
    }

    /// The orders that a matching bond may have in a Kekulé form.
    pub fn orders(self) -> impl Iterator<Item = BondOrder> {
        let kinds = [SINGLE | AROMATIC, DOUBLE | AROMATIC, TRIPLE];
        BondOrder::ALL.into_iter().filter(move |order| self.0 & kinds[order.index()] != 0)
    }

    pub fn accepts(self, kind: BondKind) -> bool {
        let states = kind.order().map_or(AROMATIC, |order| [SINGLE, DOUBLE, TRIPLE][order.index()]);
        self.0 & states & if kind.is_in_ring() { IN_RING } else { !IN_RING } != 0
    }

    /// The one order that a matching bond must have, if there is one.
    pub fn only_order(self) -> Option<BondOrder> {
        self.orders().next().filter(|_| self.orders().count() == 1)
    }

    pub fn truth(self, sketch: &Sketch, a: usize, b: usize) -> Truth {
        let site = &sketch.sites[a];
        if site.adjacent >> b & 1 == 0 {
            return Truth::new(false, sketch.is_open(a) && sketch.is_open(b));
        }
        let may_be = |order: usize, kind| if site.by_order[order] >> b & 1 == 1 { kind } else { 0 };
        let mut states = may_be(0, SINGLE) | may_be(1, DOUBLE) | may_be(2, TRIPLE);
        // RDKit leaves a triple bond in an aromatic ring as it is.
        if self.0 != !0 && states != TRIPLE {
            match sketch.has_aromatic_bond(a, 1 << b) {
                Truth::Yes => states = AROMATIC,
                Truth::Maybe => states |= AROMATIC,
                Truth::No => {}
            }
        }
        if self.0 != self.0.rotate_left(4) {
            match sketch.bond_in_ring(a, b) {
                Truth::Yes => states &= IN_RING,
                Truth::Maybe => {}
                Truth::No => states &= !IN_RING,
            }
        }
        Truth::new(states & !self.0 == 0, states & self.0 != 0)
    }
}

//! The bond kinds, atom types and environments of known chemistry.

use std::fmt;
use std::str::FromStr;

use smallvec::SmallVec;

use super::write::{charge_text, counted};
use super::{AtomType, BondOrder, Element, MAX_DEGREE};
use crate::Error;
use crate::files::excerpt;

/// A bond's order or its aromaticity, and whether it lies on a ring.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum BondKind {
    Single,
    Double,
    Triple,
    RingSingle,
    RingDouble,
    RingTriple,
    Aromatic,
}

impl BondKind {
    pub const ALL: [Self; 7] = {
        use BondKind::*;
        [Single, Double, Triple, RingSingle, RingDouble, RingTriple, Aromatic]
    };

    pub fn new(order: BondOrder, is_in_ring: bool) -> Self {
        Self::ALL[order.index() + 3 * usize::from(is_in_ring)]
    }

    pub fn is_in_ring(self) -> bool {
        self >= Self::RingSingle
    }

    /// Aromatic bonds count.
    pub fn is_multiple(self) -> bool {
        !matches!(self, Self::Single | Self::RingSingle)
    }

    /// `None` for an aromatic bond.
    pub fn order(self) -> Option<BondOrder> {
        (self != Self::Aromatic).then(|| BondOrder::ALL[self as usize % 3])
    }

    /// The set of the indices of the orders that it may have in a Kekulé form.
    pub fn kekule_orders(self) -> u64 {
        self.order().map_or(0b11, |order| 1 << order.index())
    }

    /// As in SMARTS, with `@` for a ring.
    pub fn mark(self) -> &'static str {
        ["-", "=", "#", "@-", "@=", "@#", ":"][self as usize]
    }

    /// The kind whose mark starts the text, and the rest of the text.
    pub fn strip_mark(text: &str) -> Option<(Self, &str)> {
        Self::ALL.into_iter().find_map(|kind| Some((kind, text.strip_prefix(kind.mark())?)))
    }
}

/// As RDKit assigns it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Hybridization {
    S,
    Sp,
    Sp2,
    Sp3,
    Sp3d,
    Sp3d2,
}

impl Hybridization {
    pub const ALL: [Self; 6] = [Self::S, Self::Sp, Self::Sp2, Self::Sp3, Self::Sp3d, Self::Sp3d2];

    pub fn name(self) -> &'static str {
        ["s", "sp", "sp2", "sp3", "sp3d", "sp3d2"][self as usize]
    }
}

/// All that the usual featurisers read of an atom.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct KnownType {
    pub element: Element,
    pub charge: i8,
    pub hydrogens: u8,
    pub hybridization: Hybridization,
    /// How many bonds of each of [`BondKind::ALL`].
    pub bonds: [u8; BondKind::ALL.len()],
}

impl KnownType {
    pub fn bonds_of(self, kind: BondKind) -> usize {
        self.bonds[kind as usize].into()
    }

    /// The kind of each bond, in order.
    pub fn kinds(self) -> impl Iterator<Item = BondKind> {
        BondKind::ALL
            .into_iter()
            .flat_map(move |kind| std::iter::repeat_n(kind, self.bonds_of(kind)))
    }

    pub fn degree(self) -> usize {
        self.bonds.iter().sum::<u8>().into()
    }

    pub fn ring_degree(self) -> usize {
        self.bonds[BondKind::RingSingle as usize..].iter().sum::<u8>().into()
    }

    pub fn is_in_ring(self) -> bool {
        self.ring_degree() > 0
    }

    pub fn is_aromatic(self) -> bool {
        self.bonds_of(BondKind::Aromatic) > 0
    }

    /// Whether one of the aromatic bonds is double in a Kekulé form. An aromatic atom has the lowest
    /// valence for its charge.
    pub(super) fn has_aromatic_double(self) -> bool {
        let orders = self.kinds().map(|kind| kind.order().map_or(1, |order| order as u8));
        self.is_aromatic()
            && orders.sum::<u8>() + self.hydrogens < self.element.valences(self.charge)[0]
    }

    /// How many single, double and triple bonds the atom has in any Kekulé form.
    pub fn kekule_bonds(self) -> [u8; 3] {
        let [single, double, triple, ring_single, ring_double, ring_triple, aromatic] = self.bonds;
        let doubled = u8::from(self.has_aromatic_double());
        [
            single + ring_single + aromatic - doubled,
            double + ring_double + doubled,
            triple + ring_triple,
        ]
    }

    pub fn valence(self) -> u8 {
        let [single, double, triple] = self.kekule_bonds();
        self.hydrogens + single + 2 * double + 3 * triple
    }

    /// The type in the free space, unless the atom has a charge or a higher valence.
    pub fn plain(self) -> Option<AtomType> {
        let is_plain = self.charge == 0 && self.valence() == self.element.valence();
        is_plain.then(|| AtomType { element: self.element, bonds: self.kekule_bonds() })
    }

    fn parse(text: &str) -> Option<Self> {
        let (atom, rest) = text.split_once('.')?;
        let (name, mut marks) = rest.strip_suffix(')')?.split_once('(')?;
        let charge = i8::from(atom.ends_with('+')) - i8::from(atom.ends_with('-'));
        let atom = &atom[..atom.len() - usize::from(charge != 0)];
        let (symbol, hydrogens) = match atom.split_once('H') {
            None => (atom, 0),
            Some((symbol, "")) => (symbol, 1),
            Some((symbol, count)) => (symbol, count.parse().ok().filter(|&count| count <= 6)?),
        };
        let mut bonds = [0; _];
        for _ in 0..MAX_DEGREE {
            let Some((kind, rest)) = BondKind::strip_mark(marks) else { break };
            bonds[kind as usize] += 1;
            marks = rest;
        }
        let hybridization = Hybridization::ALL.into_iter().find(|it| it.name() == name)?;
        let atom = Self { element: symbol.parse().ok()?, charge, hydrogens, hybridization, bonds };
        (marks.is_empty() && atom.element.valences(charge).contains(&atom.valence()))
            .then_some(atom)
    }
}

/// Written like `CH.sp2(::)`, `N+.sp2(--=)` or `CH2.sp3(@-@-)`.
impl fmt::Display for KnownType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (hydrogens, charge) = (counted("H", self.hydrogens.into()), charge_text(self.charge));
        let marks = String::from_iter(self.kinds().map(BondKind::mark));
        write!(f, "{}{hydrogens}{charge}.{}({marks})", self.element, self.hybridization.name())
    }
}

impl FromStr for KnownType {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        Self::parse(text).ok_or_else(|| {
            Error::input(format!("`{}` is not an atom type such as `CH.sp2(::)`", excerpt(text)))
        })
    }
}

/// An atom's type, with the kind of each bond and the type at its far end.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct KnownEnvironment {
    pub centre: KnownType,
    /// Sorted, so that equal environments compare equal.
    pub arms: SmallVec<[(BondKind, KnownType); MAX_DEGREE]>,
}

/// Written like `OH.sp2(-) with -C.sp2(--=)`.
impl fmt::Display for KnownEnvironment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let arms =
            Vec::from_iter(self.arms.iter().map(|(kind, far)| format!("{}{far}", kind.mark())));
        let arms = if arms.is_empty() { "no neighbour".to_owned() } else { arms.join(" ") };
        write!(f, "{} with {arms}", self.centre)
    }
}

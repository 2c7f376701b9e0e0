//! What a SMARTS atom asks of an atom.

use chematic_smarts::{AtomPrimitive, AtomQuery as Parsed};

use super::Pattern;
use crate::molecule::Element;
use crate::space::bits::{UNUSUAL, members, types_of, types_where};
use crate::space::sketch::{AROMATIC_TYPES, Counts, Sketch, Truth};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum AtomQuery {
    /// Any atom of some elements.
    Types(u64),
    /// A count's value, and the plain types that have it.
    Count(Count, i32, u64),
    Aromatic,
    InRing,
    RingBonds(usize),
    RingCount(usize),
    InRingOfSize(usize),
    SmallestRing(usize),
    /// Exactly this many neighbours pass the test.
    Neighbours(usize, Box<Self>),
    Recursive(Pattern),
    Not(Box<Self>),
    And(Box<[Self; 2]>),
    Or(Box<[Self; 2]>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Count {
    Charge,
    Hydrogens,
    Degree,
    Valence,
    Connections,
}

impl Count {
    fn of(self, atom: Counts) -> i32 {
        match self {
            Self::Charge => atom.charge,
            Self::Hydrogens => atom.hydrogens,
            Self::Degree => atom.degree,
            Self::Valence => atom.valence,
            Self::Connections => atom.degree + atom.hydrogens,
        }
    }
}

impl AtomQuery {
    pub fn new(query: &Parsed) -> Self {
        match query {
            Parsed::Primitive(primitive) => Self::primitive(primitive),
            Parsed::Not(inner) => match Self::new(inner) {
                Self::Types(types) => Self::Types(!types),
                inner => Self::Not(inner.into()),
            },
            Parsed::And(a, b) => match [Self::new(a), Self::new(b)] {
                [Self::Types(a), Self::Types(b)] => Self::Types(a & b),
                both => Self::And(both.into()),
            },
            Parsed::Or(a, b) => match [Self::new(a), Self::new(b)] {
                [Self::Types(a), Self::Types(b)] => Self::Types(a | b),
                both => Self::Or(both.into()),
            },
        }
    }

    /// Molecules here have no isotopes and no explicit hydrogens. Like RDKit, the matcher ignores
    /// chirality.
    fn primitive(primitive: &AtomPrimitive) -> Self {
        use AtomPrimitive as P;
        let elements = |test: &dyn Fn(Element) -> bool| {
            let passing = Element::ALL.into_iter().filter(|&element| test(element));
            Self::Types(passing.fold(0, |set, element| set | types_of(element)))
        };
        let counted = |count: Count, value: i32| {
            Self::Count(count, value, types_where(|atom| count.of(Counts::of(atom)) == value))
        };
        let unless = |holds: bool, test: Self| if holds { test } else { Self::Not(test.into()) };
        let hetero = || elements(&|element| element != Element::C);
        match *primitive {
            P::Wildcard | P::Chirality(_) => Self::Types(!0),
            P::Isotope(mass) => elements(&|_| mass == 0),
            P::Symbol(ref symbol) => elements(&|element| element.symbol() == symbol),
            P::AtomicNum(number) => elements(&|element| element.atomic_number() == number),
            P::Charge(charge) => counted(Count::Charge, charge.into()),
            P::HCount(n) | P::ImplicitHCount(n) => counted(Count::Hydrogens, n.into()),
            P::Degree(n) | P::HeavyDegree(n) => counted(Count::Degree, n.into()),
            P::Valence(n) => counted(Count::Valence, n.into()),
            P::TotalConnectivity(n) => counted(Count::Connections, n.into()),
            P::Aromatic(aromatic) => unless(aromatic, Self::Aromatic),
            P::RingMembership(member) => unless(member, Self::InRing),
            P::RingCount(0) => unless(false, Self::InRing),
            P::RingCount(n) => Self::RingCount(n.into()),
            P::RingBondCount(n) => Self::RingBonds(n.into()),
            P::RingSize(n) => Self::InRingOfSize(n.into()),
            P::MinRingSize(n) => Self::SmallestRing(n.into()),
            P::HeteroNeighborCount(n) => Self::Neighbours(n.into(), hetero().into()),
            P::AliphaticHeteroNeighborCount(n) => {
                let aliphatic_hetero = Self::And([hetero(), unless(false, Self::Aromatic)].into());
                Self::Neighbours(n.into(), aliphatic_hetero.into())
            }
            P::Hybridization(_) => unreachable!("`Pattern::parse` refuses it"),
            P::Recursive(ref query) => Self::Recursive(Pattern::compile(query, true)),
        }
    }

    /// The recursive patterns in it.
    pub fn inner_patterns(&self) -> Vec<&Pattern> {
        match self {
            Self::Recursive(pattern) => vec![pattern],
            Self::Not(inner) => inner.inner_patterns(),
            Self::And(both) | Self::Or(both) => {
                both.iter().flat_map(Self::inner_patterns).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The types that pass wherever they are, and those that may pass.
    pub fn type_bounds(&self) -> [u64; 2] {
        let combine = |both: &[Self; 2], join: fn(u64, u64) -> u64| {
            let [a, b] = both.each_ref().map(Self::type_bounds);
            [join(a[0], b[0]), join(a[1], b[1])]
        };
        match self {
            Self::Types(types) => [*types; 2],
            Self::Count(.., plain) => [*plain, plain | UNUSUAL],
            Self::Aromatic => [0, *AROMATIC_TYPES],
            Self::InRing | Self::RingCount(_) | Self::SmallestRing(_) | Self::InRingOfSize(_) => {
                [0, types_where(|atom| atom.degree() >= 2) | UNUSUAL]
            }
            Self::RingBonds(_) | Self::Neighbours(..) => [0, !0],
            Self::Recursive(pattern) => [0, pattern.nodes.first().map_or(0, |root| root.possible)],
            Self::Not(inner) => {
                let [sure, possible] = inner.type_bounds();
                [!possible, !sure]
            }
            Self::And(both) => combine(both, |a, b| a & b),
            Self::Or(both) => combine(both, |a, b| a | b),
        }
    }

    pub fn truth(&self, sketch: &Sketch, atom: usize) -> Truth {
        let site = &sketch.sites[atom];
        let equals = |n, (least, most)| Truth::new(least == most, (least..=most).contains(&n));
        let of_rings = |test: &dyn Fn(&[usize]) -> bool| {
            sketch.ring_sizes(atom).map_or(Truth::Maybe, |sizes| test(&sizes).into())
        };
        match self {
            Self::Count(count, value, _) if site.types & UNUSUAL != 0 => {
                sketch.counts(atom).map_or(Truth::Maybe, |atom| (count.of(atom) == *value).into())
            }
            Self::Types(types) | Self::Count(.., types) => {
                Truth::new(site.types & !types == 0, site.types & types != 0)
            }
            Self::Aromatic => sketch.is_aromatic(atom),
            Self::InRing => {
                let (least, most) = sketch.ring_bonds(atom);
                Truth::new(least > 0, most > 1)
            }
            Self::RingBonds(n) => equals(*n, sketch.ring_bonds(atom)),
            Self::RingCount(n) => of_rings(&|sizes| sizes.len() == *n),
            Self::InRingOfSize(n) => of_rings(&|sizes| sizes.contains(n)),
            Self::SmallestRing(n) => of_rings(&|sizes| sizes.iter().min() == Some(n)),
            Self::Neighbours(n, test) => {
                let count = |least| {
                    members(site.adjacent).filter(|&to| test.truth(sketch, to) >= least).count()
                };
                let most = if sketch.is_open(atom) { usize::MAX } else { count(Truth::Maybe) };
                equals(*n, (count(Truth::Yes), most))
            }
            Self::Recursive(pattern) => pattern.truth_at(sketch, atom),
            Self::Not(inner) => inner.truth(sketch, atom).negated(),
            Self::And(both) => match both[0].truth(sketch, atom) {
                Truth::No => Truth::No,
                first => first.min(both[1].truth(sketch, atom)),
            },
            Self::Or(both) => match both[0].truth(sketch, atom) {
                Truth::Yes => Truth::Yes,
                first => first.max(both[1].truth(sketch, atom)),
            },
        }
    }
}

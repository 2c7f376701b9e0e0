//! Which depth-2 environments fit in a molecule of a given size that may beat the cutoff.
//!
//! Some spanning tree holds all of a centre's bonds, and leaves two arms loose for each ring. So at
//! any price for a loose arm, the cheapest branches on the centre's arms cost no more than the
//! molecule's other atoms and its loose arms together.
//!
//! A second count tells rings apart. Give an atom of degree d a weight of d − 1, so that n atoms with
//! r rings weigh n − 2 + 2r. A partner's arm leads to a new atom, or takes half of a three-ring, or
//! is one of k that reach the same atom with k − 1 four-rings. So at any price for a ring, the atoms
//! that an environment names and their rings cost no more than all of the molecule's.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::slack::Slacks;
use crate::bounds::atom::Atom;
use crate::bounds::environment::groups::{Domain, Group, Limits, Member, Port};
use crate::molecule::MAX_DEGREE;

/// Of a loose arm, in atoms. The first lane is no branch, but the partner alone.
const PRICES: [u8; 8] = [0, 0, 1, 2, 3, 4, 5, 7];

/// Of a ring, in weights. Those are counted in sixths.
const RING_PRICES: [usize; 8] = [0, 1, 2, 3, 4, 5, 6, 7];
const SIXTHS: usize = 6;

/// Atoms and then weights, at each price. Sums saturate, which only lets more environments fit.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Sizes([u8; PRICES.len() + RING_PRICES.len()]);

impl Sizes {
    const MOST: Self = Self([u8::MAX; _]);

    fn of_atoms(at: impl Fn(usize) -> usize) -> Self {
        Self::of(|lane| if lane < PRICES.len() { at(lane) } else { 0 })
    }

    fn of_weights(at: impl Fn(usize) -> usize) -> Self {
        Self::of(|lane| lane.checked_sub(PRICES.len()).map_or(0, |lane| at(RING_PRICES[lane])))
    }

    fn of(at: impl Fn(usize) -> usize) -> Self {
        Self(std::array::from_fn(|lane| at(lane).try_into().unwrap_or(u8::MAX)))
    }

    #[inline(always)]
    fn join(mut self, other: Self, lanes: impl Fn(u8, u8) -> u8) -> Self {
        for lane in 0..self.0.len() {
            self.0[lane] = lanes(self.0[lane], other.0[lane]);
        }
        self
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self.join(other, u8::saturating_add)
    }

    #[inline(always)]
    fn less(self, other: Self) -> Self {
        self.join(other, u8::saturating_sub)
    }

    fn least(all: impl Iterator<Item = Self>) -> Self {
        all.fold(Self::MOST, |least, sizes| least.join(sizes, u8::min))
    }
}

/// What some partners need, beyond the least at their ports.
#[derive(Clone, Copy, Default)]
pub struct Need {
    sizes: Sizes,
    /// One bit per inner atom beyond the partners, which rings may let them share. There are three
    /// bits for each type, set from the lowest up.
    shared: u64,
    /// Their share of the centre's budget for slack.
    pub slack: f64,
}

impl Need {
    #[inline(always)]
    pub fn with(self, other: Self) -> Self {
        Self {
            sizes: self.sizes.plus(other.sizes),
            shared: self.shared | other.shared,
            slack: self.slack + other.slack,
        }
    }

    /// No less room than either takes, and no slack.
    pub fn roomier(self, other: Self) -> Self {
        let sizes = self.sizes.join(other.sizes, u8::max);
        Self { sizes, shared: self.shared | other.shared, slack: 0.0 }
    }

    #[inline(always)]
    pub fn is_in_budget(self) -> bool {
        self.slack <= 1.0
    }

    /// Its sizes at all prices together.
    pub fn bulk(self) -> u32 {
        self.sizes.0.into_iter().map(u32::from).sum()
    }

    /// Without the early exits, the compiler vectorises across partners, a byte at a time.
    #[inline(always)]
    pub fn fits(self, spare: Sizes) -> bool {
        self.sizes.less(spare) == Sizes::default()
            && u32::from(self.sizes.0[0]) + self.shared.count_ones() <= u32::from(spare.0[0])
            && self.is_in_budget()
    }
}

pub struct Room<'a> {
    groups: &'a [Group],
    domain: &'a Domain,
    atoms: usize,
    rings: usize,
    pub slacks: &'a Slacks,
    /// By port: the cheapest branch that starts with its member, and the cheapest among its partners.
    branches: Vec<Sizes>,
    beyond: Vec<Sizes>,
    /// By the degree of the atom that it leads to: the weight of a partner's arm that is on no ring,
    /// that may be on a four-ring, and that may be on a three-ring.
    weights: [[Sizes; 3]; MAX_DEGREE + 1],
    /// Types that share their bits are only undercounted.
    first_bit: FxHashMap<Atom, usize>,
}

impl<'a> Room<'a> {
    pub fn new(
        groups: &'a [Group],
        domain: &'a Domain,
        (limits, least_ring): (&Limits, usize),
        slacks: &'a Slacks,
    ) -> Self {
        let mut first_bit = FxHashMap::default();
        for member in &domain.members {
            let next = 3 * (first_bit.len() % 21);
            first_bit.entry(groups[member.group].centre).or_insert(next);
        }
        let (atoms, rings) = (limits.atoms, limits.rings().high as usize);
        let [branches, beyond] = cheapest_branches(domain, rings > 0);
        let weights = std::array::from_fn(|degree| {
            [5, 4, 3].map(|ring| weight_of_arm(degree, ring.max(least_ring), rings))
        });
        Self { groups, domain, atoms, rings, slacks, branches, beyond, weights, first_bit }
    }

    /// What is left to the member's partners once each has the least at its port.
    pub fn spare(&self, member: &Member) -> Sizes {
        let atoms = Sizes::of_atoms(|lane| {
            let least = member.ports.iter().map(|&port| usize::from(self.beyond[port].0[lane]));
            let all = self.atoms + 2 * self.rings * usize::from(PRICES[lane]);
            all.saturating_sub(member.size + least.sum::<usize>())
        });
        let Group { centre, arms, .. } = &self.groups[member.group];
        let named = arms.iter().map(|arm| arm.1).chain([*centre]).map(|atom| atom.degree() - 1);
        let named: usize = named.sum();
        atoms.plus(Sizes::of_weights(|price| {
            SIXTHS * (self.atoms + (2 + price) * self.rings).saturating_sub(2 + named)
        }))
    }

    /// What the partner at `mate` needs when it is bonded to the group at `port`.
    pub fn need(&self, port: usize, mate: usize) -> Need {
        // The partner's other arms can reach the centre's other partners, but each of them only once.
        let (mut sizes, mut shared) = (self.branches[mate].less(self.beyond[port]), 0);
        let mut unreached = SmallVec::<[Atom; MAX_DEGREE]>::from_iter(
            self.domain.ports[port].others.iter().map(|&other| self.domain.ports[other].to),
        );
        for &arm in &self.domain.ports[mate].others {
            let Port { to, may_close_ring, .. } = self.domain.ports[arm];
            let reached = unreached.iter().position(|&it| it == to).filter(|_| may_close_ring);
            let ring = usize::from(may_close_ring) + usize::from(reached.is_some());
            sizes = sizes.plus(self.weights[to.degree()][ring]);
            match reached {
                Some(place) => _ = unreached.swap_remove(place),
                None => {
                    let bits = 0b111 << self.first_bit[&to];
                    shared |= (shared << 1 | 1 << self.first_bit[&to]) & bits;
                }
            }
        }
        Need { sizes, shared, slack: self.slacks.shares[self.domain.pair(port, mate)] }
    }
}

/// For an arm that leads to an atom of this degree, in no ring below this size.
fn weight_of_arm(degree: usize, least_ring: usize, rings: usize) -> Sizes {
    let most_arms = if least_ring <= 4 { degree.min(rings + 1) } else { 1 };
    Sizes::of_weights(|price| {
        let shared = |arms: usize| SIXTHS * (degree - 1 + (arms - 1) * price) / arms;
        let in_triangle = (least_ring == 3 && rings > 0).then_some(SIXTHS * price / 2);
        (1..=most_arms.min(degree)).map(shared).chain(in_triangle).min().unwrap_or(0)
    })
}

/// Bellman and Ford's rounds, down to the fixed point.
fn cheapest_branches(domain: &Domain, has_rings: bool) -> [Vec<Sizes>; 2] {
    let ports = &domain.ports;
    let mut beyond = vec![Sizes::of_atoms(|_| usize::MAX); ports.len()];
    loop {
        let hanging = |&port: &usize| {
            let may_be_loose = has_rings && ports[port].may_close_ring;
            let mut sizes = beyond[port];
            if may_be_loose {
                sizes = sizes.join(Sizes::of_atoms(|lane| PRICES[lane].into()), u8::min);
            }
            sizes.0[0] = 0;
            sizes
        };
        let branches = Vec::from_iter(ports.iter().map(|port| {
            let own = Sizes::of_atoms(|_| domain.members[port.member].size);
            port.others.iter().map(hanging).fold(own, Sizes::plus)
        }));
        let mut next: Vec<Sizes> = Vec::with_capacity(ports.len());
        for port in 0..ports.len() {
            next.push(if port > 0 && domain.have_same_partners(port - 1, port) {
                next[port - 1]
            } else {
                Sizes::least(domain.partners(port).map(|mate| branches[mate]))
            });
        }
        if next == beyond {
            return [branches, beyond];
        }
        beyond = next;
    }
}

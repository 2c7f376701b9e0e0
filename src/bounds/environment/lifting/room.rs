//! Which depth-2 environments fit in a molecule of a given size that may beat the cutoff.
//!
//! Some spanning tree holds all of a centre's bonds, and leaves two arms loose for each ring. So at
//! any price for a loose arm, the cheapest branches on the centre's arms cost no more than the
//! molecule's other atoms and its loose arms together.

use rustc_hash::FxHashMap;

use super::slack::Slacks;
use crate::bounds::atom::Atom;
use crate::bounds::environment::groups::{Domain, Group, Limits, Member};

/// Of a loose arm, in atoms. The first lane is no branch, but the partner alone.
const PRICES: [u8; 8] = [0, 0, 1, 2, 3, 4, 5, 7];

/// Atoms, at each price. Sums saturate, which only lets more environments fit.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Sizes([u8; PRICES.len()]);

impl Sizes {
    const MOST: Self = Self([u8::MAX; _]);

    #[inline(always)]
    fn join(mut self, other: Self, lanes: impl Fn(u8, u8) -> u8) -> Self {
        for lane in 0..PRICES.len() {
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

    #[inline(always)]
    pub fn fits(self, spare: Sizes) -> bool {
        self.is_in_budget()
            & (self.sizes.less(spare) == Sizes::default())
            & (u32::from(self.sizes.0[0]) + self.shared.count_ones() <= u32::from(spare.0[0]))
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
    /// Types that share their bits are only undercounted.
    first_bit: FxHashMap<Atom, usize>,
}

impl<'a> Room<'a> {
    pub fn new(
        groups: &'a [Group],
        domain: &'a Domain,
        limits: &Limits,
        slacks: &'a Slacks,
    ) -> Self {
        let mut first_bit = FxHashMap::default();
        for member in &domain.members {
            let next = 3 * (first_bit.len() % 21);
            first_bit.entry(groups[member.group].centre).or_insert(next);
        }
        let (atoms, rings) = (limits.atoms, limits.rings().high as usize);
        let [branches, beyond] = cheapest_branches(domain, rings > 0);
        Self { groups, domain, atoms, rings, slacks, branches, beyond, first_bit }
    }

    /// What is left to the member's partners once each has the least at its port.
    pub fn spare(&self, member: &Member) -> Sizes {
        Sizes(std::array::from_fn(|lane| {
            let least = member.ports.iter().map(|&port| usize::from(self.beyond[port].0[lane]));
            let all = self.atoms + 2 * self.rings * usize::from(PRICES[lane]);
            all.saturating_sub(member.size + least.sum::<usize>()).try_into().unwrap_or(u8::MAX)
        }))
    }

    /// What the partner at `mate` needs when it is bonded to the group at `port`.
    pub fn need(&self, port: usize, mate: usize) -> Need {
        let [centre, partner] = [port, mate].map(|port| &self.groups[self.domain.group_at(port)]);
        let count = |group: &Group, atom: Atom, besides: Atom| {
            group.arms.iter().filter(|arm| arm.1 == atom).count() - usize::from(atom == besides)
        };
        // The partner's other arms can reach the centre's other partners, but each of them only once.
        let bits = partner.arms.iter().map(|&(_, atom)| {
            let missing = count(partner, atom, centre.centre).saturating_sub(count(
                centre,
                atom,
                partner.centre,
            ));
            ((1 << missing) - 1) << self.first_bit[&atom]
        });
        Need {
            sizes: self.branches[mate].less(self.beyond[port]),
            shared: bits.fold(0, |all, bits: u64| all | bits),
            slack: self.slacks.shares[self.domain.pair(port, mate)],
        }
    }
}

/// Bellman and Ford's rounds, down to the fixed point.
fn cheapest_branches(domain: &Domain, has_rings: bool) -> [Vec<Sizes>; 2] {
    let ports = &domain.ports;
    let mut beyond = vec![Sizes::MOST; ports.len()];
    loop {
        let hanging = |&port: &usize| {
            let may_be_loose = has_rings && ports[port].may_close_ring;
            let mut sizes = beyond[port];
            if may_be_loose {
                sizes = sizes.join(Sizes(PRICES), u8::min);
            }
            sizes.0[0] = 0;
            sizes
        };
        let branches = Vec::from_iter(ports.iter().map(|port| {
            let own = Sizes([domain.members[port.member].size as u8; _]);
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

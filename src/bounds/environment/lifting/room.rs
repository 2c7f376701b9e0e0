//! Which depth-2 environments fit in a molecule of a given size that may beat the cutoff.

use rustc_hash::FxHashMap;

use super::slack::Slacks;
use crate::bounds::atom::Atom;
use crate::bounds::environment::groups::{Domain, Group};
use crate::bounds::environment::tree_dp::DualBound;

/// What some partners need.
#[derive(Clone, Copy, Default)]
pub struct Need {
    /// Atoms that no other partner can use.
    pub own: usize,
    /// One bit per inner atom beyond the partners, which rings may let them share. There are three
    /// bits for each type, set from the lowest up.
    pub shared: u64,
    /// Their share of the centre's budget for slack.
    pub slack: f64,
}

impl Need {
    #[inline(always)]
    pub fn with(self, other: Self) -> Self {
        Self {
            own: self.own + other.own,
            shared: self.shared | other.shared,
            slack: self.slack + other.slack,
        }
    }

    #[inline(always)]
    pub fn is_in_budget(self) -> bool {
        self.slack <= 1.0
    }

    #[inline(always)]
    pub fn fits(self, atoms: usize) -> bool {
        self.is_in_budget() && self.own + self.shared.count_ones() as usize <= atoms
    }
}

pub struct Room<'a> {
    groups: &'a [Group],
    domain: &'a Domain,
    pub atoms: usize,
    pub slacks: &'a Slacks,
    /// Without rings, by port: the smallest subtree that hangs from it.
    smallest: Option<Vec<usize>>,
    /// Types that share their bits are only undercounted.
    first_bit: FxHashMap<Atom, usize>,
}

impl<'a> Room<'a> {
    pub fn new(
        groups: &'a [Group],
        dual: &'a DualBound,
        slacks: &'a Slacks,
        acyclic: bool,
    ) -> Self {
        let (domain, atoms) = (&dual.scope.domain, dual.chart.unfolding.atoms);
        let subtrees = dual.chart.subtrees(domain);
        let smallest = |port: usize| {
            (1..atoms).find(|&size| subtrees.branch[size][port].is_finite()).unwrap_or(atoms)
        };
        let mut first_bit = FxHashMap::default();
        for member in &domain.members {
            let next = 3 * (first_bit.len() % 21);
            first_bit.entry(groups[member.group].centre).or_insert(next);
        }
        let smallest = acyclic.then(|| (0..domain.ports.len()).map(smallest).collect());
        Self { groups, domain, atoms, slacks, smallest, first_bit }
    }

    /// What the partner at `mate` needs when it is bonded to the group at `port`.
    pub fn need(&self, port: usize, mate: usize) -> Need {
        let slack = self.slacks.shares[self.domain.pair(port, mate)];
        if let Some(smallest) = &self.smallest {
            return Need { own: smallest[mate], shared: 0, slack };
        }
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
        Need { own: partner.size(), shared: bits.fold(0, |all, bits: u64| all | bits), slack }
    }
}

//! The groups, and the pairs of bonded groups, that a node still allows.

use std::collections::BTreeMap;
use std::ops::Range;

use smallvec::SmallVec;

use super::group::{Group, Joint};
use crate::bounds::atom::Atom;
use crate::bounds::environment::kernels::multisets;
use crate::molecule::MAX_DEGREE;

/// A group that is still allowed.
#[derive(Clone, Debug)]
pub struct Member {
    /// Its place in the table of all groups.
    pub group: usize,
    pub size: usize,
    /// One port for each arm. Equal arms share a port, and are adjacent.
    pub ports: SmallVec<[usize; MAX_DEGREE]>,
}

/// One kind of arm of one member.
#[derive(Clone, Debug)]
pub struct Port {
    pub member: usize,
    /// The type of atom that it leads to.
    pub to: Atom,
    pub may_close_ring: bool,
    /// The ports that fit this one.
    pub mates: Range<usize>,
    /// The member's ports, less one of this.
    pub others: SmallVec<[usize; MAX_DEGREE]>,
    first_pair: usize,
}

/// Arrays over ordered pairs of ports hold one row per port, with one entry per mate.
#[derive(Clone, Debug)]
pub struct Domain {
    pub members: Vec<Member>,
    pub ports: Vec<Port>,
    allowed: Vec<bool>,
}

impl Domain {
    /// The given groups, with every pair that fits.
    pub fn of(groups: &[Group], chosen: impl IntoIterator<Item = usize>) -> Self {
        let member =
            |group: usize| Member { group, size: groups[group].size(), ports: SmallVec::new() };
        let mut members: Vec<Member> = chosen.into_iter().map(member).collect();

        let mut sides: BTreeMap<(Atom, Joint), (usize, Vec<usize>)> = BTreeMap::new();
        for (index, member) in members.iter().enumerate() {
            let group = &groups[member.group];
            for equal in group.joints().chunk_by(|a, b| a == b) {
                sides.entry((group.centre, equal[0])).or_default().1.push(index);
            }
        }
        let mut next = 0;
        for (first, holders) in sides.values_mut() {
            *first = next;
            next += holders.len();
        }

        let (mut ports, mut pairs) = (Vec::new(), 0);
        for (&(centre, joint @ ((order, to), conjugated)), (_, holders)) in &sides {
            let opposite = sides.get(&(to, ((order, centre), conjugated)));
            let mates = opposite.map_or(0..0, |(first, holders)| *first..first + holders.len());
            for &member in holders {
                let arms = groups[members[member].group].joints();
                let copies = arms.iter().filter(|&&arm| arm == joint).count();
                members[member].ports.extend(std::iter::repeat_n(ports.len(), copies));
                let others = SmallVec::new();
                let may_close_ring = groups[members[member].group]
                    .may_close_ring(arms.partition_point(|&arm| arm < joint));
                ports.push(Port {
                    member,
                    to,
                    may_close_ring,
                    mates: mates.clone(),
                    others,
                    first_pair: pairs,
                });
                pairs += mates.len();
            }
        }
        for (index, port) in ports.iter_mut().enumerate() {
            port.others = members[port.member].ports.clone();
            port.others.remove(port.others.partition_point(|&other| other < index));
        }
        Self { members, ports, allowed: vec![true; pairs] }
    }

    /// The least domain that holds them all.
    pub fn union<'a>(groups: &[Group], all: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let is_held = |&group: &usize| all.clone().any(|it| it.member_of(group).is_some());
        let mut union = Self::of(groups, (0..groups.len()).filter(is_held));
        union.allowed.fill(false);
        for domain in all {
            let (_, ports) = domain.places_in(&union);
            for port in 0..ports.len() {
                for mate in domain.partners(port) {
                    let pair = union.pair(ports[port], ports[mate]);
                    union.allowed[pair] = true;
                }
            }
        }
        union
    }

    /// What both allow.
    pub fn meet(&self, other: &Self) -> Self {
        let member = |member: usize| other.member_of(self.members[member].group);
        let ports = Vec::from_iter(self.ports.iter().enumerate().map(|(index, port)| {
            Some(other.members[member(port.member)?].ports[self.arm_at(index)])
        }));
        let is_allowed = |(a, b): (usize, usize)| other.allowed[other.pair(a, b)];
        self.narrowed(
            |it| member(it).is_some(),
            |a, b| ports[a].zip(ports[b]).is_some_and(is_allowed),
        )
    }

    /// The length of an array over pairs.
    pub fn pair_slots(&self) -> usize {
        self.allowed.len()
    }

    /// Whether some arm fits nothing. Bounds expect none, and [`Self::narrowed`] leaves none.
    pub fn has_dead_ports(&self) -> bool {
        self.ports.iter().any(|port| port.mates.is_empty())
    }

    /// By pair.
    pub fn allowed(&self) -> &[bool] {
        &self.allowed
    }

    pub fn allowed_pairs(&self) -> usize {
        self.allowed.iter().filter(|&&allowed| allowed).count()
    }

    /// How many depth-2 environments the pairs allow, if size is no object.
    pub fn environments(&self) -> f64 {
        self.members.iter().map(|member| self.environments_of(member)).sum()
    }

    pub fn environments_of(&self, member: &Member) -> f64 {
        let fillings = |equal: &[usize]| {
            let partners =
                self.allowed[self.row(equal[0])].iter().filter(|&&allowed| allowed).count();
            multisets(partners, equal.len())
        };
        member.ports.chunk_by(|a, b| a == b).map(fillings).product()
    }

    /// The port's row in an array over pairs.
    #[inline(always)]
    pub fn row(&self, port: usize) -> Range<usize> {
        let port = &self.ports[port];
        port.first_pair..port.first_pair + port.mates.len()
    }

    #[inline(always)]
    pub fn pair(&self, port: usize, mate: usize) -> usize {
        self.ports[port].first_pair + mate - self.ports[port].mates.start
    }

    /// The mates that the port may still bond to.
    pub fn partners(&self, port: usize) -> impl Iterator<Item = usize> + '_ {
        let first = self.ports[port].mates.start;
        (first..)
            .zip(&self.allowed[self.row(port)])
            .filter_map(|(mate, &allowed)| allowed.then_some(mate))
    }

    /// The runs of ports that have the same mates.
    pub fn sides(&self) -> impl Iterator<Item = Range<usize>> + '_ {
        self.ports.chunk_by(|a, b| a.mates == b.mates).scan(0, |next, side| {
            *next += side.len();
            Some(*next - side.len()..*next)
        })
    }

    pub fn have_same_partners(&self, a: usize, b: usize) -> bool {
        self.ports[a].mates == self.ports[b].mates
            && self.allowed[self.row(a)] == self.allowed[self.row(b)]
    }

    /// The first of the group's arms that the port stands for.
    pub fn arm_at(&self, port: usize) -> usize {
        self.members[self.ports[port].member].ports.partition_point(|&other| other < port)
    }

    /// Sets the entries of the pairs that are no longer allowed.
    pub fn mask(&self, pairs: &mut [f64], value: f64) {
        for (pair, &allowed) in pairs.iter_mut().zip(&self.allowed) {
            *pair = if allowed { *pair } else { value };
        }
    }

    pub fn group_at(&self, port: usize) -> usize {
        self.members[self.ports[port].member].group
    }

    pub fn member_of(&self, group: usize) -> Option<usize> {
        self.members.binary_search_by_key(&group, |member| member.group).ok()
    }

    /// The numbers that the members and the ports have in a domain that holds this one.
    pub fn places_in(&self, wider: &Self) -> (Vec<usize>, Vec<usize>) {
        let mut ports = vec![0; self.ports.len()];
        let members = self.members.iter().map(|member| {
            let old = wider.member_of(member.group).expect("domains only shrink");
            member
                .ports
                .iter()
                .zip(&wider.members[old].ports)
                .for_each(|(&port, &old)| ports[port] = old);
            old
        });
        (members.collect(), ports)
    }

    /// The port by which the group bonds to this port, if it may.
    pub fn partner_in(&self, port: usize, group: usize) -> Option<usize> {
        let ports = self.members[self.member_of(group)?].ports.iter().copied();
        let mut fitting = ports.filter(|mate| self.ports[port].mates.contains(mate));
        fitting.next().filter(|&mate| self.allowed[self.pair(port, mate)])
    }

    /// Keeps the members and pairs that pass, then drops members with an arm that nothing fits.
    /// `keep_pair` must be symmetric.
    pub fn narrowed(
        &self,
        keep_member: impl FnMut(usize) -> bool,
        mut keep_pair: impl FnMut(usize, usize) -> bool,
    ) -> Self {
        let mut members: Vec<bool> = (0..self.members.len()).map(keep_member).collect();
        let mut ports = Vec::from_iter(self.ports.iter().map(|port| members[port.member]));
        let mut allowed = vec![false; self.pair_slots()];
        for port in (0..ports.len()).filter(|&port| ports[port]) {
            let (row, mates) = (self.row(port), self.ports[port].mates.clone());
            for ((new, &old), mate) in
                allowed[row.clone()].iter_mut().zip(&self.allowed[row]).zip(mates)
            {
                *new = old && ports[mate] && keep_pair(port, mate);
            }
        }
        let mut settled = false;
        while !std::mem::replace(&mut settled, true) {
            for (index, port) in self.ports.iter().enumerate() {
                let mut pairs = allowed[self.row(index)].iter().zip(&ports[port.mates.clone()]);
                if ports[index] && !pairs.any(|(&allowed, &kept)| allowed && kept) {
                    (members[port.member], settled) = (false, false);
                    self.members[port.member].ports.iter().for_each(|&port| ports[port] = false);
                }
            }
        }
        self.renumbered(&members, &ports, &allowed)
    }

    /// Members and ports keep their order, so a new number is a rank among those that are kept.
    fn renumbered(&self, members: &[bool], ports: &[bool], allowed: &[bool]) -> Self {
        let ranks = |kept: &[bool]| {
            let ranks = kept.iter().scan(0, |rank, &kept| {
                *rank += usize::from(kept);
                Some(*rank)
            });
            Vec::from_iter([0].into_iter().chain(ranks))
        };
        let (member_ranks, port_ranks) = (ranks(members), ranks(ports));
        let renumber = |ports: &[usize]| ports.iter().map(|&port| port_ranks[port]).collect();
        let kept = self.members.iter().zip(members).filter(|(_, kept)| **kept);
        let members = kept.map(|(member, _)| Member { ports: renumber(&member.ports), ..*member });
        let mut narrowed =
            Self { members: members.collect(), ports: Vec::new(), allowed: Vec::new() };
        for (index, port) in self.ports.iter().enumerate().filter(|&(index, _)| ports[index]) {
            narrowed.ports.push(Port {
                member: member_ranks[port.member],
                to: port.to,
                may_close_ring: port.may_close_ring,
                mates: port_ranks[port.mates.start]..port_ranks[port.mates.end],
                others: renumber(&port.others),
                first_pair: narrowed.allowed.len(),
            });
            let pairs = allowed[self.row(index)].iter().zip(&ports[port.mates.clone()]);
            narrowed.allowed.extend(pairs.filter(|(_, kept)| **kept).map(|(&allowed, _)| allowed));
        }
        narrowed
    }
}

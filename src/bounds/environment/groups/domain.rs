//! The groups, and the pairs of bonded groups, that a node still allows.

use std::collections::BTreeMap;
use std::ops::Range;

use bitvec::vec::BitVec;
use smallvec::SmallVec;

use super::group::{Arm, Group};
use crate::molecule::{AtomType, MAX_DEGREE};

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
    pub to: AtomType,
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
    allowed: BitVec,
}

impl Domain {
    /// The given groups, with every pair that fits.
    pub fn of(groups: &[Group], chosen: impl IntoIterator<Item = usize>) -> Self {
        let member =
            |group: usize| Member { group, size: groups[group].size(), ports: SmallVec::new() };
        let mut members: Vec<Member> = chosen.into_iter().map(member).collect();

        let mut sides: BTreeMap<(AtomType, Arm), (usize, Vec<usize>)> = BTreeMap::new();
        for (index, member) in members.iter().enumerate() {
            let group = &groups[member.group];
            for equal in group.arms.chunk_by(|a, b| a == b) {
                sides.entry((group.centre, equal[0])).or_default().1.push(index);
            }
        }
        let mut next = 0;
        for (first, holders) in sides.values_mut() {
            *first = next;
            next += holders.len();
        }

        let (mut ports, mut pairs) = (Vec::new(), 0);
        for (&(centre, (order, to)), (_, holders)) in &sides {
            let opposite = sides.get(&(to, (order, centre)));
            let mates = opposite.map_or(0..0, |(first, holders)| *first..first + holders.len());
            for &member in holders {
                let arms = &groups[members[member].group].arms;
                let copies = arms.iter().filter(|&&arm| arm == (order, to)).count();
                members[member].ports.extend(std::iter::repeat_n(ports.len(), copies));
                let others = SmallVec::new();
                ports.push(Port { member, to, mates: mates.clone(), others, first_pair: pairs });
                pairs += mates.len();
            }
        }
        for (index, port) in ports.iter_mut().enumerate() {
            port.others = members[port.member].ports.clone();
            port.others.remove(port.others.partition_point(|&other| other < index));
        }
        Self { members, ports, allowed: BitVec::repeat(true, pairs) }
    }

    /// The length of an array over pairs.
    pub fn pair_slots(&self) -> usize {
        self.allowed.len()
    }

    /// Whether some arm fits nothing. Bounds expect none, and [`Self::narrowed`] leaves none.
    pub fn has_dead_ports(&self) -> bool {
        self.ports.iter().any(|port| port.mates.is_empty())
    }

    pub fn allowed_pairs(&self) -> usize {
        self.allowed.count_ones()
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
        self.allowed[self.row(port)].iter_ones().map(move |offset| first + offset)
    }

    /// Sets the entries of the pairs that are no longer allowed.
    pub fn mask(&self, pairs: &mut [f64], value: f64) {
        self.allowed.iter_zeros().for_each(|pair| pairs[pair] = value);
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
        groups: &[Group],
        keep_member: impl FnMut(usize) -> bool,
        mut keep_pair: impl FnMut(usize, usize) -> bool,
    ) -> Self {
        let mut kept: Vec<bool> = (0..self.members.len()).map(keep_member).collect();
        let is_kept = |kept: &[bool], port: usize| kept[self.ports[port].member];
        let partners: Vec<Vec<usize>> = (0..self.ports.len())
            .map(|port| {
                let live = self.partners(port).take_while(|_| is_kept(&kept, port));
                live.filter(|&mate| is_kept(&kept, mate) && keep_pair(port, mate)).collect()
            })
            .collect();
        let mut settled = false;
        while !std::mem::replace(&mut settled, true) {
            for (port, mates) in partners.iter().enumerate() {
                if is_kept(&kept, port) && !mates.iter().any(|&mate| is_kept(&kept, mate)) {
                    kept[self.ports[port].member] = false;
                    settled = false;
                }
            }
        }

        let survivors = self.members.iter().zip(&kept).filter(|(_, kept)| **kept);
        let mut narrowed = Self::of(groups, survivors.map(|(member, _)| member.group));
        // Ports keep their order, so a port's new number is its rank among the survivors.
        let old_ports = (0..self.ports.len()).filter(|&port| is_kept(&kept, port));
        let mut renumbered = vec![None; self.ports.len()];
        old_ports.enumerate().for_each(|(new, old)| renumbered[old] = Some(new));
        narrowed.allowed.fill(false);
        for (port, mates) in renumbered.iter().zip(&partners) {
            for (port, mate) in mates.iter().filter_map(|&mate| port.zip(renumbered[mate])) {
                let pair = narrowed.pair(port, mate);
                narrowed.allowed.set(pair, true);
            }
        }
        narrowed
    }
}

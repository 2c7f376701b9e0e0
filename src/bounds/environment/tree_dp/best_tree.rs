//! The best spanning tree of a chart, as sites.

use super::dual_bound::DualBound;
use super::traceback::Item;
use super::unfolding::Unfolding;
use crate::bounds::environment::groups::{Embedding, Fragment, Group, Joint, Neighbours, Site};
use crate::bounds::environment::kernels::argmax;
use crate::molecule::BondKind;
use crate::order::Order;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Link {
    Site(usize),
    /// A loose arm, and the group that it would like to meet.
    Loose(usize),
}

#[derive(Clone)]
pub struct Tree {
    /// Each site's group, and its arms with what they lead to.
    sites: Vec<(usize, Vec<(Joint, Link)>)>,
    /// The bonds between seats.
    ring_bonds: Vec<(usize, usize, BondKind)>,
}

impl Tree {
    /// The chart must hold a tree.
    pub fn best(groups: &[Group], dual: &DualBound) -> Self {
        let (domain, chart) = (&dual.scope.domain, &dual.chart);
        let arm = |port: usize| groups[domain.group_at(port)].joints()[domain.arm_at(port)];
        let root = argmax(chart.with_member.iter().copied());
        let mut sites = vec![(domain.members[root].group, Vec::new())];
        let mut ring_bonds = Vec::new();
        let mut pending = vec![(
            0,
            root,
            chart.around(chart.best_rules()[root].expect("the chart holds a tree")),
        )];
        while let Some((site, member, items)) = pending.pop() {
            for hanging in dual.hangings(member, &items) {
                let (group, next) = (domain.group_at(hanging.mate), sites.len());
                let Some((member, items)) = hanging.subtree.map(|subtree| chart.below(subtree))
                else {
                    sites[site].1.push((arm(hanging.port), Link::Loose(group)));
                    continue;
                };
                sites[site].1.push((arm(hanging.port), Link::Site(next)));
                sites.push((group, vec![(arm(hanging.mate), Link::Site(site))]));
                pending.push((next, member, items));
            }
            for &seat in items.iter().filter(|item| item.row >= chart.unfolding.seating.first_slot)
            {
                let Unfolding { seating, budget, .. } = &*chart.unfolding;
                let (system, fellows) =
                    chart.seated.fellows(seating, budget, seat).expect("the seat is in the chart");
                let place = |fellow: Option<Item>| {
                    let Some((member, items)) = fellow.map(|fellow| chart.below(fellow)) else {
                        return site;
                    };
                    pending.push((sites.len(), member, items));
                    sites.push((domain.members[member].group, Vec::new()));
                    sites.len() - 1
                };
                let seated = Vec::from_iter(fellows.into_iter().map(place));
                ring_bonds
                    .extend(system.bonds.iter().map(|&(a, b, kind)| (seated[a], seated[b], kind)));
            }
        }
        Self { sites, ring_bonds }
    }

    /// The molecule in which seats are bonded as their systems say, whatever types their arms name.
    pub fn seated(&self, groups: &[Group]) -> Fragment {
        let mut fragment = Fragment::default();
        let add =
            |&(group, _): &(usize, _)| fragment.add(groups[group].centre, &groups[group].ends);
        let centres = Vec::from_iter(self.sites.iter().map(add));
        let bridges = self.sites.iter().enumerate().flat_map(|(site, (_, arms))| {
            arms.iter().filter_map(move |&(((kind, _), _), link)| match link {
                Link::Site(other) if other < site => Some((other, site, kind)),
                _ => None,
            })
        });
        let bonds = bridges.chain(self.ring_bonds.iter().copied());
        fragment.bonds.extend(bonds.map(|(a, b, kind)| (centres[a], centres[b], kind)));
        fragment
    }

    pub fn groups(&self) -> impl Iterator<Item = usize> {
        self.sites.iter().map(|site| site.0)
    }

    pub fn loose_arms(&self) -> usize {
        self.sites
            .iter()
            .flat_map(|(_, arms)| arms)
            .filter(|(_, link)| matches!(link, Link::Loose(_)))
            .count()
    }

    /// Joins loose arms, first those that want each other, then any. The result is a real molecule
    /// or close to one, so the LP is not misled by bonds that no atom would accept.
    pub fn closed(mut self, embedding: &Embedding) -> Self {
        let centre = |tree: &Self, site: usize| embedding.groups[tree.sites[site].0].centre;
        let arms = self
            .sites
            .iter()
            .enumerate()
            .flat_map(|(site, (_, arms))| (0..arms.len()).map(move |arm| (site, arm)));
        let arms: Vec<_> = arms
            .filter(|&(site, arm)| matches!(self.sites[site].1[arm].1, Link::Loose(_)))
            .collect();
        for choosy in [true, false] {
            for (index, &(a, a_arm)) in arms.iter().enumerate() {
                for &(b, b_arm) in arms[index + 1..].iter().rev() {
                    let ((from_a, Link::Loose(_)), (from_b, Link::Loose(_))) =
                        (self.sites[a].1[a_arm], self.sites[b].1[b_arm])
                    else {
                        continue;
                    };
                    let wanted = [b, a].map(|far| ((from_a.0.0, centre(&self, far)), from_a.1));
                    let is_new =
                        a != b && self.sites[a].1.iter().all(|&(_, link)| link != Link::Site(b));
                    if !is_new || from_a.0.0 != from_b.0.0 || (choosy && wanted != [from_a, from_b])
                    {
                        continue;
                    }
                    let regrouped = |site: usize, arm: usize, to: Joint| {
                        let (group, arms) = &self.sites[site];
                        let Group { centre, ends, .. } = &embedding.groups[*group];
                        let mut joints = Vec::from_iter(arms.iter().map(|&(joint, _)| joint));
                        joints[arm] = to;
                        joints.extend(ends.iter().map(|&end| (end, false)));
                        embedding.number_of(&Group::joining(*centre, joints))
                    };
                    if let (Some(group_a), Some(group_b)) =
                        (regrouped(a, a_arm, wanted[0]), regrouped(b, b_arm, wanted[1]))
                    {
                        (self.sites[a].0, self.sites[a].1[a_arm]) =
                            (group_a, (wanted[0], Link::Site(b)));
                        (self.sites[b].0, self.sites[b].1[b_arm]) =
                            (group_b, (wanted[1], Link::Site(a)));
                    }
                }
            }
        }
        self
    }

    /// The tree's sites, followed by a stand-in for each loose arm, and the number of the former.
    pub fn into_sites(self, groups: &[Group]) -> (Vec<Site>, usize) {
        let counted = self.sites.len();
        let (mut sites, mut stand_ins) = (Vec::new(), Vec::new());
        for (site, (group, mut arms)) in self.sites.into_iter().enumerate() {
            arms.order();
            let neighbour = |(_, link)| match link {
                Link::Site(other) => other,
                Link::Loose(group) => {
                    stand_ins.push(Site {
                        group,
                        neighbours: Neighbours::from_elem(site, groups[group].arms.len()),
                    });
                    counted + stand_ins.len() - 1
                }
            };
            sites.push(Site { group, neighbours: arms.into_iter().map(neighbour).collect() });
        }
        sites.append(&mut stand_ins);
        (sites, counted)
    }
}

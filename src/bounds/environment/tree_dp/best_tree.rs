//! The best spanning tree of a chart, as sites.

use super::dual_bound::DualBound;
use crate::bounds::environment::groups::{Arm, Embedding, Group, Neighbours, Site};
use crate::bounds::environment::kernels::argmax;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Link {
    Site(usize),
    /// A loose arm, and the group that it would like to meet.
    Loose(usize),
}

/// The best spanning tree: each site's group, and its arms with what they lead to.
#[derive(Clone)]
pub struct Tree(Vec<(usize, Vec<(Arm, Link)>)>);

impl Tree {
    /// The chart must hold a tree.
    pub fn best(groups: &[Group], dual: &DualBound) -> Self {
        let (domain, chart) = (&dual.scope.domain, &dual.chart);
        let arm = |port: usize| groups[domain.group_at(port)].arms[domain.arm_at(port)];
        let root = argmax(chart.with_member.iter().copied());
        let mut sites = vec![(domain.members[root].group, Vec::new())];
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
            let seats = items.iter().filter(|item| item.row >= chart.unfolding.seating.first_slot);
            for (member, items) in
                seats.flat_map(|&seat| chart.fellows(seat)).map(|fellow| chart.below(fellow))
            {
                pending.push((sites.len(), member, items));
                sites.push((domain.members[member].group, Vec::new()));
            }
        }
        Self(sites)
    }

    pub fn loose_arms(&self) -> usize {
        self.0
            .iter()
            .flat_map(|(_, arms)| arms)
            .filter(|(_, link)| matches!(link, Link::Loose(_)))
            .count()
    }

    /// Joins loose arms, first those that want each other, then any. The result is a real molecule
    /// or close to one, so the LP is not misled by bonds that no atom would accept.
    pub fn closed(mut self, embedding: &Embedding) -> Self {
        let centre = |tree: &Self, site: usize| embedding.groups[tree.0[site].0].centre;
        let arms = self
            .0
            .iter()
            .enumerate()
            .flat_map(|(site, (_, arms))| (0..arms.len()).map(move |arm| (site, arm)));
        let arms: Vec<_> =
            arms.filter(|&(site, arm)| matches!(self.0[site].1[arm].1, Link::Loose(_))).collect();
        for choosy in [true, false] {
            for (index, &(a, a_arm)) in arms.iter().enumerate() {
                for &(b, b_arm) in arms[index + 1..].iter().rev() {
                    let ((from_a, Link::Loose(_)), (from_b, Link::Loose(_))) =
                        (self.0[a].1[a_arm], self.0[b].1[b_arm])
                    else {
                        continue;
                    };
                    let wanted = [(from_a.0, centre(&self, b)), (from_a.0, centre(&self, a))];
                    let is_new =
                        a != b && self.0[a].1.iter().all(|&(_, link)| link != Link::Site(b));
                    if !is_new || from_a.0 != from_b.0 || (choosy && wanted != [from_a, from_b]) {
                        continue;
                    }
                    let regrouped = |site: usize, arm: usize, to: Arm| {
                        let mut group = embedding.groups[self.0[site].0].clone();
                        group.arms = self.0[site].1.iter().map(|&(arm, _)| arm).collect();
                        group.arms[arm] = to;
                        group.arms.sort_unstable();
                        embedding.number_of(&group)
                    };
                    if let (Some(group_a), Some(group_b)) =
                        (regrouped(a, a_arm, wanted[0]), regrouped(b, b_arm, wanted[1]))
                    {
                        (self.0[a].0, self.0[a].1[a_arm]) = (group_a, (wanted[0], Link::Site(b)));
                        (self.0[b].0, self.0[b].1[b_arm]) = (group_b, (wanted[1], Link::Site(a)));
                    }
                }
            }
        }
        self
    }

    /// The tree's sites, followed by a stand-in for each loose arm, and the number of the former.
    pub fn into_sites(self, groups: &[Group]) -> (Vec<Site>, usize) {
        let counted = self.0.len();
        let (mut sites, mut stand_ins) = (Vec::new(), Vec::new());
        for (site, (group, mut arms)) in self.0.into_iter().enumerate() {
            arms.sort_unstable();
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

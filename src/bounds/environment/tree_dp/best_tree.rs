//! Spanning trees read back from the dynamic program, and molecules built from sites.

use std::sync::Arc;

use super::trees::Trees;
use crate::bounds::environment::groups::domain::Domain;
use crate::bounds::environment::groups::embedding::{Embedding, Neighbours, Site};
use crate::bounds::environment::groups::group::{Arm, Group};
use crate::bounds::environment::kernels::argmax;
use crate::bounds::environment::prices::table::Prices;
use crate::molecule::{AtomType, Molecule, Neighbourhood};

/// A molecule, or nearly one, as the master LP sees it.
#[derive(Clone, Debug)]
pub struct MasterColumn {
    /// Each with its number of copies.
    pub groups: Arc<[(usize, f64)]>,
    pub pooled: Arc<[f64]>,
    /// Loose arms that could never meet may flatter a tree. This brings it back under the bounds.
    pub discount: f64,
}

impl MasterColumn {
    /// The sites after the first `counted` only stand in for what loose arms would meet.
    pub fn of(embedding: &Embedding, sites: &[Site], counted: usize) -> Self {
        let groups = sites[..counted].iter().map(|site| (site.group, 1.0)).collect();
        Self { groups, pooled: embedding.pooled_sum(sites, counted).into(), discount: 0.0 }
    }
}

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
    pub fn best(groups: &[Group], domain: &Domain, prices: &Prices, trees: &Trees) -> Self {
        let arm = |port: usize| {
            let member = &domain.members[domain.ports[port].member];
            groups[member.group].arms[member.ports.partition_point(|&other| other < port)]
        };
        let root = argmax(trees.with_member.iter().copied());
        let mut sites = vec![(domain.members[root].group, Vec::new())];
        let mut pending = vec![(0, trees.around(domain, prices, root))];
        while let Some((site, hangings)) = pending.pop() {
            for hanging in hangings {
                let (group, next) = (domain.group_at(hanging.mate), sites.len());
                if hanging.atoms == 0 {
                    sites[site].1.push((arm(hanging.port), Link::Loose(group)));
                } else {
                    sites[site].1.push((arm(hanging.port), Link::Site(next)));
                    sites.push((group, vec![(arm(hanging.mate), Link::Site(site))]));
                    pending.push((next, trees.below(domain, prices, hanging.mate, hanging.atoms)));
                }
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

/// The molecule, or the fragment, that the sites form, with each atom's final type. An arm that is
/// not bonded yet has the neighbour `usize::MAX`.
pub fn assemble(groups: &[Group], sites: &[Site]) -> (Molecule, Vec<AtomType>) {
    let (mut molecule, mut types) = (Molecule::default(), Vec::new());
    let centres: Vec<usize> =
        sites.iter().map(|site| groups[site.group].add_to(&mut molecule, &mut types)).collect();
    for (index, site) in sites.iter().enumerate() {
        for (&other, &(order, _)) in site.neighbours.iter().zip(&groups[site.group].arms) {
            if other < index {
                molecule.add_bond(centres[other], centres[index], order);
            }
        }
    }
    (molecule, types)
}

/// The inverse of [`assemble`]; `None` if the molecule has a group that is not in the table.
pub fn dissect(embedding: &Embedding, molecule: &Molecule) -> Option<Vec<Site>> {
    let centres: Vec<usize> =
        (0..molecule.atom_count()).filter(|&atom| molecule.degree(atom) > 1).collect();
    let kind = |&atom: &usize| embedding.number_of(&Neighbourhood::of(molecule, atom).into());
    let kinds: Vec<usize> = centres.iter().map(kind).collect::<Option<_>>()?;
    let site = |(&atom, &group): (&usize, &usize)| {
        let inner = molecule.neighbours(atom).filter_map(|(to, order)| {
            let site = centres.binary_search(&to).ok()?;
            Some((order, molecule.atom_type(to), kinds[site], site))
        });
        let mut inner: Vec<_> = inner.collect();
        inner.sort_unstable();
        let neighbours = inner.into_iter().map(|(.., site)| site).collect();
        Site { group, neighbours }
    };
    Some(centres.iter().zip(&kinds).map(site).collect())
}

//! Molecules as graphs of groups.

use super::embedding::{Embedding, Site};
use super::fragment::Fragment;
use super::group::Group;
use crate::molecule::Molecule;
use crate::order::Order;

/// The molecule, or the part of one, that the sites form. An arm that is not bonded yet has the
/// neighbour `usize::MAX`.
pub fn assemble(groups: &[Group], sites: &[Site]) -> Fragment {
    let mut fragment = Fragment::default();
    let add = |site: &Site| fragment.add(groups[site.group].centre, &groups[site.group].ends);
    let centres: Vec<usize> = sites.iter().map(add).collect();
    for (index, site) in sites.iter().enumerate() {
        for (&other, &(kind, _)) in site.neighbours.iter().zip(&groups[site.group].arms) {
            if other < index {
                fragment.bonds.push((centres[other], centres[index], kind));
            }
        }
    }
    fragment
}

/// The inverse of [`assemble`]; `None` if the molecule has a group that is not in the table.
pub fn dissect(embedding: &Embedding, molecule: &Molecule) -> Option<Vec<Site>> {
    let is_known = embedding.groups.first().is_some_and(|group| group.centre.known().is_some());
    let whole = Fragment::of(molecule, is_known);
    let centres =
        Vec::from_iter((0..molecule.atom_count()).filter(|&atom| molecule.degree(atom) > 1));
    let group_of = |&atom: &usize| {
        let neighbours = whole.neighbours(atom).map(|(to, kind)| (kind, whole.atoms[to]));
        embedding.number_of(&Group::new(whole.atoms[atom], neighbours))
    };
    let groups: Vec<usize> = centres.iter().map(group_of).collect::<Option<_>>()?;
    let site = |(&atom, &group): (&usize, &usize)| {
        let inner = whole.neighbours(atom).filter_map(|(to, kind)| {
            let site = centres.binary_search(&to).ok()?;
            Some((kind, whole.atoms[to], groups[site], site))
        });
        let mut inner: Vec<_> = inner.collect();
        inner.order();
        Site { group, neighbours: inner.into_iter().map(|(.., site)| site).collect() }
    };
    Some(centres.iter().zip(&groups).map(site).collect())
}

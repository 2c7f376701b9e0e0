//! Molecules as graphs of groups.

use super::embedding::{Embedding, Site};
use super::fragment::Fragment;
use super::group::Group;
use crate::molecule::{BondKind, BondType, Molecule};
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
    let typed = embedding.tells_conjugation.then(|| whole.typed_graph()).flatten();
    let bonds = typed.map(|graph| graph.arms()).unwrap_or_default();
    let joint = |atom: usize, (to, kind): (usize, BondKind)| {
        let is_it = |&(far, bond): &(usize, BondType)| far == to && bond.conjugated;
        ((kind, whole.atoms[to]), bonds.get(atom).is_some_and(|bonds| bonds.iter().any(is_it)))
    };
    let group_of = |&atom: &usize| {
        let joints = whole.neighbours(atom).map(|bond| joint(atom, bond));
        embedding.number_of(&Group::joining(whole.atoms[atom], joints))
    };
    let groups: Vec<usize> = centres.iter().map(group_of).collect::<Option<_>>()?;
    let site = |(&atom, &group): (&usize, &usize)| {
        let inner = whole.neighbours(atom).filter_map(|bond| {
            let site = centres.binary_search(&bond.0).ok()?;
            Some((joint(atom, bond), groups[site], site))
        });
        let mut inner: Vec<_> = inner.collect();
        inner.order();
        Site { group, neighbours: inner.into_iter().map(|(.., site)| site).collect() }
    };
    Some(centres.iter().zip(&groups).map(site).collect())
}

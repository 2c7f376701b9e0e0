//! Symmetry breaking: atoms are numbered as a breadth-first walk would meet them.
//!
//! An atom's *parent* is its lowest-numbered neighbour. The walk starts at an atom of the highest
//! type, and takes the new neighbours of each atom by falling type. So:
//!
//! 1. no atom has a higher type than atom 0;
//! 2. parents never decrease from one atom to the next;
//! 3. of two atoms with one parent, the later has no higher type.
//!
//! [`numbering`] shows that every connected molecule has such a numbering.

use std::cmp::Reverse;

use super::partial::{NO_BOND, Partial, Rules};
use super::structure::Structure;
use crate::lp::{Linear, Model};
use crate::molecule::Molecule;
use crate::order::Order;

/// The molecule's atoms, in an order that keeps the rules.
pub(super) fn numbering(molecule: &Molecule, rules: &Rules) -> Vec<usize> {
    let rank =
        |&atom: &usize| rules.types.iter().position(|&kind| kind == molecule.atom_type(atom));
    let mut order = Vec::from_iter((0..molecule.atom_count()).max_by_key(rank));
    for parent in 0..molecule.atom_count() {
        let neighbours = molecule.neighbours(order[parent]).map(|(atom, _)| atom);
        let mut children: Vec<_> = neighbours.filter(|atom| !order.contains(atom)).collect();
        children.order_by_key(|atom| Reverse(rank(atom)));
        order.extend(children);
    }
    order
}

/// The rules, as reductions of a partial molecule.
pub(super) fn propagate(partial: &mut Partial) {
    let atoms = partial.slots();
    let mut earliest = 0;
    for atom in 1..atoms {
        order_types(partial, 0, atom);
        (0..earliest).for_each(|other| partial.keep_bonds(other, atom, |option| option == NO_BOND));
        earliest = first_possible(partial, atom).unwrap_or(earliest);
    }
    let mut latest = atoms;
    for atom in (1..atoms).rev() {
        latest =
            (0..atom).find(|&other| partial.must_bond(other, atom)).unwrap_or(atom - 1).min(latest);
        match (0..=latest).filter(|&other| partial.may_bond(other, atom)).collect::<Vec<_>>()[..] {
            [] => partial.keep_types(atom, |_| false),
            [only] => partial.keep_bonds(only, atom, |option| option != NO_BOND),
            _ => {}
        }
    }
    for atom in 2..atoms {
        let parent =
            |atom| first_possible(partial, atom).filter(|&first| partial.must_bond(first, atom));
        if parent(atom).is_some() && parent(atom) == parent(atom - 1) {
            order_types(partial, atom - 1, atom);
        }
    }
}

fn first_possible(partial: &Partial, atom: usize) -> Option<usize> {
    (0..atom).find(|&other| partial.may_bond(other, atom))
}

fn order_types(partial: &mut Partial, high: usize, low: usize) {
    let (most, least) = (partial.types[high].last_one(), partial.types[low].first_one());
    partial.keep_types(low, |kind| Some(kind) <= most);
    partial.keep_types(high, |kind| Some(kind) >= least);
}

/// The rules, as rows. An absent atom ranks below every type.
pub(super) fn add_rows(model: &mut Model, structure: &Structure, rules: &Rules) {
    let rank = |atom: usize| {
        Linear::weighted_sum(structure.types[atom].iter().map(|(kind, is)| ((kind + 1) as f64, is)))
    };
    let graph = &structure.graph;
    for atom in 1..structure.types.len() {
        model.require_at_most(format_args!("first_outranks_{atom}"), &rank(atom), &rank(0));
        let previous = atom - 1;
        let mut parent_is_earlier = Linear::default();
        for parent in 0..previous {
            let (to_previous, to_atom) =
                (graph.bonded(parent, previous), graph.bonded(parent, atom));
            let not_siblings = parent_is_earlier.clone() + &2.0.into() - to_previous - to_atom;
            let ceiling = rank(previous) + &(&not_siblings * rules.types.len() as f64);
            model.require_at_most(
                format_args!("sibling_order_{parent}_{atom}"),
                &rank(atom),
                &ceiling,
            );
            parent_is_earlier = parent_is_earlier + to_previous;
            model.require_at_most(
                format_args!("parent_order_{parent}_{atom}"),
                to_atom,
                &parent_is_earlier,
            );
        }
    }
}

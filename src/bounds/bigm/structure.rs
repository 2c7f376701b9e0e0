//! The binaries that describe a molecule, and the rows that make it a legal one.

use std::ops::RangeInclusive;

use super::graph::{Cases, Graph, expectation};
use super::partial::{NO_BOND, Partial, Rules, pair_index, pairs};
use super::symmetry;
use crate::lp::{Linear, Model};
use crate::molecule::{AtomType, BondOrder, Molecule};
use crate::space::order_name;

pub(super) struct Structure {
    /// For each atom, by index into [`Rules::types`].
    pub types: Vec<Cases<usize>>,
    /// For each pair.
    pub bonds: Vec<Cases<BondOrder>>,
    pub graph: Graph,
}

impl Structure {
    pub fn new(model: &mut Model, partial: &Partial, rules: &Rules) -> Self {
        let atoms = 0..partial.slots();
        let sizes =
            choose(model, format_args!("size"), partial.sizes.clone(), |n| n.to_string(), false);
        let types: Vec<_> = (atoms.clone())
            .map(|atom| {
                let (kinds, optional) =
                    (partial.types[atom].iter_ones(), atom >= *partial.sizes.start());
                choose(
                    model,
                    format_args!("atom_{atom}"),
                    kinds,
                    |kind| type_name(rules.types[kind]),
                    optional,
                )
            })
            .collect();
        let bonds: Vec<_> = pairs(atoms.len())
            .map(|(a, b)| {
                let (orders, optional) = (partial.orders(a, b), partial.bond(a, b)[NO_BOND]);
                choose(
                    model,
                    format_args!("bond_{a}_{b}"),
                    orders,
                    |o| order_name(o).into(),
                    optional,
                )
            })
            .collect();
        let present: Vec<_> = atoms.map(|atom| any_of(&sizes, |size| size > atom, true)).collect();
        let degrees =
            types.iter().zip(&present).map(|(kinds, is)| degree_cases(kinds, is, rules)).collect();
        let adjacency = (pairs(present.len()).zip(&bonds))
            .map(|((a, b), orders)| any_of(orders, |_| true, partial.must_bond(a, b)))
            .collect();
        let structure = Self { types, bonds, graph: Graph { sizes, present, degrees, adjacency } };
        structure.add_atom_rows(model, rules);
        structure.add_count_rows(model, rules);
        if rules.breaks_symmetry {
            symmetry::add_rows(model, &structure, rules);
        }
        structure
    }

    fn add_atom_rows(&self, model: &mut Model, rules: &Rules) {
        let graph = &self.graph;
        for (atom, kinds) in self.types.iter().enumerate() {
            let present = &graph.present[atom];
            if present.as_constant().is_none() {
                model.require_equal(
                    format_args!("present_{atom}"),
                    &expectation(kinds, |_| 1.0),
                    present,
                );
            }
            for &order in &rules.space.orders {
                let wanted = expectation(kinds, |kind| rules.types[kind].bonds_of(order) as f64);
                let made =
                    self.bonds_among(graph.neighbours(atom).map(|other| (atom, other)), order);
                model.require_equal(
                    format_args!("valence_{atom}_{}", order_name(order)),
                    &made,
                    &wanted,
                );
            }
            if atom > 0 && rules.space.skeleton.is_none() {
                let earlier = Linear::sum((0..atom).map(|other| graph.bonded(other, atom)));
                model.require_at_most(format_args!("connected_{atom}"), present, &earlier);
            }
        }
    }

    fn add_count_rows(&self, model: &mut Model, rules: &Rules) {
        let (space, graph) = (rules.space, &self.graph);
        let rings = Linear::sum(&graph.adjacency) - &Linear::sum(&graph.present) + &1.0.into();
        model.require(format_args!("rings"), rings, real(&space.rings));
        for (index, (element, allowed)) in space.element_counts.iter().enumerate() {
            let is_element = |kind: usize| f64::from(rules.types[kind].element == *element);
            let each: Vec<_> =
                self.types.iter().map(|kinds| expectation(kinds, is_element)).collect();
            model.require(
                format_args!("count_{element}_{index}"),
                Linear::sum(&each),
                real(allowed),
            );
        }
        for (index, (order, allowed)) in space.bond_counts.iter().enumerate() {
            let count = self.bonds_among(pairs(graph.slots()), *order);
            model.require(
                format_args!("count_{}_{index}", order_name(*order)),
                count,
                real(allowed),
            );
        }
    }

    fn bonds_among(&self, pairs: impl Iterator<Item = (usize, usize)>, order: BondOrder) -> Linear {
        let cases = pairs.flat_map(|(a, b)| &self.bonds[pair_index(a, b)]);
        Linear::sum(cases.filter(|case| case.0 == order).map(|case| &case.1))
    }

    /// Pins every binary to a molecule whose atoms are taken in the given order.
    pub fn fix(&self, model: &mut Model, rules: &Rules, molecule: &Molecule, order: &[usize]) {
        for (slot, kinds) in self.types.iter().enumerate() {
            let actual = order.get(slot).map(|&atom| molecule.atom_type(atom));
            kinds.iter().for_each(|(kind, is)| {
                model.fix(is, f64::from(actual == Some(rules.types[*kind])))
            });
        }
        for ((a, b), orders) in pairs(self.types.len()).zip(&self.bonds) {
            let actual = order.get(b).and_then(|&atom| molecule.bond_between(order[a], atom));
            orders.iter().for_each(|(bond, is)| model.fix(is, f64::from(actual == Some(*bond))));
        }
    }
}

fn choose<T: Copy>(
    model: &mut Model,
    name: std::fmt::Arguments,
    options: impl Iterator<Item = T>,
    label: impl Fn(T) -> String,
    optional: bool,
) -> Cases<T> {
    let options: Vec<_> = options.collect();
    let labels: Vec<_> = options.iter().map(|&option| label(option)).collect();
    options.into_iter().zip(model.one_of(name, &labels, optional)).collect()
}

/// 1 if one of the chosen cases holds. If the cases are `exhaustive`, that may be a certainty.
fn any_of<T: Copy>(cases: &Cases<T>, chosen: impl Fn(T) -> bool, exhaustive: bool) -> Linear {
    if exhaustive && cases.iter().all(|case| chosen(case.0)) {
        return 1.0.into();
    }
    expectation(cases, |value| f64::from(chosen(value)))
}

fn degree_cases(kinds: &Cases<usize>, present: &Linear, rules: &Rules) -> Cases<usize> {
    let degree = |kind: usize| rules.types[kind].degree();
    let certain = present.as_constant().is_some();
    let absent = (!certain).then(|| (0, Linear::from(1.0) - present));
    let degrees = kinds.chunk_by(|a, b| degree(a.0) == degree(b.0)).map(|alike| degree(alike[0].0));
    absent
        .into_iter()
        .chain(degrees.map(|d| (d, any_of(kinds, |kind| degree(kind) == d, certain))))
        .collect()
}

fn real(range: &RangeInclusive<usize>) -> RangeInclusive<f64> {
    let upper = if *range.end() == usize::MAX { f64::INFINITY } else { *range.end() as f64 };
    *range.start() as f64..=upper
}

/// Like `CH_sd`: the atom, its hydrogens, and one letter for each single, double or triple bond.
fn type_name(atom: AtomType) -> String {
    let letters = atom.to_string().replace('(', "_").replace(')', "");
    letters.replace('-', "s").replace('=', "d").replace('#', "t")
}

//! The environments that fit a place in a skeleton, and the ring systems that fit a set of rings.
//! Both recur from skeleton to skeleton.

use std::collections::BTreeSet;
use std::ops::ControlFlow::Continue;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Rules;
use super::layout::Layout;
use super::rules::System;
use crate::enumerate::graph::Graph;
use crate::enumerate::skeleton::Skeleton;
use crate::enumerate::symmetry::{Mapping, for_each_isomorphism};
use crate::molecule::{BondKind, KnownType, MAX_DEGREE};

/// Past this many, the tables of ring systems are forgotten.
const MOST_RING_TABLES: usize = 10_000;

/// What a ring system says of an atom, with the kinds of its ring bonds in the order of their slots.
pub(super) type Role = u32;
/// Each of the four slots takes two bits.
pub(super) const ROLES_PER_RING_ATOM: usize = 256;

fn role(ring_atom: u32, kinds: impl Iterator<Item = BondKind>) -> Role {
    let ring_kinds =
        kinds.filter_map(|kind| (kind as u32).checked_sub(BondKind::RingSingle as u32));
    ring_atom * ROLES_PER_RING_ATOM as u32 + ring_kinds.fold(0, |bits, kind| bits << 2 | kind)
}

/// An environment with its links given to the slots of an atom.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Row {
    pub links: [u32; MAX_DEGREE],
    pub centre: u16,
    pub role: Role,
    pub environment: u32,
}

/// An atom's number of bonds, and of ring bonds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Degrees(u8, u8);

/// All that decides which rows an atom may have.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Site {
    own: Degrees,
    /// For each slot, whether it is a ring bond, and the far atom.
    arms: SmallVec<[(bool, Degrees); MAX_DEGREE]>,
    /// Whether atoms may yet gain chain bonds.
    is_open: bool,
}

/// For each atom of a ring system, its neighbours in the order of their slots.
type Rings = Vec<SmallVec<[u8; MAX_DEGREE]>>;

#[derive(Default)]
pub(super) struct Tables {
    rows: FxHashMap<Site, Vec<Row>>,
    placements: FxHashMap<Rings, Arc<[Role]>>,
}

impl Tables {
    /// Sorted.
    pub fn rows(&mut self, rules: &Rules, layout: &Layout, atom: usize, is_open: bool) -> &[Row] {
        let degrees = |a: usize| {
            Degrees(layout.slots[a].len() as u8, layout.ring_bonds[a].count_ones() as u8)
        };
        let arms =
            layout.slots[atom].iter().map(|&to| (layout.is_ring_bond(atom, to), degrees(to)));
        let site = Site { own: degrees(atom), arms: arms.collect(), is_open };
        self.rows.entry(site).or_insert_with_key(|site| site.rows(rules))
    }

    /// Each way to lay one of the catalogue's ring systems on these atoms, as a role for each.
    /// They are sorted, and follow each other.
    pub fn placements(&mut self, rules: &Rules, layout: &Layout, atoms: &[usize]) -> Arc<[Role]> {
        if self.placements.len() > MOST_RING_TABLES {
            self.placements.clear();
        }
        let place = |to: &usize| atoms.iter().position(|atom| atom == to).map(|place| place as u8);
        let rings = atoms.iter().map(|&atom| layout.slots[atom].iter().filter_map(place).collect());
        self.placements
            .entry(rings.collect())
            .or_insert_with_key(|it| placements(rules, it))
            .clone()
    }
}

impl Site {
    fn rows(&self, rules: &Rules) -> Vec<Row> {
        let mut rows = Vec::new();
        for (environment, number) in rules.environments.iter().zip(0..) {
            if self.fits(rules.type_of(environment.centre), self.own) {
                self.assign(rules, number, &mut SmallVec::new(), &mut rows);
            }
        }
        rows.sort_unstable();
        rows.dedup();
        rows
    }

    fn fits(&self, atom: KnownType, Degrees(degree, ring_degree): Degrees) -> bool {
        atom.ring_degree() == usize::from(ring_degree)
            && (atom.degree() == usize::from(degree)
                || (self.is_open && atom.degree() > usize::from(degree)))
    }

    /// Adds a row for each way to fill the slots that are left. `taken` lists the arms in the others.
    fn assign(
        &self,
        rules: &Rules,
        number: u32,
        taken: &mut SmallVec<[usize; MAX_DEGREE]>,
        rows: &mut Vec<Row>,
    ) {
        let environment = &rules.environments[number as usize];
        let Some(&(is_ring_bond, far)) = self.arms.get(taken.len()) else {
            let links = std::array::from_fn(|slot| {
                taken.get(slot).map_or(0, |&arm| environment.links[arm])
            });
            let kinds = links[..taken.len()].iter().map(|&link| rules.link(link).kind);
            return rows.push(Row {
                links,
                centre: environment.centre,
                role: role(environment.ring_atom, kinds),
                environment: number,
            });
        };
        for (arm, &link) in environment.links.iter().enumerate() {
            let link = rules.link(link);
            if !taken.contains(&arm)
                && link.kind.is_in_ring() == is_ring_bond
                && self.fits(rules.type_of(link.far), far)
            {
                taken.push(arm);
                self.assign(rules, number, taken, rows);
                taken.pop();
            }
        }
    }
}

fn placements(rules: &Rules, rings: &Rings) -> Arc<[Role]> {
    let mut graph = Graph::unbonded(rings.len());
    for (atom, neighbours) in rings.iter().enumerate() {
        let earlier = neighbours.iter().map(|&to| usize::from(to)).filter(|&to| to < atom);
        earlier.for_each(|to| graph.join(atom, to));
    }
    let own = Skeleton::new(graph);
    let shape = rules.shapes.iter().find(|shape| shape.skeleton.same_as(&own));
    let mut placements = BTreeSet::new();
    for system in shape.iter().flat_map(|shape| &shape.systems) {
        _ = for_each_isomorphism(own.coloured(), system.skeleton.coloured(), |mapping| {
            placements.insert(roles(rings, system, mapping));
            Continue(())
        });
    }
    placements.into_iter().flatten().collect()
}

fn roles(rings: &Rings, system: &System, mapping: &Mapping) -> Vec<Role> {
    let roles = rings.iter().zip(mapping).map(|(neighbours, &image)| {
        let (image, graph) = (usize::from(image), &system.skeleton.graph);
        let kinds = neighbours.iter().map(|&to| {
            let slot =
                graph.neighbours[image].iter().position(|&it| it == mapping[usize::from(to)]);
            system.kinds[image][slot.expect("an isomorphism keeps bonds")]
        });
        role(system.atoms[image], kinds)
    });
    roles.collect()
}

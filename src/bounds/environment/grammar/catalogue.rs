//! The ring systems of known chemistry, as seats and as templates.

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::circuit::{Circuit, Sitting, Station};
use super::class::{Class, Siblings};
use super::rules::{Decomposition, Label, Role, SeatedSystem};
use super::template::{Labels, Position, Shape};
use crate::bounds::atom::Atom;
use crate::bounds::environment::groups::{Group, Motifs};
use crate::molecule::{BondKind, KnownType, MAX_DEGREE, RingAtom, RingSystem};
use crate::order::Order;
use crate::space::Vocabulary;

/// An atom's ring bonds, with the classes that they lead to.
type RingArms = SmallVec<[(BondKind, Class); MAX_DEGREE]>;

/// What a ring system asks of the group at one of its atoms. The arms are sorted.
type Demand = (RingAtom, RingArms);

/// A ring group's type and its sorted ring arms, with the number of its demand.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Seat {
    demand: usize,
    own: KnownType,
    arms: SmallVec<[(BondKind, KnownType); MAX_DEGREE]>,
}

/// An atom of a ring system.
struct Place {
    system: usize,
    position: Position,
    /// In the order of the position's labels.
    arms: RingArms,
}

#[derive(Default)]
pub struct CatalogueRings {
    demands: FxHashMap<Demand, usize>,
    /// By demand.
    places: Vec<Vec<Place>>,
    seats: FxHashMap<Seat, u32>,
    systems: Vec<SeatedSystem>,
    /// The required patterns that are told by a ring system, not by a group.
    marks: u64,
    pub siblings: Siblings,
}

/// Each of these systems, bond by bond.
pub struct Templates<'a> {
    catalogue: &'a CatalogueRings,
    /// By system.
    chosen: Vec<bool>,
}

/// Every system, seat by seat. That takes one role for each group, whatever the catalogue's size.
pub struct Seats<'a>(pub &'a CatalogueRings);

impl CatalogueRings {
    pub fn new(vocabulary: &Vocabulary, groups: &[Group], motifs: &Motifs) -> Self {
        let mut catalogue = Self { siblings: Siblings::among(groups), ..Self::default() };
        let seats_by_demand = catalogue.add_seats(groups);
        let mut types: FxHashMap<Class, Vec<Atom>> = FxHashMap::default();
        for &atom in &vocabulary.types {
            types.entry(Class::of(atom)).or_default().push(Atom::Known(atom));
        }
        let cyclic = motifs.required.iter().enumerate().filter(|(_, (motif, _))| motif.rings() > 0);
        catalogue.marks = cyclic.clone().fold(0, |marks, (index, _)| marks | 1 << index);
        let (mut labels, mut layouts) = (Labels::default(), Vec::new());
        for (number, system) in vocabulary.ring_systems.iter().enumerate() {
            let shape = shape_of(system);
            let classes = Vec::from_iter(
                shape.atoms.iter().zip(&shape.bonds).map(|(atom, bonds)| Class::at(atom, bonds)),
            );
            let options = Vec::from_iter(
                classes.iter().map(|class| types.get(class).map_or(&[][..], |types| types)),
            );
            let mut positions = shape.positions(&mut labels, |atom| options[atom].len());
            let held =
                cyclic.clone().filter(|(_, (motif, _))| motif.may_lie_in(&options, &shape.bonds));
            positions[0].marks = held.fold(0, |marks, (index, _)| marks | 1 << index);
            let (Position { rings, marks, .. }, mut stations) = (positions[0].clone(), Vec::new());
            for ((position, atom), bonds) in
                positions.into_iter().zip(shape.atoms).zip(&shape.bonds)
            {
                let arms = RingArms::from_iter(
                    bonds.iter().map(|&(to, kind)| (kind, classes[to].clone())),
                );
                let demand = catalogue.demands.get(&(atom, sorted(arms.clone()))).copied();
                let seats = demand.map_or(&[][..], |demand| &seats_by_demand[demand]);
                let in_tree = |(bond, label): (&(usize, _), &Label)| {
                    matches!(label, Label::Path(_)).then_some(bond.0)
                };
                stations.push(Station {
                    sittings: seats
                        .iter()
                        .flat_map(|(number, seat)| sittings(*number, seat, &arms))
                        .collect(),
                    branches: bonds.iter().zip(&position.labels).map(in_tree).collect(),
                    is_entry: position.entry,
                });
                if let Some(demand) = demand {
                    catalogue.places[demand].push(Place { system: number, position, arms });
                }
            }
            layouts.push((number, stations, rings, marks));
        }
        let seated = layouts.into_par_iter().map(|(number, stations, rings, marks)| {
            let bonds = vocabulary.ring_systems[number].bonds.as_slice().into();
            SeatedSystem { number, circuit: Arc::new(Circuit::new(&stations)), bonds, rings, marks }
        });
        Self { systems: seated.collect(), ..catalogue }
    }

    /// Numbers the demands and the seats of the groups, and returns the seats by demand.
    fn add_seats(&mut self, groups: &[Group]) -> Vec<Vec<(u32, Seat)>> {
        let mut by_demand = Vec::new();
        for (group, demand) in groups.iter().filter_map(|group| Some((group, demand_of(group)?))) {
            let demand = *self.demands.entry(demand).or_insert(by_demand.len());
            by_demand.resize(self.demands.len(), Vec::new());
            if let Some(seat) = seat_of(group, demand).filter(|seat| !self.seats.contains_key(seat))
            {
                by_demand[demand].push((self.seats.len() as u32, seat.clone()));
                self.seats.insert(seat, self.seats.len() as u32);
            }
        }
        self.places.resize_with(by_demand.len(), Vec::new);
        by_demand
    }

    /// Those of the systems with these numbers, or of all.
    pub fn templates(&self, numbers: Option<impl Iterator<Item = usize>>) -> Templates<'_> {
        let mut chosen = vec![numbers.is_none(); self.systems.len()];
        numbers.into_iter().flatten().for_each(|number| chosen[number] = true);
        Templates { catalogue: self, chosen }
    }

    /// A ring group's demand, if some system makes it. Any other group is given its one role.
    fn look_up(&self, group: &Group, roles: &mut Vec<Role>) -> Option<usize> {
        let Some(demand) = demand_of(group) else {
            roles.push(Position::alone().role(group, &SmallVec::new()));
            return None;
        };
        self.demands.get(&demand).copied().filter(|&demand| !self.places[demand].is_empty())
    }
}

impl Decomposition for Templates<'_> {
    fn roles(&self, group: &Group, roles: &mut Vec<Role>) {
        let Some(demand) = self.catalogue.look_up(group, roles) else { return };
        let places = &self.catalogue.places[demand];
        let own = Vec::from_iter(
            group.arms.iter().map(|&(kind, to)| Some((kind, Class::of(to.known()?)))),
        );
        let placements = places[0].position.placements(group);
        for Place { position, arms, .. } in places.iter().filter(|place| self.chosen[place.system])
        {
            let fitting = placements.iter().filter(|placement| {
                placement.iter().map(|&arm| own[arm].as_ref()).eq(arms.iter().map(Some))
            });
            roles.extend(fitting.map(|placement| position.role(group, placement)));
        }
    }

    fn marks(&self) -> u64 {
        self.catalogue.marks
    }
}

impl Decomposition for Seats<'_> {
    fn roles(&self, group: &Group, roles: &mut Vec<Role>) {
        if let Some(seat) = self.0.look_up(group, roles).and_then(|demand| seat_of(group, demand)) {
            let label =
                |arm: &(BondKind, _)| if arm.0.is_in_ring() { Label::Loose } else { Label::Bridge };
            roles.push(Role {
                seat: Some(self.0.seats[&seat]),
                ..Role::plain(group.arms.iter().map(label))
            });
        }
    }

    fn marks(&self) -> u64 {
        self.0.marks
    }

    fn seated_systems(&self) -> Option<Arc<[SeatedSystem]>> {
        Some(self.0.systems.clone().into())
    }
}

fn ring_arms(group: &Group) -> impl Iterator<Item = (BondKind, KnownType)> {
    group
        .arms
        .iter()
        .filter(|arm| arm.0.is_in_ring())
        .filter_map(|&(kind, to)| Some((kind, to.known()?)))
}

/// `None` for a group on no ring.
fn demand_of(group: &Group) -> Option<Demand> {
    let environment = group.known().filter(|known| known.centre.is_in_ring())?;
    let arms = ring_arms(group).map(|(kind, to)| (kind, Class::of(to)));
    Some((environment.ring_atom(), sorted(arms.collect())))
}

fn seat_of(group: &Group, demand: usize) -> Option<Seat> {
    Some(Seat { demand, own: group.centre.known()?, arms: ring_arms(group).collect() })
}

/// Every way to lay the seat's arms along these.
fn sittings(number: u32, seat: &Seat, along: &RingArms) -> Vec<Sitting> {
    let own = RingArms::from_iter(seat.arms.iter().map(|&(kind, to)| (kind, Class::of(to))));
    let orders = along.iter().fold(vec![SmallVec::<[usize; MAX_DEGREE]>::new()], |shorter, arm| {
        let longer = shorter.iter().flat_map(|taken| {
            let is_free = |index: &usize| !taken.contains(index);
            // Of equal arms, the first that is free stands for all.
            let is_first = move |&index: &usize| {
                !(0..index).filter(is_free).any(|it| seat.arms[it] == seat.arms[index])
            };
            let fitting =
                (0..own.len()).filter(is_free).filter(|&index| own[index] == *arm).filter(is_first);
            fitting.map(|index| taken.iter().copied().chain([index]).collect())
        });
        longer.collect()
    });
    let names = orders.iter().map(|order| order.iter().map(|&index| seat.arms[index].1).collect());
    names.map(|names| Sitting { seat: number, own: seat.own, names }).collect()
}

fn shape_of(system: &RingSystem) -> Shape<RingAtom, BondKind> {
    let mut bonds = vec![SmallVec::new(); system.atoms.len()];
    for &(a, b, kind) in &system.bonds {
        bonds[a].push((b, kind));
        bonds[b].push((a, kind));
    }
    Shape { atoms: system.atoms.clone(), bonds }
}

fn sorted<T: Ord>(mut items: SmallVec<[T; MAX_DEGREE]>) -> SmallVec<[T; MAX_DEGREE]> {
    items.order();
    items
}

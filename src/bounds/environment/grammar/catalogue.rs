//! The ring systems of known chemistry, each as a template.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::rules::{Decomposition, Label, Role, SeatedSystem};
use super::template::{Labels, Position, Shape};
use crate::bounds::atom::Atom;
use crate::bounds::environment::groups::{Group, Motifs};
use crate::molecule::{BondKind, Element, KnownType, MAX_DEGREE, RingAtom, RingSystem};
use crate::space::Vocabulary;

/// What an atom's type and its place in a ring system both tell.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Class {
    element: Element,
    charge: i8,
    valence: u8,
    exocyclic: usize,
    ring_bonds: SmallVec<[BondKind; MAX_DEGREE]>,
}

/// An atom's ring bonds, with what they lead to.
type RingArms = SmallVec<[(BondKind, Class); MAX_DEGREE]>;

/// A position, its system's number, and its arms in order.
type Place = (Position, usize, RingArms);

#[derive(Default)]
pub struct CatalogueRings {
    /// By what a group must show, with sorted arms: the class of its seat, and its places.
    places: FxHashMap<(RingAtom, RingArms), (u32, Vec<Place>)>,
    systems: Vec<SeatedSystem>,
    /// The required patterns that are told by a ring system, not by a group.
    marks: u64,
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
    pub fn new(vocabulary: &Vocabulary, motifs: &Motifs) -> Self {
        let (mut catalogue, mut labels) = (Self::default(), Labels::default());
        let mut types: FxHashMap<Class, Vec<Atom>> = FxHashMap::default();
        for &atom in &vocabulary.types {
            types.entry(Class::of(atom)).or_default().push(Atom::Known(atom));
        }
        let cyclic = motifs.required.iter().enumerate().filter(|(_, (motif, _))| motif.rings() > 0);
        catalogue.marks = cyclic.clone().fold(0, |marks, (index, _)| marks | 1 << index);
        for system in &vocabulary.ring_systems {
            let shape = shape_of(system);
            let classes = Vec::from_iter(
                shape.atoms.iter().zip(&shape.bonds).map(|(atom, bonds)| Class::at(atom, bonds)),
            );
            let options = Vec::from_iter(
                classes.iter().map(|class| types.get(class).map_or(&[][..], |types| types)),
            );
            let mut positions = shape.positions(&mut labels);
            let held =
                cyclic.clone().filter(|(_, (motif, _))| motif.may_lie_in(&options, &shape.bonds));
            positions[0].marks = held.fold(0, |marks, (index, _)| marks | 1 << index);
            let (number, Position { rings, marks, .. }) =
                (catalogue.systems.len(), positions[0].clone());
            let mut seats = Vec::new();
            for ((position, atom), bonds) in
                positions.into_iter().zip(shape.atoms).zip(&shape.bonds)
            {
                let arms = RingArms::from_iter(
                    bonds.iter().map(|&(to, kind)| (kind, classes[to].clone())),
                );
                let new = (catalogue.places.len() as u32, Vec::new());
                let (seat, places) =
                    catalogue.places.entry((atom, sorted(arms.clone()))).or_insert(new);
                seats.push(*seat);
                places.push((position, number, arms));
            }
            seats.sort_unstable();
            catalogue.systems.push(SeatedSystem { number, seats, rings, marks });
        }
        catalogue
    }

    /// Those of the systems with these numbers, or of all.
    pub fn templates(&self, numbers: Option<impl Iterator<Item = usize>>) -> Templates<'_> {
        let mut chosen = vec![numbers.is_none(); self.systems.len()];
        numbers.into_iter().flatten().for_each(|number| chosen[number] = true);
        Templates { catalogue: self, chosen }
    }

    /// A ring group's arms, its seat and its places. Any other group is given its one role.
    fn look_up(
        &self,
        group: &Group,
        roles: &mut Vec<Role>,
    ) -> Option<(RingArms, &(u32, Vec<Place>))> {
        let Some(environment) = group.known().filter(|known| known.centre.is_in_ring()) else {
            roles.push(Position::alone().role(group, &SmallVec::new()));
            return None;
        };
        let own = RingArms::from_iter(
            group.arms.iter().filter_map(|&(kind, to)| Some((kind, Class::of(to.known()?)))),
        );
        let on_ring = sorted(own.iter().filter(|arm| arm.0.is_in_ring()).cloned().collect());
        Some((own, self.places.get(&(environment.ring_atom(), on_ring))?))
    }
}

impl Decomposition for Templates<'_> {
    fn roles(&self, group: &Group, roles: &mut Vec<Role>) {
        let Some((own, (_, places))) = self.catalogue.look_up(group, roles) else { return };
        let placements = places[0].0.placements(group);
        for (position, _, arms) in places.iter().filter(|place| self.chosen[place.1]) {
            let fitting = placements
                .iter()
                .filter(|placement| placement.iter().map(|&arm| &own[arm]).eq(arms));
            roles.extend(fitting.map(|placement| position.role(group, placement)));
        }
    }

    fn marks(&self) -> u64 {
        self.catalogue.marks
    }
}

impl Decomposition for Seats<'_> {
    fn roles(&self, group: &Group, roles: &mut Vec<Role>) {
        if let Some((own, &(seat, _))) = self.0.look_up(group, roles) {
            let labels =
                own.iter().map(|arm| if arm.0.is_in_ring() { Label::Loose } else { Label::Bridge });
            roles.push(Role { seat: Some(seat), ..Role::plain(labels) });
        }
    }

    fn marks(&self) -> u64 {
        self.0.marks
    }

    fn seated_systems(&self) -> Option<Arc<[SeatedSystem]>> {
        Some(self.0.systems.clone().into())
    }
}

impl Class {
    fn of(atom: KnownType) -> Self {
        let ring_bonds = atom.kinds().filter(|kind| kind.is_in_ring()).collect();
        let (valence, exocyclic) = (atom.valence(), atom.bonds_of(BondKind::Double));
        Self { element: atom.element, charge: atom.charge, valence, exocyclic, ring_bonds }
    }

    fn at(atom: &RingAtom, bonds: &[(usize, BondKind)]) -> Self {
        let ring_bonds = sorted(bonds.iter().map(|bond| bond.1).collect());
        let RingAtom { element, charge, valence, .. } = *atom;
        Self { element, charge, valence, exocyclic: atom.exocyclic.len(), ring_bonds }
    }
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
    items.sort_unstable();
    items
}

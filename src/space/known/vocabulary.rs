//! The part of a catalogue that one space can use, with its atom types numbered.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::Catalogue;
use crate::molecule::{
    BondKind, BondOrder, Element, KnownEnvironment, KnownType, MAX_DEGREE, Molecule, RingAtom,
    RingSystem,
};
use crate::order::Order;
use crate::space::Space;

/// Holds every type, environment and ring system of every molecule of a space.
#[derive(Debug)]
pub(crate) struct Vocabulary {
    /// Sorted. A type's number is its place here.
    pub types: Vec<KnownType>,
    /// Sorted. Each arm is also an arm of some star at its far end.
    pub environments: Vec<Star>,
    /// Each has an environment for each of its atoms.
    pub ring_systems: Vec<RingSystem>,
}

/// An environment, by the numbers of its types.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Star {
    pub centre: u16,
    /// Sorted.
    pub arms: SmallVec<[(BondKind, u16); MAX_DEGREE]>,
}

/// An atom of a ring system with the sorted kinds of its ring bonds: what an environment must match.
type Position = (RingAtom, SmallVec<[BondKind; MAX_DEGREE]>);

impl Vocabulary {
    pub(in crate::space) fn new(space: &Space, catalogue: &Catalogue) -> Self {
        let environments = catalogue.environments.iter().filter(|it| space.may_use_environment(it));
        let mut environments = Vec::from_iter(environments.map(|it| (it, position_of(it))));
        let systems = catalogue.ring_systems.values().filter(|it| space.may_use_ring_system(it));
        let mut systems = Vec::from_iter(systems.map(|it| (it, positions_in(it))));
        // Each loss can strand something else.
        loop {
            let before = environments.len();
            let filled = FxHashSet::from_iter(environments.iter().flat_map(|it| &it.1));
            systems.retain(|(_, positions)| positions.iter().all(|it| filled.contains(it)));
            let offered = FxHashSet::from_iter(systems.iter().flat_map(|it| &it.1));
            let bonds =
                FxHashSet::from_iter(environments.iter().flat_map(|&(it, _)| {
                    it.arms.iter().map(|&(kind, far)| (it.centre, kind, far))
                }));
            environments.retain(|(it, position)| {
                position.iter().all(|position| offered.contains(position))
                    && it.arms.iter().all(|&(kind, far)| bonds.contains(&(far, kind, it.centre)))
            });
            if environments.len() == before {
                break;
            }
        }
        let types = BTreeSet::from_iter(environments.iter().map(|it| it.0.centre));
        let mut vocabulary = Self {
            types: Vec::from_iter(types),
            environments: Vec::new(),
            ring_systems: systems.into_iter().map(|it| it.0.clone()).collect(),
        };
        let number = |atom| vocabulary.number(atom).expect("each type is a centre");
        let stars = environments.iter().map(|(it, _)| Star {
            centre: number(it.centre),
            arms: it.arms.iter().map(|&(kind, far)| (kind, number(far))).collect(),
        });
        vocabulary.environments = stars.collect();
        vocabulary.environments.order();
        vocabulary
    }

    pub fn number(&self, atom: KnownType) -> Option<u16> {
        let place = self.types.binary_search(&atom).ok()?;
        Some(u16::try_from(place).expect("valences allow only some thousands of types"))
    }

    /// The star with its types written out.
    pub fn environment(&self, star: &Star) -> KnownEnvironment {
        let type_of = |number: u16| self.types[usize::from(number)];
        let arms = star.arms.iter().map(|&(kind, far)| (kind, type_of(far))).collect();
        KnownEnvironment { centre: type_of(star.centre), arms }
    }
}

fn position_of(environment: &KnownEnvironment) -> Option<Position> {
    let kinds = environment.centre.kinds().filter(|kind| kind.is_in_ring());
    environment.centre.is_in_ring().then(|| (environment.ring_atom(), kinds.collect()))
}

fn positions_in(system: &RingSystem) -> Vec<Position> {
    let mut positions = Vec::from_iter(system.atoms.iter().map(|it| (it.clone(), SmallVec::new())));
    for &(a, b, kind) in &system.bonds {
        positions[a].1.push(kind);
        positions[b].1.push(kind);
    }
    positions.iter_mut().for_each(|position: &mut Position| position.1.order());
    positions
}

impl Space {
    fn may_use_environment(&self, KnownEnvironment { centre, arms }: &KnownEnvironment) -> bool {
        let types = Vec::from_iter(arms.iter().map(|arm| arm.1).chain([*centre]));
        let bonds =
            Vec::from_iter(arms.iter().enumerate().map(|(far, arm)| (far, arms.len(), arm.0)));
        let atoms_of = |element| types.iter().filter(|atom| atom.element == element).count();
        let allows_order = |order: BondOrder| {
            let count = usize::from(centre.kekule_bonds()[order.index()]);
            count == 0 || (self.orders.contains(&order) && count <= *self.bond_range(order).end())
        };
        types.len() <= *self.atoms.end()
            && self.elements.contains(&centre.element)
            && self.element_counts.iter().all(|(element, range)| atoms_of(*element) <= *range.end())
            && BondOrder::ALL.into_iter().all(allows_order)
            && self.may_hold(&types, &bonds)
    }

    fn may_use_ring_system(&self, system: &RingSystem) -> bool {
        let partners: usize = system.atoms.iter().map(|atom| atom.exocyclic.len()).sum();
        if system.atoms.len() + partners > *self.atoms.end() {
            return false;
        }
        let mut shape = Molecule::default();
        system.atoms.iter().for_each(|_| _ = shape.add_atom(Element::C));
        system.bonds.iter().for_each(|&(a, b, _)| shape.add_bond(a, b, BondOrder::Single));
        shape.ring_count() <= *self.rings.end() && self.small_ring_bonds(&shape) == 0
    }
}

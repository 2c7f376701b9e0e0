//! A vocabulary and a space's counts, as the tables that generation reads.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::enumerate::graph::Graph;
use crate::enumerate::skeleton::Skeleton;
use crate::enumerate::symmetry::isomorphic;
use crate::molecule::{BondKind, KnownType, MAX_DEGREE, RingAtom, RingSystem};
use crate::order::Order;
use crate::space::bits::set_of;
use crate::space::{Space, Vocabulary};

/// A bond's kind and the types at its ends, seen from one of them.
pub(super) struct Link {
    pub kind: BondKind,
    pub far: u16,
    /// The number of the same link, seen from the far end.
    pub reverse: u32,
}

/// An environment, by the numbers of its links.
pub(super) struct Environment {
    pub centre: u16,
    pub links: SmallVec<[u32; MAX_DEGREE]>,
    /// The number of what a ring system must say of the centre.
    pub ring_atom: u32,
}

/// The ring systems that have one graph.
pub(super) struct Shape {
    pub skeleton: Skeleton,
    /// One atom of each orbit that has room for another bond.
    pub anchors: u64,
    pub systems: Vec<System>,
}

pub(super) struct System {
    pub skeleton: Skeleton,
    /// For each atom, the number of what the system says of it.
    pub atoms: Vec<u32>,
    /// For each atom, in the order of its neighbours.
    pub kinds: Vec<[BondKind; MAX_DEGREE]>,
}

/// A range for a sum over the atoms.
pub(super) struct Quota {
    /// What each type adds.
    pub weights: Vec<usize>,
    pub range: RangeInclusive<usize>,
}

pub(in crate::enumerate) struct Rules {
    pub space: Space,
    pub(super) types: Vec<KnownType>,
    pub(super) links: Vec<Link>,
    pub(super) environments: Vec<Environment>,
    /// Smallest first.
    pub(super) shapes: Vec<Shape>,
    /// How many different things ring systems say of their atoms.
    pub(super) ring_atoms: usize,
    pub(super) quotas: Vec<Quota>,
}

impl Rules {
    pub fn new(space: &Space, vocabulary: &Vocabulary) -> Self {
        let stars = &vocabulary.environments;
        let mut ends = Vec::from_iter(
            stars
                .iter()
                .flat_map(|star| star.arms.iter().map(|&(kind, far)| (star.centre, kind, far))),
        );
        ends.order();
        ends.dedup();
        let link = |ends_of| ends.binary_search(&ends_of).expect("each arm has its reverse") as u32;
        let links = ends.iter().map(|&(near, kind, far)| Link {
            kind,
            far,
            reverse: link((far, kind, near)),
        });

        let mut numbers = FxHashMap::<RingAtom, u32>::default();
        let mut number = |atom: RingAtom| {
            let next = numbers.len() as u32;
            *numbers.entry(atom).or_insert(next)
        };
        let environments = Vec::from_iter(stars.iter().map(|star| Environment {
            centre: star.centre,
            links: star.arms.iter().map(|&(kind, far)| link((star.centre, kind, far))).collect(),
            ring_atom: number(vocabulary.environment(star).ring_atom()),
        }));
        let systems =
            vocabulary.ring_systems.iter().filter(|it| it.atoms.len() <= *space.atoms.end());
        let shapes = shapes(systems.map(|it| System::new(it, &mut number)));
        Self {
            space: space.clone(),
            types: vocabulary.types.clone(),
            links: links.collect(),
            environments,
            shapes,
            ring_atoms: numbers.len(),
            quotas: quotas(space, &vocabulary.types),
        }
    }

    pub(super) fn type_of(&self, number: u16) -> KnownType {
        self.types[usize::from(number)]
    }

    pub(super) fn link(&self, number: u32) -> &Link {
        &self.links[number as usize]
    }
}

impl System {
    fn new(system: &RingSystem, number: impl FnMut(RingAtom) -> u32) -> Self {
        let mut graph = Graph::unbonded(system.atoms.len());
        let mut kinds = vec![[BondKind::RingSingle; MAX_DEGREE]; graph.atoms];
        for &(a, b, kind) in &system.bonds {
            kinds[a][graph.degree(a)] = kind;
            kinds[b][graph.degree(b)] = kind;
            graph.join(a, b);
        }
        let atoms = system.atoms.iter().cloned().map(number).collect();
        Self { skeleton: Skeleton::new(graph), atoms, kinds }
    }
}

fn shapes(systems: impl Iterator<Item = System>) -> Vec<Shape> {
    let mut shapes: Vec<Shape> = Vec::new();
    for system in systems {
        match shapes.iter_mut().find(|shape| shape.skeleton.same_as(&system.skeleton)) {
            Some(shape) => shape.systems.push(system),
            None => {
                let skeleton = system.skeleton.clone();
                shapes.push(Shape { anchors: anchors(&skeleton), skeleton, systems: vec![system] });
            }
        }
    }
    shapes.order_by_key(|shape| shape.skeleton.graph.atoms);
    shapes
}

/// The first atom of each orbit that has room for another bond.
pub(super) fn anchors(Skeleton { graph, colours, .. }: &Skeleton) -> u64 {
    let are_alike = |a, b| {
        colours.of(a) == colours.of(b)
            && isomorphic((graph, &colours.pinning(graph, a)), (graph, &colours.pinning(graph, b)))
    };
    set_of(graph.atoms, |atom| {
        graph.degree(atom) < MAX_DEGREE && !(0..atom).any(|it| are_alike(it, atom))
    })
}

fn quotas(space: &Space, types: &[KnownType]) -> Vec<Quota> {
    let elements = space.element_counts.iter().map(|(element, range)| Quota {
        weights: types.iter().map(|atom| usize::from(atom.element == *element)).collect(),
        range: range.clone(),
    });
    // Each bond is counted at both of its ends.
    let bonds = space.bond_counts.iter().map(|(order, range)| Quota {
        weights: types.iter().map(|atom| atom.kekule_bonds()[order.index()].into()).collect(),
        range: range.start().saturating_mul(2)..=range.end().saturating_mul(2),
    });
    elements.chain(bonds).collect()
}

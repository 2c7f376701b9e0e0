//! Depth-1 environments, as chemists' groups: an inner atom with the end atoms on it, such as CF₃.
//!
//! An *end* has one heavy neighbour, and an *inner* atom has more. Every molecule of three or more
//! atoms is a connected graph of groups.

use smallvec::SmallVec;

use super::fragment::Fragment;
use crate::bounds::atom::Atom;
use crate::molecule::{BondKind, BondOrder, KnownEnvironment, MAX_DEGREE};
use crate::order::Order;
use crate::problem::Stop;
use crate::space::Space;

/// A bond, and the type of the atom that it leads to. In the free space its kind is just its order.
pub type Arm = (BondKind, Atom);
type Arms = SmallVec<[Arm; MAX_DEGREE]>;
/// An arm, and whether its bond is conjugated. Arms are alike only if both agree.
pub type Joint = (Arm, bool);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Group {
    pub centre: Atom,
    pub ends: Arms,
    /// The bonds to other groups, sorted.
    pub arms: Arms,
    /// By arm, and sorted among equal arms. All false unless the network reads it.
    pub conjugated: [bool; MAX_DEGREE],
}

impl Group {
    pub fn new(centre: Atom, neighbours: impl IntoIterator<Item = Arm>) -> Self {
        Self::joining(centre, neighbours.into_iter().map(|arm| (arm, false)))
    }

    pub fn joining(centre: Atom, neighbours: impl IntoIterator<Item = Joint>) -> Self {
        let mut neighbours = SmallVec::<[Joint; MAX_DEGREE]>::from_iter(neighbours);
        neighbours.order();
        let mut group =
            Self { centre, ends: Arms::new(), arms: Arms::new(), conjugated: [false; _] };
        for (arm, conjugated) in neighbours {
            if arm.1.degree() == 1 {
                group.ends.push(arm);
            } else {
                group.conjugated[group.arms.len()] = conjugated;
                group.arms.push(arm);
            }
        }
        group
    }

    /// By arm.
    pub fn joints(&self) -> SmallVec<[Joint; MAX_DEGREE]> {
        self.arms.iter().copied().zip(self.conjugated).collect()
    }

    /// Every group that a molecule of the space may hold; `None` if there are more than `most`, or
    /// the run is stopped.
    pub fn all(space: &Space, most: usize, stop: &Stop) -> Option<Vec<Self>> {
        let Some(known) = space.known() else { return Self::all_free(space, most, stop) };
        let groups = known.environments.iter().map(|star| Self::from(known.environment(star)));
        Some(Vec::from_iter(groups.filter(|group| group.centre.degree() > 1)))
            .filter(|groups| groups.len() <= most)
    }

    fn all_free(space: &Space, most: usize, stop: &Stop) -> Option<Vec<Self>> {
        let mut types = Vec::from_iter(space.atom_types().into_iter().map(Atom::Free));
        types.order();
        let mut groups = Vec::new();
        for &centre in types.iter().filter(|centre| centre.degree() > 1) {
            let mut stars = vec![Arms::new()];
            for order in BondOrder::ALL {
                let partners = types.iter().filter(|to| to.bonds_of(order) > 0);
                let arms = Vec::from_iter(partners.map(|&to| (BondKind::new(order, false), to)));
                for _ in 0..centre.bonds_of(order) {
                    stars =
                        stars.iter().flat_map(|star| grown(star, &arms)).take(most + 1).collect();
                }
            }
            if groups.len() + stars.len() > most {
                return None;
            }
            for group in stars.into_iter().map(|neighbours| Self::new(centre, neighbours)) {
                (!stop.requested()).then_some(())?;
                let mut star = Fragment::default();
                star.add(centre, group.ends.iter().chain(&group.arms));
                groups.extend(star.may_extend(space).then_some(group));
            }
        }
        Some(groups)
    }

    /// The atoms that belong to the group.
    pub fn size(&self) -> usize {
        1 + self.ends.len()
    }

    /// Whether its centre has four inner neighbours.
    pub fn is_hub(&self) -> bool {
        self.arms.len() == MAX_DEGREE
    }

    pub fn atoms(&self) -> impl Iterator<Item = Atom> + '_ {
        self.ends.iter().map(|&(_, end)| end).chain([self.centre])
    }

    /// How many of its bonds pass the test. One to another group counts half.
    pub fn bonds(&self, test: impl Fn(Arm) -> bool) -> f64 {
        let count = |arms: &[Arm]| arms.iter().filter(|&&arm| test(arm)).count() as f64;
        count(&self.ends) + 0.5 * count(&self.arms)
    }

    /// False only if the arm lies on no ring.
    pub fn may_close_ring(&self, arm: usize) -> bool {
        self.arms.len() > 1 && (self.centre.known().is_none() || self.arms[arm].0.is_in_ring())
    }

    /// The group as known chemistry names it.
    pub fn known(&self) -> Option<KnownEnvironment> {
        let arms = self.ends.iter().chain(&self.arms).map(|&(kind, to)| Some((kind, to.known()?)));
        Some(KnownEnvironment { centre: self.centre.known()?, arms: arms.collect::<Option<_>>()? })
    }
}

impl From<KnownEnvironment> for Group {
    fn from(KnownEnvironment { centre, arms }: KnownEnvironment) -> Self {
        Self::new(Atom::Known(centre), arms.into_iter().map(|(kind, to)| (kind, Atom::Known(to))))
    }
}

/// The star with one more arm, in each way that keeps it sorted.
fn grown<'a>(star: &'a [Arm], arms: &'a [Arm]) -> impl Iterator<Item = Arms> + 'a {
    let later = arms.iter().filter(move |&arm| star.last().is_none_or(|last| last <= arm));
    later.map(move |arm| star.iter().chain([arm]).copied().collect())
}

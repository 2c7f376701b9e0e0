//! Depth-1 environments, as chemists' groups: an inner atom with the end atoms on it, such as CF₃.
//!
//! An *end* has one heavy neighbour, and an *inner* atom has more. Every molecule of three or more
//! atoms is a connected graph of groups.

use smallvec::SmallVec;

use crate::molecule::{AtomType, BondOrder, MAX_DEGREE, Molecule, Neighbourhood};
use crate::space::Space;

/// A bond, and the type of the atom that it leads to.
pub type Arm = (BondOrder, AtomType);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Group {
    pub centre: AtomType,
    pub ends: SmallVec<[Arm; MAX_DEGREE]>,
    /// The bonds to other groups, sorted.
    pub arms: SmallVec<[Arm; MAX_DEGREE]>,
}

impl Group {
    /// Every group that a molecule of the space may hold; `None` if there are more than `most`.
    pub fn all(space: &Space, most: usize) -> Option<Vec<Self>> {
        let mut types = space.atom_types();
        types.sort_unstable();
        let mut groups = Vec::new();
        for &centre in types.iter().filter(|centre| centre.degree() > 1) {
            let mut stars = vec![SmallVec::<[Arm; MAX_DEGREE]>::new()];
            for order in BondOrder::ALL {
                let arms: Vec<Arm> = types
                    .iter()
                    .filter(|to| to.bonds_of(order) > 0)
                    .map(|&to| (order, to))
                    .collect();
                for _ in 0..centre.bonds_of(order) {
                    stars =
                        stars.iter().flat_map(|star| grown(star, &arms)).take(most + 1).collect();
                }
            }
            if groups.len() + stars.len() > most {
                return None;
            }
            let stars = stars.into_iter().map(|neighbours| Neighbourhood { centre, neighbours });
            groups.extend(stars.map(Self::from).filter(|group| group.may_occur_in(space)));
        }
        Some(groups)
    }

    /// The atoms that belong to the group.
    pub fn size(&self) -> usize {
        1 + self.ends.len()
    }

    /// How many of its atoms pass the test.
    pub fn atoms(&self, test: impl Fn(AtomType) -> bool) -> f64 {
        self.ends
            .iter()
            .map(|&(_, end)| end)
            .chain([self.centre])
            .filter(|&atom| test(atom))
            .count() as f64
    }

    /// How many of its bonds pass the test. One to another group counts half.
    pub fn bonds(&self, test: impl Fn(Arm) -> bool) -> f64 {
        let count = |arms: &[Arm]| arms.iter().filter(|&&arm| test(arm)).count() as f64;
        count(&self.ends) + 0.5 * count(&self.arms)
    }

    /// Adds the centre and the ends, and returns the centre.
    pub fn add_to(&self, molecule: &mut Molecule, types: &mut Vec<AtomType>) -> usize {
        let centre = molecule.add_atom(self.centre.element);
        types.push(self.centre);
        attach(molecule, types, centre, &self.ends);
        centre
    }

    fn may_occur_in(&self, space: &Space) -> bool {
        let (mut star, mut types) = (Molecule::default(), Vec::new());
        let centre = self.add_to(&mut star, &mut types);
        attach(&mut star, &mut types, centre, &self.arms);
        space.may_extend(&star, &types)
    }
}

impl From<Neighbourhood> for Group {
    fn from(star: Neighbourhood) -> Self {
        let (ends, arms) = star.neighbours.into_iter().partition(|(_, to)| to.degree() == 1);
        Self { centre: star.centre, ends, arms }
    }
}

/// The star with one more arm, in each way that keeps it sorted.
fn grown<'a>(
    star: &'a [Arm],
    arms: &'a [Arm],
) -> impl Iterator<Item = SmallVec<[Arm; MAX_DEGREE]>> + 'a {
    let later = arms.iter().filter(move |&arm| star.last().is_none_or(|last| last <= arm));
    later.map(move |arm| star.iter().chain([arm]).copied().collect())
}

fn attach(molecule: &mut Molecule, types: &mut Vec<AtomType>, centre: usize, arms: &[Arm]) {
    for &(order, to) in arms {
        let atom = molecule.add_atom(to.element);
        molecule.add_bond(centre, atom, order);
        types.push(to);
    }
}

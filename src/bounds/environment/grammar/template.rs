//! Small graphs whose atoms are positions for groups.

use smallvec::SmallVec;

use super::rules::{Label, Role};
use crate::bounds::environment::groups::Group;
use crate::molecule::MAX_DEGREE;
use crate::order::Order;

/// One atom of a template.
#[derive(Clone, Debug, Default)]
pub struct Position {
    /// Its bonds within the template.
    pub labels: SmallVec<[Label; MAX_DEGREE]>,
    pub rings: usize,
    pub marks: u64,
    pub entry: bool,
}

/// The arm that takes each of a position's bonds.
pub type Placement = SmallVec<[usize; MAX_DEGREE]>;

impl Position {
    /// That of a group on no ring.
    pub fn alone() -> Self {
        Self { entry: true, ..Self::default() }
    }

    /// Every way to give the position's bonds to arms of the group.
    pub fn placements(&self, group: &Group) -> Vec<Placement> {
        self.labels.iter().fold(vec![Placement::new()], |shorter, _| {
            let longer = shorter.iter().flat_map(|taken| {
                let free = (0..group.arms.len()).filter(|arm| !taken.contains(arm));
                free.map(|arm| taken.iter().copied().chain([arm]).collect())
            });
            longer.collect()
        })
    }

    /// The role in which its bonds lie on rings, and the group's other arms are bridges.
    pub fn role(&self, group: &Group, placement: &Placement) -> Role {
        let mut role =
            Role { marks: self.marks, ..Role::plain(group.arms.iter().map(|_| Label::Bridge)) };
        (role.rings, role.entry, role.in_ring) = (self.rings, self.entry, [Some(false); _]);
        for (&arm, &label) in placement.iter().zip(&self.labels) {
            (role.labels[arm], role.in_ring[arm]) = (label, Some(true));
        }
        role
    }
}

/// Hands out a pair of opposite labels for each bond of some templates.
#[derive(Clone, Default)]
pub struct Labels(u32);

impl Labels {
    /// Labels that no other template of a grammar uses.
    pub fn apart() -> Self {
        Self(1 << 31)
    }

    pub fn path(&mut self) -> Label {
        self.0 += 2;
        Label::Path(self.0)
    }

    pub fn cut(&mut self) -> Label {
        self.0 += 2;
        Label::Cut(self.0)
    }
}

/// A connected graph whose atoms and bonds have colours.
pub struct Shape<A, B> {
    pub atoms: Vec<A>,
    /// By atom.
    pub bonds: Vec<SmallVec<[(usize, B); MAX_DEGREE]>>,
}

impl<A: PartialEq, B: PartialEq> Shape<A, B> {
    /// One position for each atom, with its labels in the order of its bonds. Loose arms err least
    /// where little is left open, so rings are cut between the atoms with the fewest `options`.
    pub fn positions(
        &self,
        labels: &mut Labels,
        options: impl Fn(usize) -> usize,
    ) -> Vec<Position> {
        let parents = self.heaviest_tree(|a, b| options(a) * options(b));
        let mut positions = vec![Position::default(); parents.len()];
        let mut rings = 0;
        for (atom, bonds) in self.bonds.iter().enumerate() {
            for &(to, _) in bonds {
                let back = self.bonds[to].iter().position(|&(other, _)| other == atom);
                let label = match back.and_then(|back| positions[to].labels.get(back)) {
                    Some(label) => label.opposite(),
                    None if parents[to] == atom || parents[atom] == to => labels.path(),
                    None => {
                        rings += 1;
                        labels.cut()
                    }
                };
                positions[atom].labels.push(label);
            }
            let order = self.breadth_first(atom);
            positions[atom].entry =
                !(0..atom).any(|image| self.maps(&order, &mut Vec::new(), &[image]));
        }
        positions[0].rings = rings;
        positions
    }

    /// Every pair of atoms, an atom with itself too, that no symmetry maps to an earlier pair.
    pub fn distinct_pairs(&self) -> Vec<[usize; 2]> {
        let mut pairs: Vec<[usize; 2]> = Vec::new();
        for (a, b) in (0..self.atoms.len()).flat_map(|b| (0..=b).map(move |a| (a, b))) {
            let mut order = self.breadth_first(a);
            order.order_by_key(|&atom| (atom != a, atom != b));
            let maps_to = |images: [usize; 2]| {
                (a == b) == (images[0] == images[1])
                    && self.maps(&order, &mut Vec::new(), &images[..1 + usize::from(a != b)])
            };
            if !pairs.iter().any(|&[c, d]| maps_to([c, d]) || maps_to([d, c])) {
                pairs.push([a, b]);
            }
        }
        pairs
    }

    /// Each atom's parent in a spanning tree of the greatest weight, by Prim's algorithm.
    fn heaviest_tree(&self, weight: impl Fn(usize, usize) -> usize) -> Vec<usize> {
        let mut parents = vec![usize::MAX; self.atoms.len()];
        parents[0] = 0;
        loop {
            let reached = (0..parents.len()).filter(|&atom| parents[atom] != usize::MAX);
            let bonds =
                reached.flat_map(|from| self.bonds[from].iter().map(move |bond| (from, bond.0)));
            let leaving = bonds.filter(|&(_, to)| parents[to] == usize::MAX);
            let Some((from, to)) = leaving.max_by_key(|&(from, to)| weight(from, to)) else {
                return parents;
            };
            parents[to] = from;
        }
    }

    fn breadth_first(&self, first: usize) -> Vec<usize> {
        let mut order = vec![first];
        for next in 0..self.atoms.len() {
            let new =
                self.bonds[order[next]].iter().map(|bond| bond.0).filter(|to| !order.contains(to));
            order.extend(SmallVec::<[_; MAX_DEGREE]>::from_iter(new));
        }
        order
    }

    /// Whether the images of the first atoms in `order` extend to a symmetry, in which the very
    /// first have the images that are `forced`.
    fn maps(&self, order: &[usize], images: &mut Vec<usize>, forced: &[usize]) -> bool {
        let Some(&atom) = order.get(images.len()) else { return true };
        let bond = |a: usize, b: usize| self.bonds[a].iter().find(|bond| bond.0 == b).map(|b| &b.1);
        forced.get(images.len()).map_or(0..self.atoms.len(), |&image| image..image + 1).any(
            |image| {
                let fits = self.atoms[image] == self.atoms[atom]
                    && self.bonds[image].len() == self.bonds[atom].len()
                    && order.iter().zip(&*images).all(|(&earlier, &other)| {
                        other != image && bond(atom, earlier) == bond(image, other)
                    });
                fits && {
                    images.push(image);
                    let extends = self.maps(order, images, forced);
                    images.pop();
                    extends
                }
            },
        )
    }
}

//! Which bonds lie on rings, and the rings that are not sums of smaller ones.
//!
//! Those are the *relevant cycles*. Unlike a smallest set of rings, they do not depend on the
//! numbering. They are found in families, as by Vismara (1997).

use smallvec::{SmallVec, smallvec};

use super::{Adjacency, MAX_DEGREE, Molecule};
use crate::order::Order;

/// A macrocycle through `k` rings has up to `2^k` equal routes. Past this many, the rest are left out.
const MOST_ROUTES: usize = 64;

/// Atoms in their order around a ring.
pub(crate) type Ring = Vec<usize>;

impl Molecule {
    /// Each atom's neighbours by bonds that lie on a ring.
    pub(crate) fn ring_neighbours(&self) -> Adjacency {
        const UNSEEN: usize = usize::MAX;
        let atoms = self.atom_count();
        let (mut parent, mut depth) = (vec![UNSEEN; atoms], vec![0; atoms]);
        let mut stack = Vec::new();
        for root in 0..atoms {
            if parent[root] == UNSEEN {
                parent[root] = root;
                stack.push(root);
            }
            while let Some(atom) = stack.pop() {
                for (to, _) in self.neighbours(atom) {
                    if parent[to] == UNSEEN {
                        (parent[to], depth[to]) = (atom, depth[atom] + 1);
                        stack.push(to);
                    }
                }
            }
        }
        // Each bond outside the spanning tree closes a ring with the tree's path between its ends.
        let mut rings: Adjacency = vec![SmallVec::new(); atoms];
        let mut mark = |a: usize, b: usize| {
            if !rings[a].contains(&b) {
                rings[a].push(b);
                rings[b].push(a);
            }
        };
        for (mut a, mut b, _) in self.bonds().filter(|&(a, b, _)| parent[a] != b && parent[b] != a)
        {
            mark(a, b);
            while a != b {
                let deeper = if depth[a] > depth[b] { &mut a } else { &mut b };
                mark(*deeper, parent[*deeper]);
                *deeper = parent[*deeper];
            }
        }
        rings
    }

    /// The rings that are not sums of smaller ones.
    pub(crate) fn rings(&self) -> Vec<Ring> {
        let bonds = self.ring_neighbours();
        components(&bonds).iter().flat_map(|system| rings_of(&bonds, system)).collect()
    }
}

/// The sets of atoms that the bonds join, each in depth-first order.
pub(super) fn components(bonds: &Adjacency) -> Vec<Vec<usize>> {
    let (mut components, mut seen) = (Vec::new(), vec![false; bonds.len()]);
    for root in 0..bonds.len() {
        if seen[root] || bonds[root].is_empty() {
            continue;
        }
        let (mut component, mut stack) = (Vec::new(), vec![root]);
        while let Some(atom) = stack.pop() {
            if !std::mem::replace(&mut seen[atom], true) {
                component.push(atom);
                stack.extend(&bonds[atom]);
            }
        }
        components.push(component);
    }
    components
}

/// The relevant cycles of one of the [`components`] of the ring bonds, smallest first.
pub(super) fn rings_of(bonds: &Adjacency, system: &[usize]) -> Vec<Ring> {
    let ends: usize = system.iter().map(|&atom| bonds[atom].len()).sum();
    let independent = ends / 2 + 1 - system.len();
    if independent == 1 {
        return vec![system.to_vec()];
    }
    let place = |atom: &usize| system.iter().position(|other| other == atom).expect("it is joined");
    let graph = Graph::new(system.iter().map(|&a| bonds[a].iter().map(place).collect()).collect());
    let (mut basis, mut rings) = (Basis::default(), Vec::new());
    for equals in graph.families().chunk_by(|a, b| a.size == b.size) {
        let smaller = basis.0.len();
        if smaller == independent {
            break;
        }
        for family in equals {
            let mut cycle = graph.bond_set(&graph.members(family, 1)[0]);
            if Basis::reduce(&basis.0[..smaller], &mut cycle).is_some() {
                rings.extend(graph.members(family, MOST_ROUTES));
                basis.add(cycle);
            }
        }
    }
    rings.iter_mut().flatten().for_each(|atom| *atom = system[*atom]);
    rings
}

/// The cycles that run from their highest atom, by shortest paths, to two ends that are bonded to
/// each other or to an apex. Either all of them are relevant or none is.
struct Family {
    size: usize,
    root: usize,
    ends: [usize; 2],
    apex: Option<usize>,
}

struct Graph {
    bonds: Adjacency,
    /// From each atom to those numbered no higher, by paths among them.
    distances: Vec<Vec<Option<u16>>>,
}

impl Graph {
    fn new(bonds: Adjacency) -> Self {
        let from = |root: usize| {
            let (mut distances, mut queue, mut next) = (vec![None; root + 1], vec![(root, 0)], 0);
            distances[root] = Some(0);
            while let Some(&(atom, distance)) = queue.get(next) {
                next += 1;
                for &to in &bonds[atom] {
                    if let Some(unseen @ None) = distances.get_mut(to) {
                        *unseen = Some(distance + 1);
                        queue.push((to, distance + 1));
                    }
                }
            }
            distances
        };
        Self { distances: (0..bonds.len()).map(from).collect(), bonds }
    }

    fn neighbours_at(
        &self,
        root: usize,
        atom: usize,
        distance: u16,
    ) -> impl Iterator<Item = usize> {
        let neighbours = self.bonds[atom].iter().copied();
        neighbours.filter(move |&to| self.distances[root].get(to) == Some(&Some(distance)))
    }

    /// Smallest first.
    fn families(&self) -> Vec<Family> {
        let mut families = Vec::new();
        for (root, distances) in self.distances.iter().enumerate() {
            for (atom, &distance) in distances[..root].iter().enumerate() {
                let Some(distance) = distance else { continue };
                let size = 2 * usize::from(distance);
                for other in self.neighbours_at(root, atom, distance).filter(|&other| other < atom)
                {
                    families.push(Family { size: size + 1, root, ends: [atom, other], apex: None });
                }
                let nearer = || self.neighbours_at(root, atom, distance - 1);
                for ends in
                    nearer().flat_map(|a| nearer().filter(move |&b| b < a).map(move |b| [a, b]))
                {
                    families.push(Family { size, root, ends, apex: Some(atom) });
                }
            }
        }
        families.order_by_key(|family| family.size);
        families
    }

    /// Shortest paths from an atom to the root, the root left out.
    fn routes(&self, root: usize, from: usize, most: usize) -> Vec<Vec<usize>> {
        let mut routes = vec![vec![from]];
        for distance in (1..self.distances[root][from].expect("it was reached")).rev() {
            for index in 0..routes.len() {
                let mut steps =
                    self.neighbours_at(root, routes[index][routes[index].len() - 1], distance);
                let first = steps.next().expect("a path leads on");
                for other in steps.take(most - routes.len()) {
                    routes.push([&routes[index][..], &[other]].concat());
                }
                routes[index].push(first);
            }
        }
        routes
    }

    fn members(&self, family: &Family, most_routes: usize) -> Vec<Ring> {
        let [out, back] = family.ends.map(|end| self.routes(family.root, end, most_routes));
        let ring = |out: &Vec<usize>, back: &Vec<usize>| {
            let far_half = family.apex.iter().chain(back).chain([&family.root]);
            out.iter().rev().chain(far_half).copied().collect()
        };
        out.iter().flat_map(|out| back.iter().map(move |back| ring(out, back))).collect()
    }

    /// The bonds that a closed walk takes an odd number of times.
    fn bond_set(&self, walk: &[usize]) -> BondSet {
        let mut set: BondSet = smallvec![0; (MAX_DEGREE * self.bonds.len()).div_ceil(64)];
        for (a, b) in bonds_around(walk) {
            let slot = self.bonds[a].iter().position(|&to| to == b).expect("they are bonded");
            let bit = MAX_DEGREE * a + slot;
            set[bit / 64] ^= 1 << (bit % 64);
        }
        set
    }
}

/// A ring's bonds, each with its lower atom first.
pub(super) fn bonds_around(ring: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    ring.iter().zip(ring.iter().cycle().skip(1)).map(|(&a, &b)| (a.min(b), a.max(b)))
}

type BondSet = SmallVec<[u64; 2]>;

/// Independent cycles, each with a bond that no later one has.
#[derive(Default)]
struct Basis(Vec<(usize, BondSet)>);

impl Basis {
    /// Subtracts these cycles from one, and returns a bond that is left, if any is.
    fn reduce(cycles: &[(usize, BondSet)], cycle: &mut BondSet) -> Option<usize> {
        for (pivot, other) in cycles {
            if cycle[pivot / 64] >> (pivot % 64) & 1 == 1 {
                cycle.iter_mut().zip(other).for_each(|(word, other)| *word ^= other);
            }
        }
        let word = cycle.iter().position(|&word| word != 0)?;
        Some(64 * word + cycle[word].trailing_zeros() as usize)
    }

    fn add(&mut self, mut cycle: BondSet) {
        if let Some(pivot) = Self::reduce(&self.0, &mut cycle) {
            self.0.push((pivot, cycle));
        }
    }
}

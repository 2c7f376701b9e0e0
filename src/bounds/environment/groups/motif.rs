//! What a SMARTS pattern says about a single group.

use smallvec::SmallVec;

use super::group::{Arm, Group};
use crate::bounds::atom::Atom;
use crate::molecule::{BondKind, MAX_DEGREE};
use crate::space::bits::{members, reachable};
use crate::space::{Cyclic, Pattern, Truth};

/// A group, with what is known of which arms lie on rings.
#[derive(Clone, Copy)]
pub struct Star<'a> {
    pub group: &'a Group,
    pub in_ring: [Option<bool>; MAX_DEGREE],
}

impl Star<'_> {
    /// What is known of the centre.
    fn cyclic(&self) -> Cyclic {
        let arms = &self.in_ring[..self.group.arms.len()];
        let on_ring = if arms.contains(&Some(true)) {
            Some(true)
        } else {
            (arms.iter().filter(|arm| arm.is_none()).count() < 2).then_some(false)
        };
        Cyclic::new(on_ring, self.may_be_aromatic())
    }

    /// An aromatic atom has two aromatic bonds.
    fn may_be_aromatic(&self) -> bool {
        let arms = self.group.arms.iter().zip(self.in_ring);
        let open =
            arms.filter(|((_, far), in_ring)| *in_ring != Some(false) && far.may_be_aromatic());
        self.group.centre.may_be_aromatic() && open.count() > 1
    }

    /// Its arms and then its ends, each with what is known of the bond and of the far atom.
    fn neighbour(&self, index: usize) -> (Arm, Cyclic, Cyclic) {
        let Some(&arm) = self.group.arms.get(index) else {
            return (self.group.ends[index - self.group.arms.len()], Cyclic::No, Cyclic::No);
        };
        let (in_ring, far) = (self.in_ring[index], arm.1);
        // Past a bridge, an atom needs two more bonds to lie on a ring.
        let on_ring = in_ring.filter(|&in_ring| in_ring || far.degree() < 3);
        let bond = Cyclic::new(in_ring, far.may_be_aromatic() && self.may_be_aromatic());
        (arm, bond, Cyclic::new(on_ring, far.may_be_aromatic()))
    }
}

/// A pattern as a graph.
pub struct Motif<'a> {
    pub pattern: &'a Pattern,
    pub neighbours: Vec<SmallVec<[usize; MAX_DEGREE]>>,
    /// The types of the space.
    types: Vec<Atom>,
}

impl<'a> Motif<'a> {
    pub fn new(pattern: &'a Pattern, types: &[Atom]) -> Self {
        let mut neighbours = vec![SmallVec::new(); pattern.atom_count()];
        for (a, b) in pattern.bonds() {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        Self { pattern, neighbours, types: types.to_vec() }
    }

    fn atom_truth(&self, atom: usize, kind: Atom, cyclic: Cyclic) -> Truth {
        match kind {
            Atom::Free(kind) => self.pattern.atom_truth(atom, kind, cyclic),
            Atom::Known(kind) => self.pattern.known_atom_truth(atom, kind),
        }
    }

    fn bond_truth(&self, a: usize, b: usize, kind: BondKind, cyclic: Cyclic) -> Truth {
        match (self.types.first(), kind.order()) {
            (Some(Atom::Free(_)), Some(order)) => self.pattern.bond_truth(a, b, order, cyclic),
            _ => self.pattern.matches_bond(a, b, kind).into(),
        }
    }

    /// False only if no match puts the pattern's largest ring system within one whose atoms have
    /// these `options` and `bonds`.
    pub fn may_lie_in(
        &self,
        options: &[&[Atom]],
        bonds: &[SmallVec<[(usize, BondKind); MAX_DEGREE]>],
    ) -> bool {
        let system_of = |first: usize| {
            let mut order = vec![first];
            for next in 0..self.neighbours.len() {
                let Some(&atom) = order.get(next) else { break };
                let new = self.neighbours[atom]
                    .iter()
                    .filter(|&to| !order.contains(to) && self.is_on_ring(atom, *to));
                order.extend(Vec::from_iter(new));
            }
            order
        };
        let order = self.core().into_iter().map(system_of).max_by_key(Vec::len).unwrap_or_default();
        let mut partial = vec![Vec::new()];
        while let Some(images) = partial.pop() {
            let Some(&atom) = order.get(images.len()) else { return true };
            let fits = |&image: &usize| {
                let is_bonded = |(earlier, &other): (&usize, &usize)| {
                    !self.neighbours[atom].contains(earlier)
                        || bonds[image].iter().any(|&(to, kind)| {
                            to == other && self.pattern.matches_bond(atom, *earlier, kind)
                        })
                };
                !images.contains(&image)
                    && order.iter().zip(&images).all(is_bonded)
                    && options[image]
                        .iter()
                        .any(|&kind| self.atom_truth(atom, kind, Cyclic::Maybe) > Truth::No)
            };
            partial.extend(
                (0..options.len()).filter(fits).map(|image| [&images[..], &[image]].concat()),
            );
        }
        false
    }

    /// The atoms that can be reached from one, without the bond `avoided`.
    fn piece(&self, first: usize, avoided: [usize; 2]) -> u64 {
        reachable(1 << first, !0, |atom| {
            let open = self.neighbours[atom].iter().filter(|&&to| [atom, to] != avoided);
            open.fold(0, |set, to| set | 1 << to)
        })
    }

    /// The atoms of its largest piece that have two neighbours or more, and so are groups' centres.
    pub fn core(&self) -> Vec<usize> {
        let pieces = (0..self.neighbours.len()).map(|atom| self.piece(atom, [0; 2]));
        let largest = pieces.max_by_key(|piece| piece.count_ones()).unwrap_or(0);
        members(largest).filter(|&atom| self.neighbours[atom].len() > 1).collect()
    }

    /// The rings of its core.
    pub fn rings(&self) -> usize {
        let core = self.core();
        let ends = core.iter().flat_map(|&atom| &self.neighbours[atom]);
        (ends.filter(|to| core.contains(to)).count() / 2 + 1).saturating_sub(core.len().max(1))
    }

    /// Whether its core is one ring system.
    pub fn is_ring_system(&self) -> bool {
        let core = self.core();
        let mut bonds =
            self.pattern.bonds().into_iter().filter(|(a, b)| core.contains(a) && core.contains(b));
        self.rings() > 0 && bonds.all(|(a, b)| self.is_on_ring(a, b))
    }

    pub fn is_tree(&self) -> bool {
        self.piece(0, [0; 2]).count_ones() as usize == self.neighbours.len() && self.rings() == 0
    }

    pub fn is_on_ring(&self, a: usize, b: usize) -> bool {
        self.piece(a, [a, b]) >> b & 1 == 1
    }

    /// How many bonds lie between two atoms of one piece.
    pub fn distance(&self, a: usize, b: usize) -> usize {
        let grown = |near: &u64| {
            Some(
                members(*near)
                    .flat_map(|atom| &self.neighbours[atom])
                    .fold(*near, |set, to| set | 1 << to),
            )
        };
        std::iter::successors(Some(1 << a), grown)
            .take(self.neighbours.len())
            .take_while(|near| near >> b & 1 == 0)
            .count()
    }

    /// If the pattern matches every ring of some size: that size, and whether the ring must have a
    /// further ring bond.
    pub fn any_ring(&self) -> Option<(usize, bool)> {
        let (core, atoms) = (self.core(), self.neighbours.len());
        let is_any_atom = |atom| {
            let mut on_rings = self.types.iter().filter(|kind| kind.degree() > 1);
            on_rings.all(|&kind| self.atom_truth(atom, kind, Cyclic::Yes) == Truth::Yes)
        };
        let is_any_bond = |&(a, b): &(usize, usize)| {
            BondKind::ALL
                .into_iter()
                .filter(|kind| kind.is_in_ring())
                .all(|kind| self.pattern.matches_bond(a, b, kind))
        };
        let bonds = self.pattern.bonds();
        let is_ring = self.rings() == 1
            && bonds.len() == atoms
            && atoms <= core.len() + 1
            && bonds.iter().filter(|&&(a, b)| self.is_on_ring(a, b)).count() == core.len();
        (is_ring && (0..atoms).all(is_any_atom) && bonds.iter().all(is_any_bond))
            .then_some((core.len(), atoms > core.len()))
    }

    /// Equal for bonds that [`Self::matches`] cannot tell apart.
    pub fn bond_colour(&self, a: usize, b: usize) -> Vec<Truth> {
        let truths = |kind| Cyclic::ALL.map(|ring| self.bond_truth(a, b, kind, ring));
        BondKind::ALL.into_iter().flat_map(truths).collect()
    }

    /// Likewise for atoms, with the leaves on them.
    pub fn atom_colour(&self, atom: usize) -> Vec<Vec<Truth>> {
        let own = |atom: usize| {
            let truths = |&kind| Cyclic::ALL.map(|ring| self.atom_truth(atom, kind, ring));
            Vec::from_iter(self.types.iter().flat_map(truths))
        };
        let leaves = self.neighbours[atom].iter().filter(|&&to| self.neighbours[to].len() == 1);
        let leaves = leaves.flat_map(|&leaf| [own(leaf), self.bond_colour(atom, leaf)]);
        [own(atom)].into_iter().chain(leaves).collect()
    }

    /// Whether it is at least this true that the centre is the pattern's `atom`, with its
    /// neighbours on different bonds. `fixed` pairs some of those neighbours with arms.
    pub fn matches(&self, star: Star, atom: usize, fixed: &[(usize, usize)], least: Truth) -> bool {
        self.atom_truth(atom, star.group.centre, star.cyclic()) >= least
            && self.place(star, (atom, 0), fixed, least, 0)
    }

    /// Whether the centre surely is `atom`, with one neighbour fixed and none on the `taken` arms.
    pub fn surely_behind(
        &self,
        star: Star,
        atom: usize,
        fixed: (usize, usize),
        taken: u64,
    ) -> bool {
        self.atom_truth(atom, star.group.centre, star.cyclic()) == Truth::Yes
            && self.place(star, (atom, 0), &[fixed], Truth::Yes, taken)
    }

    fn place(
        &self,
        star: Star,
        (atom, next): (usize, usize),
        fixed: &[(usize, usize)],
        least: Truth,
        taken: u64,
    ) -> bool {
        let Some(&to) = self.neighbours[atom].get(next) else { return true };
        let given = fixed.iter().find(|pair| pair.0 == to);
        given.map_or(0..star.group.centre.degree(), |&(_, arm)| arm..arm + 1).any(|index| {
            let ((order, kind), in_ring, on_ring) = star.neighbour(index);
            taken >> index & 1 == 0
                && self.bond_truth(atom, to, order, in_ring) >= least
                // The group on a fixed arm knows more about its own centre, and is asked too.
                && (given.is_some() && least == Truth::Yes
                    || self.atom_truth(to, kind, on_ring) >= least)
                && self.place(star, (atom, next + 1), fixed, least, taken | 1 << index)
        })
    }

    /// False only if no match puts this atom of the pattern in the group. An atom with no more than
    /// one neighbour stands for its whole piece, which has one or two atoms.
    pub fn may_hold(&self, star: Star, atom: usize) -> bool {
        let at_centre = |atom| self.matches(star, atom, &[], Truth::Maybe);
        let is_end = |&(_, end): &Arm| self.atom_truth(atom, end, Cyclic::No) > Truth::No;
        at_centre(atom)
            || match self.neighbours[atom][..] {
                [] => star.group.ends.iter().any(is_end),
                [other] => at_centre(other),
                _ => false,
            }
    }
}

//! Random edits that lead from one molecule to a similar one.

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use smallvec::SmallVec;

use crate::molecule::{BondOrder, Element, MAX_DEGREE, Molecule};
use crate::space::bits::{TYPES, members, reachable};
use crate::space::{MAX_ATOMS, Space};

/// The most atoms that one edit copies or cuts off.
const LARGEST_BRANCH: usize = 9;

/// An edit may leave the size or a valence wrong, for [`Editor::repair`] to mend. `None` is a miss.
type Edit<'a> = fn(&mut Editor<'a>, &mut Molecule) -> Option<()>;

pub(super) struct Editor<'a> {
    space: &'a Space,
    types: u64,
    elements: Vec<Element>,
    /// Each edit that can lead somewhere in this space, as often as it should be drawn.
    edits: Vec<Edit<'a>>,
    pub rng: ChaCha8Rng,
}

impl<'a> Editor<'a> {
    pub fn new(space: &'a Space, rng: ChaCha8Rng) -> Self {
        let types = space.type_set();
        let mut elements = Vec::from_iter(members(types).map(|number| TYPES[number].element));
        elements.dedup();
        let (free, orders) = (usize::from(space.skeleton.is_none()), space.orders.len() - 1);
        let rings = free * usize::from(space.rings.start() < space.rings.end());
        let weights: [(Edit, usize); _] = [
            (Self::change_element, 6),
            (Self::change_all_alike, 1),
            (Self::change_order, 3 * orders),
            (Self::move_bond, 7 * free),
            (Self::swap_bonds, 4 * free),
            (Self::close_ring, 3 * rings),
            (Self::open_ring, 3 * rings),
            (Self::shrink, 4 * free),
            (Self::grow, 4 * free),
            (Self::copy_branch, 3 * free),
            (Self::repeat_unit, 2 * free),
            (Self::graft_required, free * space.required.len().min(2)),
        ];
        let edits =
            weights.into_iter().flat_map(|(edit, n)| std::iter::repeat_n(edit, n)).collect();
        Self { space, types, elements, edits, rng }
    }

    /// A connected molecule of an allowed size with legal valences, if a few tries find one.
    pub fn random_molecule(&mut self) -> Option<Molecule> {
        (0..50).find_map(|_| {
            let mut molecule = self.space.skeleton.clone().unwrap_or_default();
            if self.space.skeleton.is_some() {
                for (a, b, _) in Vec::from_iter(molecule.bonds()) {
                    molecule.remove_bond(a, b);
                    molecule.add_bond(a, b, *self.space.orders.iter().min()?);
                }
                for atom in 0..molecule.atom_count() {
                    self.fit_element(&mut molecule, atom)?;
                }
                return Some(molecule);
            }
            molecule.add_atom(*self.elements.choose(&mut self.rng)?);
            let atoms = self.rng.random_range(self.space.atoms.clone());
            self.repair(&mut molecule, atoms)?;
            for _ in 0..(*self.space.rings.start()).min(MAX_ATOMS) * 20 {
                let mut closed = molecule.clone();
                if molecule.ring_count() < *self.space.rings.start()
                    && self
                        .close_ring(&mut closed)
                        .and_then(|()| self.repair(&mut closed, atoms))
                        .is_some()
                {
                    molecule = closed;
                }
            }
            Some(molecule)
        })
    }

    /// Edits the molecule. On a miss it is left in no useful state.
    pub fn edit(&mut self, molecule: &mut Molecule) -> Option<()> {
        let (atoms, rings) = (molecule.atom_count(), molecule.ring_count());
        loop {
            self.edits[self.rng.random_range(0..self.edits.len())](self, molecule)?;
            // Two edits at once cross the valleys between good molecules.
            if !self.rng.random_ratio(1, 5) {
                break;
            }
        }
        let (least, most) = (*self.space.atoms.start(), *self.space.atoms.end());
        let keep_size = self.rng.random_ratio(1, 2);
        self.repair(
            molecule,
            if keep_size { atoms } else { molecule.atom_count().clamp(least, most) },
        )?;
        (molecule.ring_count() <= rings.max(*self.space.rings.end()) && is_connected(molecule))
            .then_some(())
    }

    /// Brings the molecule to a size, and gives each overfilled atom an element that fits.
    fn repair(&mut self, molecule: &mut Molecule, atoms: usize) -> Option<()> {
        for _ in 0..4 * molecule.atom_count().abs_diff(atoms) {
            if molecule.atom_count() < atoms {
                self.grow(molecule);
            } else if molecule.atom_count() > atoms {
                self.shrink(molecule);
            }
        }
        for atom in 0..molecule.atom_count() {
            if molecule.free_valence(atom) < 0 {
                self.fit_element(molecule, atom)?;
            }
        }
        (molecule.atom_count() == atoms).then_some(())
    }

    fn fit_element(&mut self, molecule: &mut Molecule, atom: usize) -> Option<()> {
        let used = used_valence(molecule, atom);
        let fitting: SmallVec<[_; 16]> =
            self.elements.iter().filter(|e| e.valence() >= used).collect();
        molecule.set_element(atom, **fitting.choose(&mut self.rng)?);
        Some(())
    }

    fn any_atom(&mut self, molecule: &Molecule) -> usize {
        self.rng.random_range(0..molecule.atom_count())
    }

    fn atom_where(&mut self, molecule: &Molecule, test: impl Fn(usize) -> bool) -> Option<usize> {
        (0..12).map(|_| self.any_atom(molecule)).find(|&atom| test(atom))
    }

    /// An atom that can take another bond, if need be as another element.
    fn open_atom(&mut self, molecule: &Molecule) -> Option<usize> {
        let most = self.elements.iter().map(|element| element.valence()).max()?;
        self.atom_where(molecule, |atom| used_valence(molecule, atom) < most)
    }

    fn any_bond(&mut self, molecule: &Molecule) -> Option<(usize, usize, BondOrder)> {
        let from = self.any_atom(molecule);
        let choice = self.rng.random_range(0..molecule.degree(from).max(1));
        molecule.neighbours(from).nth(choice).map(|(to, order)| (from, to, order))
    }

    /// Usually the lowest order.
    fn new_order(&mut self) -> BondOrder {
        let orders = self.space.orders.iter().copied();
        let drawn = self.space.orders[self.rng.random_range(0..orders.len())];
        if self.rng.random_ratio(1, 4) { drawn } else { orders.min().unwrap_or(drawn) }
    }

    fn change_element(&mut self, molecule: &mut Molecule) -> Option<()> {
        (0..8).find_map(|_| {
            let atom = self.any_atom(molecule);
            let before = molecule.element(atom);
            self.fit_element(molecule, atom).filter(|()| molecule.element(atom) != before)
        })
    }

    /// Turns every atom of one type into another element, such as each hydroxyl into a fluorine.
    fn change_all_alike(&mut self, molecule: &mut Molecule) -> Option<()> {
        let model = self.any_atom(molecule);
        let before = molecule.atom_type(model);
        self.fit_element(molecule, model)?;
        for atom in 0..molecule.atom_count() {
            if molecule.atom_type(atom) == before {
                molecule.set_element(atom, molecule.element(model));
            }
        }
        Some(())
    }

    fn change_order(&mut self, molecule: &mut Molecule) -> Option<()> {
        let (a, b, before) = self.any_bond(molecule)?;
        let order = *self.space.orders.choose(&mut self.rng).filter(|&&order| order != before)?;
        molecule.remove_bond(a, b);
        join(molecule, a, b, order)
    }

    /// Regrafts a branch, or moves one end of a ring bond.
    fn move_bond(&mut self, molecule: &mut Molecule) -> Option<()> {
        let (a, b, order) = self.any_bond(molecule)?;
        molecule.remove_bond(a, b);
        let c = self.open_atom(molecule).filter(|&c| c != b)?;
        join(molecule, a, c, order)
    }

    /// Keeps every degree.
    fn swap_bonds(&mut self, molecule: &mut Molecule) -> Option<()> {
        let (a, b, first) = self.any_bond(molecule)?;
        molecule.remove_bond(a, b);
        let (c, d, second) = self.any_bond(molecule).filter(|&(c, d, _)| c != a && d != b)?;
        molecule.remove_bond(c, d);
        join(molecule, a, d, first)?;
        join(molecule, c, b, second)
    }

    fn close_ring(&mut self, molecule: &mut Molecule) -> Option<()> {
        let (a, b) = (self.open_atom(molecule)?, self.open_atom(molecule)?);
        join(molecule, a, b, self.new_order())
    }

    fn open_ring(&mut self, molecule: &mut Molecule) -> Option<()> {
        let (a, b, _) = self.any_bond(molecule).filter(|_| molecule.ring_count() > 0)?;
        molecule.remove_bond(a, b);
        Some(())
    }

    /// Removes an end atom, or an atom of a chain and joins its neighbours.
    fn shrink(&mut self, molecule: &mut Molecule) -> Option<()> {
        let atom = self.atom_where(molecule, |atom| molecule.degree(atom) <= 2);
        let atom = atom.filter(|_| molecule.atom_count() > 1)?;
        let ends: SmallVec<[_; 2]> = molecule.neighbours(atom).collect();
        if let [(a, first), (b, second)] = ends[..] {
            molecule.remove_bond(atom, a);
            molecule.remove_bond(atom, b);
            join(molecule, a, b, first.min(second));
        }
        molecule.remove_atom(atom);
        Some(())
    }

    /// Adds an end atom, or puts an atom into a bond.
    fn grow(&mut self, molecule: &mut Molecule) -> Option<()> {
        let element = *self.elements.choose(&mut self.rng)?;
        if self.rng.random_ratio(1, 3) {
            return self.insert(molecule, element).map(drop);
        }
        let (anchor, order) = (self.open_atom(molecule)?, self.new_order());
        let atom = molecule.add_atom(element);
        join(molecule, anchor, atom, order)
    }

    fn insert(&mut self, molecule: &mut Molecule, element: Element) -> Option<usize> {
        let (a, b, order) = self.any_bond(molecule)?;
        let atom = molecule.add_atom(element);
        molecule.remove_bond(a, b);
        molecule.add_bond(a, atom, order);
        molecule.add_bond(atom, b, order);
        Some(atom)
    }

    /// Puts a copy of an atom and its end atoms into a bond: one more link of a polymer.
    fn repeat_unit(&mut self, molecule: &mut Molecule) -> Option<()> {
        let model = self.atom_where(molecule, |atom| molecule.degree(atom) > 1)?;
        let ends = molecule.neighbours(model).filter(|&(end, _)| molecule.degree(end) == 1);
        let ends: SmallVec<[_; 2]> = ends.take(2).collect();
        let copy = self.insert(molecule, molecule.element(model))?;
        ends.into_iter().try_for_each(|(end, order)| {
            let end = molecule.add_atom(molecule.element(end));
            join(molecule, copy, end, order)
        })
    }

    /// Copies a small branch to another atom, often in place of one of that atom's branches.
    fn copy_branch(&mut self, molecule: &mut Molecule) -> Option<()> {
        let (_, order, model) = self.any_branch(molecule)?;
        let (anchor, mut replaced) = if self.rng.random_ratio(2, 3) {
            self.any_branch(molecule).map(|(anchor, _, atoms)| (anchor, atoms))?
        } else {
            (self.open_atom(molecule)?, Branch::new())
        };
        let first = molecule.atom_count();
        for (place, &atom) in model.iter().enumerate() {
            let copy = molecule.add_atom(molecule.element(atom));
            for (earlier, &other) in model[..place].iter().enumerate() {
                if let Some(order) = molecule.bond_between(atom, other) {
                    molecule.add_bond(copy, first + earlier, order);
                }
            }
        }
        if let Some(&root) = replaced.first() {
            molecule.remove_bond(anchor, root);
        }
        join(molecule, anchor, first, order)?;
        replaced.sort_unstable();
        replaced.into_iter().rev().for_each(|atom| molecule.remove_atom(atom));
        Some(())
    }

    /// Attaches a fragment shaped like a required pattern, and makes room by removing older atoms.
    fn graft_required(&mut self, molecule: &mut Molecule) -> Option<()> {
        let pattern = self.space.required.choose(&mut self.rng)?;
        let fragment = pattern.sample(self.types, &self.space.orders, &mut self.rng)?;
        let kept = self.space.atoms.end().checked_sub(fragment.atom_count())?;
        if kept == 0 {
            *molecule = fragment;
            return Some(());
        }
        self.repair(molecule, kept.min(molecule.atom_count()))?;
        for _ in 0..4 * MAX_ATOMS {
            if molecule.ring_count() + fragment.ring_count() <= *self.space.rings.end() {
                break;
            }
            let mut opened = molecule.clone();
            if self.open_ring(&mut opened).is_some() && is_connected(&opened) {
                *molecule = opened;
            }
        }
        let (anchor, first) = (self.open_atom(molecule)?, molecule.atom_count());
        let port = self.atom_where(&fragment, |atom| fragment.free_valence(atom) > 0)?;
        for atom in 0..fragment.atom_count() {
            molecule.add_atom(fragment.element(atom));
        }
        fragment.bonds().for_each(|(a, b, order)| molecule.add_bond(first + a, first + b, order));
        join(molecule, anchor, first + port, self.new_order())
    }

    /// An atom, the order of one of its bonds, and the few atoms that hang from that bond alone.
    fn any_branch(&mut self, molecule: &Molecule) -> Option<(usize, BondOrder, Branch)> {
        (0..4).find_map(|_| {
            let (root, anchor, order) = self.any_bond(molecule)?;
            let (mut atoms, mut next) = (Branch::from_slice(&[root]), 0);
            while let Some(&atom) = atoms.get(next) {
                for (to, _) in molecule.neighbours(atom) {
                    if (atom, to) != (root, anchor) && !atoms.contains(&to) {
                        (to != anchor && atoms.len() < LARGEST_BRANCH).then(|| atoms.push(to))?;
                    }
                }
                next += 1;
            }
            Some((anchor, order, atoms))
        })
    }
}

/// Its root comes first.
type Branch = SmallVec<[usize; LARGEST_BRANCH]>;

fn used_valence(molecule: &Molecule, atom: usize) -> u8 {
    molecule.neighbours(atom).map(|(_, order)| order as u8).sum()
}

fn join(molecule: &mut Molecule, a: usize, b: usize, order: BondOrder) -> Option<()> {
    let has_room = molecule.degree(a).max(molecule.degree(b)) < MAX_DEGREE;
    (has_room && a != b && molecule.bond_between(a, b).is_none())
        .then(|| molecule.add_bond(a, b, order))
}

/// Allocates nothing, unlike the test for molecules of any size.
fn is_connected(molecule: &Molecule) -> bool {
    let adjacent = |atom| molecule.neighbours(atom).fold(0, |set, (to, _)| set | 1 << to);
    reachable(1, !0, adjacent).count_ones() as usize == molecule.atom_count()
}

//! The kinds of edit that the local search draws from.

use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use smallvec::SmallVec;

use super::editor::{Edit, Editor};
use super::edits::{
    Branch, branch, duplicate, hand_over, insert, is_connected, join, remove_all, used_valence,
};
use crate::molecule::{BondOrder, Molecule};
use crate::space::{MAX_ATOMS, Pattern, Space};

/// The branches on an atom, with the bonds that hold them.
type Sides = SmallVec<[(BondOrder, Branch); 4]>;

impl<'a> Editor<'a> {
    /// Each edit that can lead somewhere in the space, as often as it should be drawn.
    pub fn edits(space: &Space, has_unusual: bool) -> Vec<Edit<'a>> {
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
            (Self::repeat_unit, 3 * free),
            (Self::drop_unit, 3 * free),
            (Self::move_unit, 2 * free),
            (Self::merge_atoms, 2 * free),
            (Self::split_atom, free),
            (Self::graft_ring, free * usize::from(*space.rings.end() > 0)),
            (Self::make_unusual, 2 * free * usize::from(has_unusual)),
            (Self::drop_branch, free),
            (Self::graft_required, free * space.required.len().min(2)),
        ];

        weights.into_iter().flat_map(|(edit, n)| std::iter::repeat_n(edit, n)).collect()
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

    /// Turns an atom into the centre of a group such as P=O, and gives it that group's ends.
    fn make_unusual(&mut self, molecule: &mut Molecule) -> Option<()> {
        let group = self.unusual.choose(&mut self.rng)?.clone();
        let fits = |atom| i32::from(used_valence(molecule, atom)) == group.free_valence(0);
        let centre = self.atom_where(molecule, fits)?;
        molecule.set_element(centre, group.element(0));
        molecule.set_charge_and_valence(centre, group.charge(0), group.valence(0));
        group.neighbours(0).try_for_each(|(end, order)| {
            let end =
                molecule.add_atom_with(group.element(end), group.charge(end), group.valence(end));
            join(molecule, centre, end, order)
        })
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

    pub fn close_ring(&mut self, molecule: &mut Molecule) -> Option<()> {
        let (a, b) = (self.open_atom(molecule)?, self.open_atom(molecule)?);
        join(molecule, a, b, self.new_order())
    }

    fn open_ring(&mut self, molecule: &mut Molecule) -> Option<()> {
        let (a, b, _) = self.any_bond(molecule).filter(|_| molecule.ring_count() > 0)?;
        molecule.remove_bond(a, b);
        Some(())
    }

    /// Removes an end atom, or an atom of a chain and joins its neighbours.
    pub fn shrink(&mut self, molecule: &mut Molecule) -> Option<()> {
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
    pub fn grow(&mut self, molecule: &mut Molecule) -> Option<()> {
        let element = *self.elements.choose(&mut self.rng)?;
        if self.rng.random_ratio(1, 3) {
            return self.any_bond(molecule).map(|bond| _ = insert(molecule, element, bond));
        }
        let (anchor, order) = (self.open_atom(molecule)?, self.new_order());
        let atom = molecule.add_atom(element);
        join(molecule, anchor, atom, order)
    }

    /// Puts a copy of an atom and its side branches into a bond: one more link of a polymer.
    fn repeat_unit(&mut self, molecule: &mut Molecule) -> Option<()> {
        let (model, sides) = self.any_unit(molecule)?;
        let roots: SmallVec<[_; 2]> =
            sides.iter().map(|(order, side)| (*order, duplicate(molecule, side))).collect();
        let (a, b, order) =
            self.any_bond(molecule).filter(|&(a, ..)| roots.iter().all(|root| a < root.1))?;
        let copy = insert(molecule, molecule.element(model), (a, b, order));
        molecule.set_charge_and_valence(copy, molecule.charge(model), molecule.valence(model));
        roots.into_iter().try_for_each(|(order, root)| join(molecule, copy, root, order))
    }

    fn drop_unit(&mut self, molecule: &mut Molecule) -> Option<()> {
        self.unlink_unit(molecule).map(|unit| remove_all(molecule, unit))
    }

    /// Shortens one chain or ring, and lengthens another.
    fn move_unit(&mut self, molecule: &mut Molecule) -> Option<()> {
        let unit = self.unlink_unit(molecule)?;
        let (a, b, order) = self.any_bond(molecule).filter(|(a, ..)| !unit.contains(a))?;
        molecule.remove_bond(a, b);
        [a, b].into_iter().try_for_each(|end| join(molecule, end, unit[0], order))
    }

    /// Cuts out an atom with its side branches, and joins the two neighbours that are left.
    fn unlink_unit(&mut self, molecule: &mut Molecule) -> Option<Branch> {
        let (link, sides) = self.any_unit(molecule)?;
        let mut unit = Branch::from_slice(&[link]);
        unit.extend(sides.into_iter().flat_map(|(_, side)| side));
        let ends = molecule.neighbours(link).filter(|(end, _)| !unit.contains(end));
        let [(a, order), (b, _)] = SmallVec::<[_; 2]>::from_iter(ends).into_inner().ok()?;
        molecule.remove_bond(link, a);
        molecule.remove_bond(link, b);
        join(molecule, a, b, order).map(|()| unit)
    }

    /// Contracts a bond between two branching atoms, which keeps every ring.
    fn merge_atoms(&mut self, molecule: &mut Molecule) -> Option<()> {
        let branches = |atom| molecule.degree(atom) == 3;
        let mut bonds = (0..8).filter_map(|_| self.any_bond(molecule));
        let (kept, gone, _) = bonds.find(|&(a, b, _)| branches(a) && branches(b))?;
        molecule.remove_bond(kept, gone);
        hand_over(molecule, gone, kept, |_| true).map(|()| molecule.remove_atom(gone))
    }

    /// Undoes [`Self::merge_atoms`].
    fn split_atom(&mut self, molecule: &mut Molecule) -> Option<()> {
        let atom = self.atom_where(molecule, |atom| molecule.degree(atom) == 4)?;
        let (twin, partner) =
            (molecule.add_atom(molecule.element(atom)), self.rng.random_range(1..4));
        hand_over(molecule, atom, twin, |bond| bond == 0 || bond == partner)?;
        join(molecule, atom, twin, *self.space.orders.iter().min()?)
    }

    /// An atom, and small branches on all but two of its bonds.
    fn any_unit(&mut self, molecule: &Molecule) -> Option<(usize, Sides)> {
        let link = self.atom_where(molecule, |atom| molecule.degree(atom) > 1)?;
        let sides = molecule
            .neighbours(link)
            .filter_map(|(root, order)| Some((order, branch(molecule, link, root)?)));
        let mut sides = SmallVec::from_iter(sides);
        sides.shuffle(&mut self.rng);
        sides.truncate(molecule.degree(link) - 2);
        (sides.len() + 2 == molecule.degree(link)).then_some((link, sides))
    }

    /// Copies a small branch to another atom, often in place of one of that atom's branches.
    fn copy_branch(&mut self, molecule: &mut Molecule) -> Option<()> {
        let (_, order, model) = self.any_branch(molecule)?;
        let (anchor, replaced) = if self.rng.random_ratio(2, 3) {
            self.any_branch(molecule).map(|(anchor, _, atoms)| (anchor, atoms))?
        } else {
            (self.open_atom(molecule)?, Branch::new())
        };
        let copy = duplicate(molecule, &model);
        if let Some(&root) = replaced.first() {
            molecule.remove_bond(anchor, root);
        }
        join(molecule, anchor, copy, order).map(|()| remove_all(molecule, replaced))
    }

    /// Cuts off a whole group or ring.
    fn drop_branch(&mut self, molecule: &mut Molecule) -> Option<()> {
        self.any_branch(molecule).map(|(_, _, atoms)| remove_all(molecule, atoms))
    }

    /// Attaches a whole ring of an allowed size, half of the time with alternating bonds.
    fn graft_ring(&mut self, molecule: &mut Molecule) -> Option<()> {
        let least = self.space.min_ring_size.min(MAX_ATOMS);
        let (size, mut ring) = (self.rng.random_range(least..=least.max(6)), Molecule::default());
        let alternates = self.space.orders.contains(&BondOrder::Double) && self.rng.random();
        (0..size).for_each(|_| _ = ring.add_atom(self.elements[0]));
        for atom in 0..size {
            let is_double = alternates && atom % 2 == 1;
            ring.add_bond(
                atom,
                (atom + 1) % size,
                if is_double { BondOrder::Double } else { *self.space.orders.iter().min()? },
            );
        }
        self.graft(molecule, ring)
    }

    fn graft_required(&mut self, molecule: &mut Molecule) -> Option<()> {
        let pattern = self.space.required.choose(&mut self.rng)?;
        self.graft_pattern(molecule, pattern)
    }

    pub fn graft_pattern(&mut self, molecule: &mut Molecule, pattern: &Pattern) -> Option<()> {
        let fragment = pattern.sample(self.types, &self.space.orders, &mut self.rng)?;
        self.graft(molecule, fragment)
    }

    /// Attaches a fragment, and makes room by removing older atoms and opening older rings.
    fn graft(&mut self, molecule: &mut Molecule, fragment: Molecule) -> Option<()> {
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
            Some((anchor, order, branch(molecule, anchor, root)?))
        })
    }
}

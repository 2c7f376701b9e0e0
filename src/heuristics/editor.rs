//! Draws random molecules, and random steps from one molecule to a similar one.

use std::collections::BTreeSet;

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use smallvec::SmallVec;

use super::edits::{is_connected, used_valence};
use crate::molecule::{BondKind, BondOrder, Element, Molecule};
use crate::space::bits::{TYPES, UNUSUAL, members};
use crate::space::{MAX_ATOMS, Space, Vocabulary};

/// An edit may leave the size or a valence wrong, for [`Editor::repair`] to mend. `None` is a miss.
pub(super) type Edit<'a> = fn(&mut Editor<'a>, &mut Molecule) -> Option<()>;

pub(super) struct Editor<'a> {
    pub space: &'a Space,
    pub types: u64,
    pub elements: Vec<Element>,
    /// The charged and higher-valent groups of a catalogue. Atom 0 of each takes further bonds.
    pub unusual: Vec<Molecule>,
    edits: Vec<Edit<'a>>,
    pub rng: ChaCha8Rng,
}

impl<'a> Editor<'a> {
    pub fn new(space: &'a Space, rng: ChaCha8Rng) -> Self {
        // Any other atom comes only as part of a whole group.
        let types = space.type_set() & !UNUSUAL;
        let mut elements = Vec::from_iter(members(types).map(|number| TYPES[number].element));
        elements.dedup();
        let unusual = space.known().map(unusual_groups).unwrap_or_default();
        Self {
            space,
            types,
            elements,
            edits: Self::edits(space, !unusual.is_empty()),
            unusual,
            rng,
        }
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
            for pattern in &self.space.required {
                let mut grafted = molecule.clone();
                if self
                    .graft_pattern(&mut grafted, pattern)
                    .and_then(|()| self.repair(&mut grafted, atoms))
                    .is_some()
                {
                    molecule = grafted;
                }
            }
            Some(molecule)
        })
    }

    /// Edits the molecule, whose size may end up `slack` atoms outside the allowed range. On a miss
    /// it is left in no useful state.
    pub fn edit(&mut self, molecule: &mut Molecule, slack: usize) -> Option<()> {
        let (atoms, rings) = (molecule.atom_count(), molecule.ring_count());
        loop {
            self.edits[self.rng.random_range(0..self.edits.len())](self, molecule)?;
            // Two edits at once cross the valleys between good molecules.
            if !self.rng.random_ratio(1, 5) {
                break;
            }
        }
        let (least, most) = (*self.space.atoms.start(), *self.space.atoms.end());
        let size = match self.rng.random_range(0..4) {
            0 => atoms,
            1 => molecule.atom_count().clamp(least, most),
            _ => molecule
                .atom_count()
                .clamp(least.saturating_sub(slack).max(2), MAX_ATOMS.min(most + slack)),
        };
        self.repair(molecule, size)?;
        (molecule.ring_count() <= rings.max(*self.space.rings.end()) && is_connected(molecule))
            .then_some(())
    }

    /// Brings the molecule to a size, and gives each overfilled atom an element that fits.
    pub fn repair(&mut self, molecule: &mut Molecule, atoms: usize) -> Option<()> {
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

    pub fn fit_element(&mut self, molecule: &mut Molecule, atom: usize) -> Option<()> {
        let used = used_valence(molecule, atom);
        let fitting: SmallVec<[_; 16]> =
            self.elements.iter().filter(|e| e.valence() >= used).collect();
        molecule.set_element(atom, **fitting.choose(&mut self.rng)?);
        Some(())
    }

    pub fn any_atom(&mut self, molecule: &Molecule) -> usize {
        self.rng.random_range(0..molecule.atom_count())
    }

    pub fn atom_where(
        &mut self,
        molecule: &Molecule,
        test: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        (0..12).map(|_| self.any_atom(molecule)).find(|&atom| test(atom))
    }

    /// An atom that can take another bond, if need be as another element.
    pub fn open_atom(&mut self, molecule: &Molecule) -> Option<usize> {
        let most = self.elements.iter().map(|element| element.valence()).max()?;
        self.atom_where(molecule, |atom| used_valence(molecule, atom) < most)
    }

    pub fn any_bond(&mut self, molecule: &Molecule) -> Option<(usize, usize, BondOrder)> {
        let from = self.any_atom(molecule);
        let choice = self.rng.random_range(0..molecule.degree(from).max(1));
        molecule.neighbours(from).nth(choice).map(|(to, order)| (from, to, order))
    }

    /// Usually the lowest order.
    pub fn new_order(&mut self) -> BondOrder {
        let orders = self.space.orders.iter().copied();
        let drawn = self.space.orders[self.rng.random_range(0..orders.len())];
        if self.rng.random_ratio(1, 4) { drawn } else { orders.min().unwrap_or(drawn) }
    }
}

/// Each centre that is not plain, with the ends that make it so, as in P=O or a nitro group.
fn unusual_groups(vocabulary: &Vocabulary) -> Vec<Molecule> {
    let environments = vocabulary.environments.iter().map(|star| vocabulary.environment(star));
    let unusual = environments.filter(|it| it.centre.degree() > 1 && it.centre.plain().is_none());
    let groups = BTreeSet::from_iter(unusual.map(|it| {
        let ends = it.arms.iter().filter(|(kind, far)| {
            far.degree() == 1 && (*kind != BondKind::Single || far.charge != 0)
        });
        let ends = ends.filter_map(|(kind, far)| {
            Some((kind.order()?, (far.element, far.charge, far.valence())))
        });
        ((it.centre.element, it.centre.charge, it.centre.valence()), Vec::from_iter(ends))
    }));
    let molecule = |((element, charge, valence), ends): (_, Vec<_>)| {
        let mut group = Molecule::default();
        group.add_atom_with(element, charge, valence);
        for (order, (element, charge, valence)) in ends {
            let end = group.add_atom_with(element, charge, valence);
            group.add_bond(0, end, order);
        }
        group
    };
    groups.into_iter().filter(|(_, ends)| !ends.is_empty()).map(molecule).collect()
}

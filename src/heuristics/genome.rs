//! The genes of the paper's genetic algorithm, and their repair into a molecule.

use rand::Rng;
use rand::seq::{IndexedRandom, IteratorRandom, SliceRandom};

use crate::molecule::{BondOrder, Element, Molecule};
use crate::space::Space;
use crate::space::bits::members;

/// How many bond genes, and how many element genes, a mutation changes on average.
const BOND_CHANGES: f64 = 4.0;
const ELEMENT_CHANGES: f64 = 1.0;

/// Has genes for the largest size allowed, of which those of the first `atoms` atoms are expressed.
#[derive(Clone)]
pub(super) struct Genome {
    atoms: usize,
    elements: Vec<Element>,
    /// One gene for each of [`Genetics::pairs`].
    bonds: Vec<Option<BondOrder>>,
}

pub(super) struct Genetics<'a> {
    space: &'a Space,
    /// The upper triangle of the adjacency matrix, or the bonds of a given skeleton.
    pairs: Vec<(usize, usize)>,
}

impl<'a> Genetics<'a> {
    pub fn new(space: &'a Space) -> Self {
        let atoms = *space.atoms.end();
        let pairs = match &space.skeleton {
            Some(skeleton) => skeleton.bonds().map(|(a, b, _)| (a, b)).collect(),
            None => (0..atoms).flat_map(|a| (a + 1..atoms).map(move |b| (a, b))).collect(),
        };
        Self { space, pairs }
    }

    pub fn random(&self, rng: &mut impl Rng) -> Genome {
        let slots =
            self.space.skeleton.as_ref().map_or(*self.space.atoms.end(), Molecule::atom_count);
        let density = (2.0 / slots as f64).min(0.5);
        let bond = |_| rng.random_bool(density).then(|| pick(&self.space.orders, rng));
        Genome {
            bonds: self.pairs.iter().map(bond).collect(),
            elements: (0..slots).map(|_| pick(&self.space.elements, rng)).collect(),
            atoms: self.random_size(rng),
        }
    }

    fn random_size(&self, rng: &mut impl Rng) -> usize {
        let given = self.space.skeleton.as_ref().map(Molecule::atom_count);
        given.unwrap_or_else(|| rng.random_range(self.space.atoms.clone()))
    }

    /// One-point crossover, then mutation.
    pub fn breed(&self, mother: &Genome, father: &Genome, rng: &mut impl Rng) -> Genome {
        let mut child = mother.clone();
        let (bonds, slots) = (child.bonds.len(), child.elements.len());
        let cut = rng.random_range(0..=bonds + slots);
        child.bonds[cut.min(bonds)..].copy_from_slice(&father.bonds[cut.min(bonds)..]);
        let cut = cut.saturating_sub(bonds);
        child.elements[cut..].copy_from_slice(&father.elements[cut..]);
        for gene in &mut child.bonds {
            if rng.random_bool((BOND_CHANGES / bonds as f64).min(0.5)) {
                *gene = Some(pick(&self.space.orders, rng)).filter(|&drawn| *gene != Some(drawn));
            }
        }
        for gene in &mut child.elements {
            if rng.random_bool(ELEMENT_CHANGES / slots as f64) {
                *gene = pick(&self.space.elements, rng);
            }
        }
        if rng.random_ratio(1, 10) {
            child.atoms = self.random_size(rng);
        }
        child
    }

    /// Repairs the genes into a connected molecule with legal valences and not too many rings.
    pub fn express(&self, genome: &mut Genome, rng: &mut impl Rng) -> Option<Molecule> {
        let mut molecule = Molecule::default();
        for &element in &genome.elements[..genome.atoms] {
            molecule.add_atom(element);
        }
        match self.space.skeleton {
            Some(_) => self.fill_skeleton(genome, &mut molecule, rng)?,
            None => self.connect(genome, &mut molecule, rng)?,
        }
        (0..genome.atoms).for_each(|atom| genome.elements[atom] = molecule.element(atom));
        for (gene, &(a, b)) in genome.bonds.iter_mut().zip(&self.pairs) {
            if b < genome.atoms {
                *gene = molecule.bond_between(a, b);
            }
        }
        Some(molecule)
    }

    fn fill_skeleton(
        &self,
        genome: &Genome,
        molecule: &mut Molecule,
        rng: &mut impl Rng,
    ) -> Option<()> {
        let lowest = *self.space.orders.iter().min()?;
        for (&(a, b), gene) in self.pairs.iter().zip(&genome.bonds) {
            molecule.add_bond(a, b, gene.unwrap_or(lowest));
        }
        (0..genome.atoms).try_for_each(|atom| self.make_room(molecule, atom, 0, rng))
    }

    /// Keeps the bonds that fit, taken in a random order, and then joins the pieces.
    fn connect(&self, genome: &Genome, molecule: &mut Molecule, rng: &mut impl Rng) -> Option<()> {
        let genes = self.pairs.iter().zip(&genome.bonds).filter(|&(pair, _)| pair.1 < genome.atoms);
        let mut bonds = Vec::from_iter(genes.filter_map(|(&(a, b), &gene)| Some((a, b, gene?))));
        bonds.shuffle(rng);
        let mut pieces = Pieces(Vec::from_iter((0..genome.atoms).map(|atom| 1 << atom)));
        let mut rings = 0;
        for (a, b, order) in bonds {
            let closes_ring = pieces.0[a] == pieces.0[b];
            let fits = molecule.free_valence(a).min(molecule.free_valence(b)) >= order as i32;
            if fits && (!closes_ring || rings < *self.space.rings.end()) {
                rings += usize::from(closes_ring);
                molecule.add_bond(a, b, order);
                pieces.join(a, b);
            }
        }
        let order = *self.space.orders.iter().min()?;
        for stray in 1..genome.atoms {
            if pieces.0[stray] != pieces.0[0] {
                let a = self.open_atom(molecule, pieces.0[0], order, rng)?;
                let b = self.open_atom(molecule, pieces.0[stray], order, rng)?;
                molecule.add_bond(a, b, order);
                pieces.join(a, b);
            }
        }
        Some(())
    }

    /// An atom of the piece that can take a bond. If none can, one becomes another element.
    fn open_atom(
        &self,
        molecule: &mut Molecule,
        piece: u64,
        order: BondOrder,
        rng: &mut impl Rng,
    ) -> Option<usize> {
        let open = members(piece).filter(|&atom| molecule.free_valence(atom) >= order as i32);
        open.choose(rng).or_else(|| {
            members(piece).find(|&atom| self.make_room(molecule, atom, order as i32, rng).is_some())
        })
    }

    fn make_room(
        &self,
        molecule: &mut Molecule,
        atom: usize,
        room: i32,
        rng: &mut impl Rng,
    ) -> Option<()> {
        let lacking = room - molecule.free_valence(atom);
        if lacking > 0 {
            let needed = molecule.element(atom).valence() + lacking as u8;
            let fitting = self.space.elements.iter().filter(|element| element.valence() >= needed);
            molecule.set_element(atom, *fitting.choose(rng)?);
        }
        Some(())
    }
}

/// For each atom, the set of the atoms connected to it.
struct Pieces(Vec<u64>);

impl Pieces {
    fn join(&mut self, a: usize, b: usize) {
        let joined = self.0[a] | self.0[b];
        members(joined).for_each(|atom| self.0[atom] = joined);
    }
}

fn pick<T: Copy>(options: &[T], rng: &mut impl Rng) -> T {
    *options.choose(rng).expect("a space has elements and bond orders")
}

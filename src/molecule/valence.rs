//! From atoms and bonds as they were written, to valences, charges and a Kekulé form.

use super::{Adjacency, BondOrder, Element, MAX_DEGREE, Molecule};
use crate::{Error, Result};

/// Which atoms a reader takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Chemistry {
    /// Neutral atoms at their lowest valence.
    Plain,
    /// Higher valences too, and a charge of one that a neighbour cancels.
    Known,
    /// The same, but nothing need cancel a charge.
    Piece,
}

impl Chemistry {
    pub fn refuses_charge(self, symbol: &str, charge: i8) -> Option<String> {
        let rule = match self {
            _ if charge == 0 => return None,
            Self::Plain => "only neutral atoms are supported",
            _ if charge.unsigned_abs() == 1 && symbol != "H" => return None,
            _ => CHARGE_RULE,
        };
        Some(format!("{symbol} has a charge of {charge:+}; {rule}"))
    }
}

const CHARGE_RULE: &str = "only a charge of one that one neighbour cancels is supported";

/// How an atom was written.
pub(super) struct Spelling {
    /// Those in its brackets, and those written as atoms.
    pub hydrogens: usize,
    /// Whether it has no brackets, so that more hydrogens fill its valence.
    pub is_bare: bool,
    pub is_aromatic: bool,
}

/// A molecule whose valences are not yet set, and whose aromatic bonds are still single.
#[derive(Default)]
pub(super) struct Draft {
    pub molecule: Molecule,
    pub spellings: Vec<Spelling>,
    pub aromatic_bonds: Vec<(usize, usize)>,
}

pub(super) struct Reading {
    pub molecule: Molecule,
    /// The atoms that were written with fewer hydrogens than they have in `molecule`.
    pub radicals: Vec<usize>,
}

impl Reading {
    pub fn without_radicals(self) -> Result<Molecule, String> {
        let Some(&atom) = self.radicals.first() else { return Ok(self.molecule) };
        let (element, valence) = (self.molecule.element(atom), self.molecule.valence(atom));
        Err(format!("a radical: {element} is short of its valence of {valence}"))
    }
}

impl Draft {
    pub fn finish(mut self, chemistry: Chemistry) -> Result<Reading, String> {
        let atoms = 0..self.spellings.len();
        if chemistry != Chemistry::Plain {
            atoms.clone().for_each(|atom| self.separate_charges(atom));
        }
        atoms.clone().try_for_each(|atom| self.choose_valence(atom, chemistry))?;
        if chemistry == Chemistry::Known {
            atoms.clone().try_for_each(|atom| self.check_cancelled(atom))?;
        }
        if !self.aromatic_bonds.is_empty() || self.spellings.iter().any(|atom| atom.is_aromatic) {
            self.kekulize()?;
        }
        let is_radical = |&atom: &usize| !self.spellings[atom].is_bare && self.has_room(atom);
        Ok(Reading { radicals: atoms.filter(is_radical).collect(), molecule: self.molecule })
    }

    fn written_valence(&self, atom: usize) -> usize {
        self.molecule.used_valence(atom) as usize + self.spellings[atom].hydrogens
    }

    fn has_room(&self, atom: usize) -> bool {
        self.written_valence(atom) < usize::from(self.molecule.valence(atom))
    }

    /// Rewrites the overfull atoms that RDKit does: N in `N(=O)=O` and `N=N#N`, P in `C=P(=O)C`, and
    /// the halogen of an oxoacid.
    fn separate_charges(&mut self, atom: usize) {
        use {BondOrder::*, Element::*};
        let (molecule, valence) = (&self.molecule, self.written_valence(atom));
        if molecule.charge(atom) != 0 || valence <= molecule.element(atom).valence().into() {
            return;
        }
        let partners = |element, order| {
            let neighbours = molecule.neighbours(atom).filter(move |&(to, bond)| {
                (molecule.element(to), molecule.charge(to), bond) == (element, 0, order)
            });
            neighbours.map(|(to, _)| to)
        };
        let is_ylide =
            partners(C, Double).chain(partners(N, Double)).any(|to| molecule.degree(to) > 1);
        let is_oxoacid = molecule.neighbours(atom).all(|(to, _)| molecule.element(to) == O);
        let oxygens = partners(O, Double).map(|to| (to, Single));
        let lowered: Vec<_> = match molecule.element(atom) {
            N if valence + usize::from(self.spellings[atom].is_aromatic) == 5 => {
                oxygens.chain(partners(N, Triple).map(|to| (to, Double))).take(1).collect()
            }
            P if valence == 5 && molecule.degree(atom) == 3 && is_ylide => {
                oxygens.take(1).collect()
            }
            Cl | Br | I if valence % 2 == 1 && is_oxoacid => oxygens.collect(),
            _ => return,
        };
        for (charge, (to, order)) in (1..=3).zip(lowered) {
            self.molecule.set_order(atom, to, order);
            self.molecule.set_charge_and_valence(atom, charge, 0);
            self.molecule.set_charge_and_valence(to, -1, 0);
        }
    }

    fn choose_valence(&mut self, atom: usize, chemistry: Chemistry) -> Result<(), String> {
        let (element, charge) = (self.molecule.element(atom), self.molecule.charge(atom));
        if let Some(cause) = chemistry.refuses_charge(element.symbol(), charge) {
            return Err(cause);
        }
        let (written, allowed) = (self.written_valence(atom), element.valences(charge));
        let allowed = if chemistry == Chemistry::Plain { &allowed[..1] } else { allowed };
        let Some(&valence) = allowed.iter().find(|&&valence| usize::from(valence) >= written)
        else {
            return Err(too_high(element, written, allowed));
        };
        if self.molecule.degree(atom) > MAX_DEGREE {
            return Err(format!("{element} has more than {MAX_DEGREE} heavy neighbours"));
        }
        self.molecule.set_charge_and_valence(atom, charge, valence);
        Ok(())
    }

    fn check_cancelled(&self, atom: usize) -> Result<(), String> {
        let (molecule, charge) = (&self.molecule, self.molecule.charge(atom));
        let opposites = molecule.neighbours(atom).filter(|&(to, _)| molecule.charge(to) == -charge);
        if charge == 0 || opposites.count() == 1 {
            return Ok(());
        }
        Err(format!("{} has a charge of {charge:+}; {CHARGE_RULE}", molecule.element(atom)))
    }

    fn kekulize(&mut self) -> Result<(), String> {
        let rings = self.molecule.ring_neighbours();
        let mut aromatic: Adjacency = vec![Default::default(); rings.len()];
        for &(a, b) in &self.aromatic_bonds {
            for (from, to) in [(a, b), (b, a)] {
                self.spellings[from].is_aromatic = true;
                aromatic[from].extend(rings[from].contains(&to).then_some(to));
            }
        }
        let is_aromatic = |atom: usize| self.spellings[atom].is_aromatic;
        if (0..rings.len()).any(|atom| is_aromatic(atom) && rings[atom].is_empty()) {
            return Err(
                "not valid SMILES: an aromatic (lower-case) atom is outside any ring".into()
            );
        }
        let lacks_double = Vec::from_iter((0..rings.len()).map(|atom| {
            let mut written = self.molecule.multiple_bonds(atom);
            is_aromatic(atom)
                && self.has_room(atom)
                && !written.any(|(to, _)| rings[atom].contains(&to))
        }));
        if self.molecule.kekulize(&aromatic, &lacks_double) {
            return Ok(());
        }
        Err("the aromatic rings have no Kekulé form (is an [nH] written as n?)".into())
    }
}

fn too_high(element: Element, valence: usize, allowed: &[u8]) -> String {
    let allowed = Vec::from_iter(allowed.iter().map(u8::to_string)).join(" or ");
    format!("{element} has valence {valence}; only {allowed} is supported")
}

impl Molecule {
    /// Fails, as [`Self::from_smiles`] would, unless the molecule [is plain](Self::is_plain).
    pub(crate) fn check_plain(&self) -> Result<()> {
        let unusual = (0..self.atom_count()).filter(|&atom| !self.is_plain_atom(atom));
        let Some(atom) = unusual.min_by_key(|&atom| self.charge(atom) == 0) else { return Ok(()) };
        let element = self.element(atom);
        let charged = Chemistry::Plain.refuses_charge(element.symbol(), self.charge(atom));
        let high = || too_high(element, self.valence(atom).into(), &[element.valence()]);
        Err(Error::input(charged.unwrap_or_else(high)))
    }
}

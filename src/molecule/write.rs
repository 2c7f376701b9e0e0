//! Writing SMILES.

use std::collections::VecDeque;

use super::{Adjacency, BondOrder, Element, Molecule};
use crate::order::Order;

impl Molecule {
    /// SMILES of this Kekulé form. It does not depend on how the atoms are numbered.
    pub fn smiles(&self) -> String {
        self.canonical().smiles_as_numbered(&vec![Default::default(); self.atom_count()])
    }

    /// SMILES with aromatic atoms in lower case. It depends neither on how the atoms are numbered
    /// nor on the Kekulé form, so it names the compound.
    pub fn aromatic_smiles(&self) -> String {
        let (molecule, aromatic) = self.canonical_with(&self.aromatic_neighbours());
        molecule.smiles_as_numbered(&aromatic)
    }

    fn smiles_as_numbered(&self, aromatic: &Adjacency) -> String {
        let atoms = self.atom_count();
        let mut writer = Writer {
            molecule: self,
            aromatic,
            parent: vec![None; atoms],
            children: vec![Vec::new(); atoms],
            open_rings: Vec::new(),
            text: String::new(),
        };
        while let Some(atom) = writer.parent.iter().position(Option::is_none) {
            if !writer.text.is_empty() {
                writer.text.push('.');
            }
            // Starting at one end of a long path gives few branches.
            let root = self.farthest_from(self.farthest_from(atom));
            writer.grow_tree(root, root);
            writer.write_branch(root);
        }
        writer.text
    }

    fn farthest_from(&self, start: usize) -> usize {
        let mut seen = vec![false; self.atom_count()];
        seen[start] = true;
        let (mut queue, mut last) = (VecDeque::from([start]), start);
        while let Some(atom) = queue.pop_front() {
            last = atom;
            let neighbours = self.neighbours(atom).map(|(to, _)| to);
            queue.extend(neighbours.filter(|&to| !std::mem::replace(&mut seen[to], true)));
        }
        last
    }
}

struct Writer<'a> {
    molecule: &'a Molecule,
    aromatic: &'a Adjacency,
    /// A depth-first spanning tree. A root is its own parent.
    parent: Vec<Option<usize>>,
    children: Vec<Vec<usize>>,
    /// The bond that each ring label stands for, while only its first atom has been written.
    open_rings: Vec<Option<(usize, usize)>>,
    text: String,
}

impl Writer<'_> {
    /// Returns the size of the subtree. The largest child goes last, to continue the main chain.
    fn grow_tree(&mut self, atom: usize, parent: usize) -> usize {
        self.parent[atom] = Some(parent);
        let mut branches = Vec::new();
        for (to, order) in self.molecule.neighbours(atom) {
            if self.parent[to].is_none() {
                let is_unmarked = order == BondOrder::Single || self.aromatic[atom].contains(&to);
                branches.push((self.grow_tree(to, atom), is_unmarked, to));
            }
        }
        branches.order();
        self.children[atom] = branches.iter().map(|&(_, _, child)| child).collect();
        1 + branches.iter().map(|&(size, _, _)| size).sum::<usize>()
    }

    fn write_branch(&mut self, atom: usize) {
        self.write_atom(atom);
        self.write_ring_bonds(atom);
        let children = std::mem::take(&mut self.children[atom]);
        for (index, &child) in children.iter().enumerate() {
            let (open, close) = if index + 1 < children.len() { ("(", ")") } else { ("", "") };
            self.text += open;
            self.write_bond(atom, child);
            self.write_branch(child);
            self.text += close;
        }
    }

    fn is_aromatic(&self, atom: usize) -> bool {
        !self.aromatic[atom].is_empty()
    }

    /// Whether a reader would infer the atom's charge and hydrogens from its symbol and its bonds.
    fn is_bare(&self, atom: usize) -> bool {
        let molecule = self.molecule;
        let (element, hydrogens) = (molecule.element(atom), molecule.hydrogens(atom));
        let is_inferred = match hydrogens {
            // Readers disagree on the higher valences of the halogens.
            0 => molecule.is_plain_atom(atom) || matches!(element, Element::S | Element::P),
            _ if self.is_aromatic(atom) => element == Element::C,
            _ => molecule.is_plain_atom(atom),
        };
        element.is_written_bare() && molecule.charge(atom) == 0 && is_inferred
    }

    fn write_atom(&mut self, atom: usize) {
        let is_bare = self.is_bare(atom);
        if !is_bare {
            self.text.push('[');
        }
        let start = self.text.len();
        self.text += self.molecule.element(atom).symbol();
        if self.is_aromatic(atom) {
            self.text[start..].make_ascii_lowercase();
        }
        if !is_bare {
            self.text += &counted("H", self.molecule.hydrogens(atom));
            self.text += &charge_text(self.molecule.charge(atom));
            self.text.push(']');
        }
    }

    fn write_bond(&mut self, a: usize, b: usize) {
        self.text += match self.molecule.bond_between(a, b).expect("the atoms are bonded") {
            _ if self.aromatic[a].contains(&b) => "",
            BondOrder::Single if self.is_aromatic(a) && self.is_aromatic(b) => "-",
            order => ["", "=", "#"][order.index()],
        };
    }

    fn write_ring_bonds(&mut self, atom: usize) {
        for (to, _) in self.molecule.neighbours(atom) {
            if self.parent[atom] == Some(to) || self.parent[to] == Some(atom) {
                continue;
            }
            let opened = self.open_rings.iter().position(|&bond| bond == Some((to, atom)));
            let label = 1 + opened.unwrap_or_else(|| self.open_ring(atom, to));
            self.text += &match label {
                ..10 => label.to_string(),
                10..100 => format!("%{label}"),
                _ => format!("%({label})"),
            };
        }
        // Labels are freed only now, so that one atom never closes and reopens the same label.
        for bond in &mut self.open_rings {
            bond.take_if(|&mut (_, to)| to == atom);
        }
    }

    fn open_ring(&mut self, atom: usize, to: usize) -> usize {
        self.write_bond(atom, to);
        let slot = self.open_rings.iter().position(Option::is_none).unwrap_or_else(|| {
            self.open_rings.push(None);
            self.open_rings.len() - 1
        });
        self.open_rings[slot] = Some((atom, to));
        slot
    }
}

/// Nothing, the mark alone, or the mark and its count.
pub(super) fn counted(mark: &str, count: usize) -> String {
    match count {
        0 => String::new(),
        1 => mark.to_owned(),
        _ => format!("{mark}{count}"),
    }
}

pub(super) fn charge_text(charge: i8) -> String {
    counted(if charge > 0 { "+" } else { "-" }, charge.unsigned_abs().into())
}

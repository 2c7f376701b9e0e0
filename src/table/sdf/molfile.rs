//! MDL connection tables, V2000 and V3000, rewritten as SMILES.
//!
//! Charges, isotopes, radicals and salts are all kept, so that the SMILES reader alone decides
//! what can be used. Coordinates and stereochemistry are dropped.

use chematic_core::{AtomIdx, BondOrder, Element, MoleculeBuilder};
use rustc_hash::FxHashMap;

use super::atom::{AROMATIC, Atom};
use super::fields::{Outcome, column, number};
use crate::files::excerpt;

/// Hydrogens included. The SMILES writer recurses once for each atom.
const MAX_ATOMS: usize = 3_000;
/// Kinds of Sgroup that only abbreviate or annotate atoms which are all in the table.
const PLAIN_SGROUPS: [&str; 4] = ["SUP", "MUL", "DAT", "GEN"];

pub(super) fn is_counts_line(line: &str) -> bool {
    let line = line.trim().to_ascii_uppercase();
    let counts = line.strip_suffix("V2000").or_else(|| line.strip_suffix("V3000"));
    counts.is_some_and(|it| it.len() > 3 && it.chars().all(|c| c == ' ' || c.is_ascii_digit()))
}

pub(super) fn is_end(line: &str) -> bool {
    line.trim_start().starts_with('M') && line.split_whitespace().eq(["M", "END"])
}

/// `block` runs from the counts line up to `M  END`.
pub(super) fn smiles(block: &[&str]) -> Outcome<String> {
    let (counts, lines) = block.split_first().ok_or("the record has no counts line")?;
    let structure = if counts.to_ascii_uppercase().contains("V3000") {
        Structure::from_v3000(lines)?
    } else {
        Structure::from_v2000(counts, lines)?
    };
    structure.smiles()
}

#[derive(Default)]
struct Structure {
    atoms: Vec<Atom>,
    /// Two atoms, and an order or [`AROMATIC`].
    bonds: Vec<(usize, usize, u8)>,
}

impl Structure {
    fn from_v2000(counts: &str, lines: &[&str]) -> Outcome<Self> {
        let [atoms, bonds]: [usize; 2] = [column(counts, 0..3)?, column(counts, 3..6)?];
        if lines.len() < atoms + bonds {
            return Err(format!(
                "the record has too few lines for {atoms} atoms and {bonds} bonds"
            ));
        }
        let mut structure = Self::default();
        for line in &lines[..atoms] {
            structure.atoms.push(Atom::from_v2000(line)?);
        }
        for line in &lines[atoms..atoms + bonds] {
            let [a, b] = [0..3, 3..6].map(|place| structure.index(column(line, place)?));
            structure.add_bond(a?, b?, column(line, 6..9)?)?;
        }
        let properties = &lines[atoms + bonds..];
        if properties.iter().any(|it| it.starts_with("M  CHG") || it.starts_with("M  RAD")) {
            structure.atoms.iter_mut().for_each(|atom| (atom.charge, atom.radical) = (0, 0));
        }
        let mut properties = properties.iter();
        while let Some(line) = properties.next() {
            match Vec::from_iter(line.split_whitespace())[..] {
                ["M", key @ ("CHG" | "RAD" | "ISO"), _, ref pairs @ ..] => {
                    for pair in pairs.chunks(2) {
                        let atom = structure.index(number(pair[0])?)?;
                        structure.atoms[atom].set(key, pair.get(1).unwrap_or(&""))?;
                    }
                }
                ["M", "STY", _, ref pairs @ ..] => {
                    pairs.iter().skip(1).step_by(2).try_for_each(|kind| check_sgroup(kind))?;
                }
                ["A", atom] => {
                    let atom = &structure.atoms[structure.index(number(atom)?)?];
                    atom.check_alias(properties.next().map_or("", |label| label.trim()))?;
                }
                [first, ..] if first.parse::<f64>().is_ok() => {
                    return Err("the record has more atoms or bonds than it counts".into());
                }
                _ => {}
            }
        }
        Ok(structure)
    }

    fn from_v3000(lines: &[&str]) -> Outcome<Self> {
        let (mut structure, mut indices) = (Self::default(), FxHashMap::default());
        let (statements, mut section, mut counts) = (v3000_statements(lines), "", None);
        for statement in &statements {
            match (section, &Vec::from_iter(statement.split_whitespace())[..]) {
                (_, ["BEGIN", name, ..]) => section = name,
                (_, ["END", ..]) => section = "",
                (_, ["COUNTS", atoms, bonds, ..]) => {
                    counts = Some((number(atoms)?, number(bonds)?))
                }
                ("ATOM", [label, symbol, _x, _y, _z, rest @ ..]) => {
                    let mut atom = Atom::new(symbol)?;
                    let mut properties = rest.iter().filter_map(|word| word.split_once('='));
                    properties.try_for_each(|(key, value)| atom.set(key, value))?;
                    if indices.insert(*label, structure.atoms.len()).is_some() {
                        return Err(format!("two atoms have the number {}", excerpt(label)));
                    }
                    structure.atoms.push(atom);
                }
                ("BOND", [_, order, a, b, ..]) => {
                    let [a, b] = [a, b].map(|it| indices.get(it).ok_or_else(|| no_atom(it)));
                    structure.add_bond(*a?, *b?, number(order)?)?;
                }
                ("SGROUP", [_, kind, ..]) => check_sgroup(kind)?,
                _ => {}
            }
        }
        if counts != Some((structure.atoms.len(), structure.bonds.len())) {
            return Err("the record's atoms and bonds do not match its COUNTS".into());
        }
        Ok(structure)
    }

    fn index(&self, number: usize) -> Outcome<usize> {
        let index = number.checked_sub(1).filter(|&index| index < self.atoms.len());
        index.ok_or_else(|| no_atom(&number.to_string()))
    }

    fn add_bond(&mut self, a: usize, b: usize, order: u8) -> Outcome {
        if !(1..=AROMATIC).contains(&order) {
            return Err(format!("bond type {order} is not single, double, triple or aromatic"));
        }
        if a == b {
            return Err(format!("atom {} is bonded to itself", a + 1));
        }
        self.bonds.push((a, b, order));
        Ok(())
    }

    fn smiles(&self) -> Outcome<String> {
        match self.atoms.len() {
            0 => return Err("the record has no atoms".into()),
            1..=MAX_ATOMS => {}
            _ => return Err(format!("the record has more than the limit of {MAX_ATOMS} atoms")),
        }
        let mut arms = vec![Vec::new(); self.atoms.len()];
        for &(a, b, order) in &self.bonds {
            arms[a].push((b, order));
            arms[b].push((a, order));
        }
        let is_folded = |atom: usize| {
            let is_heavy = |far: usize| self.atoms[far].element != Element::H;
            self.atoms[atom].is_plain_hydrogen()
                && matches!(arms[atom][..], [(far, 1)] if is_heavy(far))
        };
        let mut builder = MoleculeBuilder::new();
        let numbers: Vec<Option<AtomIdx>> = Vec::from_iter((0..arms.len()).map(|atom| {
            let kept = arms[atom].iter().filter(|&&(far, _)| !is_folded(far));
            let orders = Vec::from_iter(kept.map(|&(_, order)| order));
            let written = self.atoms[atom].written(&orders, arms[atom].len() - orders.len());
            (!is_folded(atom)).then(|| builder.add_atom(written))
        }));
        for &(a, b, order) in &self.bonds {
            let [Some(from), Some(to)] = [numbers[a], numbers[b]] else { continue };
            let orders =
                [BondOrder::Single, BondOrder::Double, BondOrder::Triple, BondOrder::Aromatic];
            (builder.add_bond(from, to, orders[usize::from(order) - 1]))
                .map_err(|_| format!("atoms {} and {} are bonded twice", a + 1, b + 1))?;
        }
        Ok(chematic_smiles::write(&builder.build()))
    }
}

/// Joins the lines that a trailing hyphen continues.
fn v3000_statements(lines: &[&str]) -> Vec<String> {
    let mut statements = vec![String::new()];
    for line in lines.iter().filter_map(|line| line.trim().strip_prefix("M  V30 ")) {
        let last = statements.len() - 1;
        statements[last] += line.strip_suffix('-').unwrap_or(line);
        statements.extend((!line.ends_with('-')).then(String::new));
    }
    statements
}

fn check_sgroup(kind: &str) -> Outcome {
    if PLAIN_SGROUPS.iter().any(|plain| kind.starts_with(plain)) {
        return Ok(());
    }
    Err(format!("a polymer or a mixture (Sgroup {}); give one molecule", excerpt(kind)))
}

fn no_atom(label: &str) -> String {
    format!("the record refers to atom {}, which it does not have", excerpt(label))
}

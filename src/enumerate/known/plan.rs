//! What each atom of a skeleton decides at its turn, and where the labels are kept.

use std::ops::Range;

use super::Rules;
use super::domains::Domains;
use crate::enumerate::lex_leader::Symmetries;
use crate::enumerate::skeleton::Skeleton;
use crate::enumerate::symmetry::Mapping;
use crate::enumerate::visitor::Step;
use crate::molecule::MAX_DEGREE;

/// One atom's turn to choose a row.
pub(super) struct Turn {
    pub atom: usize,
    /// The places of the labels of its bonds to earlier atoms, seen from this one.
    pub given: Vec<u8>,
    /// The bonds that it labels, to later atoms.
    pub bonds: Range<usize>,
    /// The steps of the atoms whose types it fixes.
    pub typed: Range<usize>,
    /// Its ring system, its position there, and the turn of the atom at the position before.
    pub ring: Option<(usize, usize, Option<usize>)>,
}

pub(super) struct Plan {
    pub domains: Domains,
    pub turns: Vec<Turn>,
    /// By atom: its place in the layout's order, which is its turn if it has one.
    pub ranks: Vec<usize>,
    /// Each bond from its earlier atom. Bond `b` has its label at place `2b`, and the reverse next.
    pub bonds: Vec<[usize; 2]>,
    /// The place of the label of each atom's slots.
    places: Vec<[u8; MAX_DEGREE]>,
    /// The atoms, in the order that their types are fixed.
    pub typed: Vec<usize>,
    pub steps: Vec<Step>,
    pub symmetries: Symmetries,
    /// For each quota and each step, the least and the most that the atoms from there on can add.
    pub rest: Vec<Vec<[usize; 2]>>,
}

impl Plan {
    pub fn new(rules: &Rules, skeleton: &Skeleton, domains: Domains) -> Self {
        let layout = &domains.layout;
        let (mut turns, mut bonds, mut typed) =
            (Vec::<Turn>::new(), Vec::new(), vec![layout.order[0]]);
        let mut places = vec![[0; MAX_DEGREE]; layout.order.len()];
        for &atom in &layout.order[..layout.depth] {
            let (first_bond, first_typed) =
                (bonds.len(), turns.last().map_or(0, |it| it.typed.end));
            for (slot, &to) in layout.slots[atom].iter().enumerate().skip(layout.earlier[atom]) {
                places[atom][slot] = 2 * bonds.len() as u8;
                places[to][layout.slot(to, atom)] = places[atom][slot] + 1;
                bonds.push([atom, to]);
                typed.extend((layout.slots[to][0] == atom).then_some(to));
            }
            let ring = layout.systems.iter().enumerate().find_map(|(system, atoms)| {
                let position = atoms.iter().position(|&it| it == atom)?;
                Some((system, position, turns.iter().rposition(|turn| atoms.contains(&turn.atom))))
            });
            let given = places[atom][..layout.earlier[atom]].to_vec();
            turns.push(Turn {
                atom,
                given,
                bonds: first_bond..bonds.len(),
                typed: first_typed..typed.len(),
                ring,
            });
        }
        let rest = Vec::from_iter(rules.quotas.iter().map(|quota| {
            let mut sums = vec![[0; 2]; typed.len() + 1];
            for (step, &atom) in typed.iter().enumerate().rev() {
                let weight = |number: u16| quota.weights[usize::from(number)];
                let most = domains.types(atom).map(weight).max().unwrap_or(0);
                sums[step] =
                    [sums[step + 1][0] + domains.least(atom, weight), sums[step + 1][1] + most];
            }
            sums
        }));
        let steps = typed.iter().map(|&atom| Step::Atom(atom as u8)).collect();
        let mut ranks = vec![0; typed.len()];
        layout.order.iter().enumerate().for_each(|(rank, &atom)| ranks[atom] = rank);
        let plan = Self {
            domains,
            turns,
            ranks,
            bonds,
            places,
            typed,
            steps,
            symmetries: Symmetries::default(),
            rest,
        };
        let mut symmetries = Symmetries::default();
        symmetries
            .list(skeleton, 2 * plan.bonds.len(), |place, mapping| plan.image(place, mapping));
        Self { symmetries, ..plan }
    }

    pub fn image(&self, place: usize, mapping: &Mapping) -> u8 {
        let [from, to] =
            [place % 2, 1 - place % 2].map(|end| usize::from(mapping[self.bonds[place / 2][end]]));
        self.places[from][self.domains.layout.slot(from, to)]
    }
}

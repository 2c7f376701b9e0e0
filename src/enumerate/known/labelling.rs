//! Gives each atom of a skeleton an environment, once for each molecule.
//!
//! An atom's choice labels its bonds to later atoms with links, and so fixes those atoms' types.

use std::ops::ControlFlow::{self, Continue};
use std::ops::Range;

use super::Rules;
use super::domains::Domains;
use super::outlook::Outlook;
use super::plan::{Plan, Turn};
use super::prospects::{Prospects, raise};
use super::tables::{Role, Row, Tables};
use crate::enumerate::graph::Graph;
use crate::enumerate::lex_leader::Ties;
use crate::enumerate::skeleton::Skeleton;
use crate::enumerate::visitor::{Labelled, Step, Types, Unfinished, Visitor};
use crate::molecule::{Molecule, TypedGraph};
use crate::simd::Single;
use crate::space::MAX_ATOMS;

/// Tables that outlive a skeleton.
#[derive(Default)]
pub(in crate::enumerate) struct Cache {
    pub(super) tables: Tables,
    /// A skeleton is measured, and then split or swept, so the last one's plan is kept.
    last: Option<(Graph, Option<Plan>)>,
    outlook: Outlook,
}

/// A depth-first walk over the labellings of one skeleton.
pub(in crate::enumerate) struct Labelling<'a> {
    rules: &'a Rules,
    skeleton: &'a Skeleton,
    plan: &'a Plan,
    ties: Ties,
    /// The link at each place.
    labels: [u32; 256],
    types: Types,
    /// The row of each turn taken.
    chosen: [u32; MAX_ATOMS],
    /// After each turn of a ring atom, the placements of its system that agree with the rows so far.
    placements: [&'a [u32]; MAX_ATOMS],
    first_changed: usize,
    outlook: &'a mut Outlook,
    /// If the walk looks ahead, and the turn from which it last did.
    prospects: Option<&'a Prospects>,
    turn: usize,
}

impl<'a> Labelling<'a> {
    /// `None` if the skeleton is seen to have no molecule.
    pub fn new(rules: &'a Rules, skeleton: &'a Skeleton, cache: &'a mut Cache) -> Option<Self> {
        let graph = &skeleton.graph;
        cache.last.take_if(|(last, _)| last.adjacent != graph.adjacent);
        let (_, plan) = cache.last.get_or_insert_with(|| {
            cache.outlook.forget();
            let domains = Domains::new(rules, graph, 0, &mut cache.tables);
            (graph.clone(), domains.map(|domains| Plan::new(rules, skeleton, domains)))
        });
        Some(Self {
            rules,
            skeleton,
            plan: plan.as_ref()?,
            ties: Ties::new(),
            labels: [0; _],
            types: [0; _],
            chosen: [0; _],
            placements: [&[]; _],
            first_changed: 0,
            outlook: &mut cache.outlook,
            prospects: None,
            turn: 0,
        })
    }

    /// Lets the visitor of a walk skip unfinished labellings.
    pub fn look_ahead(&mut self, prospects: &'a Prospects) {
        self.outlook.prepare(self.rules, self.plan, prospects);
        self.prospects = Some(prospects);
    }

    /// The number of choices in a finished labelling.
    pub fn depth(&self) -> usize {
        self.plan.turns.len()
    }

    /// The product of the mean number of options at each turn from this one on.
    pub fn guess(&self, first_turn: usize) -> f64 {
        let options = |turn: &Turn| {
            let (rows, given) = (&self.plan.domains.rows[turn.atom], turn.given.len());
            rows.len() as f64
                / rows.chunk_by(|a, b| a.links[..given] == b.links[..given]).count() as f64
        };
        self.plan.turns[first_turn..].iter().map(options).product()
    }

    /// Visits each way to take the first `depth` turns that begins with `prefix`.
    pub fn walk(
        &mut self,
        prefix: &[u32],
        depth: usize,
        visitor: &mut impl Visitor,
    ) -> ControlFlow<()> {
        self.ties.clone_from(&self.plan.symmetries.starts);
        self.descend(0, 0, (prefix, depth), visitor)
    }

    fn descend(
        &mut self,
        index: usize,
        first_tied: usize,
        course @ (prefix, depth): (&[u32], usize),
        visitor: &mut impl Visitor,
    ) -> ControlFlow<()> {
        let (plan, tied_end) = (self.plan, self.ties.len());
        let (turn, rows) = (&plan.turns[index], &plan.domains.rows[plan.turns[index].atom]);
        let options = match prefix.get(index) {
            Some(&row) => row as usize..row as usize + 1,
            None => self.options(turn, rows),
        };
        // A turn that only closes a ring fixes no type.
        let first_step = turn.typed.start.min(plan.steps.len() - 1);
        for option in options {
            if !self.place(index, rows[option].role) {
                continue;
            }
            self.chosen[index] = option as u32;
            self.first_changed = self.first_changed.min(first_step);
            self.assign(turn, &rows[option]);
            if plan.symmetries.allow(
                &self.labels,
                2 * turn.bonds.end - 1,
                &mut self.ties,
                first_tied,
            ) && self.meets_quotas(turn.typed.end)
            {
                if index + 1 == depth {
                    visitor.visit(self)?;
                    self.first_changed = first_step;
                } else if self.prospects.is_none() || self.is_entered(index, visitor) {
                    visitor.proceed()?;
                    self.descend(index + 1, tied_end, course, visitor)?;
                }
            }
            self.ties.truncate(tied_end);
        }
        Continue(())
    }

    #[inline(always)]
    fn is_entered(&mut self, turn: usize, visitor: &mut impl Visitor) -> bool {
        self.turn = turn;
        let is_entered = visitor.enters(self);
        self.first_changed = self.decided();
        is_entered
    }

    /// The rows that agree with the links from earlier atoms.
    #[inline(always)]
    fn options(&self, turn: &Turn, rows: &[Row]) -> Range<usize> {
        turn.given.iter().enumerate().fold(0..rows.len(), |within, (slot, &place)| {
            let link = self.labels[usize::from(place)];
            let found = equal_range(&rows[within.clone()], link, |row| row.links[slot]);
            within.start + found.start..within.start + found.end
        })
    }

    /// Whether a ring system of the catalogue has this role at the turn's atom, and the earlier ones.
    #[inline(always)]
    fn place(&mut self, index: usize, role: Role) -> bool {
        let Some((system, position, before)) = self.plan.turns[index].ring else { return true };
        let all = &self.plan.domains.placements[system];
        let open = before.map_or(&all.starts[..], |before| self.placements[before]);
        self.placements[index] = &open[equal_range(open, role, |&start| all.role(start, position))];
        !self.placements[index].is_empty()
    }

    #[inline(always)]
    fn assign(&mut self, turn: &Turn, row: &Row) {
        self.types[turn.atom] = row.centre;
        for (bond, &number) in turn.bonds.clone().zip(&row.links[turn.given.len()..]) {
            let link = self.rules.link(number);
            (self.labels[2 * bond], self.labels[2 * bond + 1]) = (number, link.reverse);
            // An atom that closes a ring keeps the type that it got first. If the two differ, its own
            // turn finds no row.
            let to = self.plan.bonds[bond][1];
            if self.plan.domains.layout.slots[to][0] == turn.atom {
                self.types[to] = link.far;
            }
        }
    }

    #[inline(always)]
    fn meets_quotas(&self, typed: usize) -> bool {
        self.rules.quotas.iter().zip(&self.plan.rest).all(|(quota, rest)| {
            let weight = |&atom: &usize| quota.weights[usize::from(self.types[atom])];
            let (sum, [least, most]) =
                (self.plan.typed[..typed].iter().map(weight).sum::<usize>(), rest[typed]);
            sum + least <= *quota.range.end() && sum + most >= *quota.range.start()
        })
    }
}

/// Where the items with a key are, among items that are sorted by it.
#[inline(always)]
fn equal_range<T>(items: &[T], wanted: u32, key: impl Fn(&T) -> u32) -> Range<usize> {
    items.partition_point(|it| key(it) < wanted)..items.partition_point(|it| key(it) <= wanted)
}

impl Labelled for Labelling<'_> {
    fn graph(&self) -> &Graph {
        &self.skeleton.graph
    }

    fn steps(&self) -> &[Step] {
        &self.plan.steps
    }

    fn types(&self) -> &Types {
        &self.types
    }

    fn first_changed(&self) -> usize {
        self.first_changed
    }

    fn choices(&self, depth: usize) -> Vec<u32> {
        self.chosen[..depth].to_vec()
    }

    fn is_representative(&self) -> bool {
        let labels = &self.labels[..2 * self.plan.bonds.len()];
        self.plan
            .symmetries
            .confirm(self.skeleton, labels, |place, mapping| self.plan.image(place, mapping))
    }

    fn molecule(&self) -> Molecule {
        let TypedGraph { types, bonds } = self.typed_graph();
        Molecule::from_types(&types, &bonds)
            .expect("each ring system of a catalogue has a Kekulé form")
    }

    fn typed_graph(&self) -> TypedGraph {
        let types = self.types[..self.plan.typed.len()].iter().map(|&it| self.rules.type_of(it));
        let links = self.labels.iter().step_by(2).map(|&link| self.rules.link(link));
        let bonds = self.plan.bonds.iter().zip(links).map(|(&[a, b], link)| (a, b, link.kind));
        TypedGraph { types: types.collect(), bonds: bonds.collect() }
    }
}

impl Unfinished for Labelling<'_> {
    fn decided(&self) -> usize {
        self.plan.turns[self.turn].typed.end
    }

    /// An atom's type is decided at the turn of the one that it hangs from. So a branch either is
    /// open as a whole, or is a lone atom.
    #[inline(always)]
    fn prospect(&self, open: &[u8], peaks: &mut [Single]) -> f64 {
        let Plan { domains, turns, ranks, typed, .. } = self.plan;
        let prospects = self.prospects.expect("only a walk that looks ahead asks");
        let mut gain = prospects.rounding;
        for atom in open.iter().copied().map(usize::from) {
            if ranks[atom] <= self.turn {
                let row = &domains.rows[atom][self.chosen[ranks[atom]] as usize];
                let centre = &prospects.centres[row.environment as usize];
                raise(peaks, &centre.peaks);
                gain += centre.gain(typed.len());
            } else if ranks[domains.layout.slots[atom][0]] <= self.turn {
                let link = self.labels[usize::from(turns[ranks[atom]].given[0])];
                gain += self.outlook.branch(atom, link, peaks);
            }
        }
        gain
    }
}

//! A grammar on a domain, laid out for the dynamic program.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::budget::Budget;
use super::counters::{Counter, counters};
use super::junctions::{BLOCK, Layout};
use super::seating::Seating;
use crate::bounds::environment::grammar::{Grammar, Label, Role};
use crate::bounds::environment::groups::{Count, Domain, Group, Limits};
use crate::molecule::MAX_DEGREE;
use crate::order::Order;

/// A port with a label.
#[derive(Clone, Debug)]
pub struct Slot {
    pub port: usize,
    pub label: Label,
    pub mates: Range<usize>,
    /// Its row in an array over pairs of slots starts here.
    first_bond: usize,
    pub productions: Range<usize>,
}

/// A rule whose group is in the domain, and whose cost is within the budget.
#[derive(Clone, Debug)]
pub struct Placed {
    /// Its number in the grammar.
    pub source: usize,
    pub member: usize,
    pub size: usize,
    pub cost: usize,
    pub entry: bool,
    /// By arm.
    pub slots: SmallVec<[usize; MAX_DEGREE]>,
    /// A slot whose bond some spanning tree holds, and the row of its other arms.
    pub stem: Option<(usize, usize)>,
}

/// A rule, hanging from one of its slots.
#[derive(Clone, Copy, Debug)]
pub struct Production {
    pub slot: usize,
    pub rule: usize,
    /// The row of its other arms.
    pub below: usize,
}

/// Rules of one size and one cost, in the compact form that the chart's inner loops read.
pub struct Batch {
    pub size: usize,
    pub cost: usize,
    /// Each a slot, the row of the other arms, and the rule.
    pub productions: Vec<[u32; 3]>,
    /// Each a stem's slot and row, and the rule.
    pub stems: Vec<[u32; 3]>,
}

/// The chart has a *row* for each slot, then one for no arm at all, then one for each junction.
pub struct Unfolding {
    pub grammar: Arc<Grammar>,
    pub atoms: usize,
    pub budget: Budget,
    /// The counts whose limits the budget meets.
    pub counted: Vec<Count>,
    /// The cost of an open arm that is left loose, if one may be.
    pub loose_cost: Option<usize>,
    pub has_templates: bool,
    pub slots: Vec<Slot>,
    /// The runs of slots that have the same mates.
    pub sides: Vec<Range<usize>>,
    pub batches: Vec<Batch>,
    pub rules: Vec<Placed>,
    /// By slot.
    pub productions: Vec<Production>,
    /// Two earlier rows whose arms share atoms and budget.
    pub junctions: Vec<[usize; 2]>,
    pub seating: Seating,
    pub bonds: usize,
}

impl Unfolding {
    pub fn new(grammar: Arc<Grammar>, groups: &[Group], domain: &Domain, limits: &Limits) -> Self {
        let (counters, quotas): (Vec<_>, Vec<_>) = counters(&grammar, limits).into_iter().unzip();
        let budget = Budget::new(quotas);
        let (mut rules, mut keys) = (Vec::new(), Vec::new());
        for (source, rule) in grammar.rules.iter().enumerate() {
            let cost = budget.cost(
                counters.iter().map(|counter| counter.count(Some(&groups[rule.group]), &rule.role)),
            );
            if let Some((member, cost)) = domain.member_of(rule.group).zip(cost) {
                let (size, entry) = (domain.members[member].size, rule.role.entry);
                let slots = SmallVec::new();
                rules.push(Placed { source, member, size, cost, entry, slots, stem: None });
                let ports = domain.members[member].ports.iter().copied();
                let arms =
                    rule.role.labels.iter().copied().zip(ports).filter(|arm| arm.0 != Label::Loose);
                let placed = rules.len() - 1;
                for (arm, key) in
                    arms.chain(rule.role.seat.map(|seat| (Label::Seat(seat), 0))).enumerate()
                {
                    rules[placed].slots.push(0);
                    keys.push((key, placed, arm));
                }
            }
        }
        keys.sort_unstable();
        let mut slots = Vec::new();
        for holders in keys.chunk_by(|a, b| a.0 == b.0) {
            holders.iter().for_each(|&(_, rule, arm)| rules[rule].slots[arm] = slots.len());
            let (label, port) = holders[0].0;
            slots.push(Slot { port, label, mates: 0..0, first_bond: 0, productions: 0..0 });
        }
        let half_ring = counters.iter().map(|counter| matches!(counter, Counter::HalfRings).into());
        let counted = counters.iter().filter_map(|counter| match counter {
            Counter::HalfRings | Counter::Rings(_) => Some(Count::Bonds),
            Counter::Of(count) => Some(count.clone()),
            Counter::Anchors | Counter::Mark(_) => None,
        });
        let mut unfolding = Self {
            atoms: limits.atoms,
            counted: counted.collect(),
            loose_cost: budget.cost(half_ring).filter(|_| limits.rings().high > 0.0),
            has_templates: slots.iter().any(|slot| slot.label.is_in_template()),
            productions: Vec::new(),
            junctions: Vec::new(),
            sides: Vec::new(),
            batches: Vec::new(),
            seating: Seating::default(),
            bonds: 0,
            grammar,
            budget,
            slots,
            rules,
        };
        unfolding.add_seating(&counters);
        unfolding.find_mates(domain);
        unfolding
            .add_productions(&Vec::from_iter(keys.into_iter().map(|(_, rule, arm)| (rule, arm))));
        unfolding.add_batches();
        unfolding
    }

    fn add_seating(&mut self, counters: &[Counter]) {
        let first = self.slots.partition_point(|slot| !matches!(slot.label, Label::Seat(_)));
        let seats = self.slots[first..].iter().filter_map(|slot| match slot.label {
            Label::Seat(seat) => Some(seat),
            _ => None,
        });
        let systems = self.grammar.systems.iter().flat_map(|all| all.iter()).enumerate();
        let fitting = systems.filter(|(_, system)| system.circuit.atoms <= self.atoms).filter_map(
            |(source, system)| {
                let role = Role { rings: system.rings, marks: system.marks, ..Role::plain([]) };
                let cost =
                    self.budget.cost(counters.iter().map(|counter| counter.count(None, &role)))?;
                Some((source, system.clone(), cost))
            },
        );
        self.seating =
            Seating { first_slot: first, seats: seats.collect(), systems: fitting.collect() };
    }

    pub fn layout(&self) -> Layout<'_> {
        Layout {
            junctions: &self.junctions,
            first_row: self.nothing() + 1,
            budget: &self.budget,
            atoms: self.atoms,
        }
    }

    fn find_mates(&mut self, domain: &Domain) {
        let mut first = 0;
        while let Some(&Slot { label, port, .. }) = self.slots[..self.seating.first_slot].get(first)
        {
            let (fitting, side) = (&domain.ports[port].mates, first);
            let [start, end] = [fitting.start, fitting.end].map(|port| {
                self.slots
                    .partition_point(|slot| (slot.label, slot.port) < (label.opposite(), port))
            });
            let alike =
                |slot: &&mut Slot| slot.label == label && domain.ports[slot.port].mates == *fitting;
            for slot in self.slots[first..].iter_mut().take_while(alike) {
                (slot.mates, slot.first_bond) = (start..end, self.bonds);
                (self.bonds, first) = (self.bonds + end - start, first + 1);
            }
            self.sides.push(side..first);
        }
    }

    /// `arms` holds every arm of every rule, by slot.
    fn add_productions(&mut self, arms: &[(usize, usize)]) {
        let mut others = Vec::new();
        for &(rule, arm) in arms {
            let placed = &self.rules[rule];
            let slot = placed.slots[arm];
            if !placed.slots[..arm].contains(&slot)
                && (placed.entry || self.slots[slot].label.is_in_template())
            {
                let mut rest = placed.slots.clone();
                rest.remove(arm);
                rest.order();
                let below = rest.pop().unwrap_or(self.nothing());
                others.push(rest);
                self.productions.push(Production { slot, rule, below });
                let (own, end) = (&mut self.slots[slot].productions, self.productions.len());
                *own = if own.start == own.end { end - 1 } else { own.start }..end;
            }
        }
        let (nothing, mut known) = (self.nothing(), FxHashMap::default());
        for _ in 2..MAX_DEGREE {
            for (production, slot) in
                self.productions.iter_mut().zip(others.iter_mut().map(SmallVec::pop))
            {
                if let Some(rows) = slot.map(|slot| [slot, production.below]) {
                    production.below = *known.entry(rows).or_insert_with(|| {
                        self.junctions.push(rows);
                        nothing + self.junctions.len()
                    });
                }
            }
            let filler = self.junctions.last().copied().unwrap_or_default();
            self.junctions.resize(self.junctions.len().next_multiple_of(BLOCK), filler);
        }
        for &Production { slot, rule, below } in &self.productions {
            // A template's own bond wins over one that may be a chord of it.
            if matches!(self.slots[slot].label, Label::Path(_)) || self.rules[rule].stem.is_none() {
                self.rules[rule].stem = Some((slot, below));
            }
        }
    }

    fn add_batches(&mut self) {
        let (nothing, states) = (self.nothing(), self.budget.states());
        let batch = |key: usize| Batch {
            size: key / states,
            cost: key % states,
            productions: Vec::new(),
            stems: Vec::new(),
        };
        self.batches = (0..(MAX_DEGREE + 2) * states).map(batch).collect();
        for &Production { slot, rule, below } in &self.productions {
            let Placed { size, cost, .. } = self.rules[rule];
            self.batches[size * states + cost]
                .productions
                .push([slot, below, rule].map(|n| n as u32));
        }
        for (rule, Placed { size, cost, stem, .. }) in self.rules.iter().enumerate() {
            let (slot, below) = stem.unwrap_or((nothing, nothing));
            self.batches[size * states + cost].stems.push([slot, below, rule].map(|n| n as u32));
        }
        self.batches.retain(|batch| !batch.stems.is_empty());
    }

    /// The row of no arm at all.
    pub fn nothing(&self) -> usize {
        self.slots.len()
    }

    #[inline(always)]
    pub fn cell(&self, state: usize, size: usize) -> usize {
        size * self.budget.states() + state
    }

    pub fn cells(&self) -> usize {
        self.cell(0, self.atoms + 1)
    }

    pub fn rows(&self) -> usize {
        self.nothing() + 1 + self.junctions.len()
    }

    /// The slot's row in an array over pairs of slots.
    #[inline(always)]
    pub fn bonds_of(&self, slot: usize) -> Range<usize> {
        let slot = &self.slots[slot];
        slot.first_bond..slot.first_bond + slot.mates.len()
    }

    /// What it costs to leave the slot loose, if it may be.
    pub fn loose_cost_of(&self, slot: usize) -> Option<usize> {
        match self.slots[slot].label {
            Label::Open | Label::Between(..) => self.loose_cost,
            Label::Cut(_) => Some(0),
            _ => None,
        }
        .filter(|_| !self.slots[slot].mates.is_empty())
    }

    /// Roughly.
    pub fn chart_bytes(&self) -> usize {
        size_of::<f64>()
            * (self.bonds + self.cells() * (2 * self.slots.len() + 3 * self.junctions.len()))
    }

    /// About how many nanoseconds it takes to fill a chart.
    pub fn work(&self) -> usize {
        let states = self.budget.states();
        let trees = self.atoms * (self.bonds / 4 + self.rows() * (6 + states * self.atoms / 32));
        states * (trees + self.seating.work(self.atoms))
    }
}

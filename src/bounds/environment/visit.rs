//! The work on one region: which bounds to try, in which order, and when to branch.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::builder::{Guide, Plan, Step};
use super::columns::Lister;
use super::domain::Domain;
use super::embedding::Embedding;
use super::head::{Circuit, Form, Head};
use super::master::{Item, Lagrangian, Master, Optimum};
use super::node::{Region, Split};
use super::scope::Scope;
use super::sieve::Sieve;
use super::sweep::{Sweep, Task};
use super::tally::Tally;
use super::tuning::Tuning;
use super::witness::Witness;
use crate::bounds::{Effort, Run, Settlement};

/// Why work on a region ended.
pub enum End {
    Settled(Settlement),
    Split(Vec<Split>),
    Stopped,
}

/// `Err` leaves the region at once.
pub type Progress<T = ()> = Result<T, End>;

/// What a bound leaves behind when it does not settle the region.
pub struct Bounded {
    pub guide: Guide,
    pub splits: Vec<Split>,
    /// The guide's multipliers, unless it comes from columns.
    pub lagrangian: Option<Lagrangian>,
}

struct Unswept {
    plan: Plan,
    tasks: Vec<Task>,
    /// An estimate.
    steps: f64,
}

pub struct Visit<'a> {
    pub run: &'a Run<'a>,
    pub embedding: &'a Embedding<'a>,
    pub head: &'a Head<'a>,
    pub region: &'a mut Region,
    pub sieve: Sieve<'a>,
    pub bound: f64,
    pub effort: Effort,
    pub tuning: Tuning,
    /// A known molecule, if it lies in this region.
    pub witness: Option<&'a Witness>,
}

impl Visit<'_> {
    /// Tries ever dearer means, and starts again from the cheapest whenever the scope has shrunk.
    pub fn work(&mut self) -> Progress<std::convert::Infallible> {
        self.check_progress()?;
        self.apply_limits()?;
        let mut covered = f64::INFINITY;
        'shrunk: loop {
            let (listed, before) = (self.region.columns.is_some(), self.region.scope.extent);
            let Bounded { guide, splits, lagrangian } =
                if listed { self.bound_by_columns(self.tuning.most_rows / 2)? } else { self.bound_by_trees()? };
            if listed && before > self.tuning.most_rows && self.region.scope.extent * 2 <= before {
                continue;
            }
            let sharper = self.region.sharpest.as_deref().filter(|sharpest| !listed && sharpest.bound() < guide.bound() - 0.1 * self.gap());
            let Some(mut left) = self.try_sweep(sharper.cloned().unwrap_or(guide))? else { continue };

            if let Some(lagrangian) = lagrangian {
                if !self.shares_prices() && relu_error(&splits) > 0.15 * self.gap() {
                    return Err(End::Split(splits));
                }
                while let Some(slacks) = self.worth_lifting(covered, left.steps) {
                    let before = self.region.scope.extent;
let gap = self.gap();
                    let mut guide = self.tighten_by_lifting(&lagrangian, &slacks)?;
                    // While lifts are far cheaper than the sweep, repeat them for as long as they gain.
                    let mut idle = 0;
                    while self.shares_prices() && idle < super::knob("ID", 3.0) as usize && slacks.environments + 30.0 * (self.region.scope.extent as f64) < 0.3 * left.steps {
                        let gap = self.gap();
                        let circuit = self.head.circuit(&self.region.head);
let chords = self.master(&circuit, &circuit.objective, &self.region.limits.on_groups()).chords();
guide = self.tighten_by_lifting(if idle % 2 == 1 { &chords } else { &lagrangian }, &self.slacks())?;
                        idle = if self.gap() < 0.97 * gap { 0 } else { idle + 1 };
                    }
covered = if self.gap() < super::knob("RG", 0.85) * gap { f64::INFINITY } else { slacks.environments };
                    if self.region.scope.extent * 2 <= before {
                        continue 'shrunk;
                    }
                    let Some(sharper) = self.try_sweep(guide)? else { continue 'shrunk };
                    left = if sharper.steps < left.steps { sharper } else { left };
                }
                if self.list_columns(&left.plan.guide) {
                    continue;
                }
                if left.steps < self.tuning.long_sweep {
                    left.tasks = self.sweep_for(&left.plan, left.tasks, 4 * left.steps as usize)?;
                }
            }
            let last_resort = || vec![Split::Fragments { plan: Arc::new(left.plan), tasks: left.tasks }];
            return Err(End::Split(if splits.is_empty() { last_resort() } else { splits }));
        }
    }

    /// Sweeps for as long as that is cheap. `None` if it shrank the scope.
    fn try_sweep(&mut self, guide: Guide) -> Progress<Option<Unswept>> {
        let Tuning { quick_sweep, short_sweep, long_sweep, .. } = self.tuning;
        let (extent, listed) = (self.region.scope.extent, self.region.columns.is_some());
        let plan = Plan::new(guide, &self.embedding.groups, &self.region.limits, self.region.atoms);
        let mut tasks = self.sweep_for(&plan, plan.roots(self.bound), if listed { quick_sweep / 5 } else { quick_sweep })?;
        if self.region.scope.extent * 4 <= extent * 3 {
            return Ok(None);
        }
        let mut rng = ChaCha8Rng::seed_from_u64(self.run.seed);
        let steps = self.sweep(&plan).estimate(&tasks, self.sieve.cutoff(), if listed { short_sweep } else { long_sweep }, &mut rng);
        trace!("  sweep est {steps:.1e} tasks {} extent {} envs {:.1e} gap {:.4}", tasks.len(), self.region.scope.extent, self.region.scope.environments, self.gap());
        if steps < short_sweep {
            tasks = self.sweep_for(&plan, tasks, short_sweep.min(3.0 * steps) as usize)?;
        }
        Ok(Some(Unswept { plan, tasks, steps }))
    }

    pub fn apply_limits(&mut self) -> Progress {
        let Region { scope, limits, .. } = &*self.region;
        if limits.contradict() {
            return Err(End::Settled(Settlement::Infeasible));
        }
        let admit = |member: usize| limits.admit(&self.embedding.groups, scope.domain.members[member].group, &[]);
        if !(0..scope.domain.members.len()).all(admit) {
            return self.adopt(scope.domain.narrowed(&self.embedding.groups, admit, |_, _| true), "the count limits");
        }
        self.propagate_head()
    }

    pub fn propagate_head(&mut self) -> Progress {
        let per_atom = self.region.scope.per_atom(self.embedding);
        let pooled: Vec<_> = per_atom.iter().map(|span| span.times(self.region.atoms as f64)).collect();
        if self.region.scope.domain.members.is_empty() || !self.head.propagate(&pooled, &mut self.region.head) {
            return self.lower_bound_to(f64::NEG_INFINITY, "interval propagation");
        }
        self.audit("interval propagation");
        Ok(())
    }

    pub fn lower_bound_to(&mut self, bound: f64, step: &str) -> Progress {
        self.bound = self.bound.min(bound);
        self.audit(step);
        self.check_progress()
    }

    /// Blames the step if the region has lost a witness that it should have kept.
    pub fn audit(&self, step: &str) {
        let Some(witness) = self.witness.filter(|witness| witness.beats(self.sieve.cutoff())) else {
            return;
        };
        if witness.beats(self.bound) {
            witness.blame(&format!("{step}, whose bound is {}", self.bound));
        } else if let Some(barrier) = witness.barrier(self.region, self.embedding, self.head) {
            witness.blame(&format!("{step}, which rules out {barrier}"));
        }
    }

    /// Leaves if the bound settles the region, or the run is over.
    pub fn check_progress(&mut self) -> Progress {
        if self.bound == f64::NEG_INFINITY {
            Err(End::Settled(Settlement::Infeasible))
        } else if !self.sieve.keeps(self.bound) {
            Err(End::Settled(Settlement::Bound))
        } else if self.run.stop.requested() {
            Err(End::Stopped)
        } else {
            Ok(())
        }
    }

    pub fn gap(&self) -> f64 {
        self.bound - self.sieve.cutoff()
    }

    pub fn adopt(&mut self, domain: Domain, step: &str) -> Progress {
        self.region.scope = Arc::new(Scope::new(domain, self.embedding));
self.audit(step);
self.propagate_head()
    }

    /// Drops the groups and pairs that no molecule above the cutoff holds, if they are enough to
    /// pay for rebuilding the scope. The guide must be for the current scope.
    pub fn eliminate(&mut self, guide: &Guide) -> Progress {
        let domain = &guide.scope.domain;
        let with_pair = guide.trees.with_pair(domain, &guide.prices);
        let floor = self.sieve.cutoff() - guide.offset;
        let left = with_pair.iter().chain(&guide.trees.with_member).filter(|&&value| value > floor).count();
        if left * 10 > guide.scope.extent * 9 {
            return Ok(());
        }
        let members: Vec<bool> = guide.trees.with_member.iter().map(|value| self.sieve.keeps(guide.offset + value)).collect();
        // The two orders of a pair may round differently, so both read the same entry.
        let keep_pair = |a: usize, b: usize| self.sieve.keeps(guide.offset + with_pair[domain.pair(a.min(b), a.max(b))]);
        let narrowed = domain.narrowed(&self.embedding.groups, |member| members[member], keep_pair);
        self.adopt(narrowed, "elimination by reduced cost")
    }

    fn sweep<'p>(&'p self, plan: &'p Plan) -> Sweep<'p> {
        Sweep { run: self.run, embedding: self.embedding, head: self.head, plan }
    }

    /// Sweeps for a while, drops the first groups that it finishes, and returns what is left.
    fn sweep_for(&mut self, plan: &Plan, tasks: Vec<Task>, steps: usize) -> Progress<Vec<Task>> {
        let sweep = Sweep { run: self.run, embedding: self.embedding, head: self.head, plan };
        let left = sweep.search_all(tasks, if self.effort == Effort::Full { steps } else { 0 }, &mut self.sieve);
        if left.is_empty() {
            return Err(End::Settled(Settlement::Sweep));
        }
        self.lower_bound_to(left.iter().map(|task| task.bound).fold(f64::NEG_INFINITY, f64::max), "the sweep")?;

        let rank = |task: &Task| if let Step::Root { member } = task.path[0] { plan.rank[member] } else { 0 };
        let lowest = left.iter().map(rank).min().unwrap_or(0);
        let (swept, domain) = (&plan.guide.scope.domain, &self.region.scope.domain);
        let unfinished = |index: usize| {
            swept.member_of(domain.members[index].group).is_some_and(|old| plan.rank[old] >= lowest)
        };
        if !(0..domain.members.len()).all(unfinished) {
            self.adopt(domain.narrowed(&self.embedding.groups, unfinished, |_, _| true), "the sweep")?;
        }
        Ok(left)
    }

    fn list_columns(&mut self, guide: &Guide) -> bool {
        let too_many = self.embedding.depth() == 2 && self.slacks().environments > 2.0 * self.tuning.most_columns as f64;
let too_wide = self.embedding.depth() == 2 && self.region.scope.domain.ports.len() > self.tuning.most_rows;
if self.embedding.depth() > 2 || too_many || too_wide {
            return false;
        }
        let (embedding, atoms) = (self.embedding, self.region.atoms);
        let lister = Lister { embedding, guide, sieve: &mut self.sieve, atoms, most: self.tuning.most_columns, columns: Vec::new() };
        self.region.columns = lister.list().map(|columns| columns.into_iter().map(Arc::new).collect());
        trace!("  columns {:?}", self.region.columns.as_ref().map(Vec::len));
        self.audit("the listing of columns");
        self.region.columns.is_some()
    }

    pub fn master<'m>(&self, circuit: &'m Circuit, objective: &'m Form, limits: &[(Tally, super::span::Span)]) -> Master<'m> {
        let limits = limits.iter().map(|(_, range)| *range).collect();
        Master { circuit, objective, limits, balances: 0, atoms: self.region.atoms }
    }

    pub fn solve(&self, master: &Master, items: &[Item]) -> Option<Optimum> {
        master.solve(items, |program| self.run.lp().solve_elastic(program))
    }

    /// The unstable ReLUs whose relaxation raises the LP's value, the worst first.
    pub fn relu_splits(&self, circuit: &Circuit, optimum: &Optimum) -> Vec<Split> {
        let gates = circuit.gates.iter().zip(&optimum.gates).zip(&optimum.lagrangian.gate_worth).filter(|((gate, _), _)| gate.unstable);
        let gates: Vec<_> = gates.map(|((gate, &(input, output)), worth)| (gate, input, (output - input.max(0.0)).max(0.0), worth.max(0.0))).collect();
        // A gate that holds a later one at its kink is worth nothing at the margin, yet may matter
        // most. So what the worths leave unexplained is shared out by each gate's surplus.
        let explained: f64 = gates.iter().map(|(_, _, surplus, worth)| surplus * worth).sum();
        let unexplained = (optimum.value - self.head.score(&optimum.pooled) - explained).max(0.0);
        let hidden_worth = unexplained / gates.iter().map(|(_, _, surplus, _)| surplus).sum::<f64>();
        let mut errors: Vec<_> = (gates.into_iter())
            .map(|(gate, input, surplus, worth)| (gate, input, surplus * (worth + hidden_worth)))
            .filter(|(_, _, error)| *error > 1e-9 * optimum.value.abs())
            .collect();
        errors.sort_by(|a, b| b.2.total_cmp(&a.2));
        let split = |(gate, input, error): (&super::head::Gate, f64, f64)| {
            Split::Relu { neuron: gate.neuron, range: self.region.head[gate.neuron.0][gate.neuron.1].range, input, error }
        };
        errors.into_iter().map(split).collect()
    }

    /// Whole counts that did not settle the region are pinned down one by one, the coarse and the
    /// rare first, until the sweep can list or refute their molecules.
    pub fn unfixed_split(&self, counts: &BTreeMap<Tally, f64>, fineness: RangeInclusive<u8>) -> Option<Split> {
        let is_wanted = |tally: &Tally| tally.fineness().is_some_and(|level| fineness.contains(&level));
        let unfixed = counts.iter().filter(|(tally, _)| is_wanted(tally) && self.region.limits.range(tally).width() > 0.0);
        let (tally, value) = unfixed.min_by_key(|(tally, value)| (tally.fineness(), **tally != Tally::Bonds, value.round() as u64))?;
        let range = self.region.limits.range(tally);
        Some(Split::Count { tally: tally.clone(), value: value.round().clamp(range.low, range.high) })
    }

    /// Splits on the coarsest counts that are fractional.
    pub fn fractional_splits(&self, counts: &BTreeMap<Tally, f64>) -> Vec<Split> {
        let fractional = counts.iter().filter(|&(tally, &value)| {
            (value - value.round()).abs() > 1e-4 && self.region.limits.range(tally).straddles(value)
        });
        let fractional: Vec<_> = fractional.filter(|(tally, _)| tally.fineness().is_some()).collect();
        let coarsest = fractional.iter().map(|(tally, _)| tally.fineness()).min().flatten();
        let chosen = fractional.into_iter().filter(|(tally, _)| tally.fineness() == coarsest);
        chosen.map(|(tally, &value)| Split::Count { tally: tally.clone(), value }).collect()
    }
}

/// How much of the LP's value the splits' ReLUs account for.
pub fn relu_error(splits: &[Split]) -> f64 {
    splits.iter().map(|split| if let Split::Relu { error, .. } = split { *error } else { 0.0 }).sum()
}

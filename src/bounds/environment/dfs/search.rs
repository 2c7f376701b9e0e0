//! Searches the builder's tree of partial molecules, within a budget.

use super::builder::{Builder, Step};
use super::choices::Choice;
use super::plan::Plan;
use crate::bounds::Run;
use crate::bounds::environment::groups::{Embedding, assemble};
use crate::bounds::environment::master::Head;
use crate::bounds::environment::pruner::Pruner;
use crate::bounds::environment::tuning::{
    MATES_PER_STEP, NANOSECONDS_PER_STEP, STEPS_BETWEEN_MATCHES, STEPS_PER_OFFER, STEPS_PER_SCORE,
};
use crate::order::Order;
use crate::simd::vectorized;

/// A partial molecule whose completions are still to be searched.
#[derive(Clone, Debug)]
pub struct Task {
    pub path: Vec<Step>,
    pub bound: f64,
}

pub struct Dfs<'a> {
    pub run: &'a Run<'a>,
    pub embedding: &'a Embedding<'a>,
    pub head: &'a Head<'a>,
    pub plan: &'a Plan,
}

impl Plan {
    /// The rank of a task's first group.
    pub fn rank_of(&self, task: &Task) -> usize {
        let Step::Root { rule } = task.path[0] else { return 0 };
        self.rank[self.dual.chart.unfolding.rules[rule].member]
    }

    pub fn describe(&self, step: Step) -> String {
        let (unfolding, domain) = (&self.dual.chart.unfolding, &self.dual.scope.domain);
        let group = |rule: usize| domain.members[unfolding.rules[rule].member].group;
        match step {
            Step::Root { rule } => format!("start from group {}", group(rule)),
            Step::Attach { production } => {
                format!("bond to a new group {}", group(unfolding.productions[production].rule))
            }
            Step::Close { site, .. } => format!("close a ring at site {site}"),
        }
    }
}

impl Dfs<'_> {
    pub fn builder(&self) -> Builder<'_> {
        Builder::new(self.plan, self.embedding)
    }

    /// One task per first group, in order of rank.
    pub fn roots(&self, ceiling: f64, pruner: &mut Pruner) -> Vec<Task> {
        let mut roots = Vec::new();
        self.builder().choices(&mut roots, |bound| pruner.keeps(bound));
        let mut tasks = Vec::from_iter(
            roots.iter().map(|root| Task { path: vec![root.step], bound: root.bound.min(ceiling) }),
        );
        tasks.order_by_key(|task| self.plan.rank_of(task));
        tasks
    }

    /// Looks for good molecules, roughly the highest priced first, and proves nothing. Each pass
    /// reaches twice as far below the bound as the last, starting from `reach`.
    pub fn dive(&self, mut reach: f64, mut steps: usize, pruner: &Pruner) {
        let bound = self.plan.dual.bound();
        while steps > 0
            && reach > 0.0
            && bound - reach > pruner.cutoff()
            && !self.run.stop.requested()
        {
            let mut demanding = pruner.clone();
            demanding.assume_above(bound - reach);
            let mut roots = self.roots(bound, &mut demanding);
            roots.reverse();
            self.search_within(roots, &mut steps, &mut demanding);
            (reach, steps) = (2.0 * reach, steps.saturating_sub(10));
        }
    }

    /// Searches the tasks in order for about this many steps, and returns what is left of them.
    pub fn search_all(&self, tasks: Vec<Task>, mut steps: usize, pruner: &mut Pruner) -> Vec<Task> {
        self.search_within(tasks, &mut steps, pruner)
    }

    fn search_within(&self, tasks: Vec<Task>, steps: &mut usize, pruner: &mut Pruner) -> Vec<Task> {
        let (mut left, mut builder, budget) = (Vec::new(), self.builder(), *steps);
        for task in tasks {
            if *steps > 0 && pruner.keeps(task.bound) {
                left.extend(self.search(&mut builder, &task, steps, pruner));
            } else {
                left.push(task);
            }
        }
        self.run.breathe(NANOSECONDS_PER_STEP * (budget - *steps));
        left.retain(|task| pruner.keeps(task.bound));
        left
    }

    fn search(
        &self,
        builder: &mut Builder,
        task: &Task,
        budget: &mut usize,
        pruner: &mut Pruner,
    ) -> Vec<Task> {
        let (&last, earlier) = task.path.split_last().expect("a task has a root");
        while !builder.frames.is_empty() {
            builder.pop();
        }
        for &step in earlier {
            builder.push(step);
        }
        let mut choices = vec![Choice { step: last, bound: task.bound }];
        // Where each level's choices start. The last of a level is tried first.
        let mut levels = vec![0];
        let (mut steps, mut matching) = (0, Matching::new(self.run));
        vectorized(
            #[inline(always)]
            || {
                while let Some(&start) = levels.last() {
                    if choices.len() == start {
                        levels.pop();
                        builder.pop();
                        continue;
                    }
                    if steps >= *budget || self.run.stop.requested() || !pruner.keeps(task.bound) {
                        break;
                    }
                    let Some(choice) = choices.pop().filter(|choice| pruner.keeps(choice.bound))
                    else {
                        continue;
                    };
                    steps += 1;
                    // A task's own bound may be below the chart's, and cannot be lowered further.
                    let charted = if levels.len() > 1 { choice.bound } else { f64::INFINITY };
                    let survives = |overcharge: f64| pruner.keeps(charted - overcharge);
                    let viable = builder.push_if(choice.step, survives)
                        && pruner.keeps(builder.bound())
                        && !builder.is_futile();
                    let start = choices.len();
                    levels.push(start);
                    if viable
                        && steps >= matching.due
                        && !matching.note(steps, self.may_extend(builder))
                    {
                        // A fault may have been there for some steps, so back out of all of them.
                        while levels.len() > 1 && !self.may_extend(builder) {
                            choices.truncate(levels.pop().unwrap_or(0));
                            builder.pop();
                            steps += STEPS_PER_SCORE;
                        }
                    } else if viable && builder.is_complete() {
                        steps += self.score(builder, pruner);
                    } else if viable {
                        builder.choices(&mut choices, |bound| pruner.keeps(bound));
                        steps += builder.scratch.len() / MATES_PER_STEP;
                        choices[start..].sort_unstable_by(|a, b| a.bound.total_cmp(&b.bound));
                    }
                }
            },
        );

        *budget = budget.saturating_sub(steps);
        let path = builder.path();
        let mut left = Vec::new();
        for (level, &start) in levels.iter().enumerate().rev() {
            for choice in choices.drain(start..).rev() {
                let path =
                    path[..earlier.len() + level].iter().copied().chain([choice.step]).collect();
                left.push(Task { path, bound: choice.bound.min(task.bound) });
            }
        }
        left
    }

    fn may_extend(&self, builder: &Builder) -> bool {
        assemble(&self.embedding.groups, &builder.sites).may_extend(&self.run.problem.space)
    }

    /// Offers a finished molecule if it may rank. Returns the work done, in steps.
    fn score(&self, builder: &Builder, pruner: &mut Pruner) -> usize {
        let pooled = self.embedding.pooled_sum(&builder.sites, builder.sites.len());
        if !self.head.may_beat(&pooled, pruner.threshold()) {
            return STEPS_PER_SCORE;
        }
        let (molecule, leaves) =
            (assemble(&self.embedding.groups, &builder.sites), &self.embedding.leaves);
        if leaves.as_ref().is_none_or(|leaves| leaves.beats(&molecule, pruner.threshold())) {
            molecule.offer(&self.run.incumbents, "sweep");
        }
        STEPS_PER_OFFER
    }
}

/// When to match a partial molecule against the patterns. That costs many steps, so it is done
/// seldom while it finds nothing.
struct Matching {
    due: usize,
    interval: usize,
}

impl Matching {
    fn new(run: &Run) -> Self {
        let space = &run.problem.space;
        let is_needed = space.min_ring_size > 3 || space.has_substructure_rules();
        let interval = *STEPS_BETWEEN_MATCHES.start();
        Self { due: if is_needed { interval } else { usize::MAX }, interval }
    }

    fn note(&mut self, steps: usize, passed: bool) -> bool {
        let (least, most) = STEPS_BETWEEN_MATCHES.into_inner();
        self.interval = if passed { most.min(2 * self.interval) } else { least };
        self.due = steps + self.interval;
        passed
    }
}

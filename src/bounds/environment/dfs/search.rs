//! Searches the builder's tree of partial molecules, within a budget.

use rand::Rng;

use super::builder::{Builder, Choice, Step};
use crate::bounds::Run;
use crate::bounds::environment::groups::embedding::Embedding;
use crate::bounds::environment::kernels::vectorized;
use crate::bounds::environment::master::head::Head;
use crate::bounds::environment::pruner::Pruner;
use crate::bounds::environment::tree_dp::best_tree::assemble;
use crate::bounds::environment::tree_dp::dual_bound::Plan;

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
    /// One task per first group, in order of rank.
    pub fn roots(&self, ceiling: f64) -> Vec<Task> {
        let mut roots = Vec::new();
        Builder::new(self).choices(|choice| roots.push(choice));
        roots.sort_by(|a, b| a.bound.total_cmp(&b.bound));
        roots
            .iter()
            .map(|root| Task { path: vec![root.step], bound: root.bound.min(ceiling) })
            .collect()
    }
}

impl Dfs<'_> {
    /// Searches the tasks in order for about this many steps, and returns what is left of them.
    pub fn search_all(&self, tasks: Vec<Task>, mut steps: usize, pruner: &mut Pruner) -> Vec<Task> {
        let mut left = Vec::new();
        for task in tasks {
            if steps > 0 && pruner.keeps(task.bound) {
                left.extend(self.search(&task, &mut steps, pruner));
            } else {
                left.push(task);
            }
        }
        left.retain(|task| pruner.keeps(task.bound));
        left
    }

    fn search(&self, task: &Task, budget: &mut usize, pruner: &mut Pruner) -> Vec<Task> {
        let mut builder = Builder::new(self.plan);
        let mut choices: Vec<Choice> = Vec::new();
        // Where each level's choices start. The last of a level is tried first.
        let mut levels = Vec::new();
        let (&last, earlier) = task.path.split_last().expect("a task has a root");
        for &step in earlier {
            builder.push(step);
        }
        choices.push(Choice { step: last, bound: task.bound });
        levels.push(0);

        let mut steps = 0;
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
                    let viable = builder.push(choice.step)
                        && pruner.keeps(builder.bound())
                        && !builder.is_futile();
                    let start = choices.len();
                    levels.push(start);
                    if viable && builder.is_complete() {
                        steps += self.score(&builder, pruner);
                    } else if viable && self.may_extend(&builder) {
                        builder.choices(|choice| {
                            choices.extend(pruner.keeps(choice.bound).then_some(choice))
                        });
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
        let space = &self.run.problem.space;
        (space.min_ring_size <= 3 && !space.has_substructure_rules()) || {
            let (fragment, types) = assemble(&self.embedding.groups, &builder.sites);
            space.may_extend(&fragment, &types)
        }
    }

    /// Offers a finished molecule if it may rank. Returns the work done, in steps.
    fn score(&self, builder: &Builder, pruner: &mut Pruner) -> usize {
        let score =
            self.head.score(&self.embedding.pooled_sum(&builder.sites, builder.sites.len()));
        if score + 1e-11 * score.abs() > pruner.threshold() {
            self.run.incumbents.offer(&assemble(&self.embedding.groups, &builder.sites).0, "sweep");
        }
        4
    }

    /// Estimates the steps that the tasks need, from a sample of each level of their tree.
    pub fn estimate(&self, tasks: &[Task], cutoff: f64, enough: f64, rng: &mut impl Rng) -> f64 {
        let start = |task: &Task| {
            let mut builder = Builder::new(self.plan);
            task.path.iter().all(|&step| builder.push(step)).then_some(builder)
        };
        // Each partial molecule stands for `width` others.
        let picks = sample(tasks.iter().map(|task| (task.bound - cutoff, 1.0)), rng);
        let mut level: Vec<_> = picks
            .into_iter()
            .filter_map(|(task, width)| Some((start(&tasks[task])?, width)))
            .collect();
        let mut total = 0.0;
        while !level.is_empty() && total < enough {
            let mut next = Vec::new();
            for (index, (builder, width)) in level
                .iter_mut()
                .enumerate()
                .filter(|(_, (builder, _))| builder.bound() > cutoff && !builder.is_futile())
            {
                builder.choices(|choice| {
                    next.extend((choice.bound > cutoff).then_some((index, choice, *width)))
                });
            }
            total += next.iter().map(|(_, _, width)| width).sum::<f64>();
            let picks =
                sample(next.iter().map(|(_, choice, width)| (choice.bound - cutoff, *width)), rng);
            let grown = picks.into_iter().filter_map(|(pick, width)| {
                let mut builder = level[next[pick].0].0.clone();
                builder.push(next[pick].1.step).then_some((builder, width))
            });
            level = grown.collect();
        }
        total
    }
}

/// Thins out items, each a gap and a width, and widens the rest to match. Those with a large gap
/// are favoured, since more lies below them.
fn sample(
    items: impl Iterator<Item = (f64, f64)> + Clone,
    rng: &mut impl Rng,
) -> Vec<(usize, f64)> {
    const SAMPLE: f64 = 24.0;
    let widest = items.clone().fold(f64::MIN_POSITIVE, |widest, (gap, _)| widest.max(gap));
    let weight = |(gap, width): (f64, f64)| {
        width * (0.001 + if gap < widest { (gap.max(0.0) / widest).powi(3) } else { 1.0 })
    };
    let spacing = items.clone().map(weight).sum::<f64>() / SAMPLE;
    let mut position: f64 = rng.random();
    let pick = |(index, item): (usize, (f64, f64))| {
        let chance = (weight(item) / spacing).min(1.0);
        position += chance;
        (position >= 1.0).then(|| {
            position -= 1.0;
            (index, item.1 / chance)
        })
    };
    items.enumerate().filter_map(pick).collect()
}

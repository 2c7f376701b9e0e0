//! How long a depth-first search would take.

use rand::Rng;

use super::search::{Dfs, Task};
use crate::bounds::environment::tuning::{LEAST_SAMPLED, PAIRS_PER_SAMPLED};

impl Dfs<'_> {
    /// Estimates the steps that the tasks need, from a sample of each level of their tree.
    pub fn estimate(&self, tasks: &[Task], cutoff: f64, enough: f64, rng: &mut impl Rng) -> f64 {
        let start = |task: &Task| {
            let mut builder = self.builder();
            task.path.iter().all(|&step| builder.push(step)).then_some(builder)
        };
        let size = (self.plan.dual.scope.extent as f64 / PAIRS_PER_SAMPLED).max(LEAST_SAMPLED);
        // Each partial molecule stands for `width` others.
        let picks = sample(tasks.iter().map(|task| (task.bound - cutoff, 1.0)), size, rng);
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
                let mut choices = Vec::new();
                builder.choices(&mut choices, |bound| bound > cutoff);
                next.extend(choices.into_iter().map(|choice| (index, choice, *width)));
            }
            total += next.iter().map(|(_, _, width)| width).sum::<f64>();
            let picks = sample(
                next.iter().map(|(_, choice, width)| (choice.bound - cutoff, *width)),
                size,
                rng,
            );
            let grown = picks.into_iter().filter_map(|(pick, width)| {
                let mut builder = level[next[pick].0].0.clone();
                builder.push(next[pick].1.step).then_some((builder, width))
            });
            level = grown.collect();
        }
        total
    }
}

/// Thins out items, each a gap and a width, to about `size`, and widens the rest to match. Those
/// with a large gap are favoured, since more lies below them.
fn sample(
    items: impl Iterator<Item = (f64, f64)> + Clone,
    size: f64,
    rng: &mut impl Rng,
) -> Vec<(usize, f64)> {
    let widest = items.clone().fold(f64::MIN_POSITIVE, |widest, (gap, _)| widest.max(gap));
    let weight = |(gap, width): (f64, f64)| {
        width * (0.001 + if gap < widest { (gap.max(0.0) / widest).powi(3) } else { 1.0 })
    };
    let spacing = items.clone().map(weight).sum::<f64>() / size;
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

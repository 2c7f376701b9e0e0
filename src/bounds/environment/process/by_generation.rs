//! Bounds a region by the LP over depth-3 environments, where those are too many to list. Each round
//! prices all of them, which gives a bound, and hands the LP the best for each of its rows.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::by_dfs::Unsearched;
use super::node::Branching;
use super::solver::{CountLimits, NodeSolver, Progress};
use crate::bounds::environment::count_lp::{Deepening, Environment, Pass, Way};
use crate::bounds::environment::kernels::{NONE, weighted_sum};
use crate::bounds::environment::lifting::Slacks;
use crate::bounds::environment::master::{Column, Lagrangian, Master, Optimum, Restricted};
use crate::bounds::environment::tree_dp::DualBound;
use crate::bounds::environment::tuning::{
    COUNT_RESOLUTION, GENERATION_TOLERANCE, INTERIOR_DISTANCE, INTERIOR_STEPS, LEAST_DOUBT,
    MOST_ARM_RADIUS, MOST_GENERATIONS, STALLS_FOR_ROWS, STEPS_PER_WAY, Tuning, WAYS_PER_ROW,
};

/// Where generation has ended.
pub struct Generated {
    /// The pass with the lowest bound.
    pub lowest: Pass,
    /// The LP's last point, and its columns.
    point: Option<Optimum>,
    ways: Vec<Way>,
}

impl NodeSolver<'_> {
    /// Moves on to the LP, if its size is in proportion to the splits that have stalled without it,
    /// and the search that is `left` is far longer.
    pub fn take_generation(&mut self, left: &Unsearched, slacks: &Slacks, stalls: usize) -> bool {
        let most_rows = self.tuning.most_rows * stalls.min(STALLS_FOR_ROWS);
        let suits =
            self.has_third_step() && !self.keeps_split() && self.pruner.cutoff().is_finite();
        let listed =
            suits.then(|| self.list_environments(&left.plan.dual, slacks, most_rows)).flatten();
        let Some(deepening) = listed.map(|listed| self.deepening(listed)) else { return false };
        let is_small =
            deepening.rows() <= most_rows && deepening.ways() <= WAYS_PER_ROW * most_rows as f64;
        let steps = STEPS_PER_WAY * deepening.ways();
        if is_small && self.estimate_dfs(&left.plan, &left.tasks, steps) >= steps {
            self.region.environments = Some(deepening.shallow.into_iter().map(Arc::new).collect());
            self.audit("the listing of environments");
        }
        self.region.environments.is_some()
    }

    /// Whether the region's environments are still to be deepened.
    pub fn generates_columns(&self) -> bool {
        self.has_third_step()
            && self.region.environments.iter().flatten().any(|it| it.pooled.is_empty())
    }

    /// Returns a dual bound, and the splits that the LP suggests. `None` once it leaves so few
    /// depth-3 environments that they are listed.
    pub fn bound_by_generation(&mut self) -> Progress<Option<(DualBound, Vec<Branching>)>> {
        let live = self.live_environments()?.iter().map(|it| Environment::clone(it)).collect();
        let (deepening, limits) = (self.deepening(live), self.region.limits.rows.clone());
        let circuit = self.head.circuit(&self.region.head);
        let master = Master {
            balances: deepening.rows(),
            ..self.master(&circuit, &circuit.objective, &limits)
        };
        let Generated { lowest, point, ways } = self.generate(&deepening, &master, &limits)?;
        let deep = |way: &Way| Arc::new(deepening.environment(way));
        if let Some(few) = self.surviving_ways(&deepening, &lowest) {
            self.region.environments = Some(few.iter().map(deep).collect());
            self.audit("elimination of environments");
            return Ok(None);
        }

        let splits = point.map(|point| {
            let used = ways.iter().zip(&point.copies).filter(|(_, copies)| **copies > 1e-5);
            let mut counts = self.environment_counts(&Vec::from_iter(
                used.map(|(way, &copies)| (deep(way), copies)),
            ));
            counts
                .values_mut()
                .for_each(|count| *count = (*count * COUNT_RESOLUTION).round() / COUNT_RESOLUTION);
            self.splits_among(
                self.relu_splits(&circuit, &point),
                self.fractional_splits(&counts),
                &counts,
            )
        });
        self.region.stabiliser.accept(&master, &limits, &[], &lowest.lagrangian);
        let centres = deepening.into_priced(&lowest.by_row).map(Arc::new).zip(lowest.slacks);
        let dual = self.keep_within(centres.collect(), lowest.bound)?;
        Ok(Some((dual, splits.unwrap_or_else(|| Vec::from_iter(self.blind_split())))))
    }

    /// The LP only moves the balance rows' prices from those that the region has inherited.
    pub fn generate(
        &mut self,
        deepening: &Deepening,
        master: &Master,
        limits: &CountLimits,
    ) -> Progress<Generated> {
        let (start, std) = (deepening.last_prices(), self.run.problem.output().std);
        let multipliers = self.region.stabiliser.centre(master, limits, &[]);
        let mut lowest = self.pass(deepening, (multipliers, start.clone()), limits)?;
        let mut ways = Vec::from_iter(lowest.best.iter().cloned());
        let listed = |way: &Way| (deepening.environment(way), deepening.balances(way));
        let first = Vec::from_iter(ways.iter().map(listed));
        let first = Vec::from_iter(first.iter().map(|it| self.column_at(it, &start, limits)));
        let radius = (lowest.bound - self.pruner.cutoff()).min(MOST_ARM_RADIUS * std);
        let (mut lp, mut point, mut value) = (Restricted::new(master, &first, radius), None, NONE);
        for _ in 0..MOST_GENERATIONS {
            let doubt = lowest.bound - value;
            if doubt
                <= GENERATION_TOLERANCE * (lowest.bound - self.pruner.cutoff()) + LEAST_DOUBT * std
            {
                break;
            }
            for _ in 0..INTERIOR_STEPS {
                self.run.breathe(lp.work());
                lp.step(INTERIOR_DISTANCE * doubt.min(radius));
            }
            let Some(latest) = lp.iterate() else { break };
            let by_row = weighted_sum(&start, &latest.balances, [1.0; 2]);
            let pass = self.pass(deepening, (latest.lagrangian.clone(), by_row), limits)?;
            for way in &pass.best {
                lp.add(&self.column_at(&listed(way), &start, limits));
                ways.push(way.clone());
            }
            lowest = if pass.bound < lowest.bound { pass } else { lowest };
            if latest.value > value {
                (value, point) = (latest.value, Some(latest));
            }
        }
        Ok(Generated { lowest, point, ways })
    }

    /// With its balance terms already paid for at these prices.
    fn column_at<'c>(
        &self,
        (environment, terms): &'c (Environment, Vec<(usize, f64)>),
        by_row: &[f64],
        limits: &CountLimits,
    ) -> Column<'c> {
        let discount = terms.iter().map(|&(row, term)| -term * by_row[row]).sum();
        Column { discount, ..self.column_in_lp(environment, terms, limits) }
    }

    fn pass(
        &mut self,
        deepening: &Deepening,
        prices: (Lagrangian, Vec<f64>),
        limits: &CountLimits,
    ) -> Progress<Pass> {
        self.run.breathe(deepening.ways() as usize * self.embedding.pooled_width() / 2);
        let pass = Pass::new(deepening, prices, limits, self.region.atoms);
        let bound = if deepening.ways() == 0.0 { NONE } else { pass.bound };
        self.tighten_bound(bound, "the LP over environments").map(|()| pass)
    }

    /// Those that the pass cannot rule out, if they are few enough for the simplex method.
    fn surviving_ways(&mut self, deepening: &Deepening, pass: &Pass) -> Option<Vec<Way>> {
        let (Tuning { most_environments, most_rows, .. }, mut ways) = (self.tuning, Vec::new());
        for number in 0..deepening.shallow.len() {
            pass.for_each_slack(deepening, number, |way, slack| {
                if ways.len() <= most_environments && self.pruner.keeps(pass.bound - slack) {
                    ways.push(way.clone());
                }
            });
            (ways.len() <= most_environments).then_some(())?;
        }
        let rows = BTreeSet::from_iter(ways.iter().flat_map(|way| &way.met)).len();
        (rows <= most_rows).then_some(ways)
    }
}

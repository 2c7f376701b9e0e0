//! One pass over all depth-3 environments at some prices, which bounds a molecule and finds columns.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::deepening::{Deepening, Way};
use crate::bounds::environment::groups::{Count, Neighbours};
use crate::bounds::environment::kernels::{NONE, larger, largest_finite};
use crate::bounds::environment::master::Lagrangian;
use crate::bounds::interval::Interval;
use crate::simd::vectorized;

pub struct Pass {
    pub lagrangian: Lagrangian,
    /// The price of a unit term in each balance row. Those add up to nothing in any molecule.
    pub by_row: Vec<f64>,
    /// A molecule scores at most this, less the slacks of its ways.
    pub bound: f64,
    /// By centre: the slack of a way around it whose price is zero, and the least of any.
    ceilings: Vec<f64>,
    pub slacks: Vec<f64>,
    /// Those of least slack around each centre, and through each row.
    pub best: BTreeSet<Way>,
}

impl Pass {
    /// For molecules of so many atoms. The Lagrangian must be for these limits, and have no caps.
    pub fn new(
        deepening: &Deepening,
        (lagrangian, by_row): (Lagrangian, Vec<f64>),
        limits: &[(Count, Interval)],
        atoms: usize,
    ) -> Self {
        let groups = &deepening.embedding.groups;
        let centres = Vec::from_iter(deepening.shallow.iter().map(|centre| {
            let shares =
                limits.iter().map(|it| it.0.share(groups, centre.group, &centre.neighbours));
            let on_counts = shares.zip(&lagrangian.counts).map(|(share, price)| share * price);
            (groups[centre.group].size() as f64, on_counts.sum::<f64>())
        }));
        let around = |number| Dearest::around(deepening, number, &lagrangian.direction, &by_row);
        let dearest: Vec<_> = (0..centres.len()).into_par_iter().map(around).collect();
        let per_atom = (dearest.iter().zip(&centres))
            .map(|(dearest, (size, on_counts))| (dearest.of_all.0 + on_counts) / size)
            .fold(f64::MIN, larger);
        let largest = larger(largest_finite(&by_row), per_atom.abs());
        let bound = lagrangian.constant + atoms as f64 * (per_atom + 1e-12 * largest);

        let ceilings =
            Vec::from_iter(centres.iter().map(|(size, on_counts)| per_atom * size - on_counts));
        let slack = |(price, way): &(f64, Way)| ceilings[way.number] - price;
        let slacks = dearest.iter().map(|it| slack(&it.of_all)).collect();
        let through = |row: usize| {
            dearest.iter().map(|it| &it.by_row[row]).min_by(|a, b| slack(a).total_cmp(&slack(b)))
        };
        let best = dearest.iter().map(|it| &it.of_all).chain((0..by_row.len()).filter_map(through));
        let best = best.filter(|it| it.0 > NONE).map(|it| it.1.clone()).collect();
        Self { lagrangian, by_row, bound, ceilings, slacks, best }
    }

    /// Calls `each` with every way around one centre, and its slack.
    pub fn for_each_slack(
        &self,
        deepening: &Deepening,
        number: usize,
        mut each: impl FnMut(&Way, f64),
    ) {
        let (direction, ceiling) = (&self.lagrangian.direction, self.ceilings[number]);
        deepening.for_each_price(number, direction, &self.by_row, |way, price| {
            each(way, ceiling - price)
        });
    }
}

/// The ways of the highest price around one centre, each with that price.
struct Dearest {
    of_all: (f64, Way),
    /// Of those that meet the row.
    by_row: Vec<(f64, Way)>,
}

impl Dearest {
    fn around(deepening: &Deepening, number: usize, direction: &[f64], prices: &[f64]) -> Self {
        let mut of_all = (NONE, Way { number, met: Neighbours::new() });
        let mut by_row = vec![of_all.clone(); prices.len()];
        vectorized(
            #[inline(always)]
            || {
                deepening.for_each_price(
                    number,
                    direction,
                    prices,
                    #[inline(always)]
                    |way, price| {
                        for &row in &way.met {
                            if price > by_row[row].0 {
                                by_row[row] = (price, way.clone());
                            }
                        }
                        if price > of_all.0 {
                            of_all = (price, way.clone());
                        }
                    },
                )
            },
        );
        Self { of_all, by_row }
    }
}

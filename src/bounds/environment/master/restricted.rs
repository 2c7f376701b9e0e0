//! The master LP over a growing set of its columns, solved a few steps at a time.

use super::lp::{Column, Layout, Master, Optimum};
use crate::bounds::environment::tuning::FIRST_GAP_IN_RADII;
use crate::lp::InteriorPoint;

pub struct Restricted<'a> {
    master: &'a Master<'a>,
    layout: Layout,
    method: InteriorPoint,
    /// By column: its atoms, and its share of the pooled sum.
    columns: Vec<(usize, Vec<f64>)>,
    /// The variables of the head and the counts lie between these and the later columns.
    first_columns: usize,
}

impl<'a> Restricted<'a> {
    /// The prices of the balance rows stay within the `radius`, since the first columns cannot balance.
    pub fn new(master: &'a Master<'a>, first: &[Column], radius: f64) -> Self {
        let layout = Layout::of(master, first);
        let radius = radius / layout.objective;
        let penalty =
            |row| layout.balances().contains(&row).then_some(radius * master.atoms as f64);
        let method = InteriorPoint::new(
            &master.program(&layout, first),
            penalty,
            FIRST_GAP_IN_RADII * radius,
        );
        let columns = first.iter().map(|column| (column.atoms, column.pooled.to_vec())).collect();
        Self { master, layout, method, columns, first_columns: first.len() }
    }

    pub fn add(&mut self, column: &Column) {
        let (cost, entries) = self.master.variable(&self.layout, column);
        self.method.add_column(cost, entries);
        self.columns.push((column.atoms, column.pooled.to_vec()));
    }

    /// About how many nanoseconds a step takes.
    pub fn work(&self) -> usize {
        self.method.work()
    }

    /// Aims to stay this far from the optimum, since more columns will move that.
    pub fn step(&mut self, distance: f64) {
        self.method.step(distance / self.layout.objective);
    }

    /// Where the last step has led, which is only near the optimum. `None` if the method has broken down.
    pub fn iterate(&self) -> Option<Optimum> {
        let mut point = self.method.iterate();
        point.primal[self.first_columns..].rotate_right(self.columns.len() - self.first_columns);
        let columns = Vec::from_iter(self.columns.iter().map(|it| (it.0, &it.1[..])));
        self.master.optimum(&self.layout, &columns, &point)
    }
}

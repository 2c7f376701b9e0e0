//! Prices for a direction near one that has been lifted.
//!
//! Shared prices err by the sum of their rows' errors, whereas in one direction those partly cancel.
//! So a direction is priced as a multiple of the last that was lifted, and only the rest by rows.

use super::lifter::Lifted;
use crate::bounds::environment::groups::{Domain, Embedding};
use crate::bounds::environment::kernels::add_scaled;
use crate::bounds::environment::prices::Local;
use crate::bounds::environment::tuning::ANCHOR_ERROR;

pub struct Anchor {
    pub lifted: Lifted,
    /// Its direction, as a combination of the shared ones.
    pub rows: Vec<f64>,
}

impl Anchor {
    pub fn charges(
        &self,
        shared: &Lifted,
        rows: &[f64],
        embedding: &Embedding,
        domain: &Domain,
    ) -> Local {
        let (times, _) = self.best_multiple(shared, rows);
        let rest = shared.charges(&self.rest(rows, times), embedding, domain);
        if times == 0.0 {
            return rest;
        }
        self.lifted.charges(&[1.0], embedding, domain).combined(&rest, [times, 1.0], domain)
    }

    /// A guess at the error of those charges, as a part of that under shared prices alone.
    pub fn error(&self, shared: &Lifted, rows: &[f64]) -> f64 {
        self.best_multiple(shared, rows).1 / shared.error(rows)
    }

    /// With the error that it leaves.
    fn best_multiple(&self, shared: &Lifted, rows: &[f64]) -> (f64, f64) {
        let error = |times: f64| {
            shared.error(&self.rest(rows, times)) + ANCHOR_ERROR * times * shared.error(&self.rows)
        };
        let ratios = rows.iter().zip(&self.rows).map(|(wanted, own)| wanted / own);
        let multiples = ratios.filter(|ratio| (0.0..=4.0).contains(ratio)).chain([0.0]);
        multiples
            .map(|times| (times, error(times)))
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or_default()
    }

    fn rest(&self, rows: &[f64], times: f64) -> Vec<f64> {
        let mut rest = rows.to_vec();
        rest.resize(rows.len().max(self.rows.len()), 0.0);
        add_scaled(&mut rest, -times, &self.rows);
        rest
    }
}

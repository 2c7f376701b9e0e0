//! Bounds the head's ReLUs by their [caps](Shares). A chord errs by a part of its whole range, and
//! with many ReLUs the splits that would remove those errors multiply.

use std::sync::Arc;

use ndarray::{Axis, aview1};
use rayon::prelude::*;

use super::region::Region;
use super::round::Round;
use super::solver::{NodeSolver, Progress};
use crate::bounds::environment::lifting::{Lifted, Slacks, can_be_lifted, has_dear_lifts};
use crate::bounds::environment::master::{Circuit, Lagrangian};
use crate::bounds::environment::prices::{Prices, Shares};
use crate::bounds::environment::tree_dp::Tree;
use crate::bounds::environment::tuning::{CANCELLING_ERROR, CAP_ERROR, LIFT_SUCCESS};
use crate::order::Order;
use crate::simd::Single;

/// Where new prices for the caps come from.
pub enum Renewal {
    Lift(Box<Slacks>),
    Separable,
}

/// Why a cap lies above the output of its ReLU.
#[derive(Clone, Copy, Default)]
struct Excess {
    /// The shares differ in sign.
    of_signs: f64,
    /// They add up to more than the input.
    of_prices: f64,
}

impl NodeSolver<'_> {
    /// The gates that have caps.
    pub fn capped(&self, circuit: &Circuit) -> Vec<usize> {
        let rows = self.region.cap_shares.as_ref().map_or(&[][..], |shares| &shares.rows);
        let mut gates = circuit.worth_capping();
        gates.retain(|&gate| rows.contains(&circuit.gates[gate].neuron.1));
        gates
    }

    /// Gives the region shares if it has many ReLUs to cap, from the cheapest prices.
    pub fn prepare_caps(&mut self, circuit: &Circuit) -> Progress {
        let Region { scope, cap_shares, shared, .. } = &*self.region;
        if cap_shares.is_some() {
            return Ok(());
        }
        let rows = rows_to_cap(circuit);
        // The noise is at least the roundoff of every partial sum.
        let fits_single =
            |&row: &usize| self.head.first_noise(row) < f64::EPSILON * Single::LARGEST;
        let many = self.tuning.many_relus[usize::from(self.run.problem.space.is_known())];
        if rows.len() >= many
            && rows.iter().all(fits_single)
            && Shares::bytes(&scope.domain, rows.len()) <= self.most_chart_bytes()
        {
            let shares = self.shares(rows, |_, row| match shared {
                Some(shared) => Ok(shared.row(row, &scope.domain)),
                None => self.separable_row(row),
            })?;
            self.region.cap_shares = Some(Arc::new(shares));
        }
        Ok(())
    }

    /// `None` unless the prices behind the caps explain much of the gap, and new ones may do better.
    pub fn renewal(&self, Round { dual, lagrangian, .. }: &Round) -> Option<Renewal> {
        let Region { scope, barren_renewal, .. } = &*self.region;
        let error = || {
            let excesses = self.excesses(&Tree::best(&self.embedding.groups, dual));
            lagrangian.caps.iter().map(|it| it.multiplier * excesses[it.row].of_prices).sum::<f64>()
        };
        let is_stale = !lagrangian.caps.is_empty()
            && 2.0 * scope.environments <= *barren_renewal
            && error() > CAP_ERROR * self.gap();
        match is_stale.then(|| self.slacks())? {
            slacks if self.can_lift_shares(&slacks) => Some(Renewal::Lift(Box::new(slacks))),
            _ => (!self.has_third_step()).then_some(Renewal::Separable),
        }
    }

    /// Prices the shares afresh, and repeats the round with them.
    pub fn renew_caps(
        &mut self,
        circuit: &Circuit,
        lagrangian: Lagrangian,
        renewal: Renewal,
    ) -> Progress<Round> {
        let (mut rows, gap) = (rows_to_cap(circuit), self.gap());
        rows.extend(lagrangian.caps.iter().map(|cap| cap.row));
        rows.order();
        rows.dedup();
        let shares = match renewal {
            Renewal::Lift(slacks) => {
                let weights = self.head.first_weights().select(Axis(0), &rows);
                let lifted = self.lift_by_merit(Some(&weights), &lagrangian.direction, &slacks)?;
                self.shares(rows, |place, _| Ok(lifted.row(place, &self.region.scope.domain)))?
            }
            Renewal::Separable => self.shares(rows, |_, row| self.separable_row(row))?,
        };
        self.region.cap_shares = Some(Arc::new(shares));
        let round = self.round(lagrangian, false, true)?;
        let environments = self.region.scope.environments;
        self.region.barren_renewal =
            if self.gap() < LIFT_SUCCESS * gap { f64::INFINITY } else { environments };
        Ok(round)
    }

    /// By row of the head's first layer: what its cap on this tree would lose by a split or a chord.
    pub fn cap_excess(&self, tree: &Tree) -> Vec<f64> {
        let excesses = self.excesses(tree).into_iter();
        excesses.map(|excess| excess.of_signs + CANCELLING_ERROR * excess.of_prices).collect()
    }

    /// By row. Empty without shares.
    fn excesses(&self, tree: &Tree) -> Vec<Excess> {
        let Some(shares) = &self.region.cap_shares else { return Vec::new() };
        let (sites, counted) = tree.clone().into_sites(&self.embedding.groups);
        let pooled = self.embedding.pooled_sum(&sites, counted);
        let (products, biases) =
            (self.head.first_weights().dot(&aview1(&pooled)), self.head.first_biases());
        let mut excesses = vec![Excess::default(); biases.len()];
        for (&row, totals) in shares.rows.iter().zip(shares.totals(&sites, counted)) {
            let (priced, output) = (totals.input.max(0.0), (products[row] + biases[row]).max(0.0));
            excesses[row] =
                Excess { of_signs: totals.cap - priced, of_prices: (priced - output).max(0.0) };
        }
        excesses
    }

    /// With one ReLU after the second convolution, the separable bound is the quicker way unless
    /// the environments are few.
    fn can_lift_shares(&self, slacks: &Slacks) -> bool {
        let (network, Region { scope, cap_shares, .. }) = (self.embedding.network, &*self.region);
        let rows = cap_shares.as_ref().map_or(0, |shares| shares.rows.len());
        let most = match has_dear_lifts(network) {
            true => self.tuning.most_lifted,
            false => self.most_quickly_lifted(),
        };
        can_be_lifted(network)
            && Lifted::peak_bytes(&scope.domain, rows) <= self.most_chart_bytes()
            && slacks.environments < most
    }

    /// Without a third convolution.
    fn separable_row(&self, row: usize) -> Progress<Prices> {
        self.prices_along(&self.head.first_weights().row(row).to_vec(), None)
    }

    /// `prices` takes a place among the rows, and that row.
    pub fn shares(
        &self,
        rows: Vec<usize>,
        prices: impl Fn(usize, usize) -> Progress<Prices> + Sync,
    ) -> Progress<Shares> {
        let mut shares = Shares::new(self.region.scope.clone(), rows.clone());
        let places = Vec::from_iter(rows.into_iter().enumerate());
        // A few at a time, since prices take several times the room of shares.
        for places in places.chunks(rayon::current_num_threads()) {
            self.run.breathe(100 * self.region.scope.extent);
            let all = places.par_iter().map(|&(place, row)| prices(place, row));
            for (&(place, row), prices) in places.iter().zip(all.collect::<Progress<Vec<_>>>()?) {
                let bias_per_atom = self.head.first_biases()[row] / self.region.atoms as f64;
                shares.set(place, &prices, bias_per_atom);
            }
        }
        Ok(shares)
    }
}

fn rows_to_cap(circuit: &Circuit) -> Vec<usize> {
    circuit.worth_capping().into_iter().map(|gate| circuit.gates[gate].neuron.1).collect()
}

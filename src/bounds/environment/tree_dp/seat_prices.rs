//! Prices for the ring bonds between seats.
//!
//! Among the bonds between two types, a price is nearly a sum of one term for each end, so loose
//! arms can match it closely. What is left to choose is a shift from one type's side to the other's.
//! A poor shift pays an atom for naming a neighbour that the next seat does not hold.

use super::chart::Chart;
use super::loose_arms::least_valid;
use crate::bounds::environment::groups::Domain;
use crate::bounds::environment::kernels::{NONE, larger};
use crate::bounds::environment::tuning::{SEAT_ROUNDS, SEAT_STEP, SEAT_YIELD, SYSTEM_WARMTH};

/// Better prices than those that filled the chart. Differences in value below the `temperature`
/// hardly matter.
pub fn reprice_seats(domain: &Domain, pair: &[f64], chart: &Chart, temperature: f64) -> Vec<f64> {
    let best = chart.best();
    let slack =
        |port: usize| (best - chart.with_member[domain.ports[port].member]).min(1e3 * temperature);
    let mut ports =
        Vec::from_iter((0..domain.ports.len()).filter(|&port| chart.loose[port] > NONE));
    ports.sort_by(|&a, &b| slack(a).total_cmp(&slack(b)));
    // Poor groups yield some of their slack, so that the good ones can be priced tightly.
    let mut loose = chart.loose.clone();
    ports.iter().for_each(|&port| loose[port] += SEAT_YIELD * slack(port));
    least_valid(domain, pair, &mut loose, ports.iter().copied());

    let shifts = balanced_shifts(domain, chart, &loose, temperature);
    // Opposite shifts keep the prices valid, whatever they are, as long as they are numbers.
    if !shifts.iter().all(|shift| shift.is_finite()) {
        return loose;
    }
    ports.iter().for_each(|&port| loose[port] += shifts[side_of(domain, port)]);
    loose
}

/// A number that all ports with the same mates share.
fn side_of(domain: &Domain, port: usize) -> usize {
    domain.ports[port].mates.start
}

/// By side, and opposite on the two sides of a bond. Each seat is shared between its groups by a
/// softmax, and Sinkhorn's iteration makes both sides of each bond equally likely.
fn balanced_shifts(domain: &Domain, chart: &Chart, loose: &[f64], temperature: f64) -> Vec<f64> {
    let unfolding = &*chart.unfolding;
    let mut seats = Vec::new();
    for (slot, weight) in
        unfolding.slots[unfolding.seating.first_slot..].iter().zip(seat_weights(chart, temperature))
    {
        let members = unfolding.productions[slot.productions.clone()]
            .iter()
            .map(|it| unfolding.rules[it.rule].member);
        let groups = members.filter(|&member| chart.with_member[member] > NONE).map(|member| {
            let ports = domain.members[member].ports.iter().filter(|&&port| loose[port] > NONE);
            let gain: f64 = ports.clone().map(|&port| loose[port] - chart.loose[port]).sum();
            (
                chart.with_member[member] + gain,
                Vec::from_iter(ports.map(|&port| side_of(domain, port))),
            )
        });
        seats.push((weight, Vec::from_iter(groups)));
    }
    let (mut shifts, mut odds) = (vec![0.0; domain.ports.len()], Vec::new());
    for _ in 0..SEAT_ROUNDS {
        let mut flows = vec![0.0; shifts.len()];
        for (weight, groups) in &seats {
            odds.clear();
            odds.extend(
                groups.iter().map(|(value, sides)| {
                    value + sides.iter().map(|&side| shifts[side]).sum::<f64>()
                }),
            );
            let best = odds.iter().copied().fold(NONE, larger);
            odds.iter_mut()
                .for_each(|value| *value = ((*value - best) / temperature).max(-60.0).exp());
            let share = weight / odds.iter().sum::<f64>();
            for ((_, sides), odds) in groups.iter().zip(&odds) {
                sides.iter().for_each(|&side| flows[side] += share * odds);
            }
        }
        for side in 0..shifts.len() {
            let (opposite, step) = (side_of(domain, side), SEAT_STEP * temperature);
            if side < opposite && flows[side] > 0.0 && flows[opposite] > 0.0 {
                shifts[side] += step * (flows[opposite].ln() - flows[side].ln());
                shifts[opposite] = -shifts[side];
            }
        }
    }
    shifts
}

/// By seat: how often the systems hold it, the promising ones counting most.
fn seat_weights(chart: &Chart, temperature: f64) -> Vec<f64> {
    let (seating, best) = (&chart.unfolding.seating, chart.best());
    let mut weights = vec![0.0; seating.seats];
    for ((_, value), seats) in chart.with_system().zip(&seating.seats_of) {
        let weight = ((value - best) / (SYSTEM_WARMTH * temperature)).max(-30.0).exp();
        seats.iter().for_each(|&seat| weights[seat] += weight);
    }
    weights
}

//! Lifts that leave some environments out, against every molecule of a small space.

use rand::Rng;
use rayon::prelude::*;

use super::steps::{assert_covers, lifted, price, random_direction, value, with_solver};
use super::{SINGLE, maximised, seeds};
use crate::bounds::environment::groups::{Count, Steps, dissect};
use crate::bounds::environment::lifting::{Coverage, Outlook, Slacks, can_be_lifted};
use crate::bounds::environment::prices::{Prices, Split};
use crate::bounds::environment::process::{NodeSolver, Structure};
use crate::bounds::environment::tree_dp::DualBound;
use crate::bounds::interval::Interval;
use crate::enumerate::all_molecules;
use crate::molecule::Element::{C, O};
use crate::molecule::Molecule;
use crate::network::Network;
use crate::order::Order;
use crate::space::Space;
use crate::testing::{random_network, rng};

/// Calls `test` with a solver whose chart counts rings, and perhaps hubs, and with its molecules.
fn with_region<T>(seed: u64, test: impl FnOnce(&mut NodeSolver, &[Molecule]) -> T) -> T {
    let (space, hubs) = match seed % 4 {
        0 => (Space::basic(8..=8, &[C, O], &SINGLE, 0..=0), [0.0, 8.0]),
        1 => (Space::basic(7..=7, &[C, O], &SINGLE, 0..=2), [0.0, 7.0]),
        2 => (Space::basic(10..=10, &[C], &SINGLE, 1..=2), [1.0, 1.0]),
        _ => (Space::basic(10..=10, &[C], &SINGLE, 2..=2), [2.0, 10.0]),
    };
    let rng = &mut rng(seed);
    let mut networks = std::iter::repeat_with(|| random_network(rng, &[C, O], 3));
    let has_three_steps = |it: &Network| can_be_lifted(it) && Steps::of(it).convolutions.len() == 3;
    let problem = maximised(networks.find(has_three_steps).unwrap(), space);
    with_solver(&problem, |solver| {
        let [low, high] = hubs;
        solver.region.limits.restrict(Count::Hubs, Interval { low, high });
        assert!(solver.apply_limits().is_ok() && solver.switch_to(Structure::Counts));
        let mut molecules = all_molecules(&problem.space);
        molecules.retain(|molecule| {
            let sites = dissect(solver.embedding, molecule).unwrap();
            let hubs = sites.iter().filter(|site| site.neighbours.len() == 4).count();
            (low..=high).contains(&(hubs as f64))
        });
        test(solver, &molecules)
    })
}

fn dual_bound(solver: &NodeSolver, prices: Prices) -> DualBound {
    solver.dual_bound_from(prices, 0.0, 0.0).ok().unwrap()
}

/// With partners in a random order.
fn lift(
    solver: &NodeSolver,
    (direction, slacks): (&[f64], &Slacks),
    spared: Option<&Prices>,
    rng: &mut impl Rng,
) -> Prices {
    let merit = &Vec::from_iter(slacks.shares.iter().map(|_| rng.random::<f64>()));
    let (room, spared) = (&solver.room(slacks), spared.and_then(|it| it.local.as_ref()));
    let lifted = solver.lifter(None, direction, Coverage::All { merit, room, start: None, spared });
    lifted.ok().unwrap().along(&[1.0], solver.embedding, &solver.region.scope.domain)
}

#[test]
fn a_screened_lift_covers_every_molecule_priced_above_the_cutoff() {
    let leaves_some_out = seeds(16).filter(|&seed| {
        with_region(seed, |solver, molecules| {
            let rng = &mut rng(seed);
            let [earlier, direction] = [(); 2].map(|()| random_direction(solver, rng));
            let earlier = lifted(solver, &earlier);
            let domain = &solver.region.scope.domain;
            let mut priced = Vec::from_iter(
                molecules.iter().map(|it| (price(solver.embedding, domain, &earlier, it), it)),
            );
            priced.order_by(|a, b| b.0.total_cmp(&a.0));
            let good = &priced[..1 + priced.len() / 8];
            let (dual, cutoff) = (dual_bound(solver, earlier), good[good.len() - 1].0 - 1e-9);

            let slacks = Slacks::under(&dual, domain, cutoff);
            let unscreened = lift(solver, (&direction, &slacks), None, &mut rng.clone());
            let outlook = Outlook::new(&dual, domain, cutoff).unwrap();
            let slacks = slacks.screened(outlook, domain, [0.0; 2]);
            let prices = lift(solver, (&direction, &slacks), None, rng);
            for (_, molecule) in good {
                let value = value(solver.embedding, &direction, molecule);
                assert!(
                    value <= price(solver.embedding, domain, &prices, molecule) + 1e-9,
                    "seed {seed}"
                );
            }
            prices.pair != unscreened.pair
        })
    });
    assert!(leaves_some_out.count() >= 8);
}

#[test]
fn a_lift_that_spares_the_hubs_covers_every_molecule() {
    seeds(8).for_each(|seed| {
        with_region(seed, |solver, molecules| {
            let (rng, slacks) = (&mut rng(seed), solver.slacks());
            let direction = random_direction(solver, rng);
            let earlier = lifted(solver, &direction);
            // The new lift must take the split of the hubs' prices, not that of the focus.
            let (embedding, domain) = (solver.embedding, &solver.region.scope.domain);
            let merit = Vec::from_iter(slacks.shares.iter().map(|_| rng.random::<f64>()));
            solver.region.split = Some(Split::by_merit(embedding, domain, &merit).into());
            let prices = lift(solver, (&direction, &slacks), Some(&earlier), rng);
            assert_ne!(prices.pair, earlier.pair);
            assert_covers(&dual_bound(solver, prices), solver.embedding, &direction, molecules);
        });
    });
}

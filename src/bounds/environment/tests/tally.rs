//! The tally of a third convolution against every molecule of a small space.

use std::sync::Arc;

use ndarray::{Axis, aview1};
use rand::Rng;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use super::steps::{assert_covers, random_direction, value, with_solver};
use super::{SINGLE, catalogue_space, layered_problem, maximised, seeds};
use crate::bounds::environment::dfs::Tally;
use crate::bounds::environment::groups::{Site, dissect};
use crate::bounds::environment::lifting::{Coverage, Lifter, can_be_lifted};
use crate::bounds::environment::prices::{Local, Prices, Split};
use crate::bounds::environment::process::{NodeSolver, Region};
use crate::enumerate::all_molecules;
use crate::molecule::Element::{C, N, O};
use crate::network::{Convolution, Network};
use crate::space::Space;
use crate::testing::{random_network, rng};

/// A blend of three lifts in random directions. Those with `refits` have a new split.
fn blend(solver: &mut NodeSolver, refits: [bool; 3], rng: &mut impl Rng) -> Prices {
    let (embedding, scope) = (solver.embedding, solver.region.scope.clone());
    let (domain, weight) = (&scope.domain, rng.random_range(0.2..0.8));
    let parts = refits.map(|refits| {
        let direction = random_direction(solver, rng);
        let merit = Vec::from_iter((0..domain.pair_slots()).map(|_| rng.random()));
        if refits {
            solver.region.split = Some(Arc::new(Split::by_merit(embedding, domain, &merit)));
        }
        let (slacks, start) = (solver.slacks(), None);
        let coverage =
            Coverage::All { merit: &merit, room: &solver.room(&slacks), start, spared: None };
        solver.lifter(None, &direction, coverage).ok().unwrap().along(&[1.0], embedding, domain)
    });
    parts.into_iter().reduce(|sum, part| sum.blended(&part, weight, domain)).unwrap()
}

/// In any order, each site adds no more than its price, and all of them add up to the value.
fn assert_tallies(solver: &NodeSolver, local: &Local, rng: &mut impl Rng) {
    let (embedding, domain) = (solver.embedding, &solver.region.scope.domain);
    let (split, direction) = (local.split.as_ref().unwrap(), &local.direction.pooled);
    let mut tally = Tally::new(embedding, split, direction);
    for molecule in &all_molecules(&solver.run.problem.space) {
        let sites = dissect(embedding, molecule).unwrap();
        let price = |Site { group, neighbours }: &Site| {
            let member = domain.member_of(*group).unwrap();
            let arms = domain.members[member].ports.iter().zip(neighbours);
            arms.fold(local.member[member], |sum, (&port, &other)| {
                let mate = domain.partner_in(port, sites[other].group).unwrap();
                sum + local.one_way[domain.pair(port, mate)]
            })
        };
        let mut order = Vec::from_iter(0..sites.len());
        order.shuffle(rng);
        tally.truncate(0);
        let mut total = 0.0;
        for site in order {
            let added = tally.send(&sites, site);
            assert!(added <= price(&sites[site]) + 1e-9, "{}", molecule.smiles());
            total += added;
        }
        let value = value(embedding, direction, molecule);
        assert!((total - value).abs() < 1e-9, "{}: {total} {value}", molecule.smiles());
    }
}

#[test]
fn each_site_lowers_the_price_of_a_blend_until_it_is_the_value() {
    seeds(8).for_each(|seed| {
        let rng = &mut rng(seed);
        let mut networks = std::iter::repeat_with(|| random_network(rng, &[C, N, O], 3));
        let is_one_relu = |third: &Convolution| third.relu && third.after.is_empty();
        let network =
            networks.find(|it| is_one_relu(&it.convolutions[2]) && can_be_lifted(it)).unwrap();
        let space = match seed % 2 {
            0 => Space::basic(6..=6, &[C, O], &SINGLE, 0..=2),
            _ => catalogue_space(&network, seed, 7),
        };
        with_solver(&maximised(network, space), |solver| {
            let prices = blend(solver, [true; 3], rng);
            assert_tallies(solver, &prices.local.unwrap(), rng);
        });
    });
}

#[test]
fn under_hidden_layers_only_a_blend_with_one_split_has_a_tally() {
    seeds(12).for_each(|seed| {
        let (problem, rng) = (layered_problem(seed, 7), &mut rng(seed));
        with_solver(&problem, |solver| {
            let alike = blend(solver, [true, false, false], rng);
            assert_tallies(solver, &alike.local.unwrap(), rng);

            let mixed = blend(solver, [false, true, false], rng);
            let Local { split, direction, .. } = mixed.local.clone().unwrap();
            assert!(split.is_none(), "seed {seed}");
            let dual = solver.dual_bound_from(mixed, 0.0, 0.0).ok().unwrap();
            assert_covers(
                &dual,
                solver.embedding,
                &direction.pooled,
                &all_molecules(&problem.space),
            );
        });
    });
}

/// A neuron of the second convolution gets a large offset, which the third takes off again.
fn add_offset(network: &mut Network, offset: f64) {
    let [_, second, third] = &mut network.convolutions[..] else { unreachable!() };
    second.after.last_mut().map_or(&mut second.bias, |last| &mut last.bias)[0] += offset;
    third.bias.scaled_add(-offset, &third.own.column(0));
    third.neighbour.column_mut(0).fill(0.0);
    for first in third.by_bond.values_mut().filter_map(|layers| layers.first_mut()) {
        first.bias.scaled_add(-offset, &first.weight.column(0));
    }
}

#[test]
fn prices_in_single_precision_cover_each_site_where_large_terms_cancel() {
    seeds(12).for_each(|seed| {
        let (mut problem, rng) = (layered_problem(seed, 7), &mut rng(seed));
        add_offset(&mut problem.network, 1e4);
        with_solver(&problem, |solver| {
            let (embedding, Region { scope, focus, .. }) = (solver.embedding, &*solver.region);
            let (aim, slacks) = (random_direction(solver, rng), solver.slacks());
            let (merit, room) = (vec![0.0; scope.domain.pair_slots()], solver.room(&slacks));
            let lifter = Lifter {
                embedding,
                scope,
                focus,
                split: Some(Arc::new(Split::by_merit(embedding, &scope.domain, &merit))),
                directions: &aview1(&aim).insert_axis(Axis(0)).to_owned(),
                opposites: false,
                coverage: Coverage::All { merit: &merit, room: &room, start: None, spared: None },
                tolerance: Some(f64::INFINITY),
                mirrors: true,
                aim: &aim,
                stop: solver.run.stop,
            };
            let local = lifter.lift().unwrap().charges(&[1.0], embedding, &scope.domain);
            assert_tallies(solver, &local, rng);
        });
    });
}

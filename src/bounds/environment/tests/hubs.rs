//! The split on the number of hubs, against every molecule of a small space.

use rayon::prelude::*;

use super::steps::{assert_covers, lifted, random_direction, with_solver};
use super::{SINGLE, maximised, seeds};
use crate::bounds::environment::groups::{Count, dissect};
use crate::bounds::environment::lifting::can_be_lifted;
use crate::bounds::environment::process::Structure;
use crate::bounds::interval::Interval;
use crate::enumerate::all_molecules;
use crate::molecule::Element::C;
use crate::molecule::Molecule;
use crate::space::Space;
use crate::testing::{random_network, rng};

#[test]
fn each_side_of_the_split_covers_its_molecules() {
    let space = Space::basic(10..=10, &[C], &SINGLE, 2..=2);
    let all = all_molecules(&space);
    seeds(6).for_each(|seed| {
        let rng = &mut rng(seed);
        let mut networks = std::iter::repeat_with(|| random_network(rng, &[C], 3));
        let problem = maximised(networks.find(can_be_lifted).unwrap(), space.clone());
        let [low, high] = [[0.0, 0.0], [1.0, 1.0], [2.0, 10.0]][seed as usize % 3];
        with_solver(&problem, |solver| {
            let embedding = solver.embedding;
            let is_on_side = |molecule: &&Molecule| {
                let sites = dissect(embedding, molecule).unwrap();
                let hubs = sites.iter().filter(|site| site.neighbours.len() == 4).count();
                assert!(hubs <= solver.region.limits.most_hubs());
                (low..=high).contains(&(hubs as f64))
            };
            let molecules = Vec::from_iter(all.iter().filter(is_on_side).cloned());
            assert!(molecules.len() > 10);

            let extent = solver.region.scope.extent;
            solver.region.limits.restrict(Count::Hubs, Interval { low, high });
            assert!(solver.apply_limits().is_ok() && solver.switch_to(Structure::Counts));
            assert_eq!(solver.region.scope.extent < extent, high < 2.0);

            let direction = random_direction(solver, rng);
            let prices = lifted(solver, &direction);
            let dual = solver.dual_bound_from(prices, 0.0, 0.0).ok().unwrap();
            assert_eq!(dual.chart.unfolding.counted.contains(&Count::Hubs), low > 0.0);
            assert_covers(&dual, embedding, &direction, &molecules);
        });
    });
}

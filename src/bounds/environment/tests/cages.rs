//! The split on rings and the prices for cages, against every molecule of a small space.

use rayon::prelude::*;

use super::{ANY, SINGLE, assert_none_lost, enumerated, maximised, search, seeds, tuning};
use crate::bounds::environment::EnvironmentRelaxation;
use crate::bounds::environment::kernels::NONE;
use crate::bounds::environment::lifting::can_be_lifted;
use crate::bounds::environment::process::{Node, Stage};
use crate::bounds::environment::pruner::Pruner;
use crate::bounds::{Effort, Run};
use crate::molecule::Element::{C, O};
use crate::problem::Stop;
use crate::space::Space;
use crate::testing::{random_network, rng};

const ATOMS: usize = 6;
const TOP: usize = 20;

#[test]
fn a_region_that_meets_cages_loses_no_molecule() {
    seeds(8).for_each(|seed| {
        let (rng, stop) = (&mut rng(seed), Stop::default());
        let mut networks = std::iter::repeat_with(|| random_network(rng, &[C, O], 3));
        let space = Space::basic(ATOMS..=ATOMS, &[C, O], &SINGLE, ANY);
        let problem = maximised(networks.find(can_be_lifted).unwrap(), space);
        let run = Run::new(&problem, &stop, TOP, 0.0);
        let mut relaxation = EnvironmentRelaxation::new(&run, || f64::INFINITY).unwrap();
        relaxation.tuning = tuning(1 + seed);

        let mut region = relaxation.whole_region(ATOMS);
        region.meets_cages = true;
        let (head, pruner) = (&relaxation.head(&region.limits), Pruner::new(&run.incumbents, NONE));
        let split =
            relaxation.solver(head, &mut region, pruner, Effort::Full, &|_| ()).cage_split();
        let root = Node::new(Stage::Region(Box::new(region)), f64::INFINITY, NONE, String::new());
        let sides = root.children(&split.unwrap(), false);
        assert_eq!(sides.len(), 2);
        search(sides, &mut relaxation, rng);

        let expected = enumerated(&problem, TOP);
        assert_eq!(expected.len(), TOP);
        assert_none_lost(&run, &expected, seed);
    });
}

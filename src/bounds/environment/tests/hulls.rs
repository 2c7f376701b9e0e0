//! Regions that inherit from their hull, against every molecule of a small space.

use std::sync::Arc;

use rand::Rng;
use rayon::prelude::*;

use super::{SINGLE, layered_problem, maximised, seeds, tuning};
use crate::bounds::Run;
use crate::bounds::environment::EnvironmentRelaxation;
use crate::bounds::environment::groups::{Count, Scope};
use crate::bounds::environment::process::{DebugSolution, Node, Region, Stage};
use crate::bounds::environment::tuning::Tuning;
use crate::bounds::interval::Interval;
use crate::enumerate::all_molecules;
use crate::enumerate::tests::settle;
use crate::molecule::Element::{C, O};
use crate::problem::Stop;
use crate::space::Space;
use crate::testing::{random_wide_network, rng};

/// It lacks some groups and pairs, and limits the bonds and one neuron.
fn random_region(relaxation: &EnvironmentRelaxation, rng: &mut impl Rng) -> Region {
    let atoms = *relaxation.run.problem.space.atoms.end();
    let mut region = relaxation.whole_region(atoms);
    let lost = rng.random_range(0..15);
    let domain = region.scope.domain.narrowed(|it| it % 15 != lost, |a, b| (a + b) % 15 != lost);
    region.narrow(Arc::new(Scope::new(domain.into(), &relaxation.embedding)));
    let low = (atoms - rng.random_range(0..2)) as f64;
    region.limits.restrict(Count::Bonds, Interval { low, high: low + 1.0 });
    if region.head.len() > 2 {
        let neuron = &mut region.head[0][0];
        let side = Interval { low: 0.0, ..Interval::ALL }.times([-1.0, 1.0][lost % 2]);
        (neuron.range, neuron.imposed) = (neuron.range.meet(side), true);
    }
    region
}

#[test]
fn heirs_keep_every_molecule_of_their_regions() {
    let kept = seeds(16).map(|seed| {
        let (rng, stop) = (&mut rng(seed), Stop::default());
        let problem = if seed < 8 {
            layered_problem(seed, 9)
        } else {
            let network = random_wide_network(rng, &[C, O], 3, 4..=8);
            maximised(network, Space::basic(7..=7, &[C, O], &SINGLE, 0..=2))
        };
        let run = Run::new(&problem, &stop, 30, 0.0);
        let mut relaxation = EnvironmentRelaxation::new(&run, || f64::INFINITY).unwrap();
        relaxation.tuning = Tuning { worth_a_hull: 0.0, long_dfs: 0.0, ..tuning(1) };
        let regions = [(); 3].map(|()| random_region(&relaxation, rng));
        let heirs = relaxation.resumed(regions.iter().map(|it| (f64::MAX, it.outline())).collect());
        assert!(heirs.iter().all(|(_, heir)| heir.shared.is_some()), "seed {seed}");

        let (embedding, head) = (&relaxation.embedding, &relaxation.head(&regions[0].limits));
        let mut wanted = Vec::new();
        for molecule in all_molecules(&problem.space) {
            let known = DebugSolution::new(embedding, &molecule, problem.score(&molecule).unwrap());
            let holds = |region: &Region| known.barrier(region, embedding, head).is_none();
            if regions.iter().any(holds) && known.is_wanted(&run.incumbents) {
                let is_kept = heirs.iter().any(|(bound, it)| holds(it) && !known.beats(*bound));
                assert!(is_kept, "seed {seed}: {}", molecule.smiles());
                wanted.push(known);
            }
        }

        relaxation.tuning = Tuning { quick_dfs: usize::MAX, dives: false, ..Tuning::default() };
        for (bound, heir) in heirs {
            let stage = Stage::Region(Box::new(heir));
            settle(&relaxation, Node::new(stage, bound, f64::NEG_INFINITY, String::new()), 0);
        }
        assert!(!wanted.iter().any(|known| known.is_wanted(&run.incumbents)), "seed {seed}");
        wanted.len()
    });
    let kept: Vec<usize> = kept.collect();
    assert!(kept.chunks(8).all(|half| half.iter().sum::<usize>() > 50), "{kept:?}");
}

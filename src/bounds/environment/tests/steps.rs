//! What the tests of single steps share.

use rand::Rng;

use crate::bounds::environment::EnvironmentRelaxation;
use crate::bounds::environment::groups::{Domain, Embedding, Site, dissect};
use crate::bounds::environment::kernels::{NONE, dot};
use crate::bounds::environment::prices::{Focus, Prices};
use crate::bounds::environment::process::NodeSolver;
use crate::bounds::environment::pruner::Pruner;
use crate::bounds::environment::tree_dp::DualBound;
use crate::bounds::{Effort, Run};
use crate::molecule::Molecule;
use crate::problem::{Problem, Stop};

/// Calls `test` with a solver for the whole of a space of one size.
pub fn with_solver<T>(problem: &Problem, test: impl FnOnce(&mut NodeSolver) -> T) -> T {
    let (stop, atoms) = (Stop::default(), *problem.space.atoms.end());
    let run = Run::new(problem, &stop, usize::MAX, 0.0);
    let relaxation = EnvironmentRelaxation::new(&run, || f64::INFINITY).unwrap();
    let region = &mut relaxation.whole_region(atoms);
    let head = &relaxation.head(&region.limits);
    test(&mut relaxation.solver(
        head,
        region,
        Pruner::new(&run.incumbents, NONE),
        Effort::Full,
        &|_| (),
    ))
}

pub fn random_direction(solver: &NodeSolver, rng: &mut impl Rng) -> Vec<f64> {
    (0..solver.embedding.pooled_width()).map(|_| rng.random_range(-1.0..1.0)).collect()
}

pub fn separable(solver: &NodeSolver, direction: &[f64]) -> Prices {
    let scope = &solver.region.scope;
    Prices::along(direction, solver.embedding, scope, (&Focus::default(), None), solver.run.stop)
        .unwrap()
}

pub fn lifted(solver: &mut NodeSolver, direction: &[f64]) -> Prices {
    let lifted = solver.lift(None, direction, &solver.slacks()).ok().unwrap();
    lifted.along(&[1.0], solver.embedding, &solver.region.scope.domain)
}

pub fn value(embedding: &Embedding, direction: &[f64], molecule: &Molecule) -> f64 {
    let sites = dissect(embedding, molecule).unwrap();
    dot(direction, &embedding.pooled_sum(&sites, sites.len()))
}

/// By group of the molecule: its member, and the pairs of its bonds.
fn members_and_pairs(
    embedding: &Embedding,
    domain: &Domain,
    molecule: &Molecule,
) -> impl Iterator<Item = (usize, Vec<usize>)> {
    let sites = dissect(embedding, molecule).unwrap();
    let of_site = |Site { group, neighbours }: &Site| {
        let member = domain.member_of(*group).unwrap();
        let pair = |(&port, &other): (&usize, &usize)| {
            domain.pair(port, domain.partner_in(port, sites[other].group).unwrap())
        };
        (member, domain.members[member].ports.iter().zip(neighbours).map(pair).collect())
    };
    Vec::from_iter(sites.iter().map(of_site)).into_iter()
}

pub fn price(embedding: &Embedding, domain: &Domain, prices: &Prices, molecule: &Molecule) -> f64 {
    let of_site = |(member, pairs): (usize, Vec<usize>)| {
        pairs.iter().fold(prices.member[member], |sum, &pair| sum + 0.5 * prices.pair[pair])
    };
    members_and_pairs(embedding, domain, molecule).map(of_site).sum()
}

/// The prices cover each molecule, and so does the best tree through each of its groups and bonds.
pub fn assert_covers(
    dual: &DualBound,
    embedding: &Embedding,
    direction: &[f64],
    molecules: &[Molecule],
) {
    assert_covers_values(dual, embedding, |it| value(embedding, direction, it), molecules);
}

/// Likewise for any function of a molecule.
pub fn assert_covers_values(
    dual: &DualBound,
    embedding: &Embedding,
    value: impl Fn(&Molecule) -> f64,
    molecules: &[Molecule],
) {
    let domain = &dual.scope.domain;
    let with_pair = dual.with_pair();
    for molecule in molecules {
        let price = price(embedding, domain, &dual.prices, molecule);
        let least = members_and_pairs(embedding, domain, molecule)
            .flat_map(|(member, pairs)| {
                pairs
                    .into_iter()
                    .map(|pair| with_pair[pair])
                    .chain([dual.chart.with_member[member]])
            })
            .fold(f64::INFINITY, f64::min);
        let (value, rounding) = (value(molecule), dual.offset + 1e-10 * price.abs());
        assert!(
            value <= price + rounding && price <= least + rounding,
            "{}: {value} {price} {least}",
            molecule.smiles()
        );
    }
}

//! The genetic algorithm that the paper measures its formulations against.

use std::time::{Duration, Instant};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::genome::{Genetics, Genome};
use crate::enumerate::{Scorer, TABLE_BYTES};
use crate::order::Order;
use crate::problem::{Found, Incumbents, Problem};
use crate::simd::Double;

/// When the genetic algorithm stops, and how it runs until then.
#[derive(Clone, Debug)]
pub(crate) struct GeneticSettings {
    pub time_limit: Duration,
    pub generations: Option<u64>,
    /// Stop once the best score is at least this.
    pub target: Option<f64>,
    pub population: usize,
    pub top: usize,
    pub seed: u64,
}

impl Default for GeneticSettings {
    fn default() -> Self {
        let time_limit = Duration::from_secs(5);
        Self { time_limit, generations: None, target: None, population: 10, top: 1, seed: 0 }
    }
}

/// What a run of the genetic algorithm found.
pub(crate) struct Evolution {
    /// Best first.
    pub ranked: Vec<Found>,
    /// When the best molecule appeared.
    pub seconds_to_best: f64,
    pub seconds: f64,
    pub generations: u64,
}

struct Individual {
    genome: Genome,
    /// Constraints come first: only molecules equally far from meeting them are ranked by score.
    violation: f64,
    score: f64,
}

/// Each generation keeps its fittest member, and breeds the rest from parents drawn by rank.
pub(crate) fn evolve(
    problem: &Problem,
    settings: &GeneticSettings,
    interrupted: impl Fn() -> bool,
) -> Evolution {
    let start = Instant::now();
    let must_end = || start.elapsed() >= settings.time_limit || interrupted();
    let (genetics, rng) =
        (Genetics::new(&problem.space), &mut ChaCha8Rng::seed_from_u64(settings.seed));
    let mut scorer = Scorer::<Double>::new(problem, TABLE_BYTES);
    let incumbents = Incumbents::new(problem, settings.top, 0.0);
    let (mut best, mut seconds_to_best, mut generations) = (f64::NEG_INFINITY, 0.0, 0);
    let mut population: Vec<Individual> = Vec::new();
    let mut ended = problem.space.is_plainly_empty();
    while !ended {
        let mut next = Vec::with_capacity(settings.population);
        for _ in
            (usize::from(!population.is_empty())..settings.population).take_while(|_| !must_end())
        {
            let mut genome = match population.len() {
                0 => genetics.random(rng),
                size => {
                    let [mother, father] = [(); 2].map(|()| &population[by_rank(size, rng)].genome);
                    genetics.breed(mother, father, rng)
                }
            };
            let Some(molecule) = genetics.express(&mut genome, rng) else { continue };
            if !problem.space.atoms.contains(&molecule.atom_count()) {
                continue;
            }
            let estimate = scorer.molecule(&molecule);
            let violation = estimate.shortfall + problem.space.violations(&molecule) as f64;
            let may_rank =
                violation == 0.0 && estimate.score - estimate.margin > incumbents.threshold();
            if may_rank && incumbents.offer(&molecule, "genetic algorithm") {
                let leader = incumbents.ranked()[0].score;
                if leader > best {
                    (best, seconds_to_best) = (leader, start.elapsed().as_secs_f64());
                }
            }
            next.push(Individual { genome, violation, score: estimate.score });
        }
        // Last, so that a child that ties with it takes its place and the search can drift.
        next.extend(population.into_iter().next());
        next.order_by(|a, b| a.violation.total_cmp(&b.violation).then(b.score.total_cmp(&a.score)));
        population = next;
        generations += 1;
        ended = must_end()
            || settings.generations.is_some_and(|most| generations >= most)
            || settings.target.is_some_and(|target| best >= target);
    }
    let seconds = start.elapsed().as_secs_f64();
    Evolution { ranked: incumbents.ranked(), seconds_to_best, seconds, generations }
}

/// The better of two random places, so that the chance of a place falls linearly with its rank.
fn by_rank(size: usize, rng: &mut impl Rng) -> usize {
    rng.random_range(0..size).min(rng.random_range(0..size))
}

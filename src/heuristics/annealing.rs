//! Simulated annealing over the whole space.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashSet;

use super::moves::Editor;
use crate::bounds::Run;
use crate::enumerate::{Double, Estimate, Evaluator, TABLE_BYTES};
use crate::molecule::Molecule;

/// The share of worsening moves to accept: from a random start, from a good one, and at the end.
/// Steering by this share spares the search from knowing the scale of the scores.
const HOT: f64 = 0.2;
const WARM: f64 = 0.05;
const COLD: f64 = 0.004;
/// A price, in standard deviations, at which the search is taken to be stuck.
const LOST: f64 = 100.0;

/// Tries this many moves, and offers the incumbents what it finds. Starts from them if there are any.
pub(crate) fn local_search(run: &Run, moves: usize, seed: u64) {
    let space = &run.problem.space;
    if space.is_plainly_empty() {
        return;
    }
    let bytes = run.memory_limit.map_or(TABLE_BYTES, |all| TABLE_BYTES.min(all / 16));
    let mut annealer = Annealer {
        run,
        editor: Editor::new(space, ChaCha8Rng::seed_from_u64(seed)),
        evaluator: Evaluator::new(run.problem, bytes / 2),
        offered: FxHashSet::default(),
    };
    // More moves buy both longer rounds and more of them.
    let rounds = ((moves as f64 / (100 * space.atoms.end()) as f64).sqrt() as usize).max(1);
    for round in 0..rounds {
        let known = run.incumbents.ranked();
        let start = match known.choose(&mut annealer.editor.rng) {
            Some(found) if round % 3 == 0 || round + 1 == rounds => {
                Some((found.molecule.clone(), WARM))
            }
            _ => annealer.editor.random_molecule().map(|molecule| (molecule, HOT)),
        };
        if run.stop.requested() {
            return;
        }
        if let Some((molecule, acceptance)) = start {
            annealer.anneal(molecule, acceptance, moves / rounds);
        }
    }
}

struct Annealer<'a> {
    run: &'a Run<'a>,
    editor: Editor<'a>,
    evaluator: Evaluator<'a, Double>,
    /// Scores already offered, so that a listed molecule is not checked again at each visit.
    offered: FxHashSet<u32>,
}

/// A molecule, with how far it is from meeting the constraints.
struct State {
    molecule: Molecule,
    score: f64,
    violation: f64,
}

impl Annealer<'_> {
    fn anneal(&mut self, molecule: Molecule, mut acceptance: f64, moves: usize) {
        let problem = self.run.problem;
        let estimate = self.evaluator.molecule(&molecule);
        let mut current = self.examine(molecule, estimate);
        let cooling = (COLD / acceptance).powf(1.0 / moves as f64);
        let agility = (30.0 / moves as f64).min(0.1);
        let mut temperature = None;
        // The price of a violation rises while there is one, and falls while there is none.
        let unit = problem.network.outputs[problem.objective.output].std;
        let mut price = unit;
        for _ in (0..moves).take_while(|_| !self.run.stop.requested()) {
            acceptance *= cooling;
            price *= if current.violation > 0.0 { 1.01 } else { 0.998 };
            price = price.clamp(1e-30 * unit, 1e30 * unit);
            let mut molecule = current.molecule.clone();
            if self.editor.edit(&mut molecule).is_none() {
                continue;
            }
            let estimate = self.evaluator.molecule(&molecule);
            // Where the constraints stay unmet at any price, wander without regard to the score.
            if current.violation > 0.0 && price > LOST * unit {
                current.score = estimate.score;
            }
            let worth = current.score - price * current.violation;
            let allowance = temperature.unwrap_or(0.0) * -self.editor.rng.random::<f64>().ln();
            // Constraints cost more to check than the score, and can only make a move worse.
            let mut loss = worth - estimate.score;
            if loss <= allowance || estimate.score > self.run.incumbents.threshold() {
                let next = self.examine(molecule, estimate);
                loss += price * next.violation;
                if loss <= allowance + estimate.margin {
                    current = next;
                }
            }
            if loss > estimate.margin {
                let temperature = temperature.get_or_insert(loss * acceptance);
                let excess = (-loss / *temperature).exp() / acceptance - 1.0;
                *temperature *= (-agility * excess.min(20.0)).exp();
            }
        }
    }

    fn examine(
        &mut self,
        molecule: Molecule,
        Estimate { score, margin, shortfall }: Estimate,
    ) -> State {
        let violation = shortfall + self.run.problem.space.violations(&molecule) as f64;
        let incumbents = &self.run.incumbents;
        if violation == 0.0 && score - margin > incumbents.threshold() {
            let is_new = self.offered.insert((score as f32).to_bits());
            // Another molecule may tie with a listed one, so a known score gets the odd new chance.
            if is_new || self.editor.rng.random_ratio(1, 16) {
                incumbents.offer(&molecule, "local search");
            }
        }
        State { molecule, score, violation }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::enumerate::tests::{best_scores, random_problem, run};
    use crate::molecule::BondOrder;
    use crate::problem::Stop;
    use crate::space::Space;
    use crate::testing::COFCL;

    #[test]
    fn nearly_always_finds_the_best_small_molecule() {
        let optimal = (0..30).filter(|&seed| {
            let problem = random_problem(seed, Space::basic(4..=6, &COFCL, &BondOrder::ALL, 1..=2));
            let stop = Stop::default();
            let run = run(&problem, &stop, 1, 0.0);
            local_search(&run, 10_000, seed);
            let best = best_scores(&problem, 1)[0];
            run.incumbents.threshold() >= best - 1e-6 * best.abs()
        });
        assert!(optimal.count() >= 25);
    }
}

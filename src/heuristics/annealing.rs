//! Simulated annealing over the whole space.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashSet;

use super::editor::Editor;
use super::schedule::Schedule;
use crate::bounds::Run;
use crate::enumerate::{Estimate, Scorer, TABLE_BYTES};
use crate::molecule::Molecule;
use crate::simd::Double;
use crate::space::bits::UNUSUAL;

/// The share of worsening moves to accept at first: from a random start, and from a good one.
const HOT: f64 = 0.2;
const WARM: f64 = 0.05;
/// The same around the best molecule, and how often the search returns to it.
const MILD: f64 = 0.02;
const POLISHING_ROUNDS: usize = 8;
/// How far the size may stray in every other round, so that a whole group can come before another goes.
const SLACK: usize = 4;

/// The length of a round when there is only one.
const MOVES_PER_ATOM: usize = 20;
const MOVES_AT_ONCE: usize = 16;
/// The random edits of a survey, for each atom. They reach what no simple change does.
const EDITS_PER_ATOM: usize = 5;

pub(crate) const SOURCE: &str = "local search";

/// Tries this many moves, and offers the incumbents what it finds. Starts from them if there are any.
pub(crate) fn local_search(run: &Run, moves: usize, seed: u64) {
    local_search_while(run, moves, seed, &|| true);
}

/// The same, but it ends early unless it may `proceed`, which it asks every few moves. Returns
/// whether another call could find more.
pub(crate) fn local_search_while(
    run: &Run,
    moves: usize,
    seed: u64,
    proceed: &dyn Fn() -> bool,
) -> bool {
    let (Some(mut annealer), space) = (Annealer::new(run, seed, proceed), &run.problem.space)
    else {
        return false;
    };
    // More moves buy both longer rounds and more of them.
    let rounds =
        ((moves as f64 / (MOVES_PER_ATOM * space.atoms.end()) as f64).sqrt() as usize).max(1);
    for round in 0..rounds {
        let known = run.incumbents.ranked();
        let start = match known.choose(&mut annealer.editor.rng) {
            Some(found) if round % 3 == 0 || round + 1 == rounds => {
                Some((found.molecule.clone(), WARM))
            }
            _ => annealer.editor.random_molecule().map(|molecule| (molecule, HOT)),
        };
        if run.stop.requested() || !proceed() {
            break;
        }
        if let Some((molecule, acceptance)) = start {
            annealer.anneal(
                molecule,
                acceptance,
                moves / rounds,
                if round % 2 == 0 { SLACK } else { 0 },
            );
        }
    }
    true
}

/// Searches close to the best molecule, which can fill the list with its relatives.
pub(crate) fn polish(run: &Run, moves: usize, seed: u64) {
    let Some(mut annealer) = Annealer::new(run, seed, &|| true) else { return };
    for round in 0..POLISHING_ROUNDS {
        if let Some(best) = run.incumbents.ranked().into_iter().next() {
            annealer.anneal(best.molecule, MILD, moves / POLISHING_ROUNDS, round % 2 * SLACK);
        }
    }
}

/// Scores the neighbours of the best lead, which become leads in turn. So it floods the surroundings
/// of the list, from which annealing drifts away too soon. Returns the moves that it made.
pub(crate) fn survey(run: &Run, most_moves: usize, seed: u64, proceed: &dyn Fn() -> bool) -> usize {
    let Some(mut annealer) = Annealer::new(run, seed, proceed) else { return 0 };
    let (take_best, mut moves) = (|| run.incumbents.leads().take_best(), 0);
    while moves < most_moves
        && !run.stop.requested()
        && proceed()
        && let Some(lead) = take_best()
    {
        let is_feasible = run.problem.space.violations(&lead) == 0;
        moves += if is_feasible { annealer.try_neighbours(&lead) } else { 1 };
    }
    moves
}

struct Annealer<'a> {
    run: &'a Run<'a>,
    proceed: &'a dyn Fn() -> bool,
    editor: Editor<'a>,
    scorer: Scorer<'a, Double>,
    /// Scores already offered, so that a listed molecule is not checked again at each visit.
    offered: FxHashSet<u32>,
}

/// A molecule, with how far it is from meeting the constraints.
struct State {
    molecule: Molecule,
    score: f64,
    violation: f64,
}

impl<'a> Annealer<'a> {
    /// `None` if there is nothing to edit.
    fn new(run: &'a Run<'a>, seed: u64, proceed: &'a dyn Fn() -> bool) -> Option<Self> {
        let space = &run.problem.space;
        let bytes = run.memory_limit.map_or(TABLE_BYTES, |all| TABLE_BYTES.min(all / 16));
        (!space.is_plainly_empty() && space.type_set() & !UNUSUAL != 0).then(|| Self {
            run,
            proceed,
            editor: Editor::new(space, ChaCha8Rng::seed_from_u64(seed)),
            scorer: Scorer::new(run.problem, bytes / 2),
            offered: FxHashSet::default(),
        })
    }

    fn anneal(&mut self, molecule: Molecule, acceptance: f64, moves: usize, slack: usize) {
        let estimate = self.scorer.molecule(&molecule);
        let mut current = self.examine(molecule, estimate);
        let mut schedule = Schedule::new(self.run.problem, acceptance, moves);
        for _ in self.up_to(moves) {
            schedule.advance(current.molecule.atom_count(), current.violation);
            let mut molecule = current.molecule.clone();
            if self.editor.edit(&mut molecule, slack).is_none() {
                continue;
            }
            let estimate = self.scorer.molecule(&molecule);
            if estimate.margin == f64::INFINITY && current.violation == 0.0 {
                continue;
            }
            if current.violation > 0.0 && schedule.is_lost() {
                current.score = estimate.score;
            }
            let worth = current.score - schedule.charge(&current.molecule, current.violation);
            let allowance = schedule.allowance(&mut self.editor.rng) + estimate.margin;
            // Constraints cost more to check than the score, and can only make a move worse.
            let mut loss = worth - estimate.score + schedule.charge(&molecule, 0.0);
            if loss <= allowance || self.may_rank(&molecule, estimate) {
                let next = self.examine(molecule, estimate);
                loss = worth - next.score + schedule.charge(&next.molecule, next.violation);
                if loss <= allowance {
                    current = next;
                }
            }
            if loss > estimate.margin {
                schedule.observe(loss);
            }
        }
    }

    /// Returns how many it tried.
    fn try_neighbours(&mut self, centre: &Molecule) -> usize {
        let mut neighbours = self.editor.neighbours(centre);
        for _ in 0..EDITS_PER_ATOM * centre.atom_count() {
            let mut molecule = centre.clone();
            neighbours.extend(self.editor.edit(&mut molecule, 0).map(|()| molecule));
        }
        let moves = neighbours.len();
        for (_, molecule) in self.up_to(moves).zip(neighbours) {
            let estimate = self.scorer.molecule(&molecule);
            if estimate.shortfall == 0.0 && estimate.margin.is_finite() {
                self.run.incumbents.leads().add(estimate.score, &molecule);
                if self.may_rank(&molecule, estimate) {
                    self.examine(molecule, estimate);
                }
            }
        }
        moves
    }

    /// Counts moves for as long as the search may go on.
    fn up_to(&self, moves: usize) -> impl Iterator<Item = usize> + use<'a> {
        let (stop, proceed) = (self.run.stop, self.proceed);
        (0..moves)
            .take_while(move |done| !stop.requested() && (done % MOVES_AT_ONCE > 0 || proceed()))
    }

    fn may_rank(&self, molecule: &Molecule, estimate: Estimate) -> bool {
        estimate.score - estimate.margin > self.run.incumbents.threshold()
            && self.run.problem.space.atoms.contains(&molecule.atom_count())
    }

    fn examine(&mut self, molecule: Molecule, estimate: Estimate) -> State {
        let Estimate { score, shortfall, .. } = estimate;
        let violation = shortfall + self.run.problem.space.violations(&molecule) as f64;
        if violation == 0.0 && self.may_rank(&molecule, estimate) {
            let is_new = self.offered.insert((score as f32).to_bits());
            // Another molecule may tie with a listed one, so a known score gets the odd new chance.
            if is_new || self.editor.rng.random_ratio(1, 16) {
                self.run.incumbents.offer(&molecule, SOURCE);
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
            local_search(&run, 40_000, seed);
            let best = best_scores(&problem, 1)[0];
            run.incumbents.threshold() >= best - 1e-6 * best.abs()
        });
        assert!(optimal.count() >= 25);
    }

    #[test]
    fn a_survey_nearly_always_climbs_from_a_chain_to_the_best_molecule() {
        let chain = Molecule::from_smiles("CCCCCC").unwrap();
        let optimal = (0..20).filter(|&seed| {
            let problem = random_problem(seed, Space::basic(6..=6, &COFCL, &BondOrder::ALL, 0..=1));
            let stop = Stop::default();
            let run = run(&problem, &stop, 1, 0.0);
            assert!(run.incumbents.offer(&chain, "start"));
            survey(&run, 20_000, seed, &|| true);
            let best = best_scores(&problem, 1)[0];
            run.incumbents.threshold() >= best - 1e-6 * best.abs()
        });
        assert!(optimal.count() >= 16);
    }
}

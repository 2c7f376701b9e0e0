//! The temperature and the penalties of one round of annealing.
//!
//! Each is steered by what the search does, so none depends on the scale of the scores.

use std::ops::RangeInclusive;

use rand::Rng;

use crate::molecule::Molecule;
use crate::problem::Problem;

/// The share of worsening moves to accept at the end of a round.
const COLD: f64 = 0.002;
/// The share of moves to spend above the allowed sizes, and the share below them.
const STRAYING: f64 = 0.25;
/// How fast the prices of straying move.
const PACE: f64 = 0.004;
/// The price of a violation, in standard deviations, at which the search is taken to be stuck.
const LOST: f64 = 100.0;

pub(super) struct Schedule {
    sizes: RangeInclusive<usize>,
    /// The output's standard deviation.
    unit: f64,
    /// The share of worsening moves to accept now.
    acceptance: f64,
    cooling: f64,
    /// How fast the temperature follows `acceptance`.
    agility: f64,
    /// Zero until a move has been worse.
    temperature: f64,
    violation_price: f64,
    /// For each atom too few, and each too many. Negative where atoms are a burden or a boon.
    size_prices: [f64; 2],
}

impl Schedule {
    pub fn new(problem: &Problem, acceptance: f64, moves: usize) -> Self {
        let unit = problem.network.outputs[problem.objective.output].std;
        Self {
            sizes: problem.space.atoms.clone(),
            unit,
            acceptance,
            cooling: (COLD / acceptance).powf(1.0 / moves as f64),
            agility: (50.0 / moves as f64).min(0.1),
            temperature: 0.0,
            violation_price: unit,
            size_prices: [0.0; 2],
        }
    }

    /// Cools by one move. A price rises while the search pays it, and falls while it does not.
    pub fn advance(&mut self, atoms: usize, violation: f64) {
        self.acceptance *= self.cooling;
        let price = self.violation_price * if violation > 0.0 { 1.01 } else { 0.998 };
        self.violation_price = price.clamp(1e-30 * self.unit, 1e30 * self.unit);
        let strays = self.strays(atoms);
        for (price, strays) in self.size_prices.iter_mut().zip(strays) {
            let step = PACE * (self.temperature + 0.2 * price.abs()).min(1e30 * self.unit);
            *price += step * (strays.min(1.0) - STRAYING);
        }
    }

    fn strays(&self, atoms: usize) -> [f64; 2] {
        [self.sizes.start().saturating_sub(atoms), atoms.saturating_sub(*self.sizes.end())]
            .map(|n| n as f64)
    }

    /// What to take off a molecule's score.
    pub fn charge(&self, molecule: &Molecule, violation: f64) -> f64 {
        let [few, many] = self.strays(molecule.atom_count());
        few * self.size_prices[0] + many * self.size_prices[1] + violation * self.violation_price
    }

    /// Whether the constraints stay unmet at any price, so that the score should be ignored.
    pub fn is_lost(&self) -> bool {
        self.violation_price > LOST * self.unit
    }

    /// A random loss, up to which a move is accepted.
    pub fn allowance(&self, rng: &mut impl Rng) -> f64 {
        -self.temperature * (1.0 - rng.random::<f64>()).ln()
    }

    /// Steers the temperature by the chance that a move with this loss had.
    pub fn observe(&mut self, loss: f64) {
        if self.temperature == 0.0 {
            self.temperature = loss * self.acceptance;
        }
        let excess = (-loss / self.temperature).exp() / self.acceptance - 1.0;
        self.temperature *= (-self.agility * excess.min(20.0)).exp();
    }
}

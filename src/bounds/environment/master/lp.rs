//! The LP that joins the head and the count limits to a set of columns: whole molecules, or
//! environments. Its duals are only a suggestion; every bound is recomputed from them.

use smallvec::SmallVec;

use super::head::{Circuit, Form, Gate};
use crate::bounds::environment::kernels::{add_scaled, larger};
use crate::bounds::interval::Interval;
use crate::lp::ElasticProgram;

/// What breaking a row by its whole range costs, relative to the objective's range.
const PENALTY: f64 = 30.0;

/// One variable of the LP: how many copies there are of some atoms.
pub struct Column<'a> {
    pub atoms: usize,
    pub pooled: &'a [f64],
    /// Taken off its share of the objective.
    pub discount: f64,
    /// Its share of each limited count.
    pub counts: SmallVec<[f64; 8]>,
    /// Its half-bonds, as terms of rows that must add up to zero.
    pub balances: &'a [(usize, f64)],
}

pub struct Master<'a> {
    pub circuit: &'a Circuit,
    pub objective: &'a Form,
    pub limits: Vec<Interval>,
    pub balances: usize,
    pub atoms: usize,
    /// By gate, then count: where its multiplier must lie. Empty if they may lie anywhere.
    pub trust_region: Vec<Interval>,
}

/// For every molecule of the node, the objective is at most `constant + direction · pooled sum +
/// counts · its counts`.
#[derive(Clone, Debug)]
pub struct Lagrangian {
    pub direction: Vec<f64>,
    /// The direction, as a combination of the rows of the head's first layer.
    pub rows: Vec<f64>,
    pub gates: Vec<f64>,
    pub counts: Vec<f64>,
    pub constant: f64,
    /// By gate: what a unit of its output is worth.
    pub gate_worth: Vec<f64>,
}

pub struct Optimum {
    pub value: f64,
    /// By column.
    pub copies: Vec<f64>,
    pub pooled: Vec<f64>,
    /// Each gate's input and output.
    pub gates: Vec<(f64, f64)>,
    pub lagrangian: Lagrangian,
    /// By balance row: the price of a unit term.
    pub balances: Vec<f64>,
}

impl Master<'_> {
    /// Valid for any multipliers: each gate and count takes its best corner on its own.
    fn lagrangian(&self, gates: &[f64], counts: Vec<f64>) -> Lagrangian {
        let mut form = self.objective.clone();
        self.circuit
            .gates
            .iter()
            .zip(gates)
            .for_each(|(gate, &multiplier)| form.add(multiplier, &gate.input));
        let gate_worth: Vec<f64> = (0..gates.len()).map(|gate| form.on_gate(gate)).collect();
        let best_corner = |index: usize| {
            let corners = self.circuit.gates[index].corners.iter();
            corners
                .map(|(input, output)| gate_worth[index] * output - gates[index] * input)
                .fold(f64::MIN, larger)
        };
        let best_count = self
            .limits
            .iter()
            .zip(&counts)
            .map(|(range, multiplier)| range.times(-multiplier).high);
        let terms = (0..gates.len()).map(best_corner).chain(best_count).chain([form.constant]);
        let constant = terms.map(|term| term + 1e-12 * term.abs()).sum::<f64>() + form.noise;
        Lagrangian {
            direction: form.pooled,
            rows: form.rows,
            gates: gates.to_vec(),
            counts,
            constant,
            gate_worth,
        }
    }

    /// Multipliers that need no LP: each gate is replaced by its chord.
    pub fn chords(&self) -> Lagrangian {
        self.chords_but(|_| None, vec![0.0; self.limits.len()])
    }

    /// Likewise, but with the multipliers that are `known`. No line beats the chord of a ReLU that
    /// raises the objective.
    pub fn chords_but(&self, known: impl Fn(&Gate) -> Option<f64>, counts: Vec<f64>) -> Lagrangian {
        let mut form = self.objective.clone();
        let mut multipliers = vec![0.0; self.circuit.gates.len()];
        for (index, gate) in self.circuit.gates.iter().enumerate().rev() {
            let worth = form.on_gate(index);
            let known =
                known(gate).filter(|_| !gate.unstable || worth <= 0.0 || gate.curve.is_some());
            multipliers[index] =
                known.map_or(worth * gate.chord_slope(), |known| known + gate.datum(worth));
            form.add(multipliers[index], &gate.input);
        }
        self.lagrangian(&multipliers, counts)
    }

    /// `None` if `solver` fails or returns nonsense.
    pub fn solve(
        &self,
        columns: &[Column],
        solver: impl FnOnce(ElasticProgram) -> Option<crate::lp::ElasticOptimum>,
    ) -> Option<Optimum> {
        let layout = Layout::of(self, columns);
        let solution = solver(self.program(&layout, columns))?;
        if !solution.duals.iter().chain(&solution.primal).all(|value| value.is_finite()) {
            return None;
        }
        let multiplier =
            |row: usize| -solution.duals[row].clamp(-PENALTY, PENALTY) * layout.objective;
        let gates: Vec<f64> =
            (0..layout.gates.len()).map(|row| multiplier(row) * layout.gates[row]).collect();
        let counts =
            (layout.first_count..layout.first_hull).map(|row| multiplier(row) / self.atoms as f64);

        let mut weights = solution.primal[columns.len()..].iter();
        let mixed = |corners: &[(f64, f64)]| {
            corners.iter().zip(&mut weights).fold((0.0, 0.0), |sum, (corner, weight)| {
                (sum.0 + weight * corner.0, sum.1 + weight * corner.1)
            })
        };
        let copies: Vec<f64> = columns
            .iter()
            .zip(&solution.primal)
            .map(|(column, share)| share * self.atoms as f64 / column.atoms as f64)
            .collect();
        let mut pooled = vec![0.0; self.objective.pooled.len()];
        for (column, &copies) in columns.iter().zip(&copies).filter(|(_, copies)| **copies > 0.0) {
            add_scaled(&mut pooled, copies, column.pooled);
        }
        Some(Optimum {
            value: solution.value * layout.objective + self.objective.constant,
            copies,
            pooled,
            gates: self.circuit.gates.iter().map(|gate| &gate.corners[..]).map(mixed).collect(),
            lagrangian: self.lagrangian(&gates, counts.collect()),
            balances: (1..=self.balances)
                .map(|row| multiplier(layout.size + row) / self.atoms as f64)
                .collect(),
        })
    }

    /// A column's variable is its share of the atoms, and rows are scaled to a range of about 1.
    fn program(&self, layout: &Layout, columns: &[Column]) -> ElasticProgram {
        let gates = &self.circuit.gates;
        let mut rhs = vec![0.0; layout.size + 1 + self.balances];
        gates
            .iter()
            .zip(&layout.gates)
            .zip(&mut rhs)
            .for_each(|((gate, scale), rhs)| *rhs = -gate.input.constant * scale);
        rhs[layout.first_hull..=layout.size].fill(1.0);
        let mut program = ElasticProgram::new(rhs, PENALTY);

        for column in columns {
            let (copies, per_atom) =
                (self.atoms as f64 / column.atoms as f64, 1.0 / column.atoms as f64);
            let inputs = gates
                .iter()
                .zip(&layout.gates)
                .map(|(gate, scale)| gate.input.on_pooled(column.pooled) * scale * copies);
            let counts = column.counts.iter().map(|count| count * per_atom);
            let balances =
                column.balances.iter().map(|&(row, term)| (layout.size + 1 + row, term * per_atom));
            let cost = (self.objective.on_pooled(column.pooled) - column.discount) * copies
                / layout.objective;
            program.add_column(
                cost,
                inputs.chain(counts).enumerate().chain([(layout.size, 1.0)]).chain(balances),
            );
        }
        for (index, gate) in gates.iter().enumerate() {
            for &(input, output) in &gate.corners {
                let term = |row: usize| {
                    if row == index { -input } else { gates[row].input.on_gate(index) * output }
                };
                let entries = (index..gates.len()).map(|row| (row, term(row) * layout.gates[row]));
                let cost = self.objective.on_gate(index) * output / layout.objective;
                program.add_column(cost, entries.chain([(layout.first_hull + index, 1.0)]));
            }
        }
        for (row, range) in (layout.first_count..).zip(&self.limits) {
            for count in [range.low, range.high] {
                program.add_column(
                    0.0,
                    [(row, -count / self.atoms as f64), (layout.first_hull + row, 1.0)],
                );
            }
        }
        // A column that lets a row be missed at a price keeps the row's dual on one side of that price.
        for (row, range) in self.trust_region.iter().enumerate() {
            let scale = layout.gates.get(row).copied().unwrap_or(1.0 / self.atoms as f64);
            let duals = range.times(-1.0 / (layout.objective * scale));
            program.add_column(duals.low.clamp(-PENALTY, PENALTY), [(row, 1.0)]);
            program.add_column(-duals.high.clamp(-PENALTY, PENALTY), [(row, -1.0)]);
        }
        program
    }
}

impl Lagrangian {
    pub fn price(&self, column: &Column) -> f64 {
        crate::bounds::environment::kernels::dot(&self.direction, column.pooled)
            + crate::bounds::environment::kernels::dot(&self.counts, &column.counts)
    }
}

/// The rows are: gates, counts, one convexity row for each of those, the size, and the balances.
struct Layout {
    objective: f64,
    /// The factor on each gate's row.
    gates: Vec<f64>,
    first_count: usize,
    first_hull: usize,
    size: usize,
}

impl Layout {
    fn of(master: &Master, columns: &[Column]) -> Self {
        let gates = &master.circuit.gates;
        let largest =
            |values: &mut dyn Iterator<Item = f64>| values.map(f64::abs).fold(1e-100, larger);
        let whole = |column: &Column| {
            master.objective.on_pooled(column.pooled) * master.atoms as f64 / column.atoms as f64
        };
        let by_gate = |(index, gate): (usize, &Gate)| {
            master.objective.on_gate(index)
                * largest(&mut gate.corners.iter().map(|corner| corner.1))
        };
        let objective =
            largest(&mut columns.iter().map(whole).chain(gates.iter().enumerate().map(by_gate)));
        let magnitude = |gate: &Gate| {
            largest(&mut gate.corners.iter().map(|corner| corner.0).chain([gate.input.constant]))
        };
        let first_hull = gates.len() + master.limits.len();
        let gates: Vec<f64> = gates.iter().map(|gate| 1.0 / magnitude(gate)).collect();
        Self { objective, first_count: gates.len(), gates, first_hull, size: 2 * first_hull }
    }
}
